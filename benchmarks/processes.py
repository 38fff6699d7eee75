"""Measuring one run in a process of its own, so that its peak memory is its own."""

import json
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    study_s: float
    """CPU time of the study alone."""
    whole_s: float
    """CPU time of the process, with its imports and a study of one slot that loads the compiled code."""
    megabytes: float


def measure_study(scenario: str, values: Mapping[str, object], policy: str) -> Cost:
    request = json.dumps([scenario, values, policy])
    return Cost(*json.loads(subprocess.check_output([sys.executable, "-W", "ignore", __file__, request])))


if __name__ == "__main__":
    import simcore

    name, keys, label = json.loads(sys.argv[1])
    loaded = simcore.load_scenario(name, keys)
    for study in (loaded.with_values({"time.duration_s": loaded.settings.time.slot_s}), loaded):
        started_s = time.process_time()
        runs = simcore.run(study, policies=[label], runs=1, workers=1, progress=False).runs
    if runs["status"].iloc[0] != "ok":
        sys.exit(runs["error"].iloc[0])
    status = Path("/proc/self/status").read_text()  # Linux; getrusage would count the parent's memory too
    peak = 1024 * int(status.partition("VmHWM:")[2].split()[0])
    print(json.dumps([time.process_time() - started_s, time.process_time(), peak / 1e6]))

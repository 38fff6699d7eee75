"""What a second worker gains, and what a campaign of many short runs costs. Both time the whole command."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import simcore

SKYHAUL = Path(sys.executable).with_name("skyhaul")
DEMO = "leo-uplink --set time.duration_s=60"
SHORT = "paper-uplink --policy greedy --set record.bound=false --set traffic.batch_bits=1e5"


def measure(arguments: str, out: Path) -> tuple[float, float]:
    """Seconds, and the peak resident megabytes of the command and its workers together."""
    started_s, peak = time.perf_counter(), 0
    command = [SKYHAUL, "run", *arguments.split(), "--out", out]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(True)]))
            time.sleep(0.1)
    if process.returncode:
        sys.exit(f"skyhaul run {arguments} failed")
    return time.perf_counter() - started_s, peak / 1e6


def main(folder: Path) -> None:
    measure(f"{DEMO} --runs 1 --workers 1", folder / "compile")
    one_s, two_s = (
        measure(f"{DEMO} --runs 40 --workers {count}", folder / str(count))[0] for count in (1, 2)
    )
    print(f"80 runs: {one_s:.1f} s on one worker, {two_s:.1f} s on two: {one_s / two_s:.2f} times as fast")

    many = f"{SHORT} --runs 10000 --workers 2"
    took_s, megabytes = measure(many, folder / "many")
    print(f"10,000 short runs: {took_s:.0f} s, and at most {megabytes:.0f} MB in all processes")
    started_s = time.perf_counter()
    rows = len(simcore.open_results(folder / "many").runs)
    print(f"Opening their {rows:,} rows: {time.perf_counter() - started_s:.1f} s, imports included")
    print(f"The same command again: {measure(many, folder / 'many')[0]:.1f} s")
    print(f"Their report: {(folder / 'many/report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

"""A small uplink study, from Python and from the command line."""

import subprocess
import sys
from pathlib import Path

import simcore

BIN = Path(sys.executable).parent
SMALL = {
    "time.duration_s": 2,
    "network.base_stations": 3,
    "network.ues": 6,
    "orbits.shells.0.planes": 40,
    "orbits.shells.0.satellites_per_plane": 15,
    "failures.bs.mtbf_s": 3,
    "failures.bs.mttr_s": 0.5,
    "runs": 2,
}
SMALL_FLAGS = [flag for key, value in SMALL.items() for flag in ("--set", f"{key}={value}")]


def run(values=None, **arguments):
    return simcore.run("leo-uplink", SMALL | (values or {}), **{"workers": 1, "progress": False} | arguments)


def repeatable(table):
    return table[[name for name in table if not name.endswith(("_cpu_s", "_wall_s"))]].reset_index(drop=True)


def skyhaul(*arguments, **keywords):
    command = [BIN / "skyhaul", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **keywords)

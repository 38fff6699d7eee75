"""What it costs to read an orbit file of each format, and one ten times as large.

python benchmarks/orbit_files.py [SATELLITES]
"""

import runpy
import sys
import time
import tracemalloc
from pathlib import Path

from traces.elements import read_orbit_file

MADE_UP = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/made_up_elements.py"))


def file_of(layout: str, satellites: int) -> bytes:
    if layout == "tle":
        sets = (MADE_UP["lines"](f"{number % 100_000:05d}") for number in range(satellites))
        return MADE_UP["text"](*sets).encode()
    return MADE_UP["OMM_WRITERS"][layout]([MADE_UP["omm"](number) for number in range(satellites)]).encode()


def cost(data: bytes) -> tuple[float, float]:
    """CPU seconds, and peak bytes."""
    began_s = time.process_time()
    read_orbit_file(data, "file")
    cpu_s = time.process_time() - began_s
    tracemalloc.start()
    read_orbit_file(data, "file")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return cpu_s, peak_bytes


def main(satellites: int = 10_000) -> None:
    for layout in ("tle", *MADE_UP["OMM_WRITERS"]):
        read_orbit_file(file_of(layout, 1), "file")  # for the imports
        cpu_s, peak_bytes = cost(file_of(layout, satellites))
        large_cpu_s, large_bytes = cost(file_of(layout, 10 * satellites))
        print(
            f"{layout:5}{cpu_s:6.2f} s and {peak_bytes / 1e6:3.0f} MB for {satellites:,} sets; ten times as "
            f"many take {large_cpu_s / cpu_s:.1f} times the time and {large_bytes / peak_bytes:.1f} the space"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

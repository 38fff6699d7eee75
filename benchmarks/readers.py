"""What ten times the rows cost each table reader, in CPU time and in peak memory: readers.py [ROWS]"""

import gc
import io
import sys
import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd

from traces.tables.contents import CONTENTS, read_table

REPEATS = 3  # the least time of these counts


def tables(rows: int) -> dict[str, pd.DataFrame]:
    rng, number = np.random.default_rng(1), np.arange(rows)
    north, east = (57 + rng.random(rows)).round(5), (11 + rng.random(rows)).round(5)
    moments = pd.date_range("2026-01-01", periods=rows, freq="min").strftime("%Y-%m-%dT%H:%M:%SZ")
    ends = {"tx_lat": north, "tx_lon": east, "rx_lat": np.roll(north, 1), "rx_lon": np.roll(east, 1)}
    columns = {
        "links": {"id": number, **ends, "frequency": rng.integers(6000, 40_000, rows)},
        "sites": {"id": number, "lat": north, "lon": east},
        "tracks": {"mmsi": number // 50, "time": moments, "lat": north, "lon": east},
        "series": {"time": moments} | {f"gauge {one}": rng.random(rows) for one in range(5)},
        "outages": {"id": number, "start": moments, "duration_s": rng.integers(1, 999, rows)},
        "profiles": {"link": number // 50, "distance_m": number % 50 * 100, "height_m": north},
    }
    return {content: pd.DataFrame(table) for content, table in columns.items()}


def as_excel(table: pd.DataFrame) -> bytes:
    table.to_excel(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


def cost(content: str, data: bytes) -> tuple[float, float]:
    """CPU seconds, and the peak megabytes that Python and NumPy allocate."""
    form, times_s = CONTENTS[content].form(), []
    for _ in range(REPEATS):
        gc.collect()
        started_s = time.process_time()
        read_table(content, data, content, form)
        times_s.append(time.process_time() - started_s)
    tracemalloc.start()
    read_table(content, data, content, form)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return min(times_s), peak_mb


def main(rows: int) -> None:
    savers: dict[str, Callable[[pd.DataFrame], bytes]] = {
        "CSV": lambda table: table.to_csv(index=False).encode(),
        "Parquet": pd.DataFrame.to_parquet,
        "Excel": as_excel,
    }
    small, large = tables(rows), tables(10 * rows)
    print(
        f"| Table | CPU s, {10 * rows:,} rows | Times that of {rows:,} | Peak MB | Times that of {rows:,} |"
    )
    print("|---|---|---|---|---|")
    for content, saved in [
        *((content, "CSV") for content in small),
        ("sites", "Parquet"),
        ("sites", "Excel"),
    ]:
        (small_s, small_mb), (large_s, large_mb) = (
            cost(content, savers[saved](one[content])) for one in (small, large)
        )
        print(
            f"| {content}, {saved} | {large_s:.2f} | {large_s / small_s:.1f} | {large_mb:.0f} | "
            f"{large_mb / small_mb:.1f} |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2500)

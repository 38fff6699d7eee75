"""How fast a sharing plan goes stale in `coastal-sharing`, and what a leakage margin buys.

python examples/stale_plans.py [RUNS [DURATION_S [SLOT_S]]]
"""

import sys

import pandas as pd

import simcore

SWEEP = {"network.leakage_margin_db": [0, 3, 6], "time.epoch_s": [0.5, 2, 10, 60]}
COLUMNS = {  # metric: heading, factor
    "over_leakage_share": ("over limit, %", 100),
    "worst_leakage_excess_db": ("worst excess, dB", 1),
    "under_floor_share": ("under floor, %", 100),
    "terminals_served": ("served", 1),
    "throughput_bps": ("Mbit/s", 1e-6),
}


def main(runs: float = 6, duration_s: float = 120, slot_s: float = 0.5) -> pd.DataFrame:
    """Means over runs. Buffers are full, so that the cost of a margin shows in the throughput."""
    values = {
        "time.duration_s": duration_s,
        "time.slot_s": slot_s,
        "traffic.model": "full_buffer",
        "traffic.buffer_bits": None,
        "record.frames": 0,
    }
    results = simcore.run(
        "coastal-sharing", values, sweep=SWEEP, policies=["pools"], runs=int(runs), workers=1
    )
    means = results.runs.groupby(list(SWEEP))[list(COLUMNS)].mean()
    table = pd.DataFrame({heading: factor * means[metric] for metric, (heading, factor) in COLUMNS.items()})
    print(table.rename_axis(["margin, dB", "epoch, s"]).to_string(float_format="%.1f"))
    return means


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

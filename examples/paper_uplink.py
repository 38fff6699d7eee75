"""The completion times of Nguyen-Kha et al. (2023), at the six settings that they publish.

python examples/paper_uplink.py                  100 drops of greedy, 40 of fast and 6 of sca: 20 minutes
python examples/paper_uplink.py greedy=10        any policies, each with its number of drops
"""

import sys

import simcore

SLOT_S = 0.03
# BS power in dBW, satellite band in MHz, UE power in dBm
SETTINGS = [(14, 20, 24), (14, 20, 20), (14, 20, 28), (18, 35, 24), (10, 20, 24), (14, 10, 24)]


def mean_slots(results: simcore.Results, metric: str) -> str:
    row = results.summary().set_index("metric").loc[metric]
    mean, half_width = row["mean"] / SLOT_S, (row["high"] - row["mean"]) / SLOT_S
    return f"{'at least ' if row['is_lower_bound'] else ''}{mean:.1f} +/- {half_width:.1f}"


drops = dict(argument.split("=") for argument in sys.argv[1:]) or {"greedy": 100, "sca": 6, "fast": 40}
for bs_power_dbw, band_mhz, ue_power_dbm in SETTINGS:
    values = {
        "network.bs_power_dbw": bs_power_dbw,
        "network.sat_bandwidth_hz": band_mhz * 1e6,
        "network.ue_power_dbm": ue_power_dbm,
    }
    line = f"{bs_power_dbw} dBW, {band_mhz} MHz, {ue_power_dbm} dBm"
    for policy, runs in drops.items():
        results = simcore.run("paper-uplink", values, policies=[policy], runs=int(runs), progress=False)
        line += f" | {policy} {mean_slots(results, 'completion_s')}"
    print(f"{line} | bound {mean_slots(results, 'completion_bound_s')}", flush=True)

"""A long comparison: two policies through a day of rising and falling demand, under the same random rain.

python examples/long_comparison.py [HOURS [ORBIT_FILE]]
"""

import sys

import simcore

hours = float(sys.argv[1]) if sys.argv[1:] else 24
values = {
    "time.slot_s": 1,
    "time.duration_s": 3600 * hours,
    "traffic.model": "daily",
    "traffic.rate_bps": 8e6,
    "weather.model": "random",
    "record.every_slots": 60,  # a row a minute
}
if sys.argv[2:]:
    values["orbits.file"] = sys.argv[2]

results = simcore.run("leo-uplink", values, policies=["greedy", "fast"], runs=1, out="long-comparison")
slots = results.slots().assign(hour=lambda rows: (rows["time_s"] // 3600).astype(int))
print("Throughput in Mbit/s. One run shows what can happen; more runs show whether a difference is noise.")
print((slots.pivot_table("throughput_bps", "hour", "policy") / 1e6).round(1))
print(f"Plots: {results.folder / 'report.html'}")

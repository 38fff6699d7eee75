"""A Monte Carlo campaign: add drops at each point until the completion time is known to within a width.

python examples/campaign.py [WIDTH]      2% by default. Stop it at any time; the same command carries on.
"""

import sys

import simcore

POWER = "network.bs_power_dbw"

results = simcore.run(
    "paper-uplink",
    {"statistics.until.completion_s": sys.argv[1] if sys.argv[1:] else "2%", "record.bound": False},
    policies=["greedy", "fast"],
    sweep={POWER: [10, 14, 18]},
    runs=3,
    out="campaign",
)
saved = results.summary().query("metric == 'completion_s' and policy == 'fast'")
print("Completion time of fast less that of greedy, in seconds:")
print(saved[[POWER, "pairs", "difference", "difference_low", "difference_high"]].to_string(index=False))
print(f"Plots: {results.folder / 'report.html'}")

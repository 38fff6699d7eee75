"""CPU time per slot of the uplink policies, over whole drops of `paper-uplink` at its base point."""

import simcore

DROPS = 2
FAST_DROPS = 40


def main() -> None:
    policies = ["sca", "fast", "greedy"]
    runs = simcore.run("paper-uplink", {"record.bound": False}, policies=policies, runs=DROPS, workers=1).runs
    totals = runs.groupby("policy", sort=False)[["policy_cpu_s", "slots"]].sum()
    per_slot_s = totals["policy_cpu_s"] / totals["slots"]
    for policy, seconds in per_slot_s.items():
        print(f"{policy:7}{1000 * seconds:9.2f} ms a slot; sca / this = {per_slot_s['sca'] / seconds:,.0f}")
    runs = simcore.run(
        "paper-uplink", {"record.bound": False}, policies=["fast"], runs=FAST_DROPS, workers=1
    ).runs
    slot_ms = 1000 * runs["policy_cpu_s"].sum() / runs["slots"].sum()
    print(f"fast over {FAST_DROPS} drops: {slot_ms:.2f} ms a slot, {runs['slots'].mean():.2f} slots a drop")


if __name__ == "__main__":
    main()

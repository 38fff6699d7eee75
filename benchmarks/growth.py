"""How the time and memory of a run grow with ten times the duration, or the size."""

import sys

from processes import measure_study

import simcore

# By scenario: the policy, and the keys that grow together for each measure of size.
STUDIES = {
    "leo-uplink": (
        "greedy",
        {"UEs": ["network.ues"], "BSs": ["network.base_stations"], "satellites": ["orbits.shells.0.planes"]},
    ),
    "storm-backhaul": ("fast", {"links": ["network.sites", "network.hops"]}),
    "coastal-sharing": ("pools", {"terminals": ["network.terminals"], "ships": ["network.ships"]}),
    "disaster-aerial": ("fast", {"users": ["network.users"]}),
}


def tenfold(scenario: str, key: str) -> float:
    value = simcore.load_scenario(scenario).settings.model_dump()
    for name in key.split("."):
        value = value[int(name) if name.isdigit() else name]
    return 10 * value


def main() -> None:
    for scenario in sys.argv[1:] or STUDIES:
        policy, sizes = STUDIES[scenario]
        base = sorted(measure_study(scenario, {}, policy) for _ in range(3))[1]
        print(f"{scenario} with {policy}: {base.study_s:.2f} s and {base.megabytes:.0f} MB")
        for size, keys in ({"duration": ["time.duration_s"]} | sizes).items():
            cost = measure_study(scenario, {key: tenfold(scenario, key) for key in keys}, policy)
            time, memory = cost.study_s / base.study_s, cost.megabytes / base.megabytes
            print(
                f"  ten times the {size}: {time:.1f} times the time, {memory:.2f} times the memory",
                flush=True,
            )


if __name__ == "__main__":
    main()

"""The backhaul policies on one large stand-in network, and `fast` replanning it after a fade.

python benchmarks/backhaul_policies.py [LINKS [NETWORKS]]
"""

import sys
from dataclasses import replace

import numpy as np

import simcore
from entities.backhaul import Observation
from policies.backhaul import cluster_bound

# The proportions of `paper-backhaul-max-min`, which has 44 links.
SITES_PER_LINK, DISHES_PER_LINK = 15 / 44, 2 / 44
FADED_SHARE, FADE, DEMAND_NOISE = 0.1, 0.1, 0.1  # a tenth of the links lose 10 dB, and demands move by 10 %


def stand_in(links: int, run: int, rng: np.random.Generator) -> Observation:
    """Links ask for 50 to 105 % of their rate without interference, but one in ten asks for nothing."""
    sizes = {
        "sites": round(links * SITES_PER_LINK),
        "hops": links // 2,
        "dishes": round(links * DISHES_PER_LINK),
    }
    seen = simcore.Simulation("paper-backhaul-max-min", {"network": sizes}, run=run).observe()
    clear_bps = seen.link_bandwidth_hz * np.log2(1 + seen.link_signal_w.max(axis=1) / seen.link_noise_w)
    return replace(
        seen,
        link_demand_bps=clear_bps
        * rng.uniform(0.5, 1.05, len(clear_bps))
        * (rng.random(len(clear_bps)) > 0.1),
        dish_demand_bps=rng.uniform(100e6, 220e6, len(seen.dish_node)),
    )


def compare(seen: Observation) -> None:
    solutions = {name: simcore.solve(seen, name) for name in ("fixed", "hungarian", "max-min", "fast")}
    baseline = solutions["hungarian"]
    for name, one in solutions.items():
        print(
            f"  {name:10} sum_rate {one.value / 1e9:7.1f} Gbit/s,"
            f" {one.value / baseline.value:.3f} of hungarian's;"
            f" {one.cpu_s:5.2f} CPU s, {one.cpu_s / baseline.cpu_s:.2f} of hungarian's;"
            f" {one.metrics['policy_links_off']:.0f} links off"
        )
    print(f"  {'bound':10} sum_rate {cluster_bound(seen, 'sum_rate') / 1e9:7.1f} Gbit/s")


def replan(seen: Observation, rng: np.random.Generator) -> None:
    links = len(seen.link_tx_node)
    standing = simcore.solve(seen, "fast", objective="served").allocation
    faded = replace(
        seen,
        link_signal_w=seen.link_signal_w
        * np.where(rng.permutation(links) < FADED_SHARE * links, FADE, 1)[:, None],
        link_demand_bps=seen.link_demand_bps * rng.normal(1, DEMAND_NOISE, links),
        standing_link_carrier=standing.link_carrier,
        standing_dish_carrier=standing.dish_carrier,
    )
    cold, warm = (
        simcore.solve(faded, "fast", objective="served", options={"warm_start": one}) for one in (False, True)
    )
    print(
        f"  After a fade, a warm start serves {warm.value / cold.value:.2%} of what a cold one does, in"
        f" {warm.cpu_s / cold.cpu_s:.3f} of its {cold.cpu_s:.2f} CPU s, and retunes"
        f" {np.mean(warm.allocation.link_carrier != standing.link_carrier):.1%} of the links."
    )


def main(links: int = 2000, networks: int = 3) -> None:
    for run in range(networks):
        rng = np.random.default_rng(run)
        seen = stand_in(links, run, rng)
        print(f"Network {run}: {len(seen.link_tx_node):,} links and {len(seen.dish_node)} dishes")
        compare(seen)
        replan(seen, rng)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""Small random backhaul problems, and the model written out in plain loops."""

import itertools
import math

import numpy as np

from entities.backhaul.slot import Allocation, Observation


def network(seed, links=5, carriers=2, dishes=2, dish_carriers=2, sites=4, down=0.0, ends=None):
    """Couplings range from far below the noise to above the signal. A share `down` has no signal."""
    rng = np.random.default_rng(seed)
    if ends is None:
        tx = rng.integers(sites, size=links)
        rx = (tx + rng.integers(1, sites, size=links)) % sites
    else:
        (tx, rx), links = np.transpose(ends), len(ends)

    def watts(low, high, *shape):
        return 1e-12 * 10 ** rng.uniform(low, high, shape)

    link_up, dish_up = rng.random(links) >= down, rng.random(dishes) >= down
    return Observation(
        link_tx_node=7 * tx,
        link_rx_node=7 * rx,
        dish_node=7 * rng.integers(sites, size=dishes),
        dish_beam=3 * (rng.random(dishes) < 0.3),
        link_carrier_hz=18e9 + 56e6 * np.arange(carriers),
        dish_carrier_hz=18e9 + 62.4e6 * np.arange(dish_carriers),
        link_bandwidth_hz=56e6,
        dish_bandwidth_hz=62.4e6,
        link_signal_w=watts(2, 5, links, 1) * rng.uniform(0.5, 1, (links, carriers)) * link_up[:, None],
        dish_signal_w=watts(2, 4, dishes, dish_carriers) * dish_up[:, None],
        link_coupling_w=watts(-2, 4, links, links) * (1 - np.eye(links)) * link_up,
        dish_coupling_w=watts(-3, 3, dishes, links) * link_up,
        carrier_scale=rng.uniform(0.8, 1.2, carriers),
        overlap_fraction=rng.uniform(-0.7, 1, (dish_carriers, carriers)).clip(0),
        link_noise_w=watts(-0.2, 0.2, links),
        dish_noise_w=watts(-0.2, 0.2, dishes),
        dish_cochannel_w=watts(-1, 1, dishes, dish_carriers),
        link_demand_bps=rng.uniform(-1e8, 8e8, links).clip(0),
        dish_demand_bps=rng.uniform(-1e8, 5e8, dishes).clip(0),
    )


def both_ways(hops):
    return [link for one, other in hops for link in ((one, other), (other, one))]


def is_feasible(seen, links, dishes):
    sent = {(site, carrier) for site, carrier in zip(seen.link_tx_node, links, strict=True) if carrier >= 0}
    held = [(beam, carrier) for beam, carrier in zip(seen.dish_beam, dishes, strict=True) if carrier >= 0]
    return sent.isdisjoint(zip(seen.link_rx_node, links, strict=True)) and len(set(held)) == len(held)


def rates(seen, links, dishes):
    on = [(link, carrier) for link, carrier in enumerate(links) if carrier >= 0]
    result = [0.0] * (len(links) + len(dishes))
    for link, own in on:
        heard = sum(seen.link_coupling_w[link, other] for other, its in on if its == own and other != link)
        sinr = seen.link_signal_w[link, own] / (seen.link_noise_w[link] + seen.carrier_scale[own] * heard)
        result[link] = seen.link_bandwidth_hz * math.log2(1 + sinr)
    for dish, own in enumerate(dishes):
        if own >= 0:
            floor = seen.dish_noise_w[dish] + seen.dish_cochannel_w[dish, own]
            for link, its in on:
                floor += (
                    seen.dish_coupling_w[dish, link]
                    * seen.carrier_scale[its]
                    * seen.overlap_fraction[own, its]
                )
            result[len(links) + dish] = seen.dish_bandwidth_hz * math.log2(
                1 + seen.dish_signal_w[dish, own] / floor
            )
    return result


def values(seen, links, dishes):
    each, demands = rates(seen, links, dishes), [*seen.link_demand_bps, *seen.dish_demand_bps]
    return {"sum_rate": sum(each), "max_min": min(each, default=0), "served": sum(map(min, each, demands))}


def every_plan(seen):
    (links, carriers), (dishes, dish_carriers) = seen.link_signal_w.shape, seen.dish_signal_w.shape
    return itertools.product(
        itertools.product(range(-1, carriers), repeat=links),
        itertools.product(range(-1, dish_carriers), repeat=dishes),
    )


def optima(seen, all_on=False):
    """The best value under each objective, by trying every plan."""
    plans = (plan for plan in every_plan(seen) if is_feasible(seen, *plan) and not (all_on and -1 in plan[0]))
    scored = [values(seen, *plan) for plan in plans]
    return {name: max(one[name] for one in scored) for name in scored[0]}


def allocation(links, dishes):
    return Allocation(np.array(links, dtype=int), np.array(dishes, dtype=int))

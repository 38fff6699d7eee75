"""Small random aerial problems, and the model written out with loops and solved by brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from entities.aerial import Observation, most_served


def observation(seed, users=6, ground=2, haps=2, satellites=1, blocks=(2, 2, 2), gain_range_db=20):
    """Blocks are given by tier. Backhaul, budgets and interference all bind now and then."""
    rng = np.random.default_rng(seed)
    tier = np.repeat([0, 1, 2], [ground, haps, satellites])
    counts = np.array(blocks)[tier]
    station = np.repeat(np.arange(len(tier)), counts)
    noise_w = 1e-14 * rng.uniform(0.5, 2, len(tier))
    mean_snr = 10 ** (1 + gain_range_db / 10 * rng.uniform(-0.5, 0.5, (users, len(tier))))
    covered = (rng.random((users, len(tier))) < 0.6) | (tier == 2)
    return Observation(
        station_tier=tier,
        bandwidth_hz=np.array([0.6e6, 1e6, 0.4e6])[tier],
        noise_w=noise_w,
        max_power_w=rng.uniform(1, 4, len(tier)),
        block_station=station,
        block_index=np.arange(len(station)) - np.searchsorted(station, station),
        gain=(mean_snr * noise_w)[:, station] * rng.exponential(size=(users, len(station))),
        covered=covered,
        cell_centre=covered[:, :ground] & (rng.random((users, ground)) < 0.6),
        backhaul_rate_bps=1e6 * blocks[1] * rng.uniform(0.3, 5, (2, haps)),
        feeder_max_haps=np.array([max(haps - 1, 0), 1]),
        required_users=most_served(covered, counts),
    )


def changed(seen, **fields):
    seen = replace(seen, **fields)
    return replace(seen, required_users=most_served(seen.covered, seen.block_counts))


def rate_bps(seen, user, block, sent_w):
    """`sent_w` maps blocks to their powers."""
    station = seen.block_station[block]
    heard_w = seen.noise_w[station]
    for other, power_w in sent_w.items():
        on_ground = seen.station_tier[station] == seen.station_tier[seen.block_station[other]] == 0
        if on_ground and other != block and seen.block_index[other] == seen.block_index[block]:
            heard_w += power_w * seen.gain[user, other]
    return seen.bandwidth_hz[station] * math.log2(1 + sent_w[block] * seen.gain[user, block] / heard_w)


def pessimistic_rates_bps(seen):
    sent_w = dict(enumerate((seen.max_power_w / seen.block_counts)[seen.block_station]))
    rates = [[rate_bps(seen, user, block, sent_w) for block in sent_w] for user in range(len(seen.gain))]
    return rates * seen.covered[:, seen.block_station]


def associations(seen, served=None):
    """Every way to seat users, each as a list of (user, block)."""
    options = [[-1, *np.flatnonzero(row[seen.block_station]).tolist()] for row in seen.covered]
    for blocks in itertools.product(*options):
        pairs = [(user, block) for user, block in enumerate(blocks) if block >= 0]
        if len({block for _, block in pairs}) == len(pairs) and served in (None, len(pairs)):
            yield pairs


def backhauls_bps(seen):
    """For every choice of feeders, the limit of each station."""
    feeders, haps = seen.backhaul_rate_bps.shape
    for chosen in itertools.product(range(feeders), repeat=haps):
        if all(chosen.count(feeder) <= most for feeder, most in enumerate(seen.feeder_max_haps)):
            limits = np.full(len(seen.station_tier), np.inf)
            limits[seen.haps] = [seen.backhaul_rate_bps[feeder, hap] for hap, feeder in enumerate(chosen)]
            yield limits


def by_station(seen, pairs, values):
    return np.bincount(seen.block_station[[block for _, block in pairs]], values, len(seen.station_tier))


def best_fixed_sum_bps(seen, rates_bps):
    limits = np.array(list(backhauls_bps(seen)))
    loads = (by_station(seen, pairs, [rates_bps[pair] for pair in pairs]) for pairs in associations(seen))
    return max(load.sum() for load in loads if (load <= limits).all(axis=1).any())


def fixed_least_bps(seen, rates_bps, pairs):
    return min(_backhaul_share_bps(seen, pairs), *(rates_bps[pair] for pair in pairs))


def best_sum_rate_bps(seen):
    """Exact where nothing interferes."""
    limits, best = np.array(list(backhauls_bps(seen))), 0.0
    for pairs in associations(seen):
        offered = np.zeros(len(seen.station_tier))
        for station, noise_w in enumerate(seen.noise_w):
            floors = sorted(
                noise_w / seen.gain[pair] for pair in pairs if seen.block_station[pair[1]] == station
            )
            while floors and (level := (seen.max_power_w[station] + sum(floors)) / len(floors)) < floors[-1]:
                floors.pop()
            offered[station] = seen.bandwidth_hz[station] * sum(math.log2(level / floor) for floor in floors)
        best = max(best, np.minimum(offered, limits).sum(axis=1).max())
    return best


def least_rate_bps(seen, pairs):
    """The greatest rate that these pairs can all have."""
    rates = [_backhaul_share_bps(seen, pairs)]
    for station, tier in enumerate(seen.station_tier):
        floors = [seen.noise_w[station] / seen.gain[p] for p in pairs if seen.block_station[p[1]] == station]
        if floors and tier:
            rates.append(seen.bandwidth_hz[station] * math.log2(1 + seen.max_power_w[station] / sum(floors)))
    if on_ground := [pair for pair in pairs if seen.station_tier[seen.block_station[pair[1]]] == 0]:
        rates.append(seen.bandwidth_hz[0] * math.log2(1 + highest_common_sinr(seen, on_ground)))
    return min(rates)


def highest_common_sinr(seen, pairs):
    """By Perron-Frobenius: one over the greatest spectral radius of the coupling with a budget folded in."""
    user, block = np.transpose(pairs)
    station, index, own = seen.block_station[block], seen.block_index[block], seen.gain[user, block]
    coupling = seen.gain[np.ix_(user, block)] * ((index[:, None] == index) & (block[:, None] != block))
    folded = [np.outer(seen.noise_w[station], station == one) / seen.max_power_w[one] for one in set(station)]
    return 1 / abs(np.linalg.eigvals((coupling + np.array(folded)) / own[:, None])).max()


def water_filling_w(snr_per_w, budget_w, most_nats):
    def powers(level_w):
        return np.clip(level_w - 1 / snr_per_w, 0, np.expm1(most_nats) / snr_per_w)

    top_w = budget_w + (1 / snr_per_w).max() + 1
    if powers(top_w).sum() <= budget_w:
        return powers(top_w)
    return powers(brentq(lambda level_w: powers(level_w).sum() - budget_w, 0, top_w, xtol=1e-14))


def _backhaul_share_bps(seen, pairs):
    users = by_station(seen, pairs, None)
    return max((limits[users > 0] / users[users > 0]).min() for limits in backhauls_bps(seen))

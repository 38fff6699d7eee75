"""The greedy baseline of Nguyen-Kha et al. (2023)."""

import math

import numpy as np

from entities.arrays import Floats, Ints
from entities.compiled import kernel, subkernel
from entities.uplink import Allocation, Observation
from policies.base import Policy
from policies.uplink.sample import SAMPLE
from policies.uplink.scaled import NOBODY, Choice, Scaled, link_capacity, scale
from policies.uplink.trimming import as_allocation

FITS = 1 + 1e-12
MOST_STEPS = 100


class Greedy(Policy):
    """Everything joins its strongest link; bands are split equally and powers are water-filled."""

    def __init__(self) -> None:
        greedy_allocation(SAMPLE, scale(SAMPLE))

    def allocate(self, observation: Observation) -> Allocation:
        return greedy_allocation(observation, scale(observation))


def greedy_allocation(observation: Observation, slot: Scaled) -> Allocation:
    seeing = np.flatnonzero(observation.backhaul_gain.any(axis=0))
    if not len(seeing):
        return Allocation.idle(observation)
    satellite = observation.backhaul_gain[:, seeing].argmax(axis=0)
    bandwidth = np.zeros(slot.link_snr.shape)
    bandwidth[satellite, seeing] = slot.band[satellite] / np.bincount(satellite)[satellite]

    subchannels, ues, stations = slot.snr.shape
    home = seeing[observation.access_gain.sum(axis=2)[seeing].argmax(axis=0)]
    home[observation.backlog_bits <= 0] = NOBODY
    choice = Choice(np.full((subchannels, stations), NOBODY), np.zeros((subchannels, stations)), bandwidth)
    _assign(observation.access_gain.copy(), home, slot.most_held, np.zeros(ues, np.int64), choice.owner)
    _set_powers(slot.snr, link_capacity(bandwidth, slot.link_snr).sum(axis=0), choice.owner, choice.power)
    return as_allocation(observation, choice)


@kernel
def _assign(gain: Floats, home: Ints, most_held: int, held: Ints, owner: Ints) -> None:
    """Each BS takes its pairs of UE and sub-channel by falling gain. Ties go to the lowest index."""
    stations, ues, subchannels = gain.shape
    for bs in range(stations):
        for _ in range(subchannels):
            best_gain, best_ue, best_subchannel = 0.0, NOBODY, 0
            for ue in range(ues):
                if home[ue] != bs or held[ue] >= most_held:
                    continue
                for subchannel in range(subchannels):
                    if owner[subchannel, bs] == NOBODY and gain[bs, ue, subchannel] > best_gain:
                        best_gain, best_ue, best_subchannel = gain[bs, ue, subchannel], ue, subchannel
            if best_ue == NOBODY:
                break
            owner[best_subchannel, bs] = best_ue
            held[best_ue] += 1


@kernel
def _set_powers(snr: Floats, capacity: Floats, owner: Ints, power: Floats) -> None:
    """All UEs of a BS spend the same share of their power: the largest that its backhaul can carry."""
    for bs in range(len(capacity)):
        # The paper bisects. The data is convex in ln(budget), so Newton's steps reach that root from above.
        budget = 1.0
        for _ in range(MOST_STEPS):
            data, elasticity = _water_fill(snr, owner, bs, budget, power)
            if data <= FITS * capacity[bs]:
                break
            budget *= math.exp((capacity[bs] - data) / elasticity)


@subkernel
def _water_fill(snr: Floats, owner: Ints, bs: int, budget: float, power: Floats) -> tuple[float, float]:
    """Let each UE of a BS water-fill the budget against noise. Return the data, and its elasticity."""
    data = elasticity = 0.0
    for subchannel in range(len(owner)):
        ue = owner[subchannel, bs]
        if ue == NOBODY:
            continue
        # Fill over the UE's sub-channels, drop those that stay dry, and repeat. Floors are measured from this
        # sub-channel's own, so that a weak UE loses no digits.
        own_floor, depth = 1 / snr[subchannel, ue, bs], math.inf
        while depth > 0:
            filled, count = budget, 0
            for other in range(len(owner)):
                if owner[other, bs] == ue and 1 / snr[other, ue, bs] - own_floor < depth:
                    filled += 1 / snr[other, ue, bs] - own_floor
                    count += 1
            if count == 0 or not filled / count < depth:
                break
            depth = filled / count
        power[subchannel, bs] = depth if 0 < depth < math.inf else 0.0
        received = power[subchannel, bs] * snr[subchannel, ue, bs]
        data += math.log1p(received)
        elasticity += received / (1 + received)
    return data, elasticity

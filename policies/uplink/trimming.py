"""The last step of an optimiser: lower the powers until each BS offers only what its backhaul carries.

Delivery cuts all UEs of an overloaded BS alike, which would undo the optimiser's priorities.
"""

import math

import numpy as np

from entities.arrays import Floats, Ints
from entities.compiled import kernel, subkernel
from entities.uplink import Allocation, Observation
from policies.uplink.scaled import NOBODY, Choice, Scaled, link_capacity

MOST_PASSES = 200
SETTLED = 1e-7  # relative change of a power in one pass
# Powers settle from above. Without this margin the cut would leave a finishing UE a few bits short.
HEADROOM = 1 - 1e-6


def trimmed(slot: Scaled, weight: Floats, choice: Choice) -> Choice:
    """Grant each BS's backhaul to its UEs by falling weight, and find the least powers that fill it."""
    owner, power = choice.owner.copy(), choice.power.copy()
    capacity = HEADROOM * link_capacity(choice.bandwidth, slot.link_snr).sum(axis=0)
    target = np.zeros(power.shape)
    by_weight = np.argsort(-weight, kind="stable")
    _set_targets(slot.snr, slot.backlog, by_weight, capacity, owner, power, target)
    _lower_powers(slot.snr, target, owner, power)
    return Choice(owner, power, choice.bandwidth)


def as_allocation(observation: Observation, choice: Choice) -> Allocation:
    allocation = Allocation.idle(observation)
    subchannel, bs = np.nonzero(choice.owner != NOBODY)
    ue = choice.owner[subchannel, bs]
    allocation.ue_power_w[bs, ue, subchannel] = choice.power[subchannel, bs] * observation.ue_max_power_w[ue]
    allocation.bs_bandwidth_hz[:] = choice.bandwidth * observation.subchannel_bandwidth_hz
    return allocation


@subkernel
def _sinr_per_power(snr: Floats, owner: Ints, power: Floats, subchannel: int, bs: int) -> float:
    disturbance = 1.0
    for other in range(owner.shape[1]):
        if other != bs and owner[subchannel, other] != NOBODY:
            disturbance += snr[subchannel, owner[subchannel, other], bs] * power[subchannel, other]
    return snr[subchannel, owner[subchannel, bs], bs] / disturbance


@kernel
def _set_targets(
    snr: Floats,
    backlog: Floats,
    by_weight: Ints,
    capacity: Floats,
    owner: Ints,
    power: Floats,
    target: Floats,
) -> None:
    """Fill in each link's target SINR. All links of one UE give up the same share of their rate."""
    subchannels, stations = owner.shape
    for bs in range(stations):
        left = capacity[bs]
        for ue in by_weight:
            access = 0.0
            for subchannel in range(subchannels):
                if owner[subchannel, bs] == ue:
                    sinr = power[subchannel, bs] * _sinr_per_power(snr, owner, power, subchannel, bs)
                    target[subchannel, bs] = math.log1p(sinr)
                    access += target[subchannel, bs]
            if access <= 0:
                continue
            granted = min(access, backlog[ue], left)
            left -= granted
            for subchannel in range(subchannels):
                if owner[subchannel, bs] == ue:
                    target[subchannel, bs] = math.expm1(target[subchannel, bs] * granted / access)


@kernel
def _lower_powers(snr: Floats, target: Floats, owner: Ints, power: Floats) -> None:
    """Foschini-Miljanic power control. Powers that meet the targets only fall, and keep them met."""
    subchannels, stations = owner.shape
    for subchannel in range(subchannels):
        for bs in range(stations):
            if target[subchannel, bs] <= 0:
                owner[subchannel, bs], power[subchannel, bs] = NOBODY, 0.0
        for _ in range(MOST_PASSES):
            settled = True
            for bs in range(stations):
                if owner[subchannel, bs] != NOBODY:
                    needed = target[subchannel, bs] / _sinr_per_power(snr, owner, power, subchannel, bs)
                    settled &= needed >= power[subchannel, bs] * (1 - SETTLED)
                    power[subchannel, bs] = min(needed, power[subchannel, bs])
            if settled:
                break

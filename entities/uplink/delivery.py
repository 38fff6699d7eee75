"""What a feasible uplink allocation carries; Nguyen-Kha et al. (2023)."""

import math

import numpy as np

from entities.arrays import Floats, Ints
from entities.compiled import kernel, subkernel
from entities.radio import capacity_bps
from entities.uplink.slot import Allocation, Observation


def delivered_bits(observation: Observation, allocation: Allocation) -> Floats:
    """Bits that a feasible allocation delivers for each UE, if the channel is as observed.

    Handovers and failures within the slot are left out.
    """
    received_w = observation.backhaul_gain * allocation.bs_power_w
    backhaul_bps = capacity_bps(
        allocation.bs_bandwidth_hz, received_w, observation.sat_noise_w_per_hz[:, None]
    ).sum(axis=0)
    stations, ues, subchannels = observation.access_gain.shape
    bits = np.zeros(ues)
    carry(
        np.array(observation.access_gain, float, order="C"),
        np.array(allocation.ue_power_w, float, order="C"),
        observation.bs_noise_w_per_hz * observation.subchannel_bandwidth_hz,
        float(observation.subchannel_bandwidth_hz),
        backhaul_bps,
        np.full(stations, float(observation.slot_s)),
        np.array(observation.backlog_bits, float),
        np.empty((subchannels, stations), np.int64),
        bits,
    )
    return bits


@kernel
def carry(
    gain: Floats,
    power_w: Floats,
    noise_w: Floats,
    subchannel_hz: float,
    backhaul_bps: Floats,
    usable_s: Floats,
    backlog_bits: Floats,
    owner: Ints,
    bits: Floats,
) -> None:
    """Fill `bits` [ue], which starts at zero, with what reaches a satellite. `owner` is scratch.

    A UE offers the Shannon rates of its sub-channels, on which the UEs of other BSs interfere. A BS has no
    buffer: if its UEs offer more than its backhaul carries, it cuts them all by one factor.
    """
    _find_owners(power_w, owner)
    for bs in range(len(gain)):
        bits_per_nat = subchannel_hz * usable_s[bs] / math.log(2)
        load_bits = 0.0
        for subchannel in range(len(owner)):
            ue = owner[subchannel, bs]
            if ue >= 0:
                offered = bits_per_nat * _nats(gain, power_w, noise_w[bs], owner, subchannel, bs)
                before, bits[ue] = bits[ue], min(bits[ue] + offered, backlog_bits[ue])
                load_bits += bits[ue] - before
        if load_bits > backhaul_bps[bs] * usable_s[bs]:
            for subchannel in range(len(owner)):
                if _is_first_of_its_owner(owner, subchannel, bs):
                    bits[owner[subchannel, bs]] *= backhaul_bps[bs] * usable_s[bs] / load_bits


@subkernel
def _find_owners(power_w: Floats, owner: Ints) -> None:
    stations, ues, subchannels = power_w.shape
    for bs in range(stations):
        for subchannel in range(subchannels):
            holder = -1
            for ue in range(ues):
                holder = ue if power_w[bs, ue, subchannel] > 0 else holder
            owner[subchannel, bs] = holder


@subkernel
def _nats(gain: Floats, power_w: Floats, noise_w: float, owner: Ints, subchannel: int, bs: int) -> float:
    signal_w, disturbance_w = 0.0, noise_w
    for other in range(len(gain)):
        ue = owner[subchannel, other]
        if ue >= 0:
            received_w = gain[bs, ue, subchannel] * power_w[other, ue, subchannel]
            if other == bs:
                signal_w = received_w
            else:
                disturbance_w += received_w
    return math.log1p(signal_w / disturbance_w)


@subkernel
def _is_first_of_its_owner(owner: Ints, subchannel: int, bs: int) -> bool:
    first = 0
    while owner[first, bs] != owner[subchannel, bs]:
        first += 1
    return bool(first == subchannel and owner[subchannel, bs] >= 0)


def weighted_rate(observation: Observation, allocation: Allocation) -> float:
    """The sum of the UEs' rates in bit/s, each weighted by its backlog over the largest backlog."""
    backlog_bits = observation.backlog_bits
    if not backlog_bits.any():
        return 0.0
    weights = backlog_bits / backlog_bits.max()
    return float(weights @ delivered_bits(observation, allocation)) / observation.slot_s

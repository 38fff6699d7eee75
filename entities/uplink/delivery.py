"""What a feasible uplink allocation carries; Nguyen-Kha et al. (2023)."""

from typing import NamedTuple

import numpy as np

from entities.arrays import Floats, Ints
from entities.radio import capacity_bps
from entities.uplink.slot import Allocation, Observation


class Access(NamedTuple):
    """Each UE's first hop, shape [ue]. A UE without a sub-channel has rate 0 at BS 0."""

    bs: Ints
    rate_bps: Floats


def access_rates(gain: Floats, power_w: Floats, noise_w_per_hz: Floats, bandwidth_hz: float) -> Access:
    """Shannon rates, summed over each UE's sub-channels. UEs of other BSs on a sub-channel interfere."""
    stations, ues, subchannels = gain.shape
    bs, ue, subchannel = np.unravel_index(np.flatnonzero(power_w > 0), power_w.shape)
    received_w = gain[:, ue, subchannel] * power_w[bs, ue, subchannel]  # [receiving bs, link]
    links = np.arange(len(bs))
    signal_w = received_w[bs, links]
    received_w[bs, links] = 0
    cells = np.arange(stations)[:, None] * subchannels + subchannel
    interference_w = np.bincount(cells.ravel(), received_w.ravel())[bs * subchannels + subchannel]
    nats = np.log1p(signal_w / (noise_w_per_hz[bs] * bandwidth_hz + interference_w))
    bs_of_ue = np.zeros(ues, dtype=np.int64)
    bs_of_ue[ue] = bs
    return Access(bs_of_ue, np.bincount(ue, nats, minlength=ues) * (bandwidth_hz / np.log(2)))


def forwarded_bits(bs_of_ue: Ints, offered_bits: Floats, backhaul_bits: Floats) -> Floats:
    """Bits of each UE that reach a satellite. A BS has no buffer: it cuts all its UEs by one factor."""
    load_bits = np.bincount(bs_of_ue, offered_bits, minlength=len(backhaul_bits))
    share = np.divide(
        backhaul_bits, load_bits, out=np.ones_like(backhaul_bits), where=load_bits > backhaul_bits
    )
    return offered_bits * share[bs_of_ue]


def delivered_bits(observation: Observation, allocation: Allocation) -> Floats:
    """Bits that a feasible allocation delivers for each UE, if the channel is as observed.

    Handovers and failures within the slot are left out.
    """
    access = access_rates(
        observation.access_gain,
        allocation.ue_power_w,
        observation.bs_noise_w_per_hz,
        observation.subchannel_bandwidth_hz,
    )
    received_w = observation.backhaul_gain * allocation.bs_power_w
    backhaul_bps = capacity_bps(
        allocation.bs_bandwidth_hz, received_w, observation.sat_noise_w_per_hz[:, None]
    )
    offered_bits = np.minimum(access.rate_bps * observation.slot_s, observation.backlog_bits)
    return forwarded_bits(access.bs, offered_bits, backhaul_bps.sum(axis=0) * observation.slot_s)


def weighted_rate(observation: Observation, allocation: Allocation) -> float:
    """The sum of the UEs' rates in bit/s, each weighted by its backlog over the largest backlog."""
    backlog_bits = observation.backlog_bits
    if not backlog_bits.any():
        return 0.0
    weights = backlog_bits / backlog_bits.max()
    return float(weights @ delivered_bits(observation, allocation)) / observation.slot_s

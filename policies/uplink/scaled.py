"""One slot in the units that the optimisers share.

Power is a share of the sender's limit, bandwidth is in sub-channels, and data is in the bits that one
sub-channel carries in a slot per nat. A sub-channel then carries ln(1 + SINR), and a backhaul link of
bandwidth W carries W ln(1 + C / W).
"""

from typing import NamedTuple

import numpy as np

from entities.arrays import Floats, Ints
from entities.uplink import Observation

NOBODY = -1


class Scaled(NamedTuple):
    snr: Floats
    """At full power, shape [subchannel, ue, bs]."""
    mean_snr: Floats
    """Over sub-channels, shape [ue, bs]; 0 for a finished UE, and at a BS that sees no satellite."""
    link_snr: Floats
    """C: the SNR of a backhaul link that is one sub-channel wide, shape [sat, bs]."""
    band: Floats
    backlog: Floats
    most_held: int
    unit_bits: float


class Choice(NamedTuple):
    """An allocation in scaled units."""

    owner: Ints
    """The UE on each sub-channel or `NOBODY`, shape [subchannel, bs]."""
    power: Floats
    """Shape [subchannel, bs]."""
    bandwidth: Floats
    """Shape [sat, bs]."""


def scale(observation: Observation) -> Scaled:
    width_hz = observation.subchannel_bandwidth_hz
    unit_bits = observation.slot_s * width_hz / np.log(2)
    per_gain = observation.ue_max_power_w[:, None] / (observation.bs_noise_w_per_hz * width_hz)
    snr = np.multiply(observation.access_gain.T, per_gain, order="C")
    link_snr = observation.backhaul_gain * observation.bs_max_power_w
    link_snr /= observation.sat_noise_w_per_hz[:, None] * width_hz
    usable = (observation.backlog_bits[:, None] > 0) & link_snr.any(axis=0)
    return Scaled(
        snr=snr,
        mean_snr=snr.sum(axis=0) * usable / len(snr),
        link_snr=link_snr,
        band=observation.sat_bandwidth_hz / width_hz,
        backlog=observation.backlog_bits / unit_bits,
        most_held=min(observation.max_subchannels_per_ue, len(snr)),
        unit_bits=unit_bits,
    )


def link_capacity(bandwidth: Floats, link_snr: Floats) -> Floats:
    return bandwidth * np.log1p(link_snr / np.maximum(bandwidth, 1e-30))


def capacity_slope(snr: Floats) -> Floats:
    """What one more unit of bandwidth adds to a backhaul link at this SNR: ln(1 + y) - y / (1 + y)."""
    return np.log1p(snr) - snr / (1 + snr)

"""How much a bit of each UE is worth in one slot. The largest weight is 1."""

import numpy as np

from entities.arrays import Floats
from policies.uplink.scaled import Scaled


def backlog_weights(slot: Scaled) -> Floats:
    """In proportion to the backlog, as in the paper; 0 for a UE that cannot be served."""
    return _normalised(slot.backlog * slot.mean_snr.any(axis=1))


def time_to_go_weights(slot: Scaled) -> Floats:
    """In proportion to the time that the backlog would take on two sub-channels. This favours weak UEs."""
    rate = np.log1p(slot.mean_snr.max(axis=1) / 2)
    return _normalised(slot.backlog * (rate > 0) / np.maximum(rate, 1e-30))


def _normalised(weights: Floats) -> Floats:
    return weights / (weights.max() or 1.0)

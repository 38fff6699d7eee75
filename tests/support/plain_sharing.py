"""The sharing model written the plain way, with general-purpose solvers."""

import itertools

import numpy as np
from scipy.optimize import brentq

from entities.sharing import Observation


def fixed_point(snr, antennas):
    """W - 1."""
    total = snr.sum()
    if total < 1e-20:
        return total

    def residual(share):
        return share - np.sum(snr / total / (1 + antennas * snr / (1 + share * total)))

    return total * brentq(residual, 0, 1.001, xtol=1e-300, rtol=1e-14, maxiter=500)


def rate(snr, antennas):
    """In bit/s/Hz."""
    excess = fixed_point(snr, antennas)
    nats = np.log1p(antennas * snr / (1 + excess)).sum() + antennas * (
        np.log1p(excess) - excess / (1 + excess)
    )
    return nats / np.log(2)


def most_that_could_be_gained(snr, leak, antennas, shares):
    """The rate stays under its tangent plane, which is highest at a corner of the constraints."""
    slope = antennas * snr / (1 + fixed_point(snr * shares, antennas) + antennas * snr * shares) / np.log(2)
    corners = list(slope / np.maximum(leak, 1))
    for low, high in itertools.product(np.flatnonzero(leak < 1), np.flatnonzero(leak > 1)):
        corners.append(
            (slope[low] * (leak[high] - 1) + slope[high] * (1 - leak[low])) / (leak[high] - leak[low])
        )
    return max(corners) - slope @ shares


def matchings(rate_bps, in_pool):
    """The count and the sum rate of every way to give terminals distinct channels of their pools."""
    choices = [[None, *np.flatnonzero(pool)] for pool in in_pool]
    for channels in itertools.product(*choices):
        pairs = [(terminal, channel) for terminal, channel in enumerate(channels) if channel is not None]
        if len({channel for _, channel in pairs}) == len(pairs):
            yield len(pairs), sum(rate_bps[pair] for pair in pairs)


def observation(**given):
    """Two terminals, two channels and two stations, with every value 1 unless it is given."""
    terminals, channels, stations = np.shape(given.get("gain", np.ones((2, 2, 2))))
    arrays = {
        "antennas": 1,
        "bandwidth_hz": 1.0,
        "noise_w": 1.0,
        "gain": np.ones((terminals, channels, stations)),
        "leak_gain": np.ones((channels, stations)),
        "satellite_interference_w": np.ones((terminals, channels)),
        "max_leak_w": np.ones(channels),
        "max_power_w": np.ones(terminals),
        "min_rate_bps": np.zeros(terminals),
    }
    return Observation.from_arrays(arrays | given)

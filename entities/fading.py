"""Small-scale fading."""

import functools

import numpy as np

from entities.arrays import Floats
from entities.streams import Streams

# Enough slots to spread the cost of opening a stream, few enough that a large network's block stays small.
BLOCK_SLOTS = 16


def rician_power(rng: np.random.Generator, k_factor: float, shape: tuple[int, ...]) -> Floats:
    """Power gains of mean 1, a share K / (K + 1) of it in the direct ray. K = 0 is Rayleigh fading."""
    parts = rng.standard_normal((2, *shape))
    parts[0] += np.sqrt(2 * k_factor)
    parts *= parts
    return (parts[0] + parts[1]) / (2 * (k_factor + 1))


class Fading:
    """Rician power gains, independent from entry to entry and from slot to slot."""

    def __init__(self, streams: Streams, name: str, k_factor: float, shape: tuple[int, ...]) -> None:
        @functools.lru_cache(maxsize=3)  # the present block, a delayed observation's, and one on its way out
        def draw(block: int) -> Floats:
            return rician_power(streams.generator(name, block), k_factor, (BLOCK_SLOTS, *shape))

        self._draw = draw

    def at(self, slot: int) -> Floats:
        block, row = divmod(slot, BLOCK_SLOTS)
        return self._draw(block)[row]

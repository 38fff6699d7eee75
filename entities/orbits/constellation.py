"""All the satellites of a run, propagated together on a coarse grid of time."""

from collections.abc import Sequence
from datetime import datetime
from typing import Protocol

import numpy as np

from entities.arrays import Bools, Floats
from entities.errors import counted
from entities.orbits import generated
from entities.orbits.elements import ElementSet, Sgp4Orbits
from entities.orbits.settings import OrbitSettings

GRID_S = 60
# The grid points through which a position between points 0 and 1 is interpolated. Six leave millimetres of
# error in low orbit. Velocities are not used: SGP4's are not quite the derivative of its positions.
STENCIL = np.arange(-2, 4)


class Orbits(Protocol):
    """Satellites that share a way of being propagated."""

    @property
    def ids(self) -> Sequence[int]: ...

    @property
    def names(self) -> Sequence[str]: ...

    def positions_m(self, start: datetime, offsets_s: Floats) -> Floats:
        """Earth-fixed positions [time, satellite, 3]; NaN where propagation fails."""

    def lost_before(self, start: datetime) -> Bools:
        """Which satellites are already lost at the start."""


def generate_orbits(settings: OrbitSettings) -> list[Orbits]:
    """The shells, slots and passes of the settings, numbered from 1 in that order."""
    sets: list[ElementSet] = []
    for number, shell in enumerate(settings.shells):
        sets += generated.walker_shell(shell, f"SHELL{number}", first_id=len(sets) + 1)
    orbits: list[Orbits] = [Sgp4Orbits(sets)] if sets else []
    if settings.geo_longitudes_deg:
        orbits.append(generated.geostationary(settings.geo_longitudes_deg, first_id=len(sets) + 1))
    if settings.passes:
        orbits.append(generated.overhead(settings.passes, len(sets) + len(settings.geo_longitudes_deg) + 1))
    return orbits


class Constellation:
    """Satellites from a start time on. Ask for the intervals of the grid in order; any may be skipped."""

    def __init__(self, orbits: Sequence[Orbits], start: datetime) -> None:
        self.ids = np.array([number for group in orbits for number in group.ids], dtype=np.int64)
        self.names = [name for group in orbits for name in group.names]
        self.dropped = np.zeros(len(self.ids), dtype=bool)
        """Which satellites have failed to propagate so far. They never come back."""
        self._orbits, self._start = orbits, start
        self._points: dict[int, Floats] = {}

    def grid_positions_m(self, interval: int) -> list[Floats]:
        """Positions [satellite, 3] at each point of the stencil around an interval. Updates `dropped`."""
        if not self._orbits:
            return [np.empty((0, 3))] * len(STENCIL)
        if not self._points:
            self.dropped |= np.concatenate([group.lost_before(self._start) for group in self._orbits])
        wanted = (interval + STENCIL).tolist()
        if missing := [point for point in wanted if point not in self._points]:
            offsets_s = GRID_S * np.array(missing, dtype=float)
            found = np.hstack([group.positions_m(self._start, offsets_s) for group in self._orbits])
            self.dropped |= np.isnan(found[..., 0]).any(axis=0)
            self._points.update(zip(missing, found, strict=True))
        self._points = {point: self._points[point] for point in wanted}
        return list(self._points.values())


def interpolate(grid_positions_m: Floats, share_of_interval: Floats) -> Floats:
    """Positions [time, satellite, 3] within an interval, by Lagrange's polynomial through the stencil."""
    weights = np.ones((len(share_of_interval), len(STENCIL)))
    for column, point in enumerate(STENCIL):
        others = STENCIL[point != STENCIL]
        weights[:, column] = np.prod((share_of_interval[:, None] - others) / (point - others), axis=1)
    return np.einsum("tp,psx->tsx", weights, grid_positions_m)


def dropped_message(count: int) -> str:
    return (
        f"Dropped {counted(count, 'satellite')} from the time that propagation failed or gave an impossible "
        "radius. Such elements describe a decayed satellite, or are too far from their epoch."
    )

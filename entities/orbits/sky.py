"""What a set of sites sees of a constellation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from entities.arrays import Bools, Floats, Ints
from entities.clock import NS_PER_S, Clock
from entities.orbits.constellation import GRID_S, STENCIL, Constellation, interpolate
from entities.orbits.earth import Sites

GRID_NS = GRID_S * NS_PER_S
MOST_LOOKS_PER_VIEW = 200_000  # slots x satellites x sites; bounds memory however short the slots are
PATH_SAG_M = 20e3  # more than any orbit strays from its chord within one interval


class View(NamedTuple):
    """The sky at the starts of some successive slots. Only satellites that may be in view are listed."""

    first_slot: int
    satellites: Ints
    """Indices into the constellation, rising."""
    position_m: Floats
    """Earth-fixed, shape [slot, satellite, 3]."""
    range_m: Floats
    """Shape [slot, satellite, site]."""
    visible: Bools
    """At or above the mask, shape [slot, satellite, site]."""

    @property
    def end_slot(self) -> int:
        return self.first_slot + len(self.position_m)


class LookAngles(NamedTuple):
    """One entry for each slot, site and satellite in view, in that order."""

    slot: Ints
    site: Ints
    satellite: Ints
    elevation_deg: Floats
    azimuth_deg: Floats
    range_m: Floats


class Sky:
    """Ask for slots in order; any may be skipped. Angles are geometric, without refraction."""

    def __init__(
        self, constellation: Constellation, sites: Sites, min_elevation_deg: float, clock: Clock
    ) -> None:
        self._constellation, self._sites, self._clock = constellation, sites, clock
        self._mask_sine = np.sin(np.radians(min_elevation_deg))
        self._interval = -1
        self._candidates: Ints = np.empty(0, dtype=np.int64)
        self._grid_m: Floats = np.empty((len(STENCIL), 0, 3))

    def candidates(self, slot: int) -> tuple[Ints, int]:
        """The satellites that may be in view from this slot on, and the slot before which that holds."""
        interval = slot * self._clock.slot_ns // GRID_NS
        if interval != self._interval:
            grid_m = self._constellation.grid_positions_m(interval)
            first = -STENCIL[0]
            may_rise = self._may_rise(grid_m[first], grid_m[first + 1])
            self._interval = interval
            self._candidates = np.flatnonzero(may_rise & ~self._constellation.dropped)
            self._grid_m = np.stack([points[self._candidates] for points in grid_m])
        return self._candidates, self._clock.first_slot_from((interval + 1) * GRID_NS)

    def view(self, slot: int) -> View:
        """The sky in this slot and as many after it as are convenient."""
        satellites, end = self.candidates(slot)
        most = MOST_LOOKS_PER_VIEW // (max(len(satellites), 1) * len(self._sites.up))
        count = max(min(end - slot, self._clock.slots - slot, most), 1)
        into_ns = (
            slot * self._clock.slot_ns - self._interval * GRID_NS + self._clock.slot_ns * np.arange(count)
        )
        position_m = interpolate(self._grid_m, into_ns / GRID_NS)
        range_m, height_m = self._range_and_height(position_m)
        return View(slot, satellites, position_m, range_m, height_m >= self._mask_sine * range_m)

    def look_angles(self) -> Iterator[LookAngles]:
        """Every sighting of the whole run, some slots at a time."""
        slot = 0
        while slot < self._clock.slots:
            view = self.view(slot)
            row, site, column = np.nonzero(view.visible.swapaxes(1, 2))
            line_m = view.position_m[row, column] - self._sites.position_m[site]
            east, north, up = (np.einsum("ix,ix->i", line_m, axis[site]) for axis in self._sites[1:])
            elevation_deg = np.degrees(np.arctan2(up, np.hypot(east, north)))
            azimuth_deg = np.degrees(np.arctan2(east, north)) % 360
            range_m = view.range_m[row, column, site]
            yield LookAngles(slot + row, site, view.satellites[column], elevation_deg, azimuth_deg, range_m)
            slot = view.end_slot

    def _range_and_height(self, position_m: Floats) -> tuple[Floats, Floats]:
        """Distance from each site, and height above its horizon plane; shape [..., site]."""
        sites = self._sites
        squared = np.sum(position_m**2, axis=-1, keepdims=True) + np.sum(sites.position_m**2, axis=1)
        range_m = np.sqrt(np.maximum(squared - 2 * position_m @ sites.position_m.T, 0))
        return range_m, position_m @ sites.up.T - np.sum(sites.position_m * sites.up, axis=1)

    def _may_rise(self, from_m: Floats, to_m: Floats) -> Bools:
        """Which satellites can be above some site's mask between two grid points. It misses none.

        The clearance, height - sin(mask) range, is positive above the mask, and changes by at most
        1 + |sin(mask)| for each metre moved. A satellite stays within `reach_m` of its chord's middle.
        """
        reach_m = np.linalg.norm(to_m - from_m, axis=1) / 2 + PATH_SAG_M
        range_m, height_m = self._range_and_height((from_m + to_m) / 2)
        clearance_m = np.max(height_m - self._mask_sine * range_m, axis=1)
        return clearance_m >= -(1 + abs(self._mask_sine)) * reach_m

"""The channel from each BS to each satellite in view."""

from typing import NamedTuple

import numpy as np

from entities.antennas import circular_aperture_gain
from entities.arrays import Floats, Ints
from entities.orbits.earth import Sites, nadir
from entities.orbits.sky import Sky, View
from entities.radio import LIGHT_M_PER_S, free_space_gain, from_db
from entities.uplink.settings import UplinkSettings


class Backhaul(NamedTuple):
    """One slot's links."""

    satellites: Ints
    """Indices into the constellation, rising."""
    position_m: Floats
    """Shape [satellite, 3]."""
    gain: Floats
    """Shape [satellite, bs]; 0 below the mask."""


class BackhaulChannel:
    """Gain = dish x satellite beam x free space / other losses, from the geometry at the start of a slot."""

    def __init__(self, settings: UplinkSettings, sky: Sky, stations: Sites) -> None:
        self._settings, self._sky, self._stations = settings, sky, stations
        self._centre_m = Sites.at(settings.latitude_deg, settings.longitude_deg).position_m[0]
        self._view: View | None = None
        self._gain: Floats = np.empty(0)

    def at(self, slot: int) -> Backhaul:
        if self._view is None or slot >= self._view.end_slot:
            self._view = _without_unseen(self._sky.view(slot))
            self._gain = self._gains(self._view)
        row = slot - self._view.first_slot
        return Backhaul(self._view.satellites, self._view.position_m[row], self._gain[row])

    def _gains(self, view: View) -> Floats:
        settings = self._settings
        if settings.beam == "nadir":
            axis = nadir(view.position_m)
        else:
            axis = self._centre_m - view.position_m
            axis /= np.linalg.norm(axis, axis=-1, keepdims=True)
        along_axis_m = axis @ self._stations.position_m.T - np.sum(
            axis * view.position_m, axis=-1, keepdims=True
        )
        radius_wavelengths = settings.beam_aperture_radius_m * settings.backhaul_frequency_hz / LIGHT_M_PER_S
        beam = circular_aperture_gain(along_axis_m / view.range_m, radius_wavelengths)
        peak = from_db(settings.bs_gain_dbi + settings.sat_gain_dbi - settings.backhaul_loss_db)
        return view.visible * peak * beam * free_space_gain(view.range_m, settings.backhaul_frequency_hz)


def _without_unseen(view: View) -> View:
    seen = np.flatnonzero(view.visible.any(axis=(0, 2)))
    position_m, range_m, visible = view.position_m[:, seen], view.range_m[:, seen], view.visible[:, seen]
    return View(view.first_slot, view.satellites[seen], position_m, range_m, visible)

"""The flat map on which the aerial network lives, and where on Earth it lies."""

from typing import NamedTuple

import numpy as np

from entities.arrays import Floats
from entities.orbits.earth import MEAN_RADIUS_M, Sites, offset_deg


class Area(NamedTuple):
    """Points are in metres east and north of the south-west corner, with or without a height after them."""

    latitude_deg: float
    """Of the centre."""
    longitude_deg: float
    size_m: Floats

    def degrees(self, points_m: Floats) -> tuple[Floats, Floats]:
        east_m, north_m = (points_m[:, :2] - self.size_m / 2).T
        return offset_deg(self.latitude_deg, self.longitude_deg, east_m, north_m)

    def points_m(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        """The inverse of `degrees`, shape [point, xy]."""
        centre, up = Sites.at(self.latitude_deg, self.longitude_deg), Sites.at(latitude_deg, longitude_deg).up
        east, north = up @ centre.east[0], up @ centre.north[0]
        bearing = np.arctan2(east, north)
        distance_m = MEAN_RADIUS_M * np.arctan2(np.hypot(east, north), up @ centre.up[0])
        return distance_m[:, None] * np.column_stack([np.sin(bearing), np.cos(bearing)]) + self.size_m / 2

    def sites(self, points_m: Floats) -> Sites:
        """Points with heights, on the ellipsoid."""
        return Sites.at(*self.degrees(points_m), points_m[:, 2])


def at_height(points_m: Floats, height_m: float | Floats) -> Floats:
    """From shape [point, xy] to [point, xyz]."""
    return np.column_stack([points_m, np.broadcast_to(height_m, len(points_m))])

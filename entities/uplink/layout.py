"""Where BSs and UEs stand, in metres east and north of the centre of the area."""

import math

import numpy as np

from entities.arrays import Floats
from entities.uplink.settings import UplinkSettings


def place_stations(settings: UplinkSettings) -> Floats:
    """Shape [bs, 2]. Clusters fill a grid over the area, row by row from the south-west."""
    size = min(settings.cluster_size, settings.base_stations)
    clusters = math.ceil(settings.base_stations / size)
    columns = math.ceil(math.sqrt(clusters))
    rows = math.ceil(clusters / columns)
    cluster, corner = np.divmod(np.arange(settings.base_stations), size)
    row, column = np.divmod(cluster, columns)
    east_m = ((column + 0.5) / columns - 0.5) * settings.area_east_m
    north_m = ((row + 0.5) / rows - 0.5) * settings.area_north_m
    radius_m = settings.bs_spacing_m / (2 * math.sin(math.pi / size)) if size > 1 else 0.0
    return np.column_stack([east_m, north_m]) + radius_m * _towards(math.tau * corner / size)


def place_ues(settings: UplinkSettings, stations_m: Floats, rng: np.random.Generator) -> Floats:
    """Shape [ue, 2]. UE k is uniform by area in the ring around BS k modulo the number of BSs."""
    share_of_area, turns = rng.random((settings.ues, 2)).T
    inner, outer = settings.ue_min_distance_m**2, settings.ue_max_distance_m**2
    distance_m = np.sqrt(inner + share_of_area * (outer - inner))
    home_m = stations_m[np.arange(settings.ues) % len(stations_m)]
    return home_m + distance_m[:, None] * _towards(math.tau * turns)


def mean_access_gain(settings: UplinkSettings, stations_m: Floats, ues_m: Floats) -> Floats:
    """Power gain before fading, shape [bs, ue]."""
    distance_m = np.maximum(np.linalg.norm(stations_m[:, None] - ues_m, axis=-1), settings.ue_min_distance_m)
    loss_db = settings.path_loss_at_1km_db + settings.path_loss_per_decade_db * np.log10(distance_m / 1000)
    return 10 ** (-loss_db / 10)


def _towards(bearing: Floats) -> Floats:
    return np.column_stack([np.sin(bearing), np.cos(bearing)])

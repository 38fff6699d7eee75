"""The backhaul as marks and lines on a map."""

import numpy as np

from entities.arrays import Ints
from entities.backhaul.dishes import NO_SATELLITE, Aim
from entities.backhaul.plant import Plant
from entities.kind import Line, Position
from entities.orbits.earth import geodetic


def positions(plant: Plant, aim: Aim, satellite_ids: Ints) -> list[Position]:
    """Every site, a further mark on those with fibre or a dish, and the satellites that dishes face."""
    marks = []
    everywhere = np.arange(len(plant.is_core))
    for part, sites in (("site", everywhere), ("core", everywhere[plant.is_core]), ("dish", plant.dish_site)):
        places = np.column_stack(plant.places(sites, np.zeros(len(sites)))).tolist()
        marks += [
            Position(part, name, *place) for name, place in zip(plant.site_names(sites), places, strict=True)
        ]
    for satellite, dish in zip(*np.unique(aim.satellite, return_index=True), strict=True):
        if satellite != NO_SATELLITE:
            place = map(float, geodetic(aim.target_m[dish]))
            marks.append(Position("satellite", str(satellite_ids[satellite]), *place))
    return marks


def lines(plant: Plant) -> list[Line]:
    table = plant.table
    place_deg = np.column_stack([table.sites.latitude_deg, table.sites.longitude_deg])
    ends_deg = np.hstack([place_deg[table.tx_site], place_deg[table.rx_site]]).tolist()
    return [Line("link", name, *ends) for name, ends in zip(table.names, ends_deg, strict=True)]

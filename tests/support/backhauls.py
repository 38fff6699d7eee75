"""Small backhaul networks, written as link tables."""

import warnings
from pathlib import Path

import numpy as np

import simcore

HEADER = "tx_name,rx_name,tx_lat,tx_lon,rx_lat,rx_lon,frequency_mhz"
DEGREE_OF_EQUATOR_M = 111_319.4908
DEGREE_OF_MERIDIAN_M = 110_574.2758  # at the equator


def write_links(places_m, links, path="links.csv"):
    """Places are metres east and north of 0 N 13 E, and links are (from, to, MHz)."""
    degrees = {
        name: f"{north / DEGREE_OF_MERIDIAN_M:.9f},{13 + east / DEGREE_OF_EQUATOR_M:.9f}"
        for name, (east, north) in places_m.items()
    }
    rows = [f"{tx},{rx},{degrees[tx]},{degrees[rx]},{mhz}" for tx, rx, mhz in links]
    Path(path).write_text("\n".join([HEADER, *rows]) + "\n")
    return path


def scenario(network=None, **tables):
    """Ten slots of a second, under a satellite at 13 E."""
    return {
        "policies": ["fixed"],
        "time": {"slot_s": 1, "duration_s": 10},
        "orbits": {"geo_longitudes_deg": [13], "min_elevation_deg": 5},
        "traffic": {"model": "constant", "rate_bps": 10e6},
        "network": {"kind": "backhaul"} | (network or {}),
    } | tables


def said(call, *arguments, **keywords):
    """What the call returns, and its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*arguments, **keywords)
    return result, "\n".join(str(warning.message) for warning in caught)


def simulation(source, values=None):
    return said(simcore.Simulation, source, values)[0]


def run(source, values=None, **arguments):
    results = said(simcore.run, source, values, workers=1, progress=False, **arguments)[0]
    assert set(results.runs["status"]) == {"ok"}, results.runs["error"].tolist()
    return results


def licensed(observation):
    return {
        "link_carrier": observation.fixed_link_carrier,
        "dish_carrier": np.arange(len(observation.dish_node)),
    }

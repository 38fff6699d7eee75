"""The state of the search, as arrays of records that the compiled kernels share."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from entities.arrays import Bools, Floats, Ints
from entities.compiled import kernel
from policies.uplink.scaled import NOBODY, Scaled

Records: TypeAlias = Any  # a structured array; Numba reads its fields as attributes

CANDIDATE_RANGE = 10**-1.5  # a UE may join the BSs within 15 dB of its best

LINK = np.dtype(
    [
        ("owner", "i8"),
        ("power", "f8"),
        ("interference", "f8"),
        ("rate", "f8"),
        ("rated_at", "f8"),  # the interference from which the rate was computed
        ("elasticity", "f8"),  # d rate / d ln power
        ("toll", "f8"),  # the elasticity times what the owner's rate is worth
        ("harm", "f8"),  # the value that other BSs lose, per unit of ln power; NaN when out of date
    ]
)
UE = np.dtype(
    [
        ("weight", "f8"),
        ("backlog", "f8"),
        ("best_bs", "i8"),
        ("home", "i8"),  # its BS, while it holds a sub-channel
        ("held", "i8"),
        ("offered", "f8"),  # the sum of its rates
        ("power", "f8"),  # this and the next two are sums over its links at the BS last surveyed
        ("elasticity", "f8"),
        ("harm", "f8"),
        ("tally", "f8"),  # scratch for summing rates; 0 between uses
    ]
)
STATION = np.dtype(
    [
        ("candidates", "i8"),  # how many
        ("nearest", "i8"),  # how many waiting UEs have it as their best BS
        ("link_snr", "f8"),  # towards its satellite
        ("worth", "f8"),  # the share of its data that counts, after the cost of a handover
        ("price", "f8"),  # of its satellite's bandwidth
        ("value", "f8"),  # weighted data, less the price of the bandwidth that it needs
        ("cost", "f8"),  # of the bandwidth for one more unit of data
        ("changed", "i8"),  # whether the move on trial affects it
    ]
)
CANDIDATE = np.dtype([("ue", "i8"), ("ceiling", "f8")])  # ceiling: the BS's load up to which this UE pays


class Search(NamedTuple):
    snr: Floats
    links: Records
    """The present allocation, shape [subchannel, bs]."""
    trial: Records
    """Equal to `links`, apart from the move on trial."""
    touched: Bools
    """The sub-channels in which `trial` differs."""
    ues: Records
    stations: Records
    candidates: Records
    """The UEs that may join each BS, by falling weight; shape [bs, place]."""
    most_held: int


def new_search(slot: Scaled, weight: Floats) -> Search:
    """No sub-channel is assigned, but each UE offers what an even share of its best BS would give it."""
    subchannels, count, stations = slot.snr.shape
    search = Search(
        snr=slot.snr,
        links=np.zeros((subchannels, stations), LINK),
        trial=np.zeros((subchannels, stations), LINK),
        touched=np.zeros(subchannels, dtype=bool),
        ues=np.zeros(count, UE),
        stations=np.zeros(stations, STATION),
        candidates=np.zeros((stations, count), CANDIDATE),
        most_held=slot.most_held,
    )
    _start(search, slot.mean_snr, slot.backlog, weight, (-weight).argsort(kind="stable"))
    return search


@kernel
def _start(search: Search, mean_snr: Floats, backlog: Floats, weight: Floats, by_weight: Ints) -> None:
    subchannels, stations = search.links.shape
    for subchannel in range(subchannels):
        for bs in range(stations):
            search.links[subchannel, bs].owner = search.trial[subchannel, bs].owner = NOBODY
    for number in by_weight:
        ue, best = search.ues[number], 0
        for bs in range(stations):
            if mean_snr[number, bs] > mean_snr[number, best]:
                best = bs
        ue.weight, ue.backlog, ue.best_bs, ue.home = weight[number], backlog[number], best, best
        search.stations[best].nearest += ue.weight > 0
        for bs in range(stations):
            if ue.weight > 0 and mean_snr[number, bs] > CANDIDATE_RANGE * mean_snr[number, best]:
                search.candidates[bs, search.stations[bs].candidates].ue = number
                search.stations[bs].candidates += 1
    for number in range(len(weight)):
        ue = search.ues[number]
        share = min(subchannels / max(search.stations[ue.best_bs].nearest, 1), float(search.most_held))
        ue.offered = share * math.log1p(mean_snr[number, ue.best_bs] / max(share, 1.0))

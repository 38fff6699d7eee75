"""The state of the search, as arrays of records that the compiled kernels share."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from entities.arrays import Bools, Floats
from policies.uplink.scaled import NOBODY, Scaled

Records: TypeAlias = Any  # a structured array; Numba reads its fields as attributes

CANDIDATE_RANGE = 10**-1.5  # a UE may join the BSs within 15 dB of its best

LINK = np.dtype(
    [
        ("owner", "i8"),
        ("power", "f8"),
        ("interference", "f8"),
        ("rate", "f8"),
        ("elasticity", "f8"),  # d rate / d ln power
        ("toll", "f8"),  # the elasticity times what the owner's rate is worth
        ("harm", "f8"),  # the value that other BSs lose, per unit of ln power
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
    ues = np.zeros(count, UE)
    best_snr, best_bs = slot.mean_snr.max(axis=1), slot.mean_snr.argmax(axis=1)
    sharing = np.maximum(np.bincount(best_bs, weight > 0)[best_bs], 1)
    share = np.minimum(subchannels / sharing, slot.most_held)
    ues["weight"], ues["backlog"], ues["best_bs"], ues["home"] = weight, slot.backlog, best_bs, best_bs
    ues["offered"] = share * np.log1p(best_snr / np.maximum(share, 1))

    by_weight = np.argsort(-weight, kind="stable")
    may_join = ((CANDIDATE_RANGE * best_snr < slot.mean_snr.T) & (weight > 0))[:, by_weight]
    candidates = np.zeros((stations, count), CANDIDATE)
    candidates["ue"] = by_weight[np.argsort(~may_join, axis=1, kind="stable")]
    station_records = np.zeros(stations, STATION)
    station_records["candidates"] = may_join.sum(axis=1)

    links = np.zeros((2, subchannels, stations), LINK)
    links["owner"] = NOBODY
    touched = np.zeros(subchannels, dtype=bool)
    return Search(slot.snr, links[0], links[1], touched, ues, station_records, candidates, slot.most_held)

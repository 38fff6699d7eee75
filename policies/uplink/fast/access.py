"""The access sweep: a local search over sub-channels and powers, at fixed bandwidth prices."""

import math

from entities.compiled import inlined, kernel, subkernel
from policies.uplink.fast.curves import data_worth_carrying
from policies.uplink.fast.edits import add, give, leave, take
from policies.uplink.fast.estimate import gain_of_clearing, gain_of_sending, gain_of_swapping, spill, survey
from policies.uplink.fast.state import Search
from policies.uplink.fast.trial import FULL_POWER, keep_if_better, rate_exactly, revalue, set_link
from policies.uplink.scaled import NOBODY

QUIET = 0.15  # a second, low power at which a sub-channel is offered, for UEs that would interfere
PROMISING = 1e-2  # the least estimated gain worth a trial, in nats of the UE that gains


@kernel
def apply_prices(search: Search) -> None:
    """Bring the ceilings and values up to date with the stations' prices."""
    for bs in range(len(search.stations)):
        station = search.stations[bs]
        for place in range(station.candidates):
            candidate = search.candidates[bs, place]
            root = math.sqrt(station.price / (station.worth * search.ues[candidate.ue].weight))
            candidate.ceiling = data_worth_carrying(root, station.link_snr)
        revalue(search, bs)


@kernel
def first_sweep(search: Search) -> None:
    """Offer every sub-channel, at full power, to the UEs whose best BS has it."""
    for subchannel in range(len(search.touched)):
        for bs in range(len(search.stations)):
            survey(search, bs)
            _try_giving(search, subchannel, bs, 1.0, True)
    rate_exactly(search)


@kernel
def sweep(search: Search, power_step: float) -> None:
    """Try every promising move at every BS."""
    for bs in range(len(search.stations)):
        survey(search, bs)
        for place in range(search.stations[bs].candidates):
            ue = search.candidates[bs, place].ue
            if search.ues[ue].held > 0 and search.ues[ue].home != bs:
                _try_handover(search, bs, ue)
        for subchannel in range(len(search.touched)):
            for loudness in (1.0, QUIET):
                _try_giving(search, subchannel, bs, loudness, False)
            for other in range(subchannel + 1, len(search.touched)):
                _try_swap(search, subchannel, other, bs)
            for factor in (power_step, 1 / power_step, 0.0):
                _try_power(search, subchannel, bs, factor)
    rate_exactly(search)


@inlined
def _is_promising(search: Search, ue: int, gain: float) -> bool:
    return gain > PROMISING * search.ues[ue].weight * min(search.ues[ue].backlog, 1.0)


@subkernel
def _decide(search: Search, bs: int) -> None:
    if keep_if_better(search):
        survey(search, bs)


@subkernel
def _try_giving(search: Search, subchannel: int, bs: int, loudness: float, at_best_bs_only: bool) -> None:
    """Give the sub-channel to the UE that promises most."""
    best, best_gain = NOBODY, -math.inf
    for place in range(search.stations[bs].candidates):
        ue = search.candidates[bs, place].ue
        if _wants(search, subchannel, bs, ue) and (search.ues[ue].best_bs == bs or not at_best_bs_only):
            gain = gain_of_sending(search, subchannel, bs, ue, loudness / (search.ues[ue].held + 1))
            if gain > best_gain:
                best, best_gain = ue, gain
    if best != NOBODY and _is_promising(search, best, best_gain + gain_of_clearing(search, subchannel, bs)):
        give(search, subchannel, bs, best, loudness)
        _decide(search, bs)


@inlined
def _wants(search: Search, subchannel: int, bs: int, ue: int) -> bool:
    record = search.ues[ue]
    is_free = record.held == 0 or (record.home == bs and ue != search.links[subchannel, bs].owner)
    return is_free and record.held < search.most_held and record.offered < record.backlog


@subkernel
def _try_handover(search: Search, bs: int, ue: int) -> None:
    """Bring a UE from another BS onto the sub-channel that promises most."""
    best, best_gain = 0, -math.inf
    for subchannel in range(len(search.touched)):
        gain = gain_of_sending(search, subchannel, bs, ue, 1.0) + gain_of_clearing(search, subchannel, bs)
        if gain > best_gain:
            best, best_gain = subchannel, gain
    if best_gain > 0:
        leave(search, search.ues[ue].home, ue)
        give(search, best, bs, ue, 1.0)
        _decide(search, bs)


@inlined
def _try_swap(search: Search, first: int, second: int, bs: int) -> None:
    one, other = search.links[first, bs], search.links[second, bs]
    if one.owner == other.owner:
        return
    if _is_promising(search, max(one.owner, other.owner), gain_of_swapping(search, first, second, bs)):
        set_link(search, first, bs, other.owner, other.power)
        set_link(search, second, bs, one.owner, one.power)
        _decide(search, bs)


@inlined
def _try_power(search: Search, subchannel: int, bs: int, factor: float) -> None:
    link = search.links[subchannel, bs]
    ue, power = link.owner, min(link.power * factor, FULL_POWER)
    if ue == NOBODY:
        return
    if power == 0:
        gain = gain_of_clearing(search, subchannel, bs) + spill(search, subchannel, bs, ue, 0.0)
        if _is_promising(search, ue, gain):
            take(search, subchannel, bs)
            _decide(search, bs)
    elif _is_promising(search, ue, gain_of_sending(search, subchannel, bs, ue, power)):
        set_link(search, subchannel, bs, NOBODY, 0.0)
        add(search, subchannel, bs, ue, power)
        _decide(search, bs)

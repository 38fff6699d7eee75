"""The access sweep: a local search over sub-channels and powers, at fixed bandwidth prices."""

import math

from entities.compiled import kernel
from policies.uplink.fast.curves import data_worth_carrying
from policies.uplink.fast.state import Search
from policies.uplink.fast.trial import keep_if_better, rate_of, set_link, station_value
from policies.uplink.scaled import NOBODY

QUIET = 0.15  # a second, low power at which a sub-channel is offered, for UEs that would interfere
FULL_POWER = 0.999


@kernel
def apply_prices(search: Search) -> None:
    """Bring the ceilings and values up to date with the stations' prices."""
    for bs in range(len(search.stations)):
        station = search.stations[bs]
        for place in range(station.candidates):
            candidate = search.candidates[bs, place]
            root = math.sqrt(station.price / (station.worth * search.ues[candidate.ue].weight))
            candidate.ceiling = data_worth_carrying(root, station.link_snr)
        station.value = station_value(search, bs)


@kernel
def first_sweep(search: Search) -> None:
    """Offer every sub-channel, at full power, to the UEs whose best BS has it."""
    for subchannel in range(len(search.touched)):
        for bs in range(len(search.stations)):
            for place in range(search.stations[bs].candidates):
                ue = search.candidates[bs, place].ue
                if search.ues[ue].best_bs == bs and _wants(search, subchannel, bs, ue):
                    _give(search, subchannel, bs, ue, 1.0)
                    keep_if_better(search)


@kernel
def sweep(search: Search, power_step: float) -> None:
    """Try every move on every sub-channel of every BS."""
    for subchannel in range(len(search.touched)):
        for bs in range(len(search.stations)):
            for place in range(search.stations[bs].candidates):
                _try_owner(search, subchannel, bs, search.candidates[bs, place].ue)
            for other in range(subchannel + 1, len(search.touched)):
                _try_swap(search, subchannel, other, bs)
            for factor in (power_step, 1 / power_step, 0.0):
                _try_power(search, subchannel, bs, factor)


@kernel
def _wants(search: Search, subchannel: int, bs: int, ue: int) -> bool:
    record = search.ues[ue]
    has_room = record.held < search.most_held and record.offered < record.backlog
    return has_room and search.links[subchannel, bs].owner != ue


@kernel
def _try_owner(search: Search, subchannel: int, bs: int, ue: int) -> None:
    if search.ues[ue].held > 0 and search.ues[ue].home != bs:
        _leave(search, search.ues[ue].home, ue)
        _give(search, subchannel, bs, ue, 1.0)
        keep_if_better(search)
        return
    for loudness in (1.0, QUIET):
        if _wants(search, subchannel, bs, ue):
            _give(search, subchannel, bs, ue, loudness)
            keep_if_better(search)


@kernel
def _try_swap(search: Search, first: int, second: int, bs: int) -> None:
    one, other = search.links[first, bs], search.links[second, bs]
    if one.owner != other.owner:
        set_link(search, first, bs, other.owner, other.power)
        set_link(search, second, bs, one.owner, one.power)
        keep_if_better(search)


@kernel
def _try_power(search: Search, subchannel: int, bs: int, factor: float) -> None:
    link = search.links[subchannel, bs]
    if link.owner == NOBODY:
        return
    if factor == 0:
        _take(search, subchannel, bs)
    else:
        set_link(search, subchannel, bs, NOBODY, 0.0)
        _add(search, subchannel, bs, link.owner, min(link.power * factor, FULL_POWER))
    keep_if_better(search)


@kernel
def _holding(search: Search, bs: int, ue: int) -> tuple[int, float]:
    """How many sub-channels a UE has in the trial, and their total power."""
    count, power = 0, 0.0
    for subchannel in range(len(search.touched)):
        if search.trial[subchannel, bs].owner == ue:
            count += 1
            power += search.trial[subchannel, bs].power
    return count, power


@kernel
def _scale_powers(search: Search, bs: int, ue: int, factor: float) -> None:
    for subchannel in range(len(search.touched)):
        if search.trial[subchannel, bs].owner == ue:
            set_link(search, subchannel, bs, ue, search.trial[subchannel, bs].power * factor)


@kernel
def _take(search: Search, subchannel: int, bs: int) -> None:
    """Clear a sub-channel. An owner that was at full power spreads what is freed over its others."""
    loser, freed = search.trial[subchannel, bs].owner, search.trial[subchannel, bs].power
    if loser != NOBODY:
        set_link(search, subchannel, bs, NOBODY, 0.0)
        count, power = _holding(search, bs, loser)
        if count > 0 and power + freed >= FULL_POWER:
            _scale_powers(search, bs, loser, 1 / power)


@kernel
def _add(search: Search, subchannel: int, bs: int, ue: int, power: float) -> None:
    """Put a UE on a clear sub-channel, shrinking its other powers to fit."""
    _, others = _holding(search, bs, ue)
    if others + power > 1:
        _scale_powers(search, bs, ue, (1 - power) / others)
    set_link(search, subchannel, bs, ue, power)


@kernel
def _give(search: Search, subchannel: int, bs: int, ue: int, loudness: float) -> None:
    _take(search, subchannel, bs)
    count, _ = _holding(search, bs, ue)
    _add(search, subchannel, bs, ue, loudness / (count + 1))


@kernel
def _leave(search: Search, bs: int, leaver: int) -> None:
    """Pass each sub-channel of a UE to the UE of that BS with the best weighted rate on it."""
    for subchannel in range(len(search.touched)):
        if search.trial[subchannel, bs].owner != leaver:
            continue
        set_link(search, subchannel, bs, NOBODY, 0.0)
        heir, heir_power, best = NOBODY, 0.0, 0.0
        for place in range(search.stations[bs].candidates):
            ue = search.candidates[bs, place].ue
            record = search.ues[ue]
            if ue == leaver or (record.held > 0 and record.home != bs) or record.offered >= record.backlog:
                continue
            count, _ = _holding(search, bs, ue)
            weighted = record.weight * rate_of(search, subchannel, bs, ue, 1 / (count + 1))
            if count < search.most_held and weighted > best:
                heir, heir_power, best = ue, 1 / (count + 1), weighted
        if heir != NOBODY:
            _add(search, subchannel, bs, heir, heir_power)

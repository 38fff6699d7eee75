"""Trying a move: change links in `Search.trial`, then keep the change if it raises the sum of BS values."""

import math

from entities.compiled import inlined, subkernel
from policies.uplink.fast.curves import bandwidth_to_carry
from policies.uplink.fast.state import Records, Search
from policies.uplink.scaled import NOBODY

NOTICEABLE = 0.01  # a link is rated again only if its noise plus interference moved by this share
FULL_POWER = 0.999
LEAST_GAIN = 1e-12  # above rounding error


@inlined
def set_link(search: Search, subchannel: int, bs: int, owner: int, power: float) -> None:
    link = search.trial[subchannel, bs]
    link.owner, link.power = owner, power
    search.touched[subchannel] = True


@inlined
def rate_of(search: Search, subchannel: int, bs: int, ue: int, power: float) -> float:
    if ue == NOBODY:
        return 0.0
    return math.log(
        1 + search.snr[subchannel, ue, bs] * power / (1 + search.trial[subchannel, bs].interference)
    )


@inlined
def margin(search: Search, bs: int, ue: int) -> float:
    """What one more unit of a UE's data would add to the value of a BS."""
    station = search.stations[bs]
    return max(station.worth * search.ues[ue].weight - station.cost, 0.0)


@subkernel
def revalue(search: Search, bs: int) -> None:
    """Bring a BS's value, cost and tolls up to date, while no move is on trial."""
    station = search.stations[bs]
    station.value, efficiency = _value_and_efficiency(search, bs)
    station.cost = station.price / (efficiency + math.expm1(-efficiency))
    for subchannel in range(len(search.touched)):
        link = search.links[subchannel, bs]
        link.toll = 0.0
        if link.owner != NOBODY:
            signal = search.snr[subchannel, link.owner, bs] * link.power
            link.elasticity = signal / (1 + link.interference + signal)
            if search.ues[link.owner].offered < search.ues[link.owner].backlog:
                link.toll = link.elasticity * margin(search, bs, link.owner)


@inlined
def _value_and_efficiency(search: Search, bs: int) -> tuple[float, float]:
    """Carry the UEs by falling weight while they pay. Return the profit, and the data per bandwidth."""
    station = search.stations[bs]
    for subchannel in range(len(search.touched)):
        link = search.trial[subchannel, bs]
        if link.owner != NOBODY:
            search.ues[link.owner].tally += link.rate
    load = weighted = 0.0
    for place in range(station.candidates):
        candidate = search.candidates[bs, place]
        ue = search.ues[candidate.ue]
        carried = max(min(ue.tally, ue.backlog, candidate.ceiling - load), 0.0)
        ue.tally = 0.0
        load += carried
        weighted += ue.weight * carried
    bandwidth = bandwidth_to_carry(load, station.link_snr)
    return station.worth * weighted - station.price * bandwidth, load / bandwidth if load > 0 else math.inf


@subkernel
def keep_if_better(search: Search) -> bool:
    for subchannel in range(len(search.touched)):
        if search.touched[subchannel]:
            _spread_interference(search, subchannel)
            _rate_changed_links(search, subchannel, NOTICEABLE)
    gain = 0.0
    for bs in range(len(search.stations)):
        if search.stations[bs].changed:
            gain += _value_and_efficiency(search, bs)[0] - search.stations[bs].value
    if gain > LEAST_GAIN:
        _keep(search)
    else:
        _undo(search)
    return gain > LEAST_GAIN


@subkernel
def rate_exactly(search: Search) -> None:
    """Take in the changes of interference that were too small to notice."""
    for subchannel in range(len(search.touched)):
        search.touched[subchannel] = True
        _rate_changed_links(search, subchannel, 0.0)
    _keep(search)


@subkernel
def _spread_interference(search: Search, subchannel: int) -> None:
    for bs in range(len(search.stations)):
        old, new = search.links[subchannel, bs], search.trial[subchannel, bs]
        if old.owner == new.owner and old.power == new.power:
            continue
        for victim in range(len(search.stations)):
            if victim != bs:  # an unused link has no power, so its owner's index does no harm
                change = search.snr[subchannel, new.owner, victim] * new.power
                change -= search.snr[subchannel, old.owner, victim] * old.power
                link = search.trial[subchannel, victim]
                link.interference = max(link.interference + change, 0.0)


@subkernel
def _rate_changed_links(search: Search, subchannel: int, noticeable: float) -> None:
    for bs in range(len(search.stations)):
        old, new = search.links[subchannel, bs], search.trial[subchannel, bs]
        moved = abs(new.interference - old.rated_at) > noticeable * (1 + old.rated_at)
        if old.owner != new.owner or old.power != new.power or (moved and new.owner != NOBODY):
            new.rate, new.rated_at = rate_of(search, subchannel, bs, new.owner, new.power), new.interference
            search.stations[bs].changed = True


@inlined
def _copy(source: Records, target: Records) -> None:
    target.owner, target.power = source.owner, source.power
    target.interference, target.rate, target.rated_at = source.interference, source.rate, source.rated_at


@subkernel
def _undo(search: Search) -> None:
    for subchannel in range(len(search.touched)):
        if search.touched[subchannel]:
            search.touched[subchannel] = False
            for bs in range(len(search.stations)):
                _copy(search.links[subchannel, bs], search.trial[subchannel, bs])
    for bs in range(len(search.stations)):
        search.stations[bs].changed = False


@subkernel
def _keep(search: Search) -> None:
    for subchannel in range(len(search.touched)):
        if not search.touched[subchannel]:
            continue
        search.touched[subchannel] = False
        for bs in range(len(search.stations)):
            old, new = search.links[subchannel, bs], search.trial[subchannel, bs]
            if old.owner != NOBODY and search.stations[bs].changed:
                loser = search.ues[old.owner]
                loser.held -= 1
                loser.offered = loser.offered - old.rate if loser.held else 0.0
            if new.owner != NOBODY and search.stations[bs].changed:
                winner = search.ues[new.owner]
                winner.held, winner.offered, winner.home = winner.held + 1, winner.offered + new.rate, bs
            _copy(new, old)
            old.harm = math.nan
    for bs in range(len(search.stations)):
        if search.stations[bs].changed:
            search.stations[bs].changed = False
            revalue(search, bs)

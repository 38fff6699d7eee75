"""The changes of which moves are made. They act on the trial, and keep the rules C1 to C3 and C7."""

from entities.compiled import inlined, subkernel
from policies.uplink.fast.state import Search
from policies.uplink.fast.trial import FULL_POWER, rate_of, set_link
from policies.uplink.scaled import NOBODY


@inlined
def _holding(search: Search, bs: int, ue: int) -> tuple[int, float]:
    """How many sub-channels a UE has in the trial, and their total power."""
    count, power = 0, 0.0
    for subchannel in range(len(search.touched)):
        if search.trial[subchannel, bs].owner == ue:
            count += 1
            power += search.trial[subchannel, bs].power
    return count, power


@inlined
def _scale_powers(search: Search, bs: int, ue: int, factor: float) -> None:
    for subchannel in range(len(search.touched)):
        if search.trial[subchannel, bs].owner == ue:
            set_link(search, subchannel, bs, ue, search.trial[subchannel, bs].power * factor)


@subkernel
def take(search: Search, subchannel: int, bs: int) -> None:
    """Clear a sub-channel. An owner that was at full power spreads what is freed over its others."""
    loser, freed = search.trial[subchannel, bs].owner, search.trial[subchannel, bs].power
    if loser != NOBODY:
        set_link(search, subchannel, bs, NOBODY, 0.0)
        count, power = _holding(search, bs, loser)
        if count > 0 and power + freed >= FULL_POWER:
            _scale_powers(search, bs, loser, 1 / power)


@subkernel
def add(search: Search, subchannel: int, bs: int, ue: int, power: float) -> None:
    """Put a UE on a clear sub-channel, shrinking its other powers to fit."""
    _, others = _holding(search, bs, ue)
    if others + power > 1:
        _scale_powers(search, bs, ue, (1 - power) / others)
    set_link(search, subchannel, bs, ue, power)


@subkernel
def give(search: Search, subchannel: int, bs: int, ue: int, loudness: float) -> None:
    take(search, subchannel, bs)
    count, _ = _holding(search, bs, ue)
    add(search, subchannel, bs, ue, loudness / (count + 1))


@subkernel
def leave(search: Search, bs: int, leaver: int) -> None:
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
            add(search, subchannel, bs, heir, heir_power)

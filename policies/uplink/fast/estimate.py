"""Quick estimates of what a move would gain, so that only promising ones are tried in full.

A BS's value is concave in its UEs' rates, so the margins at the present point overstate any gain.
"""

import math

from entities.compiled import inlined, subkernel
from policies.uplink.fast.state import Search
from policies.uplink.fast.trial import FULL_POWER, margin, rate_of
from policies.uplink.scaled import NOBODY


@subkernel
def survey(search: Search, bs: int) -> None:
    """Note how the UEs of a BS answer to a change of power. The estimates for that BS rest on it."""
    for place in range(search.stations[bs].candidates):
        ue = search.ues[search.candidates[bs, place].ue]
        ue.power = ue.elasticity = ue.harm = 0.0
    for subchannel in range(len(search.touched)):
        link = search.links[subchannel, bs]
        if link.owner != NOBODY:
            if math.isnan(link.harm):
                link.harm = -spill(search, subchannel, bs, link.owner, 1.01 * link.power) / 0.01
            ue = search.ues[link.owner]
            ue.power += link.power
            ue.elasticity += link.elasticity
            ue.harm += link.harm


@inlined
def spill(search: Search, subchannel: int, bs: int, ue: int, power: float) -> float:
    """What other BSs gain if this UE, at this power, replaces the present sender on a sub-channel."""
    old, gain = search.links[subchannel, bs], 0.0
    for victim in range(len(search.stations)):
        link = search.links[subchannel, victim]
        if link.toll > 0 and victim != bs:
            added = search.snr[subchannel, ue, victim] * power
            added -= search.snr[subchannel, old.owner, victim] * old.power
            # The victim's rate changes by ln(1 + z), taken as z / (1 + z / 2).
            gain -= link.toll * added / (1 + link.interference + added * (1 - link.elasticity / 2))
    return gain


@inlined
def own_gain(search: Search, bs: int, ue: int, more_rate: float) -> float:
    if ue == NOBODY:
        return 0.0
    record = search.ues[ue]
    offered = record.offered if record.home == bs else 0.0
    return margin(search, bs, ue) * (min(offered + more_rate, record.backlog) - min(offered, record.backlog))


@inlined
def gain_of_clearing(search: Search, subchannel: int, bs: int) -> float:
    """For the owner of a sub-channel, which spreads the power that is freed. Without the spill."""
    link = search.links[subchannel, bs]
    if link.owner == NOBODY:
        return 0.0
    ue = search.ues[link.owner]
    factor = 1 / max(ue.power - link.power, 1e-9) if ue.held > 1 and ue.power >= FULL_POWER else 1.0
    more_rate = (ue.elasticity - link.elasticity) * math.log(factor) - link.rate
    return own_gain(search, bs, link.owner, more_rate) - (ue.harm - link.harm) * (factor - 1)


@inlined
def gain_of_sending(search: Search, subchannel: int, bs: int, sender: int, power: float) -> float:
    """For a UE that sends on a sub-channel at this power, and shrinks its others to fit. With the spill."""
    ue, link = search.ues[sender], search.links[subchannel, bs]
    others, elasticity, harm = ue.power, ue.elasticity, ue.harm
    more_rate = rate_of(search, subchannel, bs, sender, power)
    if link.owner == sender:
        others, elasticity, harm = others - link.power, elasticity - link.elasticity, harm - link.harm
        more_rate -= link.rate
    gain = spill(search, subchannel, bs, sender, power)
    if others + power > 1 and power < 1:
        factor = (1 - power) / others
        more_rate += elasticity * math.log(factor)
        gain += harm * (1 - factor)
    return gain + own_gain(search, bs, sender, more_rate)


@inlined
def gain_of_swapping(search: Search, first: int, second: int, bs: int) -> float:
    one, other = search.links[first, bs], search.links[second, bs]
    gain = own_gain(search, bs, one.owner, rate_of(search, second, bs, one.owner, one.power) - one.rate)
    gain += own_gain(
        search, bs, other.owner, rate_of(search, first, bs, other.owner, other.power) - other.rate
    )
    return (
        gain
        + spill(search, first, bs, other.owner, other.power)
        + spill(search, second, bs, one.owner, one.power)
    )

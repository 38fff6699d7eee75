"""The backhaul step: for the data that the UEs offer, choose each BS's satellite and price each band."""

import math
from typing import NamedTuple

import numpy as np

from entities.arrays import Floats, Ints
from entities.compiled import inlined, kernel, subkernel
from policies.uplink.fast.curves import bandwidth_to_carry, data_worth_carrying
from policies.uplink.fast.state import Records, Search
from policies.uplink.scaled import Scaled

LOG_PRICES = (-25.0, 4.0)  # from as good as free to the slope of a link at 240 dB
FIRST_PRICE = 0.5  # a guess
CLEARED = 2e-3  # relative excess demand; the value is flat around the right price
FIRST_SLOPE = -2.0  # of ln demand against ln price, a guess
MOST_STEPS = 60
LEAST_GAIN = 1e-4  # relative; above the error of the tables
ELASTICITY = 1.0  # of demand for bandwidth, when guessing what an exchange brings; more finds nothing more
MOST_PASSES = 10

LOAD = np.dtype([("weight", "f8"), ("root_inverse_weight", "f8"), ("data", "f8")])


class Market(NamedTuple):
    link_snr: Floats
    band: Floats
    worth: Floats
    """The share of a BS's data that counts on each satellite, shape [sat, bs]."""
    satellite: Ints
    """Each BS's choice."""
    loads: Records
    """What the UEs of each BS offer, by falling weight and ended by a zero; shape [bs, place]."""
    price: Floats
    value: Floats
    """The weighted data that each satellite carries."""
    profit: Floats
    """What each BS would make on each satellite at its present price, shape [sat, bs]."""
    bandwidth: Floats
    """What it would buy there."""


def new_market(slot: Scaled, worth: Floats) -> Market:
    """Each BS starts on its best satellite among those that cost it least to use."""
    cheapest = (worth == (worth * (slot.link_snr > 0)).max(axis=0)) * slot.link_snr
    return Market(
        link_snr=slot.link_snr,
        band=slot.band,
        worth=worth,
        satellite=cheapest.argmax(axis=0),
        loads=np.zeros((worth.shape[1], len(slot.backlog) + 1), LOAD),
        price=np.full(len(worth), FIRST_PRICE),
        value=np.zeros(len(worth)),
        profit=np.zeros(worth.shape),
        bandwidth=np.zeros(worth.shape),
    )


@subkernel
def split_bands(market: Market, bandwidth: Floats) -> None:
    """Fill in each band, all of it, split among its BSs as they bid; shape [sat, bs]."""
    for satellite in range(len(market.band)):
        total = 0.0
        for bs in range(len(market.satellite)):
            bandwidth[satellite, bs] = market.bandwidth[satellite, bs] * (market.satellite[bs] == satellite)
            total += bandwidth[satellite, bs]
        for bs in range(len(market.satellite) if total > 0 else 0):
            bandwidth[satellite, bs] *= market.band[satellite] / total


@kernel
def clear_market(market: Market, search: Search) -> None:
    """Move and swap BSs between satellites while that helps."""
    _collect_loads(market, search)
    for satellite in range(len(market.band)):
        price, value = _clearing_price(market, satellite)
        _post(market, satellite, price, value)
    for _ in range(MOST_PASSES):
        improved = False
        for bs in range(len(market.satellite)):
            for satellite in range(len(market.band)):
                improved |= _try_exchange(market, bs, bs, satellite)
            for partner in range(bs):
                improved |= _try_exchange(market, bs, partner, market.satellite[partner])
        if not improved:
            break


@kernel
def quote_prices(market: Market, search: Search, price: Floats) -> None:
    """Tell each BS of the search its link, and the price on its satellite."""
    for bs in range(len(market.satellite)):
        station, satellite = search.stations[bs], market.satellite[bs]
        station.link_snr = market.link_snr[satellite, bs]
        station.worth = market.worth[satellite, bs]
        station.price = price[satellite]


@subkernel
def _collect_loads(market: Market, search: Search) -> None:
    for bs in range(len(market.satellite)):
        count = 0
        for place in range(search.stations[bs].candidates):
            ue = search.ues[search.candidates[bs, place].ue]
            if ue.home == bs and ue.offered > 0:
                load = market.loads[bs, count]
                load.weight, load.root_inverse_weight = ue.weight, 1 / math.sqrt(ue.weight)
                load.data = min(ue.offered, ue.backlog)
                count += 1
        market.loads[bs, count].data = 0.0


@inlined
def _bid(market: Market, satellite: int, bs: int, price: float) -> tuple[float, float]:
    """A BS's best profit on a satellite at a price, and the bandwidth that it buys."""
    link_snr, worth = market.link_snr[satellite, bs], market.worth[satellite, bs]
    root_price = math.sqrt(price / worth)
    total = weighted = 0.0
    for place in range(market.loads.shape[1]):
        load = market.loads[bs, place]
        carried = min(load.data, data_worth_carrying(root_price * load.root_inverse_weight, link_snr) - total)
        if carried <= 0:
            break
        total += carried
        weighted += load.weight * carried
    bandwidth = bandwidth_to_carry(total, link_snr)
    return worth * weighted - price * bandwidth, bandwidth


@subkernel
def _clearing_price(market: Market, satellite: int) -> tuple[float, float]:
    """The price at which a satellite's BSs buy its whole band, and the weighted data that they then carry."""
    # Secant steps from the last price, on the logarithms of price and demand, within a shrinking bracket.
    low, high = LOG_PRICES
    log_price, slope = min(max(math.log(market.price[satellite]), low), high), FIRST_SLOPE
    last_log_price = last_excess = math.nan
    for _ in range(MOST_STEPS):
        price = math.exp(log_price)
        value, bought = price * market.band[satellite], 0.0
        for bs in range(len(market.satellite)):
            if market.satellite[bs] == satellite:
                profit, bandwidth = _bid(market, satellite, bs, price)
                value += profit
                bought += bandwidth
        excess = math.log(bought / market.band[satellite])
        low, high = (log_price, high) if excess > 0 else (low, log_price)
        if abs(excess) < CLEARED or high - low < CLEARED * CLEARED:
            break
        if not math.isnan(last_excess):
            slope = min((excess - last_excess) / (log_price - last_log_price), -1e-9)
        last_log_price, last_excess = log_price, excess
        log_price -= excess / slope
        if low == LOG_PRICES[0] and log_price <= low:
            log_price = low
        elif not low < log_price < high:
            log_price = (low + high) / 2
    return price, value  # the dual function, whose minimum is the optimum


@subkernel
def _post(market: Market, satellite: int, price: float, value: float) -> None:
    market.price[satellite], market.value[satellite] = price, value
    for bs in range(len(market.satellite)):
        market.profit[satellite, bs], market.bandwidth[satellite, bs] = _bid(market, satellite, bs, price)


@inlined
def _try_exchange(market: Market, bs: int, partner: int, there: int) -> bool:
    """Move a BS to another satellite, and its partner, unless that is itself, the other way."""
    here = market.satellite[bs]
    if here == there or market.link_snr[there, bs] <= 0 or market.link_snr[here, partner] <= 0:
        return False
    needed = LEAST_GAIN * (market.value[here] + market.value[there])
    # By weak duality, the gain at the present prices is the most that the exchange can bring.
    most_gain = market.profit[there, bs] - market.profit[here, bs]
    more_here, more_there = -market.bandwidth[here, bs], market.bandwidth[there, bs]
    if partner != bs:
        most_gain += market.profit[here, partner] - market.profit[there, partner]
        more_here += market.bandwidth[here, partner]
        more_there -= market.bandwidth[there, partner]
    # The prices then move against it.
    upset = market.price[here] * more_here**2 / market.band[here]
    upset += market.price[there] * more_there**2 / market.band[there]
    if most_gain - upset / (2 * ELASTICITY) <= needed:
        return False
    market.satellite[partner], market.satellite[bs] = here, there
    price_here, value_here = _clearing_price(market, here)
    price_there, value_there = _clearing_price(market, there)
    if value_here + value_there - market.value[here] - market.value[there] <= needed:
        market.satellite[partner], market.satellite[bs] = there, here
        return False
    _post(market, here, price_here, value_here)
    _post(market, there, price_there, value_there)
    return True

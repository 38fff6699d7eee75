"""The policy: rounds of access sweeps and backhaul steps, with prices passing between them."""

import functools
import math
from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from entities.arrays import Floats, Ints
from entities.compiled import kernel
from entities.uplink import Allocation, Observation, delivered_bits
from policies.base import Policy
from policies.uplink.fast import access, backhaul
from policies.uplink.fast.backhaul import Market
from policies.uplink.fast.state import Search, new_search
from policies.uplink.greedy import greedy_allocation
from policies.uplink.sample import SAMPLE
from policies.uplink.scaled import Choice, Scaled, scale
from policies.uplink.trimming import as_allocation, trimmed
from policies.uplink.weights import backlog_weights, time_to_go_weights

POWER_STEPS = (2.5, 1.6, 1.2)  # coarse to fine, one a round
# Local optima cost most on small problems, where a search is cheap. Below this many pairs of a UE and a
# sub-channel, the number of starts grows in proportion.
SMALL_SIZE = 256
MOST_STARTS = 6


class Fast(Policy):
    """A compiled local search, steered by prices on satellite bandwidth.

    `objective` sets the UEs' weights. `rounds` trades time for quality. A BS changes satellite only if, at
    this slot's gain, it would make up for the interruption within `payback_s`.
    """

    def __init__(
        self,
        objective: Literal["time_to_go", "weighted_rate"] = "time_to_go",
        rounds: PositiveInt = 4,
        payback_s: PositiveFloat = 0.25,
    ) -> None:
        self._weights = {"time_to_go": time_to_go_weights, "weighted_rate": backlog_weights}[objective]
        self._rounds, self._payback_s = rounds, payback_s
        Fast.allocate(self, SAMPLE)  # not a subclass's, which would take it for a slot

    def allocate(self, observation: Observation) -> Allocation:
        slot = scale(observation)
        weight = self._weights(slot)
        if not weight.any():
            return Allocation.idle(observation)
        worth = self._worth(observation)
        choice = _best_of_starts(slot, weight, worth, self._rounds)
        searched = as_allocation(observation, trimmed(slot, weight, choice))

        def score(allocation: Allocation) -> float:
            values = weight * delivered_bits(observation, allocation)
            return _weighted_bits(allocation.ue_power_w, allocation.bs_bandwidth_hz, worth, values)

        # On a few small problems the local search ends below the baseline.
        return max(searched, greedy_allocation(observation), key=score)

    def _worth(self, observation: Observation) -> Floats:
        """The share of its data that a BS keeps on each satellite, with the interruption spread over time."""
        worth = np.ones(observation.backhaul_gain.shape)
        if (linked := observation.linked_satellite) is not None and observation.handover_s:
            moves = (np.arange(len(worth))[:, None] != linked) & (linked >= 0)
            worth[moves] = self._payback_s / (self._payback_s + observation.handover_s)
        return worth


def _best_of_starts(slot: Scaled, weight: Floats, worth: Floats, rounds: int) -> Choice:
    """Each further start visits the sub-channels and BSs in another order, and so ends elsewhere."""
    best_value, best = _search(slot, weight, worth, rounds)
    subchannels, _, stations = slot.snr.shape
    for start in range(1, min(round(SMALL_SIZE / (len(weight) * subchannels)), MOST_STARTS)):
        rows, columns = _shuffled(subchannels, start), _shuffled(stations, start)
        reordered = slot._replace(
            snr=slot.snr[rows].take(columns, axis=2),
            mean_snr=slot.mean_snr.take(columns, axis=1),
            link_snr=slot.link_snr.take(columns, axis=1),
        )
        value, (owner, power, bandwidth) = _search(reordered, weight, worth.take(columns, axis=1), rounds)
        if value > best_value:
            back = np.ix_(rows.argsort(), columns.argsort())
            best_value, best = value, Choice(owner[back], power[back], bandwidth[:, columns.argsort()])
    return best


@functools.cache
def _shuffled(count: int, start: int) -> Ints:
    return np.random.default_rng([count, start]).permutation(count)


def _search(slot: Scaled, weight: Floats, worth: Floats, rounds: int) -> tuple[float, Choice]:
    """The best allocation that any round ends with, and its weighted data."""
    search, market = new_search(slot, weight), backhaul.new_market(slot, worth)
    backhaul.clear_market(market, search)
    search.ues["offered"] = 0
    price, best_value = market.price.copy(), -math.inf
    best = Choice(np.empty(search.links.shape, np.int64), np.empty(search.links.shape), np.empty(worth.shape))
    for number in range(rounds):
        backhaul.quote_prices(market, search, price)
        access.apply_prices(search)
        if number == 0:
            access.first_sweep(search)
        else:
            access.sweep(search, POWER_STEPS[(number - 1) % len(POWER_STEPS)])
        backhaul.clear_market(market, search)
        best_value = _end_round(search, market, price, best_value, best)
    return best_value, best


@kernel
def _end_round(search: Search, market: Market, price: Floats, best_value: float, best: Choice) -> float:
    """Move the prices half way to the market's, and keep the allocation if it is the best so far."""
    value = 0.0
    for satellite in range(len(price)):
        price[satellite] = (price[satellite] + market.price[satellite]) / 2
        value += market.value[satellite]
    if value <= best_value:
        return best_value
    for subchannel in range(len(best.owner)):
        for bs in range(len(search.stations)):
            link = search.links[subchannel, bs]
            best.owner[subchannel, bs], best.power[subchannel, bs] = link.owner, link.power
    backhaul.split_bands(market, best.bandwidth)
    return value


@kernel
def _weighted_bits(power_w: Floats, bandwidth_hz: Floats, worth: Floats, values: Floats) -> float:
    """The sum of the UEs' values, each at the worth of its BS's link."""
    total = 0.0
    for bs in range(len(power_w)):
        at_bs = 0.0
        for ue in range(len(values)):
            sent_w = 0.0
            for subchannel in range(power_w.shape[2]):
                sent_w += power_w[bs, ue, subchannel]
            at_bs += values[ue] * (sent_w > 0)
        for satellite in range(len(worth)):
            total += at_bs * worth[satellite, bs] * (bandwidth_hz[satellite, bs] > 0)
    return total

"""The policy: rounds of access sweeps and backhaul steps, with prices passing between them."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from entities.arrays import Floats
from entities.uplink import Allocation, Observation, delivered_bits
from policies.base import Policy
from policies.uplink.fast import access, backhaul
from policies.uplink.fast.state import new_search
from policies.uplink.greedy import greedy_allocation
from policies.uplink.sample import SAMPLE
from policies.uplink.scaled import Choice, Scaled, scale
from policies.uplink.trimming import as_allocation, trimmed
from policies.uplink.weights import backlog_weights, time_to_go_weights

POWER_STEPS = (2.5, 1.6, 1.2)  # coarse to fine, one a round


class Fast(Policy):
    """Prices on satellite bandwidth steer a compiled local search; handovers must pay for themselves.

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
        self.allocate(SAMPLE)

    def allocate(self, observation: Observation) -> Allocation:
        slot = scale(observation)
        weight = self._weights(slot)
        if not weight.any():
            return Allocation.idle(observation)
        worth = self._worth(observation)
        searched = as_allocation(observation, trimmed(slot, weight, self._search(slot, weight, worth)))

        def score(allocation: Allocation) -> float:
            worth_of_bs = (worth * (allocation.bs_bandwidth_hz > 0)).sum(axis=0)
            worth_of_ue = worth_of_bs @ allocation.ue_power_w.any(axis=2)
            return float(weight * worth_of_ue @ delivered_bits(observation, allocation))

        # On a few small problems the local search ends below the baseline.
        return max(searched, greedy_allocation(observation, slot), key=score)

    def _worth(self, observation: Observation) -> Floats:
        """The share of its data that a BS keeps on each satellite, with the interruption spread over time."""
        worth = np.ones(observation.backhaul_gain.shape)
        if (linked := observation.linked_satellite) is not None:
            moves = (np.arange(len(worth))[:, None] != linked) & (linked >= 0)
            worth[moves] = self._payback_s / (self._payback_s + observation.handover_s)
        return worth

    def _search(self, slot: Scaled, weight: Floats, worth: Floats) -> Choice:
        search, market = new_search(slot, weight), backhaul.new_market(slot, worth)
        backhaul.clear_market(market, search)
        search.ues["offered"] = 0
        price = market.price.copy()
        found = []
        for number in range(self._rounds):
            backhaul.quote_prices(market, search, price)
            access.apply_prices(search)
            if number == 0:
                access.first_sweep(search)
            else:
                access.sweep(search, POWER_STEPS[(number - 1) % len(POWER_STEPS)])
            backhaul.clear_market(market, search)
            price = (price + market.price) / 2
            owner, power = search.links["owner"].copy(), search.links["power"].copy()
            found.append((market.value.sum(), Choice(owner, power, backhaul.chosen_bandwidth(market))))
        return max(found, key=lambda scored: scored[0])[1]

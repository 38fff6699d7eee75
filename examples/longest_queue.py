"""A policy of your own.

skyhaul run leo-uplink --policy greedy --policy examples/longest_queue.py:LongestQueue
"""

import numpy as np

from entities.uplink import Allocation, Observation
from simcore import Policy


class LongestQueue(Policy):
    """Each BS gives its sub-channels, in equal blocks, to its UEs with the longest queues."""

    def __init__(self, block: int = 2) -> None:
        self.block = block

    def allocate(self, observation: Observation) -> Allocation:
        allocation = Allocation.idle(observation)
        stations, _, subchannels = observation.access_gain.shape
        home = observation.access_gain.mean(axis=2).argmax(axis=0)
        waiting = [ue for ue in np.argsort(-observation.backlog_bits) if observation.backlog_bits[ue] > 0]
        for bs in range(stations):
            own = [ue for ue in waiting if home[ue] == bs][: subchannels // self.block]
            for place, ue in enumerate(own):
                held = slice(place * self.block, (place + 1) * self.block)
                allocation.ue_power_w[bs, ue, held] = observation.ue_max_power_w[ue] / self.block
        allocation.bs_bandwidth_hz[0] = observation.sat_bandwidth_hz[0] / stations  # row 0 is the best
        return allocation

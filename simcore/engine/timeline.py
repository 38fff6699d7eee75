"""SimPy's clock, in whole nanoseconds, with a fixed order for what happens at one instant."""

from collections.abc import Generator
from enum import IntEnum
from typing import TypeAlias

import simpy

Process: TypeAlias = Generator[simpy.Event, None, None]


class Phase(IntEnum):
    CLOSE = 0  # the slot that ends here is delivered and recorded
    SURVEY = 1  # parts come into play and leave it
    EVENTS = 2  # failures and repairs
    EPOCH = 3  # an epoch begins
    PLAN = 4  # the long-term decision
    SLOT = 5  # arrivals, observation and the slot's decision


PHASES = len(Phase)


class Timeline(simpy.Environment):
    """One tick of the environment is one phase of one nanosecond."""

    @property
    def now_ns(self) -> int:
        return int(self.now) // PHASES

    def until(self, time_ns: int, phase: Phase) -> simpy.Timeout:
        return simpy.Timeout(self, time_ns * PHASES + phase - self.now)

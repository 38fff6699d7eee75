"""Policies and bounds for the satellite, HAP and ground downlink."""

from policies.aerial.at_random import Random
from policies.aerial.partition import Partition
from policies.aerial.placement import ShrinkAndRealign, Still
from policies.registry import Toolbox

__all__ = ["Partition", "Random", "ShrinkAndRealign", "Still"]

TOOLBOX = Toolbox(
    policies={
        "partition": Partition,
        "random": Random,
        "shrink-and-realign": ShrinkAndRealign,
        "still": Still,
    },
)

"""Policies and bounds for the two-tier uplink."""

from policies.registry import Toolbox
from policies.uplink.fast.policy import Fast
from policies.uplink.greedy import Greedy

__all__ = ["Fast", "Greedy"]

TOOLBOX = Toolbox(policies={"greedy": Greedy, "fast": Fast})

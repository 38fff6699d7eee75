"""Policies and bounds for carrier allocation in the backhaul."""

from policies.backhaul.fast.policy import Fast
from policies.backhaul.fixed import Fixed
from policies.backhaul.hungarian import Hungarian
from policies.backhaul.max_min import MaxMin
from policies.registry import Toolbox

__all__ = ["Fast", "Fixed", "Hungarian", "MaxMin"]

TOOLBOX = Toolbox(policies={"fixed": Fixed, "hungarian": Hungarian, "max-min": MaxMin, "fast": Fast})

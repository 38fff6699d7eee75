"""Policies and bounds for carrier allocation in the backhaul."""

from policies.backhaul.fixed import Fixed
from policies.backhaul.hungarian import Hungarian
from policies.backhaul.max_min import MaxMin
from policies.registry import Toolbox

__all__ = ["Fixed", "Hungarian", "MaxMin"]

TOOLBOX = Toolbox(policies={"fixed": Fixed, "hungarian": Hungarian, "max-min": MaxMin})

"""Observation in, allocation out: one sub-package of algorithms and bounds per network kind."""

from policies.base import Policy

__all__ = ["Policy"]

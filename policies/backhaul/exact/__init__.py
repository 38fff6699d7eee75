"""Optimal plans with a proof, where time allows."""

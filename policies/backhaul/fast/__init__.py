"""Simulated annealing over links and dishes together, through feasible plans only."""

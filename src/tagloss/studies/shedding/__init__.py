"""Simulation, studies and plans for `tagloss shedding`."""

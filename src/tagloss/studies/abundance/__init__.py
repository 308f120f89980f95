"""Simulation, studies and plans for `tagloss abundance`."""

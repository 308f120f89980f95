"""Simulation, studies and plans for `tagloss recovery`."""

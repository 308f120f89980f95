"""Simulation, study and plan files, and the keys that they may hold."""

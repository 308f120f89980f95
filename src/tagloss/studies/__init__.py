"""Simulated data with a known truth, studies of estimators on them, and plans for fieldwork."""

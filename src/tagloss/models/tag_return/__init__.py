"""Survival from tag returns: Brownie models, fouling, tag loss and instantaneous rates."""

"""Abundance from capture histories: the Jolly-Seber model with tag loss and recycled animals."""

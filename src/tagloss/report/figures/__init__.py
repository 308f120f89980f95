"""Figures that the families share."""

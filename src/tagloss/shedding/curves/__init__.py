"""The import path under which the manual gave the `Curve` interface."""

from tagloss.models.shedding.curves import CURVES, NAMES

__all__ = ["CURVES", "NAMES"]

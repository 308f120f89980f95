"""The released path of `tagloss.models.shedding.curves.base`, which must keep working."""

from tagloss.models.shedding.curves.base import (
    DEPENDENCE,
    INITIAL,
    RATE,
    SHAPE,
    Crude,
    Curve,
    immediate_loss,
    with_optional,
)

__all__ = [
    "DEPENDENCE",
    "INITIAL",
    "RATE",
    "SHAPE",
    "Crude",
    "Curve",
    "immediate_loss",
    "with_optional",
]

"""Intervals for numbers of animals."""

import numpy as np

from tagloss.data.arrays import Array

NONE = 1e-6  # of the histories: a number below this is 0


def log_limits(
    value: Array | float, se: Array | float, certain: Array | float, z: float
) -> tuple[Array, Array]:
    """On a log scale, for the animals beyond those that are `certain`. With none, it is linear."""
    excess = np.subtract(value, certain)
    factor = np.exp(z * np.sqrt(np.log1p((se / excess) ** 2)))
    some = excess > NONE * value
    return (
        np.where(some, certain + excess / factor, value - z * se),
        np.where(some, certain + excess * factor, value + z * se),
    )

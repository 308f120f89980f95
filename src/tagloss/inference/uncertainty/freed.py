"""Variances that leave free the parameters which ran to a boundary.

The truth of such a parameter may lie inside. So holding it, as its own standard error must, would
understate the variance of a total or a mean to which it adds.
"""

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.model import Model
from tagloss.inference.uncertainty.identifiability import Identifiability

_FAR_OUT, _NEAR_THE_BOUNDARY = 8.0, 6.0  # from the typical value, on a link scale
_RIDGE = 1e-10


def just_inside(model: Model, identifiability: Identifiability, maximum: Array) -> Array:
    """The maximum, with whatever ran to a boundary brought back to where its slope can be felt."""
    inside = maximum.copy()
    blocks = zip(model.designs, model.projectors, model.likelihood.predictors.columns, strict=True)
    for design, projector, columns in blocks:
        rows, unit = (
            np.zeros((len(design.matrix), len(inside))),
            np.abs(design.matrix).max(initial=1),
        )
        rows[:, columns] = design.matrix
        distance = rows @ (maximum - model.typical) / unit
        ran_off = (np.abs(distance) > _FAR_OUT) & identifiability.on_flat(rows)
        excess = ran_off * (distance - _NEAR_THE_BOUNDARY * np.sign(distance))
        inside[columns] -= projector @ (excess * unit)
    return inside


def by_observed_information(
    variance: Array, gradients: Array, expected: Array, identifiability: Identifiability
) -> Array:
    """Variances from the `expected` information, with what the observed adds off the boundaries.

    With hidden states the two can differ widely, and the observed is the better guide (Efron and
    Hinkley 1978).
    """
    free = identifiability.curvature.free
    held = free @ inverse(free.T @ expected @ free) @ free.T
    added = ((gradients @ (identifiability.curvature.inverse - held)) * gradients).sum(axis=1)
    return np.maximum(variance + added, variance / 2)


def inverse(information: Array) -> Array:
    """The inverse, leaving out any ridge."""
    scaling = 1 / np.sqrt(np.maximum(np.diag(information), 1e-300))
    scaled = np.linalg.pinv(information * np.outer(scaling, scaling), _RIDGE, hermitian=True)
    return scaled * np.outer(scaling, scaling)

"""Flat directions of the likelihood, and the predictors that have run along them to a boundary."""

from collections.abc import Sequence

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import stretch, tolerance

_UNCHANGED = 1e-4


def flat_below(loglik: float) -> float:
    """The information below which a direction is flat, as far as the optimiser can tell."""
    return max(1e-6, 100 * float(tolerance(loglik)))


def flat_directions(
    model: Model, coefficients: Array, information: Array, loglik: float
) -> tuple[Array, Array, Array]:
    """For one point or a batch: the optimiser's units, the axes in them, and which are flat."""
    unit = stretch(coefficients - model.typical)
    information = np.nan_to_num(information, posinf=0, neginf=0)
    sizes, axes = np.linalg.eigh(information * unit[..., :, None] * unit[..., None, :])
    return unit, axes, sizes < flat_below(loglik)


def loads(gradients: Array, directions: Array, threshold: float = 1e-3) -> Array:
    """Whether each function changes along any of the orthonormal directions."""
    along = np.linalg.norm(gradients @ directions, axis=1)
    return along > threshold * np.linalg.norm(gradients, axis=1)


def boundary_sides(
    model: Model, coefficients: Array, unit: Array, flat: Array
) -> tuple[Array, ...]:
    """Give each pattern of each design -1 or +1 at a boundary, and otherwise 0.

    A flat pattern is at a boundary if just one end of its range leaves the likelihood as it is.
    Each parameter is set to its boundaries before the next is tried, so that a shape is found to
    have no effect once its rate is zero.
    """
    likelihood = model.likelihood
    linear = likelihood.predictors.linear(coefficients[None])
    all_sides = []
    for position, design in enumerate(model.designs):
        columns = likelihood.predictors.columns[position]
        loose = loads(design.matrix * unit[columns], flat[columns])
        sides = np.zeros(len(loose))
        if loose.any():
            for side in (-1, 1):
                end = side * np.inf
                change = likelihood.change_at(linear, position, design.pattern_of, loose, end)
                sides += side * (loose & (change > -_UNCHANGED))
            at = sides[design.pattern_of]
            linear[position] = np.where(at != 0, at * np.inf, linear[position])
        all_sides.append(sides)
    return tuple(all_sides)


def off_boundaries(model: Model, coefficients: Array, sides: Sequence[Array], to: float) -> Array:
    """Bring the patterns at a boundary to within `to` of their typical value, and move no other."""
    result = coefficients.copy()
    columns = model.likelihood.predictors.columns
    for design, block, side in zip(model.designs, columns, sides, strict=True):
        if side.any():
            inside, outside = design.matrix[side == 0], design.matrix[side != 0]
            sizes, axes = np.linalg.eigh(inside.T @ inside)
            free = axes[:, sizes <= 1e-12 * sizes.max()]
            distance = outside @ (coefficients[block] - model.typical[block])
            excess = distance - np.clip(distance, -to, to)
            result[block] -= free @ np.linalg.lstsq(outside @ free, excess, rcond=1e-9)[0]
    return result

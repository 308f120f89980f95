"""The shape of the likelihood around its peak: what is determined, at a boundary, or neither.

Two kinds of flatness are told apart. A ridge is flat whatever the counts, because the design cannot
separate some parameters; it is found at a generic point, and lowers k. Other directions are flat
only at this peak: an estimate has run to a boundary, or another's boundary has left it with no
effect. These still count in k.
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import stretch, tolerance

_RIDGE = 1e-11
_UNCHANGED = 1e-4
_ONE = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class Identifiability:
    generic: Array  # coefficients in the interior, with no two patterns alike
    generic_information: Array
    scaling: Array  # gives the generic information a unit diagonal
    ridges: Array  # (coefficients, ridges), orthonormal after scaling
    unit: Array  # the optimiser's unit of length in each coefficient, at the peak
    flat: Array  # (coefficients, directions) along which the peak is flat, orthonormal in `unit`
    curved: Array  # the other directions
    covariance: Array  # from the observed information, with the flat directions held
    inverse_information: Array  # the same, unless the likelihood is composite
    is_maximum: bool
    sides: tuple[Array, ...]  # for each design's patterns: -1 or +1 at a boundary, else 0

    @property
    def rank(self) -> int:
        return len(self.generic) - self.ridges.shape[1]

    def on_ridge(self, generic_gradients: Array) -> Array:
        return loads(generic_gradients * self.scaling, self.ridges, 1e-5)

    def on_flat(self, gradients: Array) -> Array:
        return loads(gradients * self.unit, self.flat)

    def leans_on_flat(self, generic_gradients: Array) -> Array:
        """Whether holding the flat directions still hides part of a quantity's variance."""
        if self.flat.shape[1] == 0:
            return np.zeros(len(generic_gradients), dtype=bool)

        def variance(directions: Array) -> Array:
            information = directions.T @ self.generic_information @ directions
            gradients = generic_gradients @ directions
            inverse = np.linalg.pinv(information, _RIDGE, hermitian=True)
            return ((gradients @ inverse) * gradients).sum(axis=1)

        return variance(self.curved) < 0.99 * variance(np.diag(self.scaling))

    def standard_errors(self, gradients: Array) -> Array:
        """The delta method."""
        return np.sqrt(np.maximum(((gradients @ self.covariance) * gradients).sum(axis=1), 0))

    def side_of(self, model: Model, position: int, rows: Array) -> Array:
        """The boundary of any rows of one design: that of the pattern that moves most like each."""
        own = model.likelihood.predictors.columns[position]
        flat, rows = self.flat[own], rows * self.unit[own]
        moves = model.designs[position].matrix * self.unit[own] @ flat
        sides = np.zeros(len(rows))
        for row in np.flatnonzero(loads(rows, flat)):
            nearest = np.argmin(((moves - rows[row] @ flat) ** 2).sum(axis=1))
            sides[row] = self.sides[position][nearest]
        return sides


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


def assess_identifiability(model: Model, coefficients: Array, loglik: float) -> Identifiability:
    def information(point: Array, *, observed: bool = False) -> Array:
        matrix = model.likelihood.derivatives(point[None], _ONE, observed=observed)[1][0]
        return np.nan_to_num(matrix, posinf=0, neginf=0)

    generic = model.typical + np.random.default_rng(0).uniform(-0.3, 0.3, len(coefficients))
    generic_information = information(generic)
    diagonal = np.diag(generic_information)
    felt = diagonal > 1e-24 * diagonal.max(initial=0)
    scaling = 1 / np.sqrt(np.where(felt, diagonal, 1))
    sizes, axes = np.linalg.eigh(generic_information * np.outer(scaling, scaling))
    ridges = axes[:, sizes < _RIDGE]

    unit, axes, is_flat = flat_directions(model, coefficients, information(coefficients), loglik)
    flat, curved = axes[:, is_flat], axes[:, ~is_flat]
    basis = unit[:, None] * curved
    sizes, axes = np.linalg.eigh(basis.T @ information(coefficients, observed=True) @ basis)
    axes = basis @ axes
    inverse = (axes / sizes) @ axes.T
    return Identifiability(
        generic=generic,
        generic_information=generic_information,
        scaling=scaling,
        ridges=ridges,
        unit=unit,
        flat=flat,
        curved=curved,
        covariance=model.sandwich(coefficients, axes / np.sqrt(np.abs(sizes)))
        if model.sandwich
        else inverse,
        inverse_information=inverse,
        is_maximum=bool((sizes > 0).all()),
        sides=_boundary_sides(model, coefficients, unit, flat),
    )


def loads(gradients: Array, directions: Array, threshold: float = 1e-3) -> Array:
    """Whether each function changes along any of the orthonormal directions."""
    along = np.linalg.norm(gradients @ directions, axis=1)
    return along > threshold * np.linalg.norm(gradients, axis=1)


def _boundary_sides(
    model: Model, coefficients: Array, unit: Array, flat: Array
) -> tuple[Array, ...]:
    """A flat pattern is at a boundary if just one end of its range leaves the likelihood as it is.

    Each parameter is set to its boundaries before the next is tried, so that a shape is found to
    have no effect once its rate is zero.
    """
    likelihood = model.likelihood
    linear = likelihood.predictors.linear(coefficients[None])
    all_sides = []
    for position, design in enumerate(model.designs):
        own = likelihood.predictors.columns[position]
        loose = loads(design.matrix * unit[own], flat[own])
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

"""The shape of the likelihood around its maximum: what is determined, at a boundary, or neither.

Two kinds of flatness are told apart. A ridge is flat whatever the counts, because the design cannot
separate some parameters; it is found at a generic point, and lowers k. Other directions are flat
only at this maximum: an estimate has run to a boundary, or another's boundary has left it with no
effect. These still count in k.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.maxima.boundaries import boundary_sides, flat_directions, loads
from tagloss.inference.model import Model, generic_point
from tagloss.inference.random_effects.laplace import Expansion
from tagloss.inference.random_effects.variances import GroupVariances
from tagloss.inference.uncertainty.few_events import EventCounter

_RIDGE = 1e-11
_ONE = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class Curvature:
    """The information at a maximum. It is costly, and a model with no weight is spared it."""

    model: Model
    coefficients: Array
    loglik: float

    @property
    def unit(self) -> Array:
        """The optimiser's unit of length in each coefficient."""
        return self._directions[0]

    @cached_property
    def flat(self) -> Array:
        """(coefficients, directions) along which the maximum is flat, orthonormal in `unit`."""
        _, axes, is_flat = self._directions
        return axes[:, is_flat]

    @cached_property
    def curved(self) -> Array:
        """The other directions."""
        _, axes, is_flat = self._directions
        return axes[:, ~is_flat]

    @property
    def free(self) -> Array:
        """Those, in the coefficients' own units."""
        return self.unit[:, None] * self.curved

    @property
    def is_maximum(self) -> bool:
        return bool((self._principal_axes[0] > 0).all())

    @cached_property
    @np.errstate(all="ignore")
    def inverse(self) -> Array:
        """The inverse of the observed information, with the flat directions held."""
        sizes, axes = self._principal_axes
        return (axes / sizes) @ axes.T

    @cached_property
    @np.errstate(all="ignore")
    def covariance(self) -> Array:
        """The inverse, unless the likelihood is composite."""
        model, (sizes, axes) = self.model, self._principal_axes
        if model.sandwich is None:
            return self.inverse
        covariance = model.sandwich(self.coefficients, axes / np.sqrt(np.abs(sizes)))
        if model.penalty:  # the random groups vary as well as the counts
            covariance = covariance + (self.inverse * model.penalty.precision) @ self.inverse
        return covariance

    @cached_property
    @np.errstate(all="ignore")
    def _directions(self) -> tuple[Array, Array, Array]:
        information = _information(self.model, self.coefficients)
        return flat_directions(self.model, self.coefficients, information, self.loglik)

    @cached_property
    @np.errstate(all="ignore")
    def _principal_axes(self) -> tuple[Array, Array]:
        information = _information(self.model, self.coefficients, observed=True)
        sizes, axes = np.linalg.eigh(self.free.T @ information @ self.free)
        return sizes, self.free @ axes


@dataclass(frozen=True, eq=False)
class Identifiability:
    generic: Array  # coefficients in the interior, with no two patterns alike
    generic_information: Array
    scaling: Array  # gives the generic information a unit diagonal
    ridges: Array  # (coefficients, ridges), orthonormal after scaling
    curvature: Curvature
    restricted: Curvature | None = None  # at the REML variances of any random effects
    groups: GroupVariances | None = None

    @property
    def covariance(self) -> Array:
        return (self.restricted or self.curvature).covariance

    @cached_property
    @np.errstate(all="ignore")
    def sides(self) -> tuple[Array, ...]:
        """For each design's patterns: -1 or +1 at a boundary, and otherwise 0."""
        model, maximum = self.curvature.model, self.curvature.coefficients
        return boundary_sides(model, maximum, self.curvature.unit, self.curvature.flat)

    @cached_property
    def counter(self) -> EventCounter:
        return EventCounter(self.curvature.model, self.curvature.coefficients, self.sides)

    @property
    def rank(self) -> int:
        """The number of parameters. A random effect has one, its variance."""
        rank = len(self.generic) - self.ridges.shape[1]
        return rank - self.groups.effects + len(self.groups.restricted) if self.groups else rank

    def widening(self, gradients: Array, level: float) -> Array:
        """For each gradient, the factor on its interval that allows for few random groups."""
        return self.groups.widening(gradients, level) if self.groups else np.ones(len(gradients))

    def on_ridge(self, generic_gradients: Array) -> Array:
        return loads(generic_gradients * self.scaling, self.ridges, 1e-5)

    def on_flat(self, gradients: Array) -> Array:
        return loads(gradients * self.curvature.unit, self.curvature.flat)

    def leans_on_flat(self, generic_gradients: Array) -> Array:
        """Whether holding the flat directions still hides part of a quantity's variance."""
        if self.curvature.flat.shape[1] == 0:
            return np.zeros(len(generic_gradients), dtype=bool)

        def variance(directions: Array) -> Array:
            information = directions.T @ self.generic_information @ directions
            gradients = generic_gradients @ directions
            inverse = np.linalg.pinv(information, _RIDGE, hermitian=True)
            return ((gradients @ inverse) * gradients).sum(axis=1)

        return variance(self.curvature.curved) < 0.99 * variance(np.diag(self.scaling))

    def standard_errors(self, gradients: Array) -> Array:
        """The delta method."""
        return np.sqrt(np.maximum(((gradients @ self.covariance) * gradients).sum(axis=1), 0))

    def side_of(self, model: Model, position: int, rows: Array) -> Array:
        """The boundary of any rows of one design: that of the pattern that moves most like each."""
        columns = model.likelihood.predictors.columns[position]
        flat, rows = self.curvature.flat[columns], rows * self.curvature.unit[columns]
        moves = model.designs[position].matrix * self.curvature.unit[columns] @ flat
        sides = np.zeros(len(rows))
        for row in np.flatnonzero(loads(rows, flat)):
            nearest = np.argmin(((moves - rows[row] @ flat) ** 2).sum(axis=1))
            sides[row] = self.sides[position][nearest]
        return sides


def assess_identifiability(model: Model, coefficients: Array, loglik: float) -> Identifiability:
    generic = generic_point(model.typical)
    generic_information = _information(model, generic)
    diagonal = np.diag(generic_information)
    felt = diagonal > 1e-24 * diagonal.max(initial=0)
    scaling = 1 / np.sqrt(np.where(felt, diagonal, 1))
    sizes, axes = np.linalg.eigh(generic_information * np.outer(scaling, scaling))
    ridges = axes[:, sizes < _RIDGE]

    curvature = Curvature(model, coefficients, loglik)
    return Identifiability(generic, generic_information, scaling, ridges, curvature)


def _information(model: Model, point: Array, *, observed: bool = False) -> Array:
    matrix = model.objective.derivatives(point[None], _ONE, observed=observed)[1][0]
    return np.nan_to_num(matrix, posinf=0, neginf=0)


def allow_for_groups(identifiability: Identifiability, fitted: Expansion) -> Identifiability:
    """Take the covariance at the restricted (REML) variances of the random effects."""
    score, information = fitted.scoring(identifiability.curvature.inverse)
    variances = np.maximum(fitted.next_variances(score, information), fitted.variances)
    model = fitted.penalised(variances, np.zeros(len(fitted.point)))
    restricted = assess_identifiability(model, fitted.point, fitted.loglik).curvature
    if not restricted.is_maximum:
        restricted, variances = identifiability.curvature, fitted.variances
    inverse = restricted.inverse
    uncertainty = np.linalg.pinv(fitted.scoring(inverse)[1], 1e-10)
    groups = GroupVariances(fitted, variances, inverse, uncertainty)
    return replace(identifiability, restricted=restricted, groups=groups)

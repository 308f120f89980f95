"""The marginal likelihood of a model with random effects, by the Laplace approximation.

The effects u of one grouping are independent and normal with variance v, on the link scale. With b
the other coefficients, V the diagonal matrix of the variances, H the observed information in u, and
u at its mode, the log-likelihood is

    L(b, v) = l(b, u) - u' V^-1 u / 2 - log det(I + V H) / 2.

Each round takes a scoring step in v, and then maximises over b and u together, with the last term
replaced by its tangent in b. Both use the exact gradient of L, so the rounds settle at its maximum.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.maxima.search import LocalMaxima, find_maxima
from tagloss.inference.model import Model
from tagloss.inference.penalty import Penalty

LARGEST_VARIANCE = 100.0
_FIRST_VARIANCE = 0.25
_MOST_ROUNDS = 60
_SETTLED = 2e-4  # standard errors
_STEP = 0.02  # standard errors, for the third derivatives
_WEAK = 0.05  # with less information than this, a tangent could draw a coefficient to infinity
_ONE = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The likelihood around a point, at which the effects are at their mode for these variances."""

    model: Model
    point: Array
    variances: Array

    @cached_property
    def membership(self) -> Array:
        """(groupings, coefficients): 1 where a coefficient is an effect of that grouping."""
        columns = [columns for _, _, columns in self.model.groupings]
        return np.array([np.eye(len(self.point))[block].sum(axis=0) for block in columns])

    @cached_property
    def precision(self) -> Array:
        return 1 / self.variances @ self.membership

    @cached_property
    def loglik(self) -> float:
        """L, which is NaN if the point is not a mode."""
        conditional = self.model.likelihood.value(self.point[None], _ONE)[0]
        log_det = np.log(self._spectrum[0]).sum()
        return float(conditional - self.point**2 @ self.precision / 2 - log_det / 2)

    @property
    def least_variance(self) -> float:
        """One that is as good as 0."""
        return 1e-6 / max(1.0, float(self.information[self._random, self._random].max()))

    @property
    def information(self) -> Array:
        """The observed information of l, in all the coefficients."""
        return self._derivatives[1]

    @cached_property
    def tilt(self) -> Array:
        """The slope of the log determinant's term in b, as u follows its mode."""
        follows = np.eye(len(self.point)) - self.information @ self.given_the_rest
        fixed, tilt = ~self._random, np.zeros(len(self.point))
        sizes, axes = np.linalg.eigh((follows @ self.information)[np.ix_(fixed, fixed)])
        firm = axes[:, sizes > _WEAK]
        tilt[fixed] = firm @ firm.T @ (follows @ self._determinant_slope)[fixed]
        return tilt

    @cached_property
    def given_the_rest(self) -> Array:
        """The covariance of u given b, (H + V^-1)^-1, with zeros for b."""
        return self._root @ self._root.T

    def scoring(self, covariance: Array) -> tuple[Array, Array]:
        """The score and the expected information in the variances.

        With `given_the_rest` they are those of L. With the covariance of all the coefficients they
        are those of the restricted likelihood (REML), in which b is integrated out as well.
        """
        weights = self.information - self.information @ covariance @ self.information
        # A Newton step polishes u / v, which magnifies the optimiser's error where v is small.
        residual = self._derivatives[0] - self.precision * self.point
        standardised = self.precision * (self.point + self.given_the_rest @ residual)
        moved = self._determinant_slope @ self.given_the_rest * self.precision * standardised
        score = self.membership @ ((standardised**2 - np.diag(weights)) / 2 + moved)
        return score, self.membership @ weights**2 @ self.membership.T / 2

    def next_variances(self, score: Array, information: Array) -> Array:
        """A scoring step. A variance that presses against 0, or has no information, stays there."""
        least = self.least_variance
        free = (np.diag(information) > 1e-8) & ((self.variances > 2 * least) | (score > 0))
        variances = np.full(len(score), least)
        step = np.linalg.pinv(information[np.ix_(free, free)], 1e-10) @ score[free]
        variances[free] = self.variances[free] + step
        return np.clip(variances, least, LARGEST_VARIANCE)

    def penalised(self, variances: Array, tilt: Array, constant: float = 0.0) -> Model:
        return replace(self.model, penalty=Penalty(1 / variances @ self.membership, tilt, constant))

    def moved(self, variances: Array, tilt: Array) -> tuple["Expansion", bool]:
        """The expansion at the mode for other variances, and whether that mode was found."""
        model = self.penalised(variances, tilt)
        optimum = model.maximise(model.objective, self.point[None], _ONE)
        return Expansion(model, optimum.coefficients[0], variances), bool(optimum.converged[0])

    @cached_property
    def _random(self) -> Array:
        return np.asarray(self.membership.any(axis=0))

    @cached_property
    def _derivatives(self) -> tuple[Array, Array]:
        score, information = self.model.likelihood.derivatives(
            self.point[None], _ONE, observed=True
        )
        return score[0], np.nan_to_num(information[0], posinf=0, neginf=0)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of I + V H, and the axes in u that go with them."""
        sd = self.precision[self._random] ** -0.5
        scaled = self.information[np.ix_(self._random, self._random)] * np.outer(sd, sd)
        sizes, axes = np.linalg.eigh(scaled)
        return 1 + sizes, sd[:, None] * axes

    @cached_property
    def _root(self) -> Array:
        sizes, axes = self._spectrum
        root = np.zeros((len(self.point), len(sizes)))
        root[self._random] = axes / np.sqrt(np.abs(sizes))
        return root

    @cached_property
    def _determinant_slope(self) -> Array:
        """The gradient of -log det / 2: half the score's second derivatives along `_root`."""
        directions, covariance = self._root.T, self.given_the_rest
        sd = np.sqrt(np.diag(covariance))
        if (np.abs(covariance - np.diag(sd**2)) <= 1e-7 * np.outer(sd, sd)).all():
            directions = sd[None]  # groups that share no animal can all be moved at once
        points = self.point + _STEP * np.vstack([directions, -directions])
        members = np.zeros(len(points), dtype=int)
        scores = self.model.likelihood.derivatives(points, members, observed=False)[0]
        return np.nan_to_num((scores - self._derivatives[0]).sum(axis=0)) / (2 * _STEP**2)


def maximise_marginal(model: Model) -> tuple[Model, LocalMaxima, Expansion]:
    """The model with a penalty under which its objective has the maximum of L, and that maximum."""
    variances, tilt = np.full(len(model.groupings), _FIRST_VARIANCE), np.zeros(len(model.typical))
    model = Expansion(model, model.typical, variances).penalised(variances, tilt)
    current = Expansion(model, find_maxima(model).coefficients[0], variances)
    damping, previous, converged = 1.0, np.zeros(len(variances)), False
    for _ in range(_MOST_ROUNDS):
        score, information = current.scoring(current.given_the_rest)
        if not np.isfinite(score).all():
            break
        step = current.next_variances(score, information) - current.variances
        if step @ information @ previous < -previous @ information @ previous / 2:
            damping /= 2  # the steps swing about the maximum
        previous, before, tilt = step, current, current.tilt
        current, at_a_mode = current.moved(current.variances + damping * step, tilt)
        change = np.abs((current.point - before.point) @ (current.tilt - tilt))
        if at_a_mode and max(step @ information @ step, change) < _SETTLED**2:
            converged = bool(np.isfinite(current.loglik))
            break
    reached = current.model.objective.value(current.point[None], _ONE)[0]
    model = current.penalised(current.variances, tilt, current.loglik - reached)
    return model, LocalMaxima(current.point[None], np.array([current.loglik]), converged), current

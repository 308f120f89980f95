"""Maximise a batch of smooth functions at once.

Each step is Fisher scoring, or Newton's for members that scoring has not finished. The step is cut
short separately along each eigenvector of the information. A parameter on its way to a boundary
has almost no information and asks for a huge step; cutting that one alone lets it run out quickly
while the others take their full steps. Members leave the batch as they converge.

Steps are taken in a warped space, linear near a typical point and logarithmic far from it. That
straightens the valleys in which one parameter grows as another shrinks (the Weibull's rate and
shape), where straight steps would creep.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tagloss.base.arrays import Array

ROUGH = 1e-6  # a gain that changes no conclusion
_SCORING_ITERATIONS = 20
_LONGEST_SCORING_STEP = 2.5
_LONGEST_NEWTON_STEP = 10.0
_MOST_HALVINGS = 30
_LINEAR_RANGE = 15.0
_E_FOLD = 3.0  # warped units, beyond the linear range


@dataclass(frozen=True)
class IterationLimits:
    """After `patience` iterations a member is creeping along a valley, and a rough end will do."""

    most_iterations: int = 120
    patience: int = 45
    rough: float = ROUGH


STEADY = IterationLimits()
BRISK = IterationLimits(most_iterations=40, patience=24, rough=3e-4)


class Objective(Protocol):
    """Functions of (batch, coefficients). `members` says which of the batch each row is."""

    def value(self, coefficients: Array, members: Array, /) -> Array: ...

    def derivatives(
        self, coefficients: Array, members: Array, /, *, observed: bool
    ) -> tuple[Array, Array]: ...


@dataclass(frozen=True, eq=False)
class OptimiseResult:
    """Where each member of a batch ended."""

    coefficients: Array
    value: Array
    converged: Array


def tolerance(value: Array | float) -> Array:
    """The smallest gain worth a step. Rounding error grows with the log-likelihood's size."""
    return 1e-10 + 1e-13 * np.abs(value)


def _beyond_linear(displacement: Array) -> Array:
    return np.maximum(np.abs(displacement) - _LINEAR_RANGE, 0)


def stretch(displacement: Array) -> Array:
    """The length of one warped unit, this far from the typical point."""
    return 1 + _beyond_linear(displacement) / _E_FOLD


def maximise(
    objective: Objective,
    starts: Array,
    members: Array,
    typical: Array,
    slack: float = 0.0,
    iteration_limits: IterationLimits = STEADY,
) -> OptimiseResult:
    """Stop each member when a step promises less than the tolerance, or than `slack` if larger."""
    warped = _Warped(typical, objective)
    points = warped.points(starts)
    value = warped.value(points, members)
    converged = np.zeros(len(value), dtype=bool)
    active = np.flatnonzero(np.isfinite(value))
    scoring_is_stuck = False
    for iteration in range(iteration_limits.most_iterations):
        if len(active) == 0:
            break
        newton = iteration >= _SCORING_ITERATIONS or scoring_is_stuck
        score, information = warped.derivatives(points[active], members[active], observed=newton)
        usable = np.isfinite(score).all(axis=1) & np.isfinite(information).all(axis=(1, 2))
        active, score, information = active[usable], score[usable], information[usable]
        enough = tolerance(value[active])
        longest = _LONGEST_NEWTON_STEP if newton else _LONGEST_SCORING_STEP
        step = _bounded_step(score, information, enough, longest)
        gain = (score * step).sum(axis=1)
        finished = gain < np.maximum(enough, slack)
        patient = iteration < iteration_limits.patience
        rough = 0 if patient else max(iteration_limits.rough, 100 * slack)
        converged[active[finished | (gain < rough)]] = True
        # A rough end still takes its last step, which is exact if there is no valley after all.
        active, step, gain = active[~finished], step[~finished], gain[~finished]
        stuck = _line_search(warped, points, value, members, active, step, gain)
        scoring_is_stuck |= bool(stuck.all())
        active = active[~(converged[active] | (stuck & newton))]
    return OptimiseResult(
        warped.coefficients(points), np.where(np.isnan(value), -np.inf, value), converged
    )


@dataclass(frozen=True, eq=False)
class Warp:
    """The map between coefficients and the space in which steps are taken."""

    typical: Array

    def unit(self, coefficients: Array) -> Array:
        return stretch(coefficients - self.typical)

    def coefficients(self, points: Array) -> Array:
        far = _beyond_linear(points)
        return self.typical + points + np.sign(points) * (_E_FOLD * np.expm1(far / _E_FOLD) - far)

    def points(self, coefficients: Array) -> Array:
        displacement = coefficients - self.typical
        far = _E_FOLD * np.log1p(_beyond_linear(displacement) / _E_FOLD)
        return np.clip(displacement, -_LINEAR_RANGE, _LINEAR_RANGE) + np.sign(displacement) * far


@dataclass(frozen=True, eq=False)
class _Warped(Warp):
    objective: Objective

    def value(self, points: Array, members: Array) -> Array:
        return self.objective.value(self.coefficients(points), members)

    def derivatives(self, points: Array, members: Array, *, observed: bool) -> tuple[Array, Array]:
        coefficients = self.coefficients(points)
        score, information = self.objective.derivatives(coefficients, members, observed=observed)
        unit = self.unit(coefficients)
        information *= unit[:, :, None] * unit[:, None, :]
        if observed:
            bend = score * np.sign(points) * (unit > 1) * unit / _E_FOLD
            information -= bend[:, :, None] * np.eye(len(self.typical))
        return score * unit, information


def _bounded_step(score: Array, information: Array, enough: Array, longest: float) -> Array:
    curvature, axes = np.linalg.eigh(information)
    slope = (score[:, None, :] @ axes)[:, 0]
    # The floor stops rounding error from driving a walk along a flat ridge.
    length = slope / np.maximum(np.abs(curvature), enough[:, None] / 10)
    return (axes @ np.clip(length, -longest, longest)[:, :, None])[:, :, 0]


def _line_search(
    objective: Objective,
    coefficients: Array,
    value: Array,
    members: Array,
    active: Array,
    step: Array,
    gain: Array,
) -> Array:
    """Move the active members uphill, in place, and say which of them could not move."""
    stuck = np.ones(len(active), dtype=bool)
    for halvings in range(_MOST_HALVINGS):
        trying = np.flatnonzero(stuck)
        if len(trying) == 0:
            break
        rows, share = active[trying], 0.5**halvings
        trial = coefficients[rows] + share * step[trying]
        reached = objective.value(trial, members[rows])
        rounding = tolerance(value[rows]) / 10 if halvings == 0 else 0
        better = reached > value[rows] + 0.25 * share * gain[trying] - rounding
        coefficients[rows[better]], value[rows[better]] = trial[better], reached[better]
        stuck[trying[better]] = False
    return stuck

"""A quasi-Newton trust-region method, for where the score is cheaper than the information.

The information is found only now and then. In between, it is corrected from the changes in the
score, by the formula of Broyden, Fletcher, Goldfarb and Shanno. Each step goes to the maximum of
that quadratic within the box of a `BoxScale`, and within a radius in every coordinate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.box_scale import BoxScale
from tagloss.inference.optimise.optimiser import OptimiseResult, tolerance

_PATIENCE, _STEPS_TO_DOUBLE, _MOST_STEPS = 18, 12, 200
_DAMPING = 0.1  # it keeps a step short in flat directions, so few coordinates reach the radius
_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 1.0, 3.0, 1e-6
_REFRESH_EVERY = 4  # steps
_NEARLY_THERE = 0.01  # a gain so small that the corrections know the curvature better
_NEAR, _LITTLE = 0.2, 0.05  # from a known maximum: on the scale, and in the log-likelihood
_LEAST_CURVATURE = 0.2  # as a share of what was expected along a step
_CHANGES_AT_ONCE, _MOST_CHANGES = 8, 100  # in the set of coordinates that are held at a side
_FIRST = np.zeros(1, dtype=int)


class ScoredObjective(Protocol):
    def value_and_score(self, coefficients: Array, members: Array, /) -> tuple[Array, Array]: ...

    def rough_derivatives(self, coefficients: Array, members: Array, /) -> tuple[Array, Array]:
        """The exact score, and an information that is good enough to steer by."""


@dataclass(frozen=True, eq=False)
class _Point:
    place: Array
    value: float
    score: Array


def approach_maximum(
    objective: ScoredObjective,
    scale: BoxScale,
    start: Array,
    slack: float,
    rough: float,
    known: Sequence[OptimiseResult] = (),
) -> Array:
    """The coefficients where a step promises less than `slack`, or in a long valley `rough`.

    If it is plain that the start leads to a `known` maximum, they are that maximum's.
    """

    def evaluate(place: Array) -> _Point:
        coefficients, derivatives = scale.coefficients(place)
        value, score = objective.value_and_score(coefficients[None], _FIRST)
        return _Point(place, float(value[0]), score[0] @ derivatives)

    def information_at(point: _Point) -> Array:
        coefficients, derivatives = scale.coefficients(point.place)
        matrix = objective.rough_derivatives(coefficients[None], _FIRST)[1][0]
        return derivatives.T @ matrix @ derivatives

    best, radius, refreshed = evaluate(scale.point(start)), _FIRST_RADIUS, 0
    information = information_at(best)
    if not np.isfinite(best.value + best.score.sum() + information.sum()):
        return start
    rounding, leads_to = float(tolerance(best.value)), _nearness(scale, known)
    for steps in range(1, _MOST_STEPS):
        # The floor stops rounding error from driving a walk along a flat ridge.
        floor = rounding / 10 + 1e-12 * np.abs(information.diagonal())
        floored = information + np.diag(floor + _DAMPING * np.abs(best.score) / radius)
        low, high = np.clip(scale.box - best.place, -radius, radius)
        step = _best_step(floored, best.score, low, high)
        promised = step @ (best.score - information @ step / 2)
        if maximum := leads_to(best, promised):
            return maximum.coefficients[0]
        # A small radius promises little wherever it is, so that alone is no sign of a maximum.
        creeping = rough * 2 ** ((steps - _PATIENCE) / _STEPS_TO_DOUBLE) if steps > _PATIENCE else 0
        enough = max(rounding, slack, creeping)
        if not promised > enough * min(max(radius, 0.03), 1):
            break

        trial = evaluate(np.clip(best.place + step, *scale.box))
        gain, length = trial.value - best.value, np.abs(step).max()
        if np.isfinite(trial.score).all():  # a step that fails tells of the curvature too
            information = _corrected(information, step, best.score - trial.score)
        if gain > 0.6 * promised:
            radius = min(max(radius, 2 * length), _LARGEST_RADIUS)
        elif not gain > 0.1 * promised and (radius := length / 3) < _LEAST_RADIUS:
            break
        if gain > 0:
            best = trial
            if steps - refreshed >= (_REFRESH_EVERY if promised > _NEARLY_THERE else _PATIENCE):
                information, refreshed = information_at(best), steps
    return scale.at_boundaries(best.place)


def _nearness(
    scale: BoxScale, known: Sequence[OptimiseResult]
) -> Callable[[_Point, float], OptimiseResult | None]:
    places = [scale.point(maximum.coefficients[0]) for maximum in known]

    def leads_to(point: _Point, promised: float) -> OptimiseResult | None:
        for maximum, place in zip(known, places, strict=True):
            near = np.abs(point.place - place).max() < _NEAR
            if near and promised / 2 < maximum.value[0] - point.value < _LITTLE:
                return maximum
        return None

    return leads_to


def _best_step(information: Array, score: Array, low: Array, high: Array) -> Array:
    """The maximum of the quadratic between `low` and `high`, by an active-set method."""
    held = 1 * ((high == 0) & (score > 0)) - ((low == 0) & (score < 0))
    step = np.zeros(len(score))
    for changes in range(_MOST_CHANGES):
        free, goal = held == 0, np.where(held < 0, low, high * held)
        goal[free] = np.linalg.solve(information[free][:, free], (score - information @ goal)[free])
        outside = 1 * (goal > high) - (goal < low)
        if not outside.any():
            step, pulled_in = goal, held * (score - information @ goal) < 0
            if not pulled_in.any():
                break
            held[pulled_in] = 0
        elif changes < _CHANGES_AT_ONCE:
            step, held = np.clip(goal, low, high), held + outside
        else:  # held one at a time, they cannot go round in a circle
            leaving, room = np.flatnonzero(outside), np.where(outside > 0, high, low) - step
            shares = room[leaving] / (goal - step)[leaving]
            first = leaving[shares.argmin()]
            step = np.clip(step + shares.min() * (goal - step), low, high)
            held[first] = outside[first]
    return step


def _corrected(information: Array, step: Array, fall: Array) -> Array:
    """The nearest information under which the score would have had this `fall` over the `step`.

    Powell's damping keeps it positive definite.
    """
    expected_fall = information @ step
    expected, seen = step @ expected_fall, step @ fall
    if not expected > 0:
        return information
    if seen < _LEAST_CURVATURE * expected:
        trust = (1 - _LEAST_CURVATURE) * expected / (expected - seen)
        fall, seen = trust * fall + (1 - trust) * expected_fall, _LEAST_CURVATURE * expected
    added, removed = (
        fall[:, None] * (fall / seen),
        expected_fall[:, None] * (expected_fall / expected),
    )
    return information + added - removed

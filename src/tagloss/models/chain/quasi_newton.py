"""A cheap climb to near a maximum. The exact information then finishes it.

The score costs one backward pass, but the expected information costs a forward pass for each
coefficient. So the information is found only now and then, and in between is corrected from the
changes in the score, by the formula of Broyden, Fletcher, Goldfarb and Shanno.

Entries often run to 0. On a link scale that takes many steps, each of which changes the information
by more than those corrections can follow. Steps are therefore taken on the bounded scale

    u = arctan(sinh(d)),        du/dd = 1 / cosh(d),

where d is a predictor's distance from its typical value. Near a boundary, u is linear in the rate.
A slope towards a boundary, over the room that is left, is added to the curvature. That keeps the
step inside, and lets it cover nearly all of the room (affine scaling).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.optimise.optimiser import OptimiseResult, tolerance
from tagloss.models.chain.likelihood import ChainLikelihood

_LONGEST_STEP = 2.5  # on a link scale, from the typical value. It grows with the distance
_FURTHEST = 28.0
_LONGEST_ALONG_AN_AXIS = 10.0
_MOST_STEPS = 60
_NEAR, _LITTLE = 0.2, 0.05  # in u, and in the log-likelihood
_MOST_HALVINGS = 8
_LEAST_CURVATURE = 0.2  # as a share of what was expected along a step
_FIRST_REFRESH, _REFRESH_EVERY = 2, 10  # steps


@dataclass(frozen=True, eq=False)
class BoundedScale:
    """The scale u, for the patterns of every design. A step in it is in the units of d."""

    rows: Array  # (patterns, coefficients), with orthogonal columns
    projector: Array  # from the patterns back to the coefficients, by least squares
    typical: Array

    @classmethod
    def of(cls, designs: Sequence[Design], typical: Array) -> "BoundedScale":
        rows = np.zeros((sum(len(design.matrix) for design in designs), len(typical)))
        row = column = 0
        for matrix in (design.matrix for design in designs):
            unit = np.sqrt((matrix**2).mean(axis=0).max(initial=1))
            rows[row : row + len(matrix), column : column + matrix.shape[1]] = matrix / unit
            row, column = row + len(matrix), column + matrix.shape[1]
        return cls(rows, rows.T / (rows**2).sum(axis=0)[:, None], typical)

    def distance(self, point: Array) -> Array:
        return np.clip(self.rows @ (point - self.typical), -100, 100)

    def barrier(self, point: Array, score: Array) -> Array:
        """The curvature that is added for the boundaries."""
        distance, slope = self.distance(point), score @ self.projector
        room = _to_the_end(np.sign(slope) * distance) * np.cosh(distance)
        return (self.rows.T * (np.abs(slope * np.tanh(distance)) / room)) @ self.rows

    def moved(self, point: Array, step: Array) -> Array:
        distance = self.distance(point)
        side = np.where(distance < 0, -1, 1)
        left = _to_the_end(side * distance) - side * (self.rows @ step) / np.cosh(distance)
        before, after = side * distance, -np.log(np.tan(np.clip(left, 1e-50, 3) / 2))
        furthest = np.maximum(np.minimum(2 * before + _LONGEST_STEP, _FURTHEST), before)
        return point + self.projector @ (side * (np.minimum(after, furthest) - before))

    def near(self, point: Array, maximum: OptimiseResult) -> bool:
        here, there = (_to_the_end(self.distance(x)) for x in (point, maximum.coefficients[0]))
        return bool(np.abs(here - there).max() < _NEAR)

    def between(self, before: Array, after: Array) -> tuple[Array, Array]:
        """The step, in the units at `after`; and the map from those units to the earlier ones."""
        old, new = self.distance(before), self.distance(after)
        step = 2 * np.arctan(np.sinh((new - old) / 2) / np.cosh((new + old) / 2)) * np.cosh(new)
        return self.projector @ step, (self.projector * (np.cosh(old) / np.cosh(new))) @ self.rows


def _to_the_end(distance: Array) -> Array:
    """pi / 2 - u."""
    return 2 * np.arctan(np.exp(-distance))


def climb(
    likelihood: ChainLikelihood,
    scale: BoundedScale,
    start: Array,
    enough: float,
    maxima: Sequence[OptimiseResult],
) -> tuple[Array, OptimiseResult | None]:
    """Climb until a step promises less than `enough`, or until one of the `maxima` is near.

    That one is returned too.
    """
    first = np.zeros(1, int)

    def evaluate(point: Array) -> tuple[float, Array]:
        value, score = likelihood.value_and_score(point[None], first)
        return float(value[0]), score[0]

    def information_at(point: Array) -> Array:
        return likelihood.derivatives(point[None], first, observed=False)[1][0]

    point, (value, score) = start, evaluate(start)
    generic = likelihood.parts[0].generic_coefficients  # the rank needs its information anyway
    units = scale.between(generic, point)[1]
    information = units.T @ information_at(generic) @ units
    for steps in range(_MOST_STEPS):
        if steps % _REFRESH_EVERY == _FIRST_REFRESH:
            information = information_at(point)
        curvature = information + scale.barrier(point, score)
        if not (np.isfinite(value) and np.isfinite(curvature).all()):
            break
        least = float(tolerance(value))
        sizes, axes = np.linalg.eigh(curvature)
        lengths = score @ axes / np.maximum(np.abs(sizes), least / 10)
        step = axes @ np.clip(lengths, -_LONGEST_ALONG_AN_AXIS, _LONGEST_ALONG_AN_AXIS)
        gain = score @ step
        for maximum in maxima:
            if gain / 4 < maximum.value[0] - value < _LITTLE and scale.near(point, maximum):
                return point, maximum
        if gain < max(enough, least / 4):
            break
        for halvings in range(_MOST_HALVINGS):
            trial = scale.moved(point, step / 2**halvings)
            reached, new_score = evaluate(trial)
            if reached > value:
                break
        else:
            break
        step, units = scale.between(point, trial)
        information = _corrected(units.T @ information @ units, step, score @ units - new_score)
        point, value, score = trial, reached, new_score
    same = (
        m for m in maxima if abs(m.value[0] - value) < 100 * max(enough, float(tolerance(value)))
    )
    return point, next(same, None)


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
    return (
        information
        + np.outer(fall, fall / seen)
        - np.outer(expected_fall, expected_fall / expected)
    )

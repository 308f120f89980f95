"""A cheap climb to near a maximum. The exact information then finishes it.

The score costs one backward pass, but the expected information costs a forward pass for each
coefficient. So the information is found only now and then, and in between is corrected from the
changes in the score, by the formula of Broyden, Fletcher, Goldfarb and Shanno.

Entries often run to 0. On a link scale that takes many steps, each of which changes the information
by more than those corrections can follow. Steps are therefore taken on the bounded scale

    u = arctan(sinh(d)),        du/dd = 1 / cosh(d),

where d is a predictor's distance from a central value. Near a boundary, u is linear in the rate, so
its slope still says whether the rate should come back inside. Each step goes to the maximum of a
quadratic in u, within limits on every predictor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.optimise.optimiser import OptimiseResult, tolerance
from tagloss.models.chain.likelihood import ChainLikelihood

# Distances, on a link scale.
_LONGEST_STEP = 1.5  # from the centre. It grows with the distance
_STILL_FELT = 12.0  # beyond that, rounding hides a predictor's information
_AT_A_BOUNDARY = 27.0
_ABOVE_THE_ENTRIES = 2.0  # the first captures are linear in the entries, so u should be too

_NEAR, _LITTLE = 0.2, 0.05  # in u, and in the log-likelihood
_PATIENCE, _MOST_TRIALS, _MOST_FAILURES = 18, 90, 10
_FIRST_REFRESH, _REFRESH_EVERY, _REFRESH_AFTER_FAILURES = 2, 12, 5
_CHANGES_AT_ONCE, _MOST_CHANGES = 4, 30  # in the set of predictors that are held to their limits
_STIFFNESS = 1e6
_LEAST_CURVATURE = 0.2  # as a share of what was expected along a step
_FIRST = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class BoundedScale:
    """The scale u, for the patterns of every design. A step in it is in the units of d."""

    rows: Array  # (patterns, coefficients), with orthogonal columns
    projector: Array  # from the patterns back to the coefficients, by least squares
    centre: Array
    furthest: Array  # each pattern waits there, if it can without holding back another

    @classmethod
    def of(cls, designs: Sequence[Design], typical: Array) -> "BoundedScale":
        blocks, shifts, furthest, column = [], [], [], 0
        for design in designs:
            matrix = design.matrix[design.matrix.any(axis=1)]
            block = np.zeros((len(matrix), len(typical)))
            unit = np.sqrt((design.matrix**2).mean(axis=0).max(initial=1))
            block[:, column : column + design.size] = matrix / unit
            blocks.append(block)
            shifts += [_ABOVE_THE_ENTRIES if design.name == "entry" else 0] * len(block)
            furthest += [_STILL_FELT if len(block) == design.size else _AT_A_BOUNDARY] * len(block)
            column += design.size
        rows = np.vstack(blocks)
        projector = rows.T / (rows**2).sum(axis=0)[:, None]
        return cls(rows, projector, typical + projector @ shifts, np.array(furthest))

    def distance(self, point: Array) -> Array:
        return np.clip(self.rows @ (point - self.centre), -100, 100)

    def step(self, point: Array, score: Array, information: Array) -> Array:
        """The predictors that would pass a limit are held to it, as by stiff springs."""
        distance = self.distance(point)
        low, high = (_step_to(distance, side * self._limit(side * distance)) for side in (-1, 1))
        directions = self.rows / (self.rows**2).sum(axis=1, keepdims=True)
        curvature = ((directions @ information) * directions).sum(axis=1)
        stiffness = _STIFFNESS * (np.abs(curvature) + np.abs(directions @ score))
        past = np.where(np.abs(distance) > self.furthest - 1e-3, np.sign(distance), 0)
        for changes in range(_MOST_CHANGES):
            held = past != 0
            springs = self.rows[held].T * stiffness[held]
            pull = springs @ np.where(past > 0, high, low)[held]
            step = np.linalg.solve(information + springs @ self.rows[held], score + pull)
            moves, before = self.rows @ step, past
            past = 1 * (moves > high) - (moves < low)
            past[past == -before] = 0
            if (past == before).all():
                return self.projector @ np.clip(moves, low, high)
            if changes > _CHANGES_AT_ONCE:  # one at a time, they cannot go round in a circle
                first = int(np.argmax(past != before))
                past[first + 1 :] = before[first + 1 :]
        clipped = self.projector @ np.clip(moves, low, high)
        if score @ clipped > 0:
            return clipped
        slopes = np.clip(score @ self.projector / (np.abs(curvature) + 1e-300), low, high)
        return self.projector @ slopes

    def moved(self, point: Array, step: Array) -> Array:
        distance = self.distance(point)
        side = np.where(distance < 0, -1, 1)
        left = _to_the_end(side * distance) - side * (self.rows @ step) / np.cosh(distance)
        after = -np.log(np.tan(np.clip(left, _to_the_end(self._limit(side * distance)), 3) / 2))
        return point + self.projector @ (side * after - distance)

    def between(self, before: Array, after: Array) -> tuple[Array, Array]:
        """The step, in the units at `after`; and the map from those units to the earlier ones."""
        old, new = self.distance(before), self.distance(after)
        units = (self.projector * (np.cosh(old) / np.cosh(new))) @ self.rows
        return -self.projector @ _step_to(new, old), units

    def near(self, point: Array, other: Array) -> bool:
        here, there = (_to_the_end(self.distance(x)) for x in (point, other))
        return bool(np.abs(here - there).max(initial=0) < _NEAR)

    def at_boundaries(self, point: Array) -> Array:
        """The point with the patterns that have waited sent on."""
        distance = self.distance(point)
        waited = np.abs(np.abs(distance) - _STILL_FELT) < 1
        waited &= self.furthest == _STILL_FELT
        return point + self.projector @ (waited * (np.sign(distance) * _AT_A_BOUNDARY - distance))

    def _limit(self, distance: Array) -> Array:
        """The highest that a predictor may go in one step. If felt, it may come right back."""
        highest = distance + np.maximum(distance, 0) + _LONGEST_STEP
        highest = np.where(
            distance > -_STILL_FELT - 1, np.maximum(highest, -_LONGEST_STEP), highest
        )
        return np.maximum(np.minimum(highest, self.furthest), distance)


def _to_the_end(distance: Array) -> Array:
    """pi / 2 - u."""
    return 2 * np.arctan(np.exp(-distance))


def _step_to(distance: Array, target: Array) -> Array:
    change = 2 * np.arctan(np.sinh((target - distance) / 2) / np.cosh((target + distance) / 2))
    return change * np.cosh(distance)


class Climb:
    """A point on its way up, with the log-likelihood, the score and a rough information there."""

    def __init__(
        self, likelihood: ChainLikelihood, scale: BoundedScale, start: Array, like: ChainLikelihood
    ) -> None:
        """The information starts from that of a `like` likelihood, which its rank needs anyway."""
        self.likelihood, self.scale, self.point = likelihood, scale, start
        self.value, self.score = self._evaluate(start)
        generic = like.parts[0].generic_coefficients
        information = like.derivatives(generic[None], _FIRST, observed=False)[1][0]
        units = scale.between(generic, start)[1]
        self.information = units.T @ information @ units

    def run(self, rough: float, maxima: Sequence[OptimiseResult]) -> OptimiseResult | None:
        """Go on until a step promises nothing, or, in a long valley, less than `rough`.

        Return any of the `maxima` that is reached.
        """
        enough, failures, due = float(tolerance(self.value)), 0, _FIRST_REFRESH
        for trials in range(_MOST_TRIALS):
            if trials == _PATIENCE:
                enough = max(enough, rough)
            if trials == due or failures == _REFRESH_AFTER_FAILURES:
                self.information, due = self._exact_information(self.point), trials + _REFRESH_EVERY
            if not np.isfinite(self.value + self.score.sum() + self.information.sum()):
                return None
            step = self._step()
            gain = self.score @ step
            for maximum in maxima:
                below = maximum.value[0] - self.value
                if gain / 4 < below < _LITTLE and self.scale.near(
                    self.point, maximum.coefficients[0]
                ):
                    return maximum
            before = self.value
            if gain > enough and failures < _MOST_FAILURES:
                self._try(self.scale.moved(self.point, step / 2**failures), learn=True)
                failures = 0 if self.value > before else failures + 1
                if gain > 100 * enough or self.value > before + enough:
                    continue
            outside, before, failures = self.scale.at_boundaries(self.point), self.value, 0
            if (outside != self.point).any():
                self._try(outside, learn=False)
            if self.value <= before + enough:
                break
        return next(
            (m for m in maxima if abs(m.value[0] - self.value) < 100 * max(enough, rough)), None
        )

    def _step(self) -> Array:
        """The floor stops rounding error from driving a walk along a flat ridge."""
        floor = tolerance(self.value) / 10 + 1e-14 * np.trace(self.information)
        floored = self.information + floor * np.eye(len(self.point))
        return self.scale.step(self.point, self.score, floored)

    def _try(self, other: Array, *, learn: bool) -> None:
        """Move there if it is higher. A step that fails tells of the curvature too."""
        value, score = self._evaluate(other)
        if value > self.value:
            units = self.scale.between(self.point, other)[1]
            self.information, self.value = units.T @ self.information @ units, value
            (self.point, self.score), (other, score) = (other, score), (self.point, self.score)
        if learn and np.isfinite(score).all():
            step, units = self.scale.between(other, self.point)
            self.information = _corrected(self.information, step, score @ units - self.score)

    def _evaluate(self, point: Array) -> tuple[float, Array]:
        value, score = self.likelihood.value_and_score(point[None], _FIRST)
        return float(value[0]), score[0]

    def _exact_information(self, point: Array) -> Array:
        return self.likelihood.derivatives(point[None], _FIRST, observed=False)[1][0]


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
    removed = np.outer(expected_fall, expected_fall / expected)
    return information + np.outer(fall, fall / seen) - removed

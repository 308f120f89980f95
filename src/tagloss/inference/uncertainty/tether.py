"""Points on the profile likelihood of any function g of the coefficients.

The maximum of log L - w/2 (g - c)^2 is also the highest point with its own value of g, so it lies
exactly on the profile, whatever the stiffness w is; and there the profile's slope is w (g - c).
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.maxima.search import FAR_OUT, SAME_HEIGHT, restart_points
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import Objective
from tagloss.inference.optimise.trust_region import maximise_roughly
from tagloss.inference.predictors import Predictors

_NO_SLOPE = 1e-7
_SLACK = 2e-5  # the gain in log-likelihood that matters at the cut-off
_SLACK_PER_DISTANCE = 0.003  # a point far from the cut-off needs only a rough height


@dataclass(frozen=True, eq=False)
class ProfilePoints:
    """g is signed so that outwards is up, and `descent` is minus the profile's derivative in g."""

    coefficients: Array
    g: Array
    loglik: Array
    descent: Array
    converged: Array


class RecentEvaluations:
    """The objective's value, score and expected information, kept at each member's last point.

    A member mostly starts where it last stopped, or where others start too.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._known: dict[bytes, tuple[Array, ...]] = {}
        self._last: dict[int, bytes] = {}

    def __call__(self, coefficients: Array, members: Array) -> tuple[Array, ...]:
        keys = [point.tobytes() for point in coefficients.round(12)]
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            at = coefficients[list(new.values())], members[list(new.values())]
            results = self._objective.value(*at), *self._objective.derivatives(*at, observed=False)
            self._known.update(zip(new, zip(*results, strict=True), strict=True))
        by_row = [self._known[key] for key in keys]
        self._last.update(zip(members.tolist(), keys, strict=True))
        self._known = {key: self._known[key] for key in self._last.values()}
        return tuple(map(np.array, zip(*by_row, strict=True)))


@dataclass(frozen=True, eq=False)
class Tether:
    """The log-likelihood with each member's signed g pulled towards its anchor c."""

    model: Model
    objective: RecentEvaluations
    targets: Predictors  # one stratum for each member
    sides: Array
    stiffness: Array
    anchor: Array
    cut_off: Array

    def best_points(
        self, members: Array, starts: Array, recheck: Array, others: Array
    ) -> ProfilePoints:
        """The members to `recheck` also start from off any boundary, and from all the `others`."""
        inside = restart_points(self.model, starts)
        moved = np.flatnonzero(recheck & (inside != starts).any(axis=1))
        afresh = np.flatnonzero(recheck)
        rows = np.concatenate([np.arange(len(members)), moved, np.tile(afresh, len(others))])
        every_start = np.vstack([starts, inside[moved], others.repeat(len(afresh), axis=0)])
        optimum = maximise_roughly(self.evaluate, every_start, members[rows], self.model.typical)
        merit = optimum.value - SAME_HEIGHT / 10 * (np.arange(len(rows)) >= len(members))
        order = np.lexsort([-merit, rows])
        best = order[np.searchsorted(rows[order], np.arange(len(members)))]
        coefficients, targets = optimum.coefficients[best], self.targets.take(members)
        g = self.sides[members] * targets.value(targets.paired(coefficients))[0, 0]
        stiffness, gap = self.stiffness[members], self.anchor[members] - g
        loglik = optimum.value[best] + stiffness * gap**2 / 2
        return ProfilePoints(coefficients, g, loglik, stiffness * gap, optimum.converged[best])

    def rightly_at_boundaries(self, members: Array, coefficients: Array) -> Array:
        """Say whether the score, where it can first be felt, points back to every boundary."""
        inside = restart_points(self.model, coefficients, FAR_OUT)
        moved = np.flatnonzero((inside != coefficients).any(axis=1))
        right = np.ones(len(members), dtype=bool)
        if len(moved):
            score = self.evaluate(inside[moved], members[moved])[1]
            right[moved] = (score * np.sign(coefficients - inside)[moved] > -_NO_SLOPE).all(axis=1)
        return right

    def evaluate(self, coefficients: Array, members: Array) -> tuple[Array, Array, Array, Array]:
        loglik, score, information = self.objective(coefficients, members)
        targets, stiffness = self.targets.take(members), self.stiffness[members]
        value, gradient = targets.gradients(targets.paired(coefficients))
        gap = value - self.sides[members] * self.anchor[members]
        information += stiffness[:, None, None] * gradient[:, :, None] * gradient[:, None, :]
        score -= (stiffness * gap)[:, None] * gradient
        distance = np.minimum(np.abs(loglik - self.cut_off[members]), 10)
        slack = _SLACK + _SLACK_PER_DISTANCE * distance
        return loglik - stiffness * gap**2 / 2, score, information, slack

"""Confidence limits for numbers of animals that lie on a ridge of the likelihood.

Without closed periods, more emigration with a higher capture fits almost as well as less with a
lower one. That ridge runs from no emigration to certain capture. On it the curvature suggests that
the superpopulation could be anything, and beside it the curvature misses it. So its profile is
followed, by a tether as in `inference/uncertainty/tether.py`, until the root of the deviance is z.
"""

import math
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.box_scale import BoxScale
from tagloss.inference.optimise.quasi_newton import approach_maximum
from tagloss.inference.result import Result
from tagloss.models.capture_recapture.totals.table import TotalsTable
from tagloss.models.chain.likelihood import ChainLikelihood

# On the log of the superpopulation.
_STIFFNESS, _FIRST_STEP, _FURTHEST = 400.0, 0.2, 5.0
_MOST_ROUNDS = 14
_CLOSE = 0.05  # in the root of the deviance
_SLACK = 1e-3
_FIRST = np.zeros(1, dtype=int)


@dataclass(frozen=True, eq=False)
class _Tethered:
    """log L - stiffness / 2 x (log N - anchor)^2."""

    likelihood: ChainLikelihood
    table: TotalsTable
    anchor: float

    def value_and_score(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        value, score = self.likelihood.value_and_score(coefficients, members)
        gap, gradient = self.gap(coefficients)
        return value - _STIFFNESS * gap**2 / 2, score - _STIFFNESS * gap * gradient

    def rough_derivatives(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        score, information = self.likelihood.rough_derivatives(coefficients, members)
        gap, gradient = self.gap(coefficients)
        force = _STIFFNESS * gradient
        return score - gap * force, information + np.outer(force, gradient)

    def gap(self, coefficients: Array) -> tuple[float, Array]:
        """log N - anchor, and its gradient."""
        values, gradients = self.table.linearised(self.likelihood.predictors.linear(coefficients))
        return np.log(values[0, 0]) - self.anchor, gradients[0, 0] / values[0, 0]


def end_of_ridge(result: Result, table: TotalsTable, side: int, z: float) -> Array | None:
    """The coefficients at the superpopulation's lower (-1) or upper (+1) limit, if it has one."""
    model, inside = result.model, result.maxima.coefficients[0]
    assert isinstance(model.likelihood, ChainLikelihood)
    likelihood, scale = model.likelihood, BoxScale.of(model.designs, model.typical)
    at_maximum = _Tethered(likelihood, table, 0.0).gap(inside[None])[0]
    # The anchor's distance, and the root of the deviance there.
    distance, low, high = _FIRST_STEP, (0.0, 0.0), (math.inf, math.inf)
    for _ in range(_MOST_ROUNDS):
        tethered = _Tethered(likelihood, table, at_maximum + side * distance)
        point = approach_maximum(tethered, scale, inside, _SLACK, _SLACK)
        root = math.sqrt(2 * max(result.loglik - likelihood.value(point[None], _FIRST)[0], 0))
        if abs(root - z) < _CLOSE:
            break
        if root < z:
            low, inside = (distance, root), point
        else:
            high = distance, root
        if math.isfinite(high[0]):
            share = min(max((z - low[1]) / (high[1] - low[1]), 0.1), 0.9)
            distance = low[0] + share * (high[0] - low[0])
        elif (distance := 2 * distance) > _FURTHEST:
            return None if side > 0 else point  # there cannot be fewer than were caught
    return point

"""Confidence limits where a rate rests on a handful of events, or on none.

Counts are then too coarse for the chi-square cut-off: with two losses expected, none is seen in one
study of seven, and its likelihood-ratio interval misses the truth. So on the side of more events,
the cut-off is moved to where a Poisson count of x has its exact limit U (Garwood 1936):

    P(X <= x | U) = alpha / 2,    cut-off = 2 (U - x - x log(U / x)).

With no events, that is exactly where the data have a probability of alpha / 2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.maxima.boundaries import off_boundaries
from tagloss.inference.model import Model

FEW = 11  # from here on, a Wald interval for the log of a rate is as wide as the exact one
_STEP = 0.1
_NEAR_THE_BOUNDARY = 6.0


@dataclass(frozen=True, eq=False)
class EventCounter:
    """Reads the number of events behind a predictor from the expected information.

    For the log of a rare event's rate, the information is the number of events, and so its
    logarithm has a slope of 1 in the predictor. The slope is 2 for a parameter that is near its
    boundary only because others explain the same events, and there the usual cut-off holds.
    """

    model: Model
    coefficients: Array
    sides: Sequence[Array]
    _roots: dict[int, Array] = field(default_factory=dict)

    def events(self, position: int, rows: Array, boundary: Array) -> tuple[Array, Array]:
        """For rows of one design: the events, and the side on which there would be more.

        `boundary` is the side at which each row is at one, or 0. The side returned is 0 where the
        events are not rare ones of the row's own.
        """
        here, above, nearer = 1 / ((rows @ self._inverse_roots(position)) ** 2).sum(axis=2)
        slope = np.log(np.where(boundary, (nearer / here) ** boundary, above / here)) / _STEP
        rare = (np.abs(slope) > 0.5) & (np.abs(slope) < 1.6)
        return np.where(boundary, 0, np.maximum(here, 1)), np.where(rare, np.sign(slope), 0)

    def _inverse_roots(self, position: int) -> Array:
        """Give the information's inverse roots at the estimate, a step up, and to a boundary."""
        if position not in self._roots:
            model, columns = self.model, self.model.likelihood.predictors.columns[position]
            sides = [side * (number == position) for number, side in enumerate(self.sides)]
            distances = _NEAR_THE_BOUNDARY + np.array([0, 0, _STEP])
            points = np.array(
                [off_boundaries(model, self.coefficients, sides, d) for d in distances]
            )
            points[1, columns] += _STEP * model.projectors[position].sum(axis=1)
            information = model.objective.derivatives(points, np.zeros(3, int), observed=False)[1]
            sizes, axes = np.linalg.eigh(np.nan_to_num(information[:, columns, columns]))
            least = 1e-14 * sizes.max(initial=1e-100)
            self._roots[position] = axes / np.sqrt(np.maximum(sizes, least))[:, None, :]
        return self._roots[position]


@cache
def exact_critical_value(events: int, level: float) -> float:
    """The root of the deviance at the exact upper confidence limit of a Poisson count."""
    low, high = float(events), 10 * events + 50.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        at_most_so_many = chi_square_tail(2 * middle, 2 * events + 2)
        low, high = (middle, high) if at_most_so_many > (1 - level) / 2 else (low, middle)
    return math.sqrt(2 * (high - events - events * math.log(high / max(events, 1))))

"""A constant rate of loss, for a batch of simulated data sets at once.

With q = exp(-rate t) over a step of length t, the log-likelihood is a sum of

    lost x log(1 - q) + held x log q - conditional x log(2 - q).

In the full likelihood each tag is one `lost` or `held`. Conditional on a tag being left, each pair
is one, and is also counted as `conditional` (Venerus et al. 2013, equations 2 and 5). This is the
inner loop of a study, and `two_tags` takes twice as long for the values alone as this does with
both derivatives. A test holds the two to the same estimates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, run_starts
from tagloss.inference.optimise.bounded import Box, maximise_within

_BOX = Box(np.array(-200.0), np.array(200.0), np.array(2.0))


@dataclass(frozen=True, eq=False)
class Terms:
    """Steps of some `length`, with a `weight` each, in order of `replicate`."""

    replicate: Array
    length: Array
    weight: Array

    @classmethod
    def gathered(cls, replicate: Array, code: Array, lengths: Array, size: int) -> "Terms":
        """Steps of one length become one term. `code` is a place in `lengths`."""
        cells = replicate * len(lengths) + code
        return cls.counted(np.bincount(cells, minlength=size * len(lengths)), lengths)

    @classmethod
    def counted(cls, counts: Array, lengths: Array) -> "Terms":
        """`counts` runs through the lengths within each replicate."""
        cells = np.flatnonzero(counts != 0)
        replicate = cells // len(lengths)
        return cls(replicate, lengths[cells - replicate * len(lengths)], 1.0 * counts[cells])

    def total(self, values: Array, size: int) -> Array:
        """Each replicate's weighted sums of `values`, which is (..., terms)."""
        totals = np.zeros((*values.shape[:-1], size))
        if len(self._starts):
            sums = np.add.reduceat(values * self.weight, self._starts, axis=-1)
            totals[..., self.replicate[self._starts]] = sums
        return totals

    @cached_property
    def _starts(self) -> Array:
        return np.flatnonzero(run_starts(self.replicate))


NO_TERMS = Terms(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class RateLikelihood:
    lost: Terms
    conditional: Terms
    held: Array  # by replicate: the total length of the steps held

    @property
    def losses(self) -> Array:
        return self.lost.total(np.ones(1), len(self.held))

    def evaluate(self, log_rate: Array) -> Array:
        """The value, score and observed information in the log of the rate, as (3, replicates)."""
        rate, size = np.exp(log_rate), len(self.held)
        loss = rate[self.lost.replicate] * self.lost.length
        gone = -np.expm1(-loss)
        ratio = loss / gone
        slope = ratio - loss
        total = self.lost.total(np.array([np.log(gone), slope, slope * (ratio - 1)]), size)
        if len(self.conditional.length):
            loss = rate[self.conditional.replicate] * self.conditional.length
            seen = 2 - np.exp(-loss)
            ratio = 2 * loss / seen
            slope = ratio - loss
            total -= self.conditional.total(
                np.array([np.log(seen), slope, slope * (ratio - 1)]), size
            )
        return total + np.array([[-1], [-1], [1]]) * rate * self.held

    def fit(self) -> tuple[Array, Array, Array]:
        """Rates, their standard errors, and which converged. No loss gives 0, and no step NaN."""
        size = len(self.held)
        losses, lost_time = self.losses, self.lost.total(self.lost.length, size)
        exposed = self.held + self.conditional.total(self.conditional.length, size)
        inside = (losses > 0) & (self.held > 0)
        point = np.log(np.where(inside, losses / (exposed + lost_time / 2), 1))

        def evaluate(points: Array, members: Array) -> tuple[Array, Array, Array]:
            point[members] = points[:, 0]
            value, score, information = self.evaluate(point)[:, members]
            return (
                np.where(inside[members], value, np.nan),
                score[:, None],
                information[:, None, None],
            )

        optimum = maximise_within(evaluate, point[:, None], _BOX)
        rate = np.where(optimum.converged, np.exp(optimum.point[:, 0]), np.nan)
        se = rate / np.sqrt(optimum.information[:, 0, 0])
        at_end = np.where(self.held > 0, 0, np.where(losses > 0, np.inf, np.nan))
        return np.where(inside, rate, at_end), se, optimum.converged | ~inside

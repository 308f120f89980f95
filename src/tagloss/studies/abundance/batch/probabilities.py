"""The chances of the constant-rate model, with their exact first and second derivatives.

Every chance is a sum of products of three polynomials: one in survival, one in capture and one in
retention. So is each derivative. The derivatives are in the logs of the rates, and lie along an
array's first axis: the value, the three slopes, and then the six second derivatives.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array

SLOPES = slice(1, 4)
SECOND = np.array([[4, 5, 6], [5, 7, 8], [6, 8, 9]])
_ORDERS = np.array(
    [[0, 1, 0, 0, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 1, 0, 2, 1, 0], [0, 0, 0, 1, 0, 0, 1, 0, 1, 2]]
)
# From 0, 1 or 2 tags to 0, 1 or 2: the coefficients of 1, q and q^2, where each is kept with q.
_SHEDDING = np.array(
    [
        [[1, 0, 0], [0, 0, 0], [0, 0, 0]],
        [[1, -1, 0], [0, 1, 0], [0, 0, 0]],
        [[1, -2, 1], [0, 2, -2], [0, 0, 1]],
    ],
    dtype=float,
)


@dataclass(frozen=True, eq=False)
class CellProbabilities:
    """`log_rates` is (batch, [survival, capture, retention]). `marks` is by group."""

    log_rates: Array
    marks: Array
    occasions: int
    orders: int = 10  # how many of the derivatives are wanted

    @cached_property
    def steps(self) -> Array:
        """Of being next seen, as (orders, batch, groups, tags before, tags after, lag from 1)."""
        timing = self._next_caught
        visible = (np.arange(3) > 0) | self.marks[:, None]
        return (timing[:, :, None, None] * self._tags[..., 1:])[:, :, None] * visible[
            :, None, :, None
        ]

    @cached_property
    def never(self) -> Array:
        """(orders, batch, groups, tags, occasions left from 1)."""
        never = -self.steps.sum(axis=4).cumsum(axis=-1)
        never[0] = np.maximum(never[0] + 1, 0)
        return never

    def of_recaptures(self, kinds: Array, starts: Array) -> Array:
        """Just some cells of `steps` and then of `never`, as (orders, batch, cells).

        `kinds` holds the tags before and after, and `starts` the group and the tags.
        """
        timing = self._next_caught[:, :, None]
        group, tags = starts
        visible = (np.arange(3) > 0) | self.marks[group, None]
        shedding = np.vstack([_SHEDDING[*kinds], (_SHEDDING[tags] * visible[..., None]).sum(1)])
        cells = timing * self._through(shedding)[..., 1:]
        never = cells[:, :, kinds.shape[1] :]
        never[:] = never @ -np.triu(np.ones((self.occasions - 1,) * 2))
        never[0] = np.maximum(never[0] + 1, 0)
        return cells.reshape(*cells.shape[:2], -1)

    def carried_over(self, doubles: Array, recycles: Array) -> Array:
        """(orders, batch, groups, j, i): the first captures at j that follow from each one at i.

        They are of the untagged animals that were missed at j - 1, and of those tagged at i that
        lose their last tag just before j. `doubles` is the share given two tags.
        """
        lag = np.maximum(np.subtract.outer(*[np.arange(self.occasions)] * 2), 0)
        stays = (self._survives * self._missed)[..., 1] * (_ORDERS[2, : self.orders, None] == 0)
        stays = stays[..., None, None, None] * (lag == 1)
        if not recycles.any():
            return stays + np.zeros((len(recycles), 1, 1))
        capture = np.exp(self.log_rates[:, 1, None, None])
        gone = self._through(_SHEDDING[1:, 0])
        returns = capture * self._survives[:, :, None] * np.diff(gone, prepend=gone[..., :1])
        single, double = (returns[:, :, None, tags][..., lag] for tags in (0, 1))
        return stays + (single + (double - single) * doubles[:, :, None]) * recycles[:, None, None]

    @cached_property
    def unseen(self) -> tuple[Array, Array]:
        """For a survivor not seen before, as (batch, groups, tags before, lag from 0): that it is
        missed yet can still be recognised, and that it has just become unrecognisable."""
        gone, missed = self._tags[0, :, None, :, 0] * ~self.marks[:, None, None], self._missed[0]
        gone = gone - gone[..., :1]
        lost = np.diff(gone, prepend=0) * np.roll(missed, 1, axis=1)[:, None, None]
        return missed[:, None, None] * (1 - gone), lost

    @cached_property
    def _next_caught(self) -> Array:
        """(orders, batch, lag from 1)."""
        return self._survives[..., 1:] * -np.diff(self._missed)

    @cached_property
    def _survives(self) -> Array:
        """(orders, batch, lag from 0), like the next two."""
        return self._powers(0, np.arange(self.occasions))[_ORDERS[0, : self.orders]]

    @cached_property
    def _missed(self) -> Array:
        lag, log_capture = np.arange(self.occasions), self.log_rates[:, 1, None]
        caught, missed = np.exp(log_capture), (-np.expm1(log_capture)) ** lag
        slope = -lag * caught * np.roll(missed, 1, axis=1)
        bend = slope + lag * (lag - 1) * caught**2 * np.roll(missed, 2, axis=1)
        return np.array([missed, slope, bend])[_ORDERS[1, : self.orders]]

    @cached_property
    def _tags(self) -> Array:
        """(orders, batch, tags before, tags after, lag from 0)."""
        tags = self._through(_SHEDDING.reshape(9, 3))
        return tags.reshape(*tags.shape[:2], 3, 3, -1)

    def _through(self, shedding: Array) -> Array:
        """Polynomials in the retention over each lag, as (orders, batch, polynomials, lag)."""
        values = shedding @ self._powers(2, np.outer(range(3), range(self.occasions)))
        values[0] = np.maximum(values[0], 0)
        return values[_ORDERS[2, : self.orders]]

    def _powers(self, rate: int, exponents: Array) -> Array:
        value = np.exp(np.multiply.outer(self.log_rates[:, rate], exponents))
        return np.array([value, value * exponents, value * exponents**2])

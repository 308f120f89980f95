"""The product-multinomial likelihood of counts in cells, for a batch of coefficients or counts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.predictors import Predictors

_ELEMENTS_AT_ONCE = 400_000  # bounds the memory, and keeps the work near the processor's cache
_SHIFTS_AT_ONCE = 100_000
_SIDES = np.array([-1.0, 1.0])[:, None, None]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """log L = sum of count x log probability, with no combinatorial constants.

    `predictors` gives the log probabilities as (..., cells, strata). `counts` is (data sets, cells,
    strata). Each run of `outcomes` cells is one multinomial draw. With one data set, every member
    of a batch meets it; with several, member i meets data set `members[i]`.
    """

    predictors: Predictors
    counts: Array
    outcomes: int

    def with_counts(self, counts: Array) -> "Likelihood":
        return replace(self, counts=counts)

    def redrawn(self, counts: Array, random: np.random.Generator) -> "Likelihood":
        """Give the likelihood of bootstrap counts. Any other evidence is redrawn too."""
        return self.with_counts(counts)

    def log_probabilities(self, coefficients: Array) -> Array:
        """Give the cells' log probabilities, as (batch, cells, strata)."""
        return self.predictors.value(self.predictors.linear(coefficients))

    def jacobian(self, coefficients: Array) -> Array:
        """Differentiate the log probabilities, as (batch, coefficients, cells, strata)."""
        return self.predictors.chain(
            self.predictors.derivatives(self.predictors.linear(coefficients))[1]
        )

    def value(self, coefficients: Array, members: Array) -> Array:
        total = np.zeros(len(coefficients))
        for batch, part, counts in self._pieces(members):
            log_p = part.value(part.linear(coefficients[batch]))
            total[batch] += _weighted(counts, log_p).sum(axis=(1, 2))
        return total

    def change_at(
        self, linear: Sequence[Array], position: int, pattern_of: Array, tried: Array, end: float
    ) -> Array:
        """What the first data set's log-likelihood gains as each `tried` pattern goes to `end`."""

        def by_stratum(at: Sequence[Array]) -> Array:
            return _weighted(self.counts[:1], self.predictors.value(at)).sum(axis=(0, 1))

        change, current = np.zeros(len(tried)), by_stratum(linear)
        for slot, patterns in enumerate(pattern_of):
            moved = [predictor.copy() for predictor in linear]
            moved[position][0, slot, tried[patterns]] = end
            change += np.bincount(patterns, by_stratum(moved) - current, len(tried))
        return change

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        """The exact score, and the observed or the expected information."""
        score = np.zeros(coefficients.shape)
        information = np.zeros((*coefficients.shape, coefficients.shape[1]))
        for batch, part, counts in self._pieces(members):
            linear = part.linear(coefficients[batch])
            log_p, derivatives = part.derivatives(linear)
            jacobian = part.chain(derivatives).reshape(len(log_p), part.size, counts[0].size)
            score[batch] += (jacobian @ counts.reshape(len(counts), -1, 1))[..., 0]
            if observed:
                information[batch] += observed_information(part, linear, counts)
            else:
                expected = (self._trials(counts) * np.exp(log_p)).reshape(len(log_p), 1, -1)
                information[batch] += (jacobian * expected) @ jacobian.transpose(0, 2, 1)
        return score, (information + information.transpose(0, 2, 1)) / 2

    def _trials(self, counts: Array) -> Array:
        """The size of the multinomial that each cell belongs to."""
        draws = counts.reshape(len(counts), -1, self.outcomes, counts.shape[-1])
        return draws.sum(axis=2).repeat(self.outcomes, axis=1)

    @cached_property
    def _sufficient(self) -> Array:
        """What `_pieces` deals out. A subclass may sum the counts up first."""
        return self.counts

    @cached_property
    def _width(self) -> int:
        slots = sum(len(block.matrix) for block in self.predictors.blocks)
        return self.counts.shape[1] * max(self.predictors.size, slots)

    @cached_property
    def _parts(self) -> list[tuple[slice, Predictors]]:
        step = max(1, _ELEMENTS_AT_ONCE // self._width)
        runs = [slice(start, start + step) for start in range(0, self.predictors.strata, step)]
        return [(run, self.predictors.take(run)) for run in runs]

    def _pieces(self, members: Array) -> Iterator[tuple[slice, Predictors, Array]]:
        for strata, part in self._parts:
            counts = self._sufficient[..., strata]
            step = max(1, _ELEMENTS_AT_ONCE // (self._width * part.strata))
            for start in range(0, len(members), step):
                batch = slice(start, start + step)
                yield batch, part, counts if len(counts) == 1 else counts[members[batch]]


def difference_step(values: Array) -> Array:
    """The step for differencing an exact first derivative. The result is good to about 1e-9."""
    return 1e-5 * np.maximum(1, np.nan_to_num(np.abs(values), posinf=0) / 10)


def _weighted(counts: Array, log_p: Array) -> Array:
    return counts * np.where(counts > 0, log_p, 0.0)


def observed_information(part: Predictors, linear: list[Array], counts: Array) -> Array:
    """Central differences of the exact derivatives, in one slot after another.

    Differencing slots, not coefficients, keeps the tiny curvature of a parameter near its boundary
    from drowning in the rounding error of the others.
    """
    size, widths = len(linear[0]), list(map(difference_step, linear))
    slots = [
        (position, slot)
        for position, values in enumerate(linear)
        for slot in range(values.shape[1])
    ]
    information = np.zeros((size, part.size, part.size))
    at_once = max(1, _SHIFTS_AT_ONCE // (size * counts[0].size * len(slots)))
    for begin in range(0, len(slots), at_once):
        chosen = slots[begin : begin + at_once]
        moved = [np.tile(values, (len(chosen), 2, 1, 1, 1)) for values in linear]
        for number, (position, slot) in enumerate(chosen):
            moved[position][number, :, :, slot] += _SIDES * widths[position][:, slot]
        derivatives = part.derivatives([values.reshape(-1, *values.shape[3:]) for values in moved])[
            1
        ]
        scores = [
            (derivative.reshape(len(derivative), -1, 2, size, *derivative.shape[2:]) * counts).sum(
                4, keepdims=True
            )
            for derivative in derivatives
        ]
        for number, (position, slot) in enumerate(chosen):
            width = 2 * widths[position][:, [slot]]
            curvature = [(score[:, number, 0] - score[:, number, 1]) / width for score in scores]
            matrix = part.blocks[position].matrix[slot]
            information[:, :, part.columns[position]] += part.chain(curvature)[:, :, 0] @ matrix.T
    return information

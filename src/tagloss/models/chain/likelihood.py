"""The likelihood of `cells.py`, as the inference core asks for it.

The score and the observed information come from the backward pass, whose cost does not grow with
the number of coefficients. The expected information, given the releases that occurred, comes from
complex steps through the forward pass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.likelihood import Likelihood, difference_step
from tagloss.models.chain.parts import Part
from tagloss.models.chain.releases import Releases

_ELEMENTS_AT_ONCE = 1_500_000
_POINTS_REMEMBERED = 8
_LEAST_PROBABILITY = 1e-14  # "never seen again" is found by subtraction, so is noise below this


@dataclass(frozen=True, eq=False)
class ChainLikelihood(Likelihood):
    """The strata are the releases of each part in turn, and then any groups' first captures.

    A release has the recapture cells and "never". A group has the cells after those.
    """

    parts: tuple[Part, ...]
    releases: tuple[Releases, ...]

    @property
    def work(self) -> int:
        """The array elements behind one expected information."""
        elements = sum(part.elements(releases) for part, releases, _, _ in self._layout)
        return elements * self.predictors.size

    def value(self, coefficients: Array, members: Array) -> Array:
        return self._total(self.predictors.linear(coefficients), members)

    def change_at(
        self, linear: Sequence[Array], position: int, pattern_of: Array, tried: Array, end: float
    ) -> Array:
        patterns = np.append(np.flatnonzero(tried), -1)
        moved = [np.repeat(predictor, len(patterns), axis=0) for predictor in linear]
        moved[position] = np.where(pattern_of == patterns[:, None, None], end, linear[position])
        totals, change = self._total(moved, np.zeros(len(patterns), int)), np.zeros(len(tried))
        change[tried] = totals[:-1] - totals[-1]
        return change

    def log_probabilities(self, coefficients: Array) -> Array:
        linear = self.predictors.linear(coefficients)
        cells = np.zeros((len(coefficients), *self.counts.shape[1:]))
        for part, releases, strata, groups in self._layout:
            for batch in _batches(len(coefficients), part.elements(releases)):
                forward = part.forward([predictor[batch] for predictor in linear])
                cells[batch, self._recaptures, strata] = forward.release_cells(releases).swapaxes(
                    1, 2
                )
                if part.sampling.first_captures:
                    cells[batch, self._firsts, groups] = forward.first_capture_cells.swapaxes(1, 2)
        return np.log(cells)

    def jacobian(self, coefficients: Array) -> Array:
        jacobian = np.zeros((*coefficients.shape, *self.counts.shape[1:]))
        linear = self.predictors.linear(coefficients)
        for part, releases, strata, groups in self._layout:
            recaptures, first_captures = part.scores(releases, linear)
            jacobian[:, recaptures.columns, self._recaptures, strata] = recaptures.scores.swapaxes(
                2, 3
            )
            if first_captures:
                scores = first_captures.scores.swapaxes(2, 3)
                jacobian[:, first_captures.columns, self._firsts, groups] = scores
        return jacobian

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        if observed:
            return self._score_and_observed_information(coefficients, members)
        if len(coefficients) > 1 or len(self.counts) > 1:
            return self._score_and_expected_information(coefficients, members)
        # A fit asks more than once at the generic point, and at the maximum.
        known, key = self._expected_at, coefficients.tobytes()
        if key not in known:
            known[key] = self._score_and_expected_information(coefficients, members)
        score, information = known[key] = known.pop(key)  # the most recent is last
        if len(known) > _POINTS_REMEMBERED:
            del known[next(iter(known))]
        return score.copy(), information.copy()

    def value_and_score(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        value, score = np.zeros(len(coefficients)), np.zeros(coefficients.shape)
        of_all = self.predictors.linear(coefficients)
        for part, releases, batch, counts in self._pieces_of(members, 2):
            linear = [predictor[batch] for predictor in of_all]
            of_part = part.value_and_score(releases, linear, *counts)
            value[batch] += of_part[0]
            score[batch] += of_part[1]
        return value, score

    def score(self, coefficients: Array, members: Array) -> Array:
        return self.value_and_score(coefficients, members)[1]

    def _score_and_observed_information(
        self, coefficients: Array, members: Array
    ) -> tuple[Array, Array]:
        """Central differences of the score. A step in the entries leaves the m-array alone."""
        batch, size = coefficients.shape
        apart = self.parts[0].at_entry & (batch == 1)
        steps = difference_step(coefficients)[:, :, None] * np.eye(size)
        widths, rest = 2 * steps.sum(axis=2, keepdims=True), np.flatnonzero(~apart)
        shifts = np.concatenate([np.zeros((batch, 1, size)), -steps[:, rest], steps[:, rest]], 1)
        moved = (coefficients[:, None] + shifts).reshape(batch * shifts.shape[1], size)
        scores = self.score(moved, members.repeat(shifts.shape[1])).reshape(shifts.shape)
        information = np.zeros((batch, size, size))
        information[:, rest] = np.subtract(*np.split(scores[:, 1:], 2, axis=1)) / widths[:, rest]
        if apart.any():
            moved = coefficients + np.vstack([-steps[0, apart], steps[0, apart]])
            of_entries = self._score_of_entries(moved, members.repeat(len(moved)))
            information[0, apart] = information[0].T[apart]
            information[0][np.ix_(apart, apart)] = (
                np.subtract(*np.split(of_entries, 2)) / widths[0, apart]
            )
        return scores[:, 0], (information + information.transpose(0, 2, 1)) / 2

    def _score_of_entries(self, coefficients: Array, members: Array) -> Array:
        score = np.zeros((len(coefficients), self.parts[0].at_entry.sum()))
        of_all = self.predictors.linear(coefficients)
        for part, releases, batch, counts in self._pieces_of(members, 1):
            linear = [predictor[batch] for predictor in of_all]
            score[batch] += part.score_of_entries(releases, linear, *counts)
        return score

    def _score_and_expected_information(
        self, coefficients: Array, members: Array
    ) -> tuple[Array, Array]:
        size = self.predictors.size
        score, information = np.zeros(coefficients.shape), np.zeros((len(coefficients), size, size))
        of_all = self.predictors.linear(coefficients)
        for part, releases, batch, counts in self._pieces_of(members, size):
            linear = [predictor[batch] for predictor in of_all]
            for cells, count in zip(part.scores(releases, linear), counts, strict=True):
                if cells is not None:
                    probability = cells.probability * (cells.probability > _LEAST_PROBABILITY)
                    expected = count.sum(axis=-1, keepdims=True) * probability
                    flat = cells.scores.reshape(*cells.scores.shape[:2], count[0].size)
                    score[batch, cells.columns] += (flat @ count.reshape(len(count), -1, 1))[..., 0]
                    flat *= np.sqrt(expected).reshape(len(flat), 1, -1)
                    block = batch, cells.columns[:, None], cells.columns
                    information[block] += flat @ flat.swapaxes(1, 2)
        return score, information

    def _total(self, linear: Sequence[Array], members: Array) -> Array:
        total = np.zeros(len(members))
        for part, releases, batch, counts in self._pieces_of(members, 1):
            forward = part.forward([predictor[batch] for predictor in linear])
            total[batch] += forward.log_likelihood(releases, *counts)
        return total

    def _pieces_of(
        self, members: Array, width: int
    ) -> Iterator[tuple[Part, Releases, slice, tuple[Array, Array]]]:
        """Each part with a run of the batch, and their counts as (batch or 1, strata, cells)."""
        for part, releases, strata, groups in self._layout:
            for batch in _batches(len(members), width * part.elements(releases)):
                sets = slice(None) if len(self.counts) == 1 else members[batch]
                recaptures = self.counts[sets, self._recaptures, strata].swapaxes(1, 2)
                first_captures = self.counts[sets, self._firsts, groups].swapaxes(1, 2)
                yield part, releases, batch, (recaptures, first_captures)

    @cached_property
    def _layout(self) -> list[tuple[Part, Releases, slice, slice]]:
        """Each part with its releases, their strata, and the strata of its groups."""
        ends = np.cumsum([0, *map(len, self.releases)]).tolist()
        return [
            (part, releases, slice(start, stop), _shifted(part.groups, ends[-1]))
            for part, releases, start, stop in zip(
                self.parts, self.releases, ends, ends[1:], strict=False
            )
        ]

    @cached_property
    def _expected_at(self) -> dict[bytes, tuple[Array, Array]]:
        return {}

    @cached_property
    def _recaptures(self) -> slice:
        return slice(self.parts[0].sampling.recapture_cells + 1)

    @cached_property
    def _firsts(self) -> slice:
        return slice(self._recaptures.stop, None)


def _shifted(run: slice, by: int) -> slice:
    return slice(run.start + by, run.stop + by)


def _batches(size: int, elements: int) -> Iterator[slice]:
    step = max(1, _ELEMENTS_AT_ONCE // max(elements, 1))
    return (slice(start, start + step) for start in range(0, size, step))

"""The likelihood of `cells.py`, as the inference core asks for it.

The score and the observed information come from the backward pass, whose cost does not grow with
the number of coefficients. The expected information, given the releases that occurred, comes from
dual numbers in the forward pass.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.likelihood import Likelihood, difference_step
from tagloss.models.chain.cells import Counts, ForwardPass, log_derivatives
from tagloss.models.chain.parts import Part
from tagloss.models.chain.releases import Releases

_Pair = tuple[Array, Array]

_STATES_AT_ONCE = 60_000  # over the units and occasions of a batch
_POINTS_REMEMBERED = 8
_COSTLY = 750_000  # multiplications


@dataclass(frozen=True, eq=False)
class ChainLikelihood(Likelihood):
    """The strata are the releases of each part in turn, and then any groups' first captures.

    A release has the recapture cells and "never". A group has the cells after those.
    """

    parts: tuple[Part, ...]
    releases: tuple[Releases, ...]

    @cached_property
    def is_costly(self) -> bool:
        """Whether the expected information takes far longer than the score.

        It follows each release to the last occasion, and in every direction.
        """
        occasions = self.parts[0].sampling.occasions
        work = sum(
            part.generic.work(len(releases) * occasions / 2) * part.directions.loadings.shape[2]
            for part, releases in zip(self.parts, self.releases, strict=True)
        )
        return work > _COSTLY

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
            for member, forward in zip(cells, part.forward(linear), strict=True):
                member[self._recaptures, strata] = forward.release_cells(releases)[..., 0].T
                if part.sampling.first_captures:
                    member[self._firsts, groups] = forward.first_capture_cells()[..., 0].T
        return np.log(cells)

    def jacobian(self, coefficients: Array) -> Array:
        linear = self.predictors.linear(coefficients)
        jacobian = np.zeros((*coefficients.shape, *self.counts.shape[1:]))
        for part, releases, strata, groups in self._layout:
            by_coefficient = part.directions.by_coefficient
            for member, forward in zip(jacobian, part.with_derivatives(linear), strict=True):
                scores = log_derivatives(forward.release_cells(releases))
                group = releases.unit // part.sampling.cohorts
                member[:, self._recaptures, strata] = by_coefficient(scores, group).T
                if part.sampling.first_captures:
                    scores = log_derivatives(forward.first_capture_cells())
                    group = np.arange(part.sampling.groups)
                    member[:, self._firsts, groups] = by_coefficient(scores, group).T
        return jacobian

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        if observed:
            return self._score_and_observed_information(coefficients, members)
        if len(coefficients) > 1 or len(self.counts) > 1:
            return self._score_and_expected_information(coefficients, members)
        # A fit asks more than once at the maximum.
        known, key = self._expected_at, coefficients.tobytes()
        if key not in known:
            known[key] = self._score_and_expected_information(coefficients, members)
        score, information = known[key] = known.pop(key)  # the most recent is last
        if len(known) > _POINTS_REMEMBERED:
            del known[next(iter(known))]
        return score.copy(), information.copy()

    def rough_derivatives(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        return self._summed(ForwardPass.outer_product, coefficients, members)

    def value_and_score(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        value, score = np.zeros(len(coefficients)), np.zeros(coefficients.shape)
        for part, counts, batch, linear in self._batches(self.predictors.linear(coefficients)):
            of_part = part.value_and_score(linear, counts, self._data_sets(members[batch]))
            value[batch] += of_part[0]
            score[batch] += of_part[1]
        return value, score

    def score(self, coefficients: Array, members: Array) -> Array:
        return self.value_and_score(coefficients, members)[1]

    def _score_and_observed_information(
        self, coefficients: Array, members: Array
    ) -> tuple[Array, Array]:
        """Central differences of the score."""
        batch, size = coefficients.shape
        widths = difference_step(coefficients)[:, :, None]
        steps = widths * np.eye(size)
        shifts = np.concatenate([np.zeros((batch, 1, size)), -steps, steps], axis=1)
        moved = (coefficients[:, None] + shifts).reshape(batch * shifts.shape[1], size)
        scores = self.score(moved, members.repeat(shifts.shape[1])).reshape(shifts.shape)
        information = np.subtract(*np.split(scores[:, 1:], 2, axis=1)) / (2 * widths)
        return scores[:, 0], (information + information.transpose(0, 2, 1)) / 2

    def _score_and_expected_information(
        self, coefficients: Array, members: Array
    ) -> tuple[Array, Array]:
        def of_pass(forward: ForwardPass, counts: Counts, data_set: int, groups: int) -> _Pair:
            cells = counts.every_cell[data_set], counts.first_captures[data_set]
            return forward.expected_information(counts.releases, *cells, groups)

        return self._summed(of_pass, coefficients, members)

    def _summed(
        self,
        of_pass: Callable[[ForwardPass, Counts, int, int], _Pair],
        coefficients: Array,
        members: Array,
    ) -> _Pair:
        """A score and an information, over the groups of all the parts."""
        size, data_sets = self.predictors.size, self._data_sets(members)
        score, information = np.zeros(coefficients.shape), np.zeros((len(coefficients), size, size))
        for part, counts, batch, linear in self._batches(self.predictors.linear(coefficients)):
            directions = part.directions
            for member, forward in enumerate(part.with_derivatives(linear), batch.start):
                by_group = of_pass(forward, counts, data_sets[member], len(directions.loadings))
                score[member] += directions.total(by_group[0])
                information[member] += directions.total_variance(by_group[1])
        return score, information

    def _total(self, of_all: Sequence[Array], members: Array) -> Array:
        total, data_sets = np.zeros(len(members)), self._data_sets(members)
        for part, counts, batch, linear in self._batches(of_all):
            for member, forward in enumerate(part.forward(linear), batch.start):
                total[member] += forward.log_likelihood(counts, data_sets[member], None)
        return total

    def _data_sets(self, members: Array) -> Array:
        return members if len(self.counts) > 1 else 0 * members

    def _batches(
        self, linear: Sequence[Array]
    ) -> Iterator[tuple[Part, Counts, slice, list[Array]]]:
        """Each part with its counts, and with a run of the batch and its predictors."""
        for part, counts in zip(self.parts, self._counts, strict=True):
            step = max(1, _STATES_AT_ONCE // part.chain.space.size)
            for start in range(0, len(linear[0]), step):
                batch = slice(start, start + step)
                yield part, counts, batch, [predictor[batch] for predictor in linear]

    @cached_property
    def _counts(self) -> list[Counts]:
        return [
            Counts.of(
                releases,
                self.counts[:, self._recaptures, strata].swapaxes(1, 2),
                self.counts[:, self._firsts, groups].swapaxes(1, 2),
            )
            for _, releases, strata, groups in self._layout
        ]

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


@dataclass(frozen=True, eq=False)
class Steered:
    """The likelihood as an objective whose expected information is only a rough one."""

    likelihood: ChainLikelihood

    def value(self, coefficients: Array, members: Array) -> Array:
        return self.likelihood.value(coefficients, members)

    def derivatives(self, coefficients: Array, members: Array, *, observed: bool) -> _Pair:
        if observed:
            return self.likelihood.derivatives(coefficients, members, observed=True)
        return self.likelihood.rough_derivatives(coefficients, members)


def _shifted(run: slice, by: int) -> slice:
    return slice(run.start + by, run.stop + by)

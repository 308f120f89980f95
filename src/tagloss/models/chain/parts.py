"""A run of groups that is worked on at once. Groups are independent, so memory need not grow."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.predictors import Predictors, Values
from tagloss.models.chain.cells import ForwardPass
from tagloss.models.chain.directions import SharedDirections
from tagloss.models.chain.matrices import Chain, Matrices
from tagloss.models.chain.releases import TINY, Releases
from tagloss.models.chain.sampling import Sampling

_ELEMENTS_IN_A_PART = 120_000  # of its m-array
_ELEMENTS_IN_A_PASS = 1_000_000


@dataclass(frozen=True, eq=False)
class CellScores:
    """The derivatives of log probabilities in those `columns` of the coefficients that move
    them."""

    probability: Array  # (batch, strata, cells)
    columns: Array
    scores: Array  # (batch, columns, strata, cells)


@dataclass(frozen=True, eq=False)
class Part:
    """A block's strata are (units, occasions), or just the occasions if all units share it."""

    chain: Chain
    predictors: Predictors
    groups: slice
    generic_coefficients: Array  # inside the boundaries, with no two alike

    @classmethod
    def split(cls, chain: Chain, predictors: Predictors, typical: Array) -> tuple["Part", ...]:
        space, sampling = chain.space, chain.space.sampling
        step = max(1, _ELEMENTS_IN_A_PART // space.m_array_size)
        runs = [
            slice(at, min(at + step, sampling.groups)) for at in range(0, sampling.groups, step)
        ]
        generic = typical + np.random.default_rng(0).uniform(-0.3, 0.3, len(typical))
        return tuple(cls(chain.under(sampling.take(run)), predictors, run, generic) for run in runs)

    @property
    def sampling(self) -> Sampling:
        return self.chain.space.sampling

    def with_every_tag_read(self) -> "Part":
        return replace(self, chain=self.chain.under(self.sampling.with_every_tag_read()))

    def elements(self, releases: Releases) -> int:
        """The size of the largest arrays in one forward pass."""
        return self._m_array_size + len(releases) * self.sampling.recapture_cells

    def values(self, linear: Sequence[Array]) -> dict[str, Array]:
        """The predictors of these groups, as (batch, units or 1, occasions, slots)."""
        blocks = zip(self.predictors.blocks, linear, strict=True)
        return {block.name: self._of_groups(predictor) for block, predictor in blocks}

    def forward(self, linear: Sequence[Array]) -> ForwardPass:
        return ForwardPass(self.chain.space, self.chain.matrices(self.values(linear)))

    @property
    def generic(self) -> tuple[Array, Array]:
        """The m-array and the states at first capture, at the generic coefficients."""
        forward = self.forward(self.predictors.linear(self.generic_coefficients[None]))
        return forward.caught[0], forward.newly_marked[0]

    def value_and_score(
        self, releases: Releases, linear: Sequence[Array], recaptures: Array, first_captures: Array
    ) -> tuple[Array, Array]:
        forward = self.forward(linear)
        value, adjoint = forward.backward(releases, recaptures, first_captures)
        return value, self._score(self.values(linear), forward, adjoint)

    def score_of_entries(
        self, releases: Releases, linear: Sequence[Array], recaptures: Array, first_captures: Array
    ) -> Array:
        """The score in the coefficients `at_entry`, for a batch that differs only in those."""
        values, base = self.values(linear), self.forward([predictor[:1] for predictor in linear])
        matrices = base.matrices._replace(initial=self.chain.initial(values))
        forward = ForwardPass(self.chain.space, matrices, base)
        if releases.depend_on_entries:
            adjoint = forward.backward(releases, recaptures, first_captures)[1]
        else:
            adjoint = forward.backward_from_first_captures(first_captures)
        return self._score(values, forward, adjoint)[:, self.at_entry]

    def _score(self, values: Values, forward: ForwardPass, adjoint: Matrices) -> Array:
        gradient = self.chain.gradient(
            values, forward.matrices, adjoint, entries_only=forward.base is not None
        )
        return np.hstack(
            [
                gradient[name].reshape(len(gradient[name]), -1) @ rows
                for name, rows in self._columns.items()
            ]
        )

    def stepped(
        self, linear: Sequence[Array], rows: Mapping[str, Array] | None = None
    ) -> Iterator[tuple[Array, ForwardPass]]:
        """Forward passes with a first axis of complex steps, and the number of each step.

        The steps are the coefficients', or else along `rows`. The entries have passes of their
        own, as there are many and they leave the m-array alone.
        """
        values, space, batch = self.values(linear), self.chain.space, len(linear[0])
        rows = rows or self._rows
        at_entry = self._acts_at_entry(rows)
        for columns in _runs(np.flatnonzero(~at_entry), batch * self._m_array_size):
            yield columns, ForwardPass(space, self.chain.matrices(_step(values, rows, columns)))
        if at_entry.any():
            base = self.forward(linear)
            for columns in _runs(np.flatnonzero(at_entry), base.matrices.initial.size):
                initial = self.chain.initial(_step(values, rows, columns))
                yield columns, ForwardPass(space, base.matrices._replace(initial=initial), base)

    def scores(
        self, releases: Releases, linear: Sequence[Array]
    ) -> tuple[CellScores, CellScores | None]:
        """Those of the releases' cells, and of any first captures."""
        recaptures, first_captures = [], []
        for columns, forward in self.stepped(linear, self._directions.rows):
            if forward.base is None or releases.depend_on_entries:
                recaptures.append((columns, *forward.release_slopes(releases)))
            if self.sampling.first_captures:
                cells = forward.first_capture_cells
                first_captures.append((columns, cells[0].real, cells.imag))
        group, groups = releases.unit // self.sampling.cohorts, np.arange(self.sampling.groups)
        return (
            self._by_coefficient(_scores(recaptures), group),
            self._by_coefficient(_scores(first_captures), groups) if first_captures else None,
        )

    def _by_coefficient(self, cells: CellScores, group: Array) -> CellScores:
        """From the scores along the directions. `group` is that of each stratum."""
        if not self._directions.are_fewer:
            return cells
        loadings = self._directions.loadings[:, :, cells.columns]
        columns = np.flatnonzero(loadings.any(axis=(0, 2)))
        scores = loadings[:, columns][group] @ cells.scores.swapaxes(1, 2)
        return CellScores(cells.probability, columns, scores.swapaxes(1, 2))

    @cached_property
    def _directions(self) -> SharedDirections:
        return SharedDirections.of(self._rows, self.sampling.groups, self.sampling.cohorts)

    @cached_property
    def at_entry(self) -> Array:
        """Whether each coefficient acts only on the animals that enter."""
        return self._acts_at_entry(self._rows)

    def _acts_at_entry(self, rows: Mapping[str, Array]) -> Array:
        parameters = (p for component in self.chain.space.components for p in component.parameters)
        names = {parameter.name for parameter in parameters if parameter.acts == "entry"}
        return np.repeat([name in names for name in rows], list(map(len, rows.values())))

    @cached_property
    def _m_array_size(self) -> int:
        return self.sampling.groups * self.chain.space.m_array_size

    @cached_property
    def _rows(self) -> dict[str, Array]:
        """Each design matrix, as (coefficients, units or 1, occasions, slots)."""
        blocks = self.predictors.blocks
        return {block.name: self._of_groups(block.matrix.swapaxes(0, 1)) for block in blocks}

    @cached_property
    def _columns(self) -> dict[str, Array]:
        """The same, as (units x occasions x slots, coefficients)."""
        return {
            name: rows.reshape(len(rows), math.prod(rows.shape[1:])).T
            for name, rows in self._rows.items()
        }

    def _of_groups(self, values: Array) -> Array:
        cohorts, occasions = self.sampling.cohorts, self.sampling.occasions
        values = values.reshape(*values.shape[:2], values.shape[2] // occasions, occasions)
        if values.shape[2] > 1:
            values = values[:, :, self.groups.start * cohorts : self.groups.stop * cohorts]
        return values.transpose(0, 2, 3, 1)


def _step(values: Values, rows: Mapping[str, Array], columns: Array) -> Values:
    """Every value gains the axis of steps, whether it is stepped or not."""
    stepped, start = {name: value[None] for name, value in values.items()}, 0
    for name, block in rows.items():
        if (inside := (columns >= start) & (columns < start + len(block))).any():
            steps = np.zeros((len(columns), 1, *block.shape[1:]))
            steps[inside, 0] = cs.STEP * block[columns[inside] - start]
            stepped[name] = cs.join(values[name], steps)
        start += len(block)
    return stepped


def _runs(columns: Array, elements: int) -> list[Array]:
    """At least one run, so that a model with nothing to estimate still gets its probabilities."""
    step = max(1, _ELEMENTS_IN_A_PASS // elements)
    return np.split(columns, range(step, len(columns), step))


def _scores(passes: Sequence[tuple[Array, Array, Array]]) -> CellScores:
    """Each pass has its coefficients, the cells' probabilities, and their imaginary parts."""
    probability, columns = passes[0][1], np.sort(np.concatenate([one[0] for one in passes]))
    scale = np.where(probability > TINY, 1 / np.maximum(probability, TINY), 0)
    scores = np.empty((len(probability), len(columns), *probability.shape[1:]))
    for stepped, _, imaginary in passes:
        slopes = np.broadcast_to(imaginary, (max(len(stepped), 1), *probability.shape))
        for position, slope in zip(np.searchsorted(columns, stepped), slopes, strict=False):
            np.multiply(slope / cs.STEP, scale, out=scores[:, position])
    return CellScores(probability, columns, scores)

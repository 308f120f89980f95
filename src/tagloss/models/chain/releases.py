"""Histories cut into segments, each from a release to the next encounter or to none.

The probability of a history is the product of its segments', each given the past. The past bears on
a segment only through the filtered distribution of the state at its release, so animals that share
that distribution are one release. With nothing hidden, it is certain, and the releases are the rows
of the m-array. Under a mixture it depends on the number of captures, and so on. Releases are merged
where their distributions agree at generic parameter values, which finds these sufficient statistics
for any components.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, run_starts
from tagloss.models.chain.states import StateSpace
from tagloss.models.chain.sums import sum_rows, transposed

TINY = 1e-300
_FEW_ROWS = 80


@dataclass(frozen=True, eq=False)
class Releases:
    """Releases in order of occasion. Each names one way of reaching it, from which it is filtered.

    The way is an `event`: an outcome after a `parent` release, or, with a parent of -1, a first
    capture, numbered by site and then by tagging.
    """

    space: StateSpace
    unit: Array
    occasion: Array
    parent: Array
    event: Array
    last_read: Array  # the release at which the tags were last known, which may be this one
    generic: Array  # (releases, classes, marked states): the distribution at the generic values

    def __len__(self) -> int:
        return len(self.unit)

    @cached_property
    def hidden(self) -> Array:
        """Whether the state is uncertain, so that its distribution depends on the parameters."""
        return (self.generic > 0).sum(axis=(1, 2)) > 1

    @cached_property
    def row(self) -> Array:
        """The row of the m-array, with its units and occasions as one axis."""
        return self.unit * self.space.sampling.occasions + self.occasion

    @cached_property
    def rank(self) -> Array:
        """The place among the releases of the same row."""
        order = np.argsort(self.row, kind="stable")
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order)) - np.searchsorted(self.row[order], self.row[order])
        return rank

    @property
    def depend_on_entries(self) -> bool:
        return len(self._first) > 0

    def filtered(self, caught: Array, first_captures: Array) -> Array:
        """(..., releases, classes, marked states), from the m-array and the first captures."""
        if not self.hidden.any():
            return self.generic
        leading = np.broadcast_shapes(caught.shape[:-6], first_captures.shape[:-4])
        filtered = np.empty((*leading, *self.generic.shape), np.result_type(caught, first_captures))
        filtered[...] = self.generic
        filtered[..., self._first, :, :] = normalised(self._tagged(first_captures))
        for children in (self._later[run] for run in self._generations):
            filtered[..., children, :, :] = normalised(self._recaptured(caught, filtered, children))
        return filtered

    def backward(
        self,
        caught: Array,
        first_captures: Array,
        filtered: Array,
        d_filtered: Array,
        d_caught: Array | None,
    ) -> Array:
        """Add to any `d_caught` what follows from `d_filtered`; return the same for first captures.

        A filtered distribution is its weights over their total.
        """
        later = self._later
        rows = by_row(caught)[:, self.row[self.parent[later]], :, :, self.occasion[later]]
        rows, events = rows.swapaxes(0, 1), self.space.recapture_events[self.event[later]]
        before = filtered[:, self.parent[later]]
        totals = _total(_through(before, rows) * events.sum(axis=-1)[:, None]) + TINY
        d_arrived = np.empty(before.shape)
        for run in reversed(self._generations):
            children = later[run]
            d_weights = _centred(d_filtered[:, children], filtered[:, children]) / totals[:, run]
            d_arrived[:, run] = d_weights @ transposed(events[run])
            d_parent = np.einsum("...st,...t->...s", rows[:, run], d_arrived[:, run])
            parents, index = self._parents[run.start]
            d_filtered[:, parents] += sum_rows(d_parent, index, len(parents), 1)
        if d_caught is not None and len(later):
            (row, occasion), index = self._cells
            d_rows = sum_rows(before[..., None] * d_arrived[..., None, :], index, len(row), 1)
            by_row(d_caught)[:, row, :, :, occasion] += d_rows.swapaxes(0, 1)
        first = self._first
        d_weights = _centred(d_filtered[:, first], filtered[:, first])
        d_weights /= _total(self._tagged(first_captures)) + TINY
        d_first = d_weights @ transposed(self.space.first_events[self.event[first]])
        groups, occasions = first_captures.shape[-4:-2]
        place = self._group[first] * occasions + self.occasion[first]
        d_first = sum_rows(d_first, place, groups * occasions, -3)
        return d_first.reshape(*d_first.shape[:-3], *first_captures.shape[-4:])

    def times(self, values: Array, matrices: Array) -> Array:
        """Each release's `values` times the matrix of its row of the m-array.

        They are (..., releases, n) and (..., rows, n, cells). A spare cell is left at the end.
        """
        leading = np.broadcast_shapes(values.shape[:-2], matrices.shape[:-3])
        cells = np.zeros((*leading, len(self), matrices.shape[-1] + 1))
        if len(self._runs) <= _FEW_ROWS:
            for run in self._runs:  # the cells up to its own occasion are empty
                first = (self.occasion[run.start] + 1) * len(self.space.sampling.outcomes)
                matrix = matrices[..., self.row[run.start], :, first:]
                np.matmul(values[..., run, :], matrix, out=cells[..., run, first:-1])
            return cells
        padded = np.zeros((*values.shape[:-2], matrices.shape[-3], self._width, values.shape[-1]))
        padded[..., self.row, self.rank, :] = values
        cells[..., :-1] = (padded @ matrices)[..., self.row, self.rank, :]
        return cells

    @cached_property
    def _runs(self) -> list[slice]:
        """The runs of releases that share a row."""
        edges = [*np.flatnonzero(run_starts(self.row)).tolist(), len(self)]
        return list(map(slice, edges, edges[1:]))

    def _tagged(self, first_captures: Array) -> Array:
        first = self._first
        animals = first_captures[..., self._group[first], self.occasion[first], :, :]
        return animals @ self.space.first_events[self.event[first]]

    def _recaptured(self, caught: Array, filtered: Array, children: Array) -> Array:
        parent, occasion = self.parent[children], self.occasion[children]
        arrived = arriving(caught, filtered[..., parent, :, :], self.row[parent], occasion)
        return arrived @ self.space.recapture_events[self.event[children]]

    @cached_property
    def _width(self) -> int:
        return int(self.rank.max(initial=0)) + 1

    @cached_property
    def _group(self) -> Array:
        return self.unit // self.space.sampling.cohorts

    @cached_property
    def _first(self) -> Array:
        return np.flatnonzero(self.hidden & (self.parent < 0))

    @cached_property
    def _depth(self) -> Array:
        """The number of recaptures since the first capture, or since the state was last certain."""
        follows, depth = self.hidden & (self.parent >= 0), np.zeros(len(self), int)
        while not np.array_equal(deeper := follows * (depth[self.parent] + 1), depth):
            depth = deeper
        return depth

    @cached_property
    def _later(self) -> Array:
        """The hidden releases that follow a recapture, each after its parent."""
        later = np.flatnonzero(self._depth)
        return later[np.argsort(self._depth[later], kind="stable")]

    @cached_property
    def _generations(self) -> list[slice]:
        """The runs of those that can be filtered at once."""
        ends = np.bincount(self._depth[self._later]).cumsum().tolist()
        return list(map(slice, ends, ends[1:]))

    @cached_property
    def _parents(self) -> dict[int, tuple[Array, Array]]:
        """By the start of each generation: its distinct parents, and which is each release's."""
        parent = self.parent[self._later]
        return {run.start: np.unique(parent[run], return_inverse=True) for run in self._generations}

    @cached_property
    def _cells(self) -> tuple[tuple[Array, Array], Array]:
        """The distinct (row, occasion) of the m-array that lead to them, and each one's."""
        later, occasions = self._later, self.space.sampling.occasions
        cell = self.row[self.parent[later]] * occasions + self.occasion[later]
        cells, index = np.unique(cell, return_inverse=True)
        return np.divmod(cells, occasions), index


def by_row(caught: Array) -> Array:
    """A view of the m-array with its units and occasions of release as one axis."""
    return caught.reshape(*caught.shape[:-6], -1, *caught.shape[-4:])


def arriving(caught: Array, filtered: Array, row: Array, occasion: Array | int) -> Array:
    """The probability that each release is next caught at `occasion`, by class and state."""
    return _through(filtered, np.moveaxis(by_row(caught), -2, -4)[..., row, occasion, :, :, :])


def _through(filtered: Array, rows: Array) -> Array:
    if filtered.shape[-1] == 1:
        return filtered * rows[..., 0]
    return np.einsum("...s,...st->...t", filtered, rows)


def _centred(d_filtered: Array, filtered: Array) -> Array:
    return d_filtered - _total(d_filtered * filtered)


def normalised(weights: Array) -> Array:
    return weights / (_total(weights) + TINY)


def _total(weights: Array) -> Array:
    return np.einsum("...cs->...", weights)[..., None, None]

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

from tagloss.base.arrays import Array
from tagloss.models.chain.states import StateSpace
from tagloss.models.chain.sums import sum_rows, transposed

TINY = 1e-300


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
        for children in self._later:
            filtered[..., children, :, :] = normalised(self._recaptured(caught, filtered, children))
        return filtered

    def backward(
        self,
        caught: Array,
        first_captures: Array,
        filtered: Array,
        d_filtered: Array,
        d_caught: Array,
    ) -> Array:
        """Add to `d_caught` what follows from `d_filtered`; return the same for first captures."""

        def before_normalising(children: Array, weights: Array) -> Array:
            d_after, after = d_filtered[..., children, :, :], filtered[..., children, :, :]
            return (d_after - _total(d_after * after)) / (_total(weights) + TINY)

        d_rows = by_row(d_caught)
        for children in reversed(self._later):
            parent, occasion = self.parent[children], int(self.occasion[children[0]])
            d_weights = before_normalising(children, self._recaptured(caught, filtered, children))
            d_arrived = d_weights @ transposed(recapture_events(self.space)[self.event[children]])
            rows = by_row(caught)[..., occasion, :][..., self.row[parent], :, :, :]
            parents, index = np.unique(parent, return_inverse=True)
            d_parent = np.einsum("...st,...t->...s", rows, d_arrived)
            d_filtered[..., parents, :, :] += sum_rows(d_parent, index, len(parents), -3)
            d_row = filtered[..., parent, :, :, None] * d_arrived[..., None, :]
            d_rows[..., occasion, :] += sum_rows(d_row, self.row[parent], d_rows.shape[-5], -4)
        d_weights = before_normalising(self._first, self._tagged(first_captures))
        d_first = d_weights @ transposed(first_events(self.space)[self.event[self._first]])
        groups, occasions = first_captures.shape[-4:-2]
        place = self._group[self._first] * occasions + self.occasion[self._first]
        d_first = sum_rows(d_first, place, groups * occasions, -3)
        return d_first.reshape(*d_first.shape[:-3], *first_captures.shape[-4:])

    def padded(self, values: Array) -> Array:
        """(..., releases, columns) as (..., rows of the m-array, releases of a row, columns)."""
        rows = self.space.sampling.units * self.space.sampling.occasions
        shape = (*values.shape[:-2], rows, self.rank.max(initial=0) + 1, values.shape[-1])
        padded = np.zeros(shape, values.dtype)
        padded[..., self.row, self.rank, :] = values
        return padded

    def unpadded(self, padded: Array) -> Array:
        return padded[..., self.row, self.rank, :]

    def _tagged(self, first_captures: Array) -> Array:
        first = self._first
        animals = first_captures[..., self._group[first], self.occasion[first], :, :]
        return animals @ first_events(self.space)[self.event[first]]

    def _recaptured(self, caught: Array, filtered: Array, children: Array) -> Array:
        parent, occasion = self.parent[children], int(self.occasion[children[0]])
        arrived = arriving(caught, filtered[..., parent, :, :], self.row[parent], occasion)
        return arrived @ recapture_events(self.space)[self.event[children]]

    @cached_property
    def _group(self) -> Array:
        return self.unit // self.space.sampling.cohorts

    @cached_property
    def _first(self) -> Array:
        return np.flatnonzero(self.hidden & (self.parent < 0))

    @cached_property
    def _later(self) -> list[Array]:
        """The hidden releases that follow a recapture, by occasion."""
        later = np.flatnonzero(self.hidden & (self.parent >= 0))
        edges = np.flatnonzero(np.diff(self.occasion[later])) + 1
        return np.split(later, edges) if len(later) else []


def by_row(caught: Array) -> Array:
    """A view of the m-array with its units and occasions of release as one axis."""
    return caught.reshape(*caught.shape[:-6], -1, *caught.shape[-4:])


def arriving(caught: Array, filtered: Array, row: Array, occasion: int) -> Array:
    """The probability that each release is next caught at `occasion`, by class and state."""
    rows = by_row(caught)[..., occasion, :][..., row, :, :, :]
    return np.einsum("...s,...st->...t", filtered, rows)


def recapture_events(space: StateSpace) -> Array:
    """(outcomes, marked states, marked states): the states that show each, and what they become."""
    return (space.emission.T > 0)[:, :, None] * space.after_capture[: space.marked, : space.marked]


def first_events(space: StateSpace) -> Array:
    """(sites x taggings, states, marked states): the same for first captures."""
    events = space.at_site.T[:, None, :, None] * space.after_tagging[..., : space.marked]
    return events.reshape(-1, *events.shape[2:])


def normalised(weights: Array) -> Array:
    return weights / (_total(weights) + TINY)


def _total(weights: Array) -> Array:
    return weights.sum(axis=(-2, -1), keepdims=True)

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
from tagloss.models.chain.recursions.arrays import Segments
from tagloss.models.chain.states import StateSpace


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
    def certain(self) -> Array:
        """The distributions of the other releases, with 0 for the hidden ones."""
        return self.generic * ~self.hidden[:, None, None]

    @cached_property
    def depend_on_entries(self) -> bool:
        return bool((self.hidden & (self.parent < 0)).any())

    @cached_property
    def links(self) -> Segments:
        """Just the segments from which the hidden releases are filtered."""
        return self.segments(np.zeros(0, dtype=int), np.zeros(0, dtype=int))[0]

    def segments(self, release: Array, cell: Array) -> tuple[Segments, Array]:
        """Those, and these recapture cells; with the place of each cell among them."""
        sampling, children = self.space.sampling, np.flatnonzero(self.hidden & (self.parent >= 0))
        cells, outcomes = sampling.recapture_cells, len(sampling.outcomes)
        link = self.parent * cells + self.occasion * outcomes + self.event
        keys, place = np.unique(
            np.append(release * cells + cell, link[children]), return_inverse=True
        )
        child = np.full(len(keys), -1)
        child[place[len(release) :]] = children
        next_seen, outcome = np.divmod(keys % cells, outcomes)
        segments = Segments(
            unit=self.unit,
            occasion=self.occasion,
            hidden=self.hidden,
            first_event=np.where(self.hidden & (self.parent < 0), self.event, -1),
            start=np.searchsorted(keys, np.arange(len(self) + 1) * cells),
            next_seen=next_seen,
            outcome=outcome,
            child=child,
        )
        return segments, place[: len(release)]

"""What a model takes as given: when animals were sought, and what was done with those caught."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import READ_OF

ALL_READ = 0b11
WITH_MARK = 4  # added to the state of the tags put on, if a permanent mark is put on with them


class Outcome(NamedTuple):
    """What one encounter can show. `share` of such encounters have just these tags read."""

    tags: int
    site: int = 0
    dead: bool = False
    share: float = 1.0


@dataclass(frozen=True, eq=False)
class Sampling:
    """The design of a study. A group is the animals that share their covariates and kind of
    mark."""

    intervals: Array  # (occasions,): 0 within a closed period, and a spare one at the end
    cohorts: int  # 1, unless a rate depends on when an animal was tagged
    outcomes: tuple[Outcome, ...]
    sites: int
    identical: bool  # the two tags cannot be told apart
    retagging: bool
    first_captures: bool  # they are modelled, so abundance is estimated
    taggings: tuple[int, ...]  # each way of marking a new animal
    # The rest have a row for each group.
    permanent: Array
    recycles: Array  # with no tags left, it is tagged as new
    sampled: Array  # (groups, occasions)
    tagged: Array  # (groups, occasions, taggings), as shares
    released: Array  # the share of recaptures let go

    @property
    def groups(self) -> int:
        return len(self.permanent)

    @property
    def occasions(self) -> int:
        return len(self.intervals)

    @property
    def units(self) -> int:
        return self.groups * self.cohorts

    @property
    def recapture_cells(self) -> int:
        """The cells of a release but for "never seen again": each outcome at each occasion."""
        return self.occasions * len(self.outcomes)

    @property
    def cells(self) -> int:
        """The recapture cells, "never", and then any first captures by occasion and site."""
        return self.recapture_cells + 1 + self.first_captures * self.occasions * self.sites

    def cohort_of(self, occasion: Array | int) -> Array:
        """That of the animals tagged then."""
        return np.minimum(occasion, self.cohorts - 1)

    def take(self, groups: slice) -> "Sampling":
        names = ("permanent", "recycles", "sampled", "tagged", "released")
        return replace(self, **{name: getattr(self, name)[groups] for name in names})

    def with_every_tag_read(self) -> "Sampling":
        read = [outcome for outcome in self.outcomes if READ_OF[outcome.tags] == ALL_READ]
        return replace(self, outcomes=tuple(outcome._replace(share=1.0) for outcome in read))

"""Histories in strata, and as releases that are alike in their tags and site."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array, group_rows, run_starts
from tagloss.data.histories.symbols import (
    BOTH,
    FIRST,
    NOT_SAMPLED,
    SECOND,
    UNREAD,
    first_states,
)


@dataclass(frozen=True, eq=False)
class Captures:
    """Histories as the tests take them. `states` and `sites` are (histories, occasions)."""

    states: Array
    counts: Array
    removed: Array  # lost on its last capture
    stratum: Array | None = None  # a code for each group that has rates of its own
    permanent: Array | None = None  # recognised whatever tags it has
    sites: Array | None = None
    retagging: bool = False

    def by_period(self, periods: Sequence[int]) -> "Captures":
        """One occasion for each closed period, with the last sighting in it."""
        starts, history = np.cumsum([0, *periods[:-1]]), np.arange(len(self.states))[:, None]
        # A sighting outranks a miss, and a miss a sample that was not taken.
        rank = np.minimum(self.states, 0).astype(int) - NOT_SAMPLED
        size = self.states.shape[1]
        sample = np.maximum.reduceat(rank * size + np.arange(size), starts, axis=1) % size
        sites = None if self.sites is None else self.sites[history, sample]
        return replace(self, states=self.states[history, sample], sites=sites)


@dataclass(frozen=True, eq=False)
class Releases:
    """Each release in one stratum, with the animal's next capture."""

    animals: Array
    time: Array
    earlier: Array  # the animal's captures before this one
    tags: Array  # a state, which is UNREAD where they are not known
    site: Array
    next_time: Array  # `occasions` if it is never seen again
    next_tags: Array
    next_site: Array
    occasions: int
    sites: int


def strata_of(captures: Captures) -> Iterator[Captures]:
    """Animals of one stratum that were sought at the same occasions, at those occasions alone."""
    sampled, size = captures.states != NOT_SAMPLED, len(captures.states)
    keys = [key for key in (captures.stratum, captures.permanent) if key is not None]
    group, examples = group_rows([*keys, *sampled.T[~sampled.all(axis=0)]], size)
    for code, example in enumerate(examples):
        rows = np.flatnonzero((group == code) & (captures.counts > 0))
        cells = np.ix_(rows, sampled[example])
        if len(rows):
            yield Captures(
                captures.states[cells],
                captures.counts[rows],
                captures.removed[rows],
                None,
                None if captures.permanent is None else captures.permanent[rows],
                None if captures.sites is None else captures.sites[cells],
                captures.retagging,
            )


def _tags_carried(captures: Captures) -> tuple[Array, Array]:
    """The tags that matter to recognition, on arrival at each capture and on release from it."""
    states = captures.states
    if captures.permanent is not None and captures.permanent.all():
        return np.full_like(states, BOTH), np.full_like(states, BOTH)
    arrival, release = np.minimum(states, UNREAD), np.empty_like(states)
    carried = first = first_states(states)
    for time in range(states.shape[1]):
        # An animal that had one tag and is recognised still has it, read or not.
        single = (carried == FIRST) | (carried == SECOND)
        arrival[:, time] = np.where(single & (states[:, time] >= 0), carried, arrival[:, time])
        if not captures.retagging:
            carried = np.where(states[:, time] >= 0, arrival[:, time], carried)
        release[:, time] = first if captures.retagging else carried
    return arrival, release


def releases_of(captures: Captures) -> Releases:
    seen, occasions = captures.states >= 0, captures.states.shape[1]
    arrival, release = _tags_carried(captures)
    history, time = np.nonzero(seen)
    is_last = np.roll(run_starts(history), -1)
    site = np.zeros_like(time)
    if captures.sites is not None:
        site = np.unique(captures.sites[seen], return_inverse=True)[1]
    keys = [
        time,
        seen.cumsum(axis=1)[seen] - 1,
        release[seen].astype(int),
        site,
        np.where(is_last, occasions, np.roll(time, -1)),
        np.where(is_last, UNREAD, np.roll(arrival[seen], -1)).astype(int),
        np.where(is_last, 0, np.roll(site, -1)),
    ]
    group, example = group_rows(keys, len(time))
    animals = np.bincount(group, captures.counts[history] * ~(is_last & captures.removed[history]))
    time, earlier, tags, site_left, next_time, next_tags, next_site = (key[example] for key in keys)
    return Releases(
        animals,
        time,
        earlier,
        tags,
        site_left,
        next_time,
        next_tags,
        next_site,
        occasions,
        site.max() + 1,
    )


def alike_at(releases: Releases, time: int) -> Iterator[Array]:
    """The releases at an occasion, for each site and each state of the tags that is known."""
    now = (releases.time == time) & (releases.tags != UNREAD)
    kind = releases.tags * releases.sites + releases.site
    for value in np.unique(kind[now]):
        yield now & (kind == value)

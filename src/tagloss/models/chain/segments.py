"""Finding the releases: those that the data hold, or all that a population could give."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array, group_rows, run_starts
from tagloss.data.histories.symbols import READ_OF
from tagloss.models.chain.cells import ForwardPass
from tagloss.models.chain.recursions.m_array import TINY
from tagloss.models.chain.releases import Releases
from tagloss.models.chain.sampling import ALL_READ

_SAME = 1e-9  # between the signatures of distributions that differ only by rounding


@dataclass(frozen=True, eq=False)
class Captures:
    """The captures after which an animal was released, in order of animal and then of time."""

    unit: Array
    occasion: Array
    first: Array  # whether it starts a history
    event: Array

    def take(self, rows: Array, first_unit: int) -> "Captures":
        unit = self.unit[rows] - first_unit
        return Captures(unit, self.occasion[rows], self.first[rows], self.event[rows])


@dataclass(frozen=True, eq=False)
class EveryRelease:
    """The releases that could occur, and the one that follows each event, or -1 if none does."""

    releases: Releases
    after_recapture: Array  # (releases, occasions, outcomes)
    after_tagging: Array  # (groups, occasions, sites x taggings)


def observed_releases(generic: ForwardPass, captures: Captures) -> tuple[Releases, Array]:
    """The releases, and the one that each capture is. The pass is at generic values."""
    finder, space = _Finder(generic), generic.chain.space
    release = np.zeros(len(captures.unit), dtype=int)
    for occasion in range(space.sampling.occasions):
        finder.reach(occasion)
        rows = np.flatnonzero(captures.occasion == occasion)
        keys = [captures.unit[rows], np.where(captures.first[rows], -1, release[rows - 1])]
        keys.append(captures.event[rows])
        if len(rows):
            way, examples = group_rows(keys, len(rows))
            unit, parent, event = (key[examples] for key in keys)
            weights = finder.weights(occasion, unit, parent, event)
            release[rows] = finder.add(occasion, unit, parent, event, weights)[way]
    return finder.releases(), release


def every_release(generic: ForwardPass, most: int) -> EveryRelease:
    """Where a unit has over `most` distributions on the same states at one occasion, the nearest
    are merged. That blurs the scores a little, and leaves the animals' fates exact."""
    sampling, finder = generic.chain.space.sampling, _Finder(generic)
    ways = sampling.sites * len(sampling.taggings)
    alive = np.flatnonzero([not outcome.dead for outcome in sampling.outcomes])
    after_tagging = np.full((sampling.groups, sampling.occasions, ways), -1)
    links = []
    for occasion in range(sampling.occasions):
        finder.reach(occasion)
        group, tagging = np.indices((sampling.groups, ways)).reshape(2, -1)
        earlier, outcome = np.indices((len(finder.unit), len(alive))).reshape(2, -1)
        unit = np.append(
            group * sampling.cohorts + sampling.cohort_of(occasion), finder.unit[earlier]
        )
        parent, event = (
            np.append(np.full(len(group), -1), earlier),
            np.append(tagging, alive[outcome]),
        )
        weights = finder.weights(occasion, unit, parent, event)
        possible = weights.any(axis=(1, 2))
        release = np.full(len(unit), -1)
        if possible.any():
            release[possible] = finder.add(
                occasion, unit[possible], parent[possible], event[possible], weights[possible], most
            )
        after_tagging[:, occasion] = release[: len(group)].reshape(-1, ways)
        links.append(release[len(group) :].reshape(-1, len(alive)))
    after_recapture = np.full((len(finder.unit), sampling.occasions, len(sampling.outcomes)), -1)
    for occasion, link in enumerate(links):
        after_recapture[: len(link), occasion, alive] = link
    return EveryRelease(finder.releases(), after_recapture, after_tagging)


class _Finder:
    """Runs the releases found so far forward, one occasion at a time."""

    def __init__(self, generic: ForwardPass) -> None:
        self.chain, self.space = generic.chain, generic.chain.space
        space, marked = self.space, self.space.marked
        self.newly_marked = generic.newly_marked[..., 0]
        self.capture = generic.matrices.detection[..., :marked, 0]
        self.transition = generic.matrices.transition[..., 0]
        none, self.waiting = np.zeros(0, dtype=int), np.zeros((0, space.shape[0], marked))
        self.unit, self.last_read, self.caught = none, none, self.waiting
        self._added = [(none, none, none, self.waiting)]
        self._arrives = np.eye(marked)[generic.chain.marked_moves.target]
        self._missed = np.eye(marked)[space.after_miss[:marked]]
        self._recognised = space.recognised.repeat(space.sampling.cohorts, 0)[:, None, :marked]
        self._projection = np.random.default_rng(0).uniform(0.5, 1, space.shape[0] * marked)
        read = READ_OF[[outcome.tags for outcome in space.sampling.outcomes]]
        self._unread = (read != ALL_READ) & (not space.sampling.retagging)
        # By event, the states that can show it and the state that follows.
        states = np.eye(marked)
        self._recaptured = (space.emission.T > 0)[..., None] * states[space.after_capture[:marked]]
        tagged = space.at_site.T[:, None, :, None] * states[space.after_tagging]
        self._tagged = tagged.reshape(-1, *tagged.shape[2:])

    def reach(self, occasion: int) -> None:
        source = self.chain.marked_moves.source
        transition = _of_units(self.transition[:, occasion - 1, None, : len(source)], self.unit)
        arrived = (self.waiting[..., source] * transition) @ self._arrives
        self.caught = arrived * _of_units(self.capture[:, occasion] * self._recognised, self.unit)
        self.waiting = (arrived - self.caught) @ self._missed

    def weights(self, occasion: int, unit: Array, parent: Array, event: Array) -> Array:
        """The unnormalised distribution of the state after each event."""
        first, weights = parent < 0, np.empty((len(unit), *self.waiting.shape[1:]))
        animals = _of_units(self.newly_marked[:, occasion], unit[first])
        weights[first] = animals @ self._tagged[event[first]]
        weights[~first] = self.caught[parent[~first]] @ self._recaptured[event[~first]]
        return weights

    def add(
        self, occasion: int, unit: Array, parent: Array, event: Array, weights: Array, most: int = 0
    ) -> Array:
        """Add the distinct releases among these, and return the one that each event leads to."""
        filtered = weights / (weights.sum(axis=(1, 2), keepdims=True) + TINY)
        flat = filtered.reshape(len(unit), -1)
        possible = flat > 0
        support = possible.argmax(axis=1) + possible @ self._projection / (2 * flat.shape[1])
        unread = np.flatnonzero(parent >= 0)
        unread, last_read = unread[self._unread[event[unread]]], np.full(len(unit), -1)
        last_read[unread] = self.last_read[parent[unread]]
        kinds = unit, support.round(9), last_read
        signature = np.log(np.where(possible, flat, 1)) @ self._projection
        order = np.lexsort([signature, *kinds[::-1]])
        new_kind = run_starts(*(key[order] for key in kinds))
        starts = new_kind.copy()
        starts[1:] |= signature[order[1:]] - signature[order[:-1]] > _SAME
        if most and (crowded := np.bincount(new_kind.cumsum() - 1, starts) > most).any():
            kind, exact = np.empty((2, len(order)), dtype=int)
            kind[order], exact[order] = new_kind.cumsum() - 1, starts.cumsum()
            mean_state = flat @ np.arange(flat.shape[1])
            key = np.where(crowded[kind], _bins(mean_state, kind, most), exact)
            order = np.lexsort([mean_state, key, kind])
            starts = run_starts(kind[order], key[order])
        edges = np.concatenate([np.flatnonzero(starts), [len(starts)]])
        chosen = order[(edges[:-1] + edges[1:] - 1) // 2]
        release = np.empty_like(order)
        release[order] = len(self.unit) + starts.cumsum() - 1
        last_read = np.where(last_read < 0, release, last_read)[chosen]
        self.unit = np.concatenate([self.unit, unit[chosen]])
        self.last_read = np.concatenate([self.last_read, last_read])
        self.waiting = np.concatenate([self.waiting, filtered[chosen]])
        self._added.append(
            (np.full(len(chosen), occasion), parent[chosen], event[chosen], filtered[chosen])
        )
        return release

    def releases(self) -> Releases:
        occasion, parent, event, generic = map(np.concatenate, zip(*self._added, strict=True))
        return Releases(self.space, self.unit, occasion, parent, event, self.last_read, generic)


def _of_units(rates: Array, unit: Array) -> Array:
    return rates if len(rates) == 1 else rates[unit]


def _bins(values: Array, kind: Array, bins: int) -> Array:
    """Bins of equal width over the range of each kind."""
    low, high = np.full(kind.max() + 1, np.inf), np.full(kind.max() + 1, -np.inf)
    np.minimum.at(low, kind, values)
    np.maximum.at(high, kind, values)
    return np.floor((values - low[kind]) / (high - low + TINY)[kind] * (bins - 1e-6))

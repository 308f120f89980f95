"""Whole populations drawn from a fitted chain, as counts in its cells, for the bootstrap.

Animals that are alike are shared out by multinomial draws among the things that can next happen to
them, so the cost does not grow with the population.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.cells import ForwardPass
from tagloss.models.chain.recursions.arrays import Matrices
from tagloss.models.chain.recursions.m_array import TINY
from tagloss.models.chain.segments import EveryRelease
from tagloss.models.chain.states import StateSpace


@dataclass(frozen=True, eq=False)
class Populations:
    """Each array has a first axis of populations."""

    entered: Array  # (groups, occasions)
    alive: Array  # (groups, occasions), wherever they are
    recaptures: Array  # (releases, cells)
    first_captures: Array  # (groups, occasions x sites)


@dataclass(frozen=True, eq=False)
class FateChain:
    every: EveryRelease
    fitted: ForwardPass

    @property
    def space(self) -> StateSpace:
        return self.every.releases.space

    def draw(self, sizes: Array, random: np.random.Generator) -> Populations:
        """For superpopulations of these `sizes`, as (populations, groups)."""
        space, sampling, releases = self.space, self.space.sampling, self.every.releases
        occasions, size, time = sampling.occasions, space.marked, np.arange(sampling.occasions)
        group, cohort = np.divmod(releases.unit, sampling.cohorts)
        entries = self._of_newest(self._by_cohort.initial)[..., space.unmarked]
        entered = random.multinomial(sizes, _normalised(entries.reshape(len(entries), -1)))
        entered = entered.reshape(len(sizes), *entries.shape)
        untagged, alive = entered.copy(), np.zeros((*sizes.shape, occasions), dtype=int)
        released = np.zeros((len(sizes), len(releases), space.shape[0], size), dtype=int)
        recaptures = np.zeros((len(sizes), len(releases), occasions, len(sampling.outcomes)))
        first_captures = np.zeros((*alive.shape, sampling.sites))
        # For each fate, the last occasion at which the animal is alive and tagged.
        through = [
            time.repeat(size),
            time.repeat(size),
            time,
            (time - 1).repeat(untagged.shape[-1]),
        ]
        edges = np.cumsum([len(part) for part in through[:-1]])
        for at in range(occasions):
            fates = random.multinomial(untagged[:, :, at], self._from_untagged[:, at])
            caught, missed = np.split(fates[..., :-1], [len(sampling.taggings) + 1], axis=-1)
            first_captures[:, :, at] = caught.sum(axis=(2, 4)) @ space.at_site[space.unmarked]
            untagged[:, :, at + 1 : at + 2] += missed.sum(axis=-2)[:, :, None]
            self._tag(at, caught, released)

            now = np.flatnonzero(releases.occasion == at)
            fates = random.multinomial(
                released[:, now], self._from_release[group[now], cohort[now], at]
            )
            fates = fates.sum(axis=3)
            kept, removed, _, stripped = (
                part.reshape(*part.shape[:3], occasions, part.shape[3] // occasions)
                for part in np.split(fates, edges, axis=-1)
            )
            recaptures[:, now] = (kept + removed).sum(axis=2) @ space.emission
            self._release_again(now, kept, released)
            untagged += _sum_rows(stripped, group[now], sampling.groups, 1).swapaxes(2, 3)
            lives = (time > at) & (time <= np.concatenate(through)[:, None])
            alive += _sum_rows(fates.sum(axis=2) @ lives, group[now], sampling.groups, 1)
        by_cell = recaptures.reshape(len(sizes), len(releases), -1)
        never = released.sum(axis=(2, 3)) - by_cell.sum(axis=-1)
        return Populations(
            entered.sum(axis=(3, 4)),
            alive + untagged.sum(axis=(3, 4)),
            np.concatenate([by_cell, never[..., None]], axis=-1),
            first_captures.reshape(*sizes.shape, -1),
        )

    def _tag(self, at: int, caught: Array, released: Array) -> None:
        space, taggings = self.space, len(self.space.sampling.taggings)
        sites = space.label("site")[0][space.unmarked]
        for tagging, states in enumerate(space.after_tagging):
            for before, after in enumerate(states[space.unmarked]):
                release = self.every.after_tagging[:, at, sites[before] * taggings + tagging]
                animals = caught[..., before, tagging]
                released[..., after][:, release[release >= 0]] += animals[:, release >= 0]

    def _release_again(self, now: Array, kept: Array, released: Array) -> None:
        space = self.space
        release = self.every.after_recapture[now][..., space.emission.argmax(axis=1)]
        row, occasion, state = np.nonzero(release >= 0)
        target = release[row, occasion, state] * space.marked + space.after_capture[state]
        animals = kept.swapaxes(1, 2)[:, :, row, occasion, state]
        animals = _sum_rows(animals, target, released.shape[1] * space.marked, -1)
        released += animals.reshape(*animals.shape[:2], -1, space.marked).swapaxes(1, 2)

    @cached_property
    def _by_cohort(self) -> Matrices:
        """As (groups, cohorts, occasions, ...), with a square transition matrix."""
        sampling = self.space.sampling

        def split(matrix: Array) -> Array:
            full = np.broadcast_to(matrix, (sampling.units, *matrix.shape[1:]))
            return full.reshape(sampling.groups, sampling.cohorts, *matrix.shape[1:])

        initial, capture, transition = (split(matrix[..., 0]) for matrix in self.fitted.matrices)
        catchable = self.space.handling.catchable[:, None, None, None]
        return Matrices(initial, capture * catchable, self.fitted.chain.as_square(transition))

    def _of_newest(self, rates: Array) -> Array:
        time = np.arange(self.space.sampling.occasions)
        return rates[:, self.space.sampling.cohort_of(time), time]

    @cached_property
    def _transition(self) -> Array:
        """Nothing is followed past the last occasion."""
        transition = self._by_cohort.transition.copy()
        transition[:, :, -1] = 0
        return transition

    @cached_property
    def _from_untagged(self) -> Array:
        """(groups, occasions, classes, untagged states, fates): let go after each way of tagging,
        lost on capture, missed and then alive in each state, or missed and then dead."""
        space, untagged = self.space, self.space.unmarked
        capture = self._of_newest(self._by_cohort.detection)[..., untagged, None]
        tagged = space.sampling.tagged[:, :, None, None]
        moves = self._of_newest(self._transition)[..., space.after_miss, :]
        moves = moves[:, :, None][..., untagged, :][..., untagged]
        removed, dies = (1 - part.sum(axis=-1, keepdims=True) for part in (tagged, moves))
        fates = [capture * tagged, capture * removed, (1 - capture) * moves, (1 - capture) * dies]
        return _normalised(np.concatenate(fates, axis=-1))

    @cached_property
    def _from_release(self) -> Array:
        """(groups, cohorts, occasions, classes, marked states, fates). By the occasion at which it
        happens: caught in each state and let go; the same, but lost on capture; last alive; or back
        among the untagged in each state."""
        space, sampling, capture = self.space, self.space.sampling, self._by_cohort.detection
        (classes, states), size = space.shape, space.marked
        shape = (sampling.groups, sampling.cohorts, sampling.occasions, classes, size)
        waiting, caught, last_alive, stripped = np.zeros((*shape, states)), [], [], []
        for j in range(sampling.occasions):
            new = waiting * space.taken_for_new[:, None, None, None, None]
            stripped.append(space.moved(new, space.as_unmarked)[..., space.unmarked])
            seen = (waiting - new) * capture[:, :, j, None, :, None]
            caught.append(seen[..., :size])
            waiting = space.moved(waiting - new - seen, space.after_miss)
            waiting[:, :, j] = np.eye(size, states)
            transition = self._transition[:, :, j, None, None]
            last_alive.append(waiting @ (1 - transition.sum(axis=-1, keepdims=True)))
            waiting = waiting @ transition
        let_go = (sampling.released[:, :, None] * ~space.dead[:size]).reshape(
            sampling.groups, 1, 1, 1, 1, -1
        )
        encounters = np.concatenate(caught, axis=-1)
        fates = [encounters * let_go, encounters * (1 - let_go), *last_alive, *stripped]
        return _normalised(np.concatenate(fates, axis=-1))


def _sum_rows(values: Array, index: Array, size: int, axis: int) -> Array:
    """Add up the entries along `axis` that share an index, into `size` rows."""
    values = np.moveaxis(values, axis, 0)
    total = np.zeros((size, *values.shape[1:]), values.dtype)
    np.add.at(total, index, values)
    return np.moveaxis(total, 0, axis)


def _normalised(probabilities: Array) -> Array:
    """Rounding can leave a probability a hair below 0, or their sum a hair above 1."""
    probabilities = np.maximum(probabilities, 0)
    return probabilities / (probabilities.sum(axis=-1, keepdims=True) + TINY)

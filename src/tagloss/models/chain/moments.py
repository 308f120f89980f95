"""The exact variance of sums along one animal's path, over all of its histories.

A recycled animal gives several histories, so they are not independent, and the inverse of the
information is not the estimates' variance. Animals are independent, though. Let Y be what one
animal adds to the score, and to some counts, in its whole life. The population is run forward
carrying, for each release and state, the expected number of animals m and their expected sum so
far, mu. Where they each add r,

    sum of Y Y'  +=  r mu' + mu r' + m r r',        mu += m r.
"""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.matrices import Matrices
from tagloss.models.chain.population import by_cohort, to_newest_cohort
from tagloss.models.chain.segments import EveryRelease
from tagloss.models.chain.sums import sum_rows, transposed


@dataclass(frozen=True, eq=False)
class InfluenceTerms:
    """What an animal adds to each of several counts, which are on the last axis."""

    history: Array  # (groups, counts), for each history that it starts
    alive: Array  # (occasions, states, counts)
    entering: Array  # (occasions, states, counts)
    member: Array  # (groups, counts): whether those two apply to the group

    def take(self, groups: slice) -> "InfluenceTerms":
        return InfluenceTerms(self.history[groups], self.alive, self.entering, self.member[groups])


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over a population."""

    score: Array  # the variance of the score, as (coefficients, coefficients)
    cross: Array  # the covariance of the score and the counts, as (coefficients, counts)
    counts: Array  # the variance of each count

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(*(mine + getattr(other, name) for name, mine in vars(self).items()))


class ForwardMoments:
    """The arrays of animals end in (classes, states, 1 + coefficients + counts), for m and mu."""

    def __init__(
        self,
        every: EveryRelease,
        matrices: Matrices,
        scores: Array,
        first_scores: Array,
        terms: InfluenceTerms,
    ) -> None:
        """`scores` is (releases, cells, coefficients), and `first_scores` the same for groups."""
        self.every, self.releases, self.space = every, every.releases, every.releases.space
        self.scores, self.first_scores, self.terms = scores, first_scores, terms
        self.initial, self.capture, self.transition = by_cohort(self.space, matrices)
        sampling, (classes, states) = self.space.sampling, self.space.shape
        self.group, self.cohort = np.divmod(self.releases.unit, sampling.cohorts)
        coefficients, counts = scores.shape[-1], terms.member.shape[-1]
        self.of_score, self.of_counts = slice(1, 1 + coefficients), slice(1 + coefficients, None)
        columns = 1 + coefficients + counts
        self.marked = np.zeros((len(self.releases), classes, self.space.marked, columns))
        self.unmarked = np.zeros((sampling.groups, sampling.cohorts, classes, states, columns))
        self.second = Moments(
            np.zeros((coefficients, coefficients)),
            np.zeros((coefficients, counts)),
            np.zeros(counts),
        )
        self.released = np.zeros(len(self.releases))  # the expected size of each release
        self.totals = np.zeros((sampling.groups, counts))

    def run(self, weight: Array) -> Moments:
        """`weight` turns each group's entry weights into numbers of animals."""
        sampling, animals = self.space.sampling, np.zeros(len(weight))
        edges = np.searchsorted(self.releases.occasion, np.arange(sampling.occasions + 1))
        for occasion in range(sampling.occasions):
            earlier, now = slice(edges[occasion]), slice(*edges[occasion : occasion + 2])
            animals += self._enter(occasion, weight)
            self._count_alive(occasion, earlier)
            self._tag(occasion)
            self._recapture(occasion, earlier, now)
            self.released[now] = self.marked[now, ..., 0].sum(axis=(1, 2))
            self._add_scores(self.marked[now], self.scores[now, None, -1])
            self._pass_interval(occasion, slice(now.stop))
        # The score has a mean of 0, but the counts need not.
        self.second.counts[:] -= (self.totals**2 / animals[:, None]).sum(axis=0)
        return self.second

    def _enter(self, occasion: int, weight: Array) -> Array:
        cohort = self.space.sampling.cohort_of(occasion)
        moved = to_newest_cohort(self.space, np.moveaxis(self.unmarked, -1, 0), cohort)
        self.unmarked = np.moveaxis(moved, 0, -1)
        entrants = np.zeros_like(self.unmarked[:, cohort])
        entrants[..., 0] = weight[:, None, None] * self.initial[:, cohort, occasion]
        added = self.terms.member[:, None] * self.terms.entering[occasion]
        self._tally_counts(entrants.sum(axis=1), added)
        entrants[..., self.of_counts] += entrants[..., :1] * added[:, None]
        self.unmarked[:, cohort] += entrants
        return entrants[..., 0].sum(axis=(1, 2))

    def _count_alive(self, occasion: int, earlier: slice) -> None:
        counts = np.flatnonzero(self.terms.alive[occasion].any(axis=0))
        if len(counts) == 0:
            return
        marked, group, size = self.marked[earlier], self.group[earlier], self.space.marked
        added = self.terms.member[:, None] * self.terms.alive[occasion]
        alive = self.unmarked.sum(axis=(1, 2))
        alive[:, :size] += sum_rows(marked.sum(axis=1), group, len(alive), 0)
        self._tally_counts(alive, added)
        columns, added = self.of_counts.start + counts, added[..., counts]
        self.unmarked[..., columns] += self.unmarked[..., :1] * added[:, None, None]
        marked[..., columns] += marked[..., :1] * added[group, None, :size]

    def _tag(self, occasion: int) -> None:
        space, sampling = self.space, self.space.sampling
        cohort = sampling.cohort_of(occasion)
        capture = self.capture[:, cohort, occasion] * space.taken_for_new[:, None]
        caught = self.unmarked[:, cohort] * capture[..., None]
        self.unmarked[:, cohort] -= caught
        self.unmarked = self._missed(self.unmarked)
        cell = occasion * sampling.sites + space.label("site")[0]
        self._add_scores(caught, self.first_scores[:, cell])
        added = np.broadcast_to(
            self.terms.history[:, None], (len(caught), len(cell), self.totals.shape[1])
        )
        self._tally_counts(caught.sum(axis=1), added)
        caught[..., self.of_counts] += caught[..., :1] * added[:, None]
        shares = np.tile(sampling.tagged[:, occasion], sampling.sites)
        for way, event in enumerate(space.first_events):
            release = self.every.after_tagging[:, occasion, way]
            tagged = (event.T @ caught) * shares[:, way, None, None, None]
            self.marked[release[release >= 0]] += tagged[release >= 0]

    def _recapture(self, occasion: int, earlier: slice, now: slice) -> None:
        """An animal is given the score of "never" at its release, so that is now taken back."""
        space, size, group = self.space, self.space.marked, self.group[earlier]
        capture = self.capture[group, self.cohort[earlier], occasion, :, :size]
        caught = self.marked[earlier] * capture[..., None]
        self.marked[earlier] = self._missed(self.marked[earlier] - caught)
        outcome = space.emission.argmax(axis=1)
        scores = self.scores[earlier, occasion * len(space.sampling.outcomes) + outcome]
        self._add_scores(caught, scores - self.scores[earlier, -1:])
        release = self.every.after_recapture[earlier, occasion][:, outcome]
        row, state = np.nonzero(release >= 0)
        target = (release[row, state] - now.start) * size + space.after_capture.argmax(axis=1)[
            state
        ]
        let_go = caught[row, :, state] * space.sampling.released[group[row], occasion, None, None]
        let_go = sum_rows(let_go, target, (now.stop - now.start) * size, 0)
        self.marked[now] += let_go.reshape(-1, size, *let_go.shape[1:]).swapaxes(1, 2)

    def _pass_interval(self, occasion: int, released: slice) -> None:
        space, size, group = self.space, self.space.marked, self.group[released]
        self.unmarked = transposed(self.transition[:, :, None, occasion]) @ self.unmarked
        moves = transposed(self.transition[group, self.cohort[released], occasion, :size])
        recognised, marked = space.recognised[group][:, :, None], self.marked[released]
        stripped = np.flatnonzero(~space.recognised.all(axis=0) & ~space.unmarked)
        if len(stripped):
            lost = (moves * ~recognised)[:, None, stripped] @ marked
            lost = sum_rows(lost, self.releases.unit[released], space.sampling.units, 0)
            self.unmarked[:, :, :, stripped] += lost.reshape(
                *self.unmarked.shape[:2], *lost.shape[1:]
            )
        self.marked[released] = (moves * recognised)[:, None, :size] @ marked

    def _missed(self, animals: Array) -> Array:
        return transposed(self.space.missed(transposed(animals)))

    def _add_scores(self, animals: Array, scores: Array) -> None:
        """`scores` is (rows, states or 1, coefficients). `animals` is changed in place."""
        scores = np.broadcast_to(scores, (len(animals), animals.shape[2], scores.shape[-1]))
        rows = animals.shape[0] * animals.shape[2]
        summed, flat = (
            animals.sum(axis=1).reshape(rows, animals.shape[-1]),
            scores.reshape(rows, scores.shape[-1]),
        )
        product = flat.T @ summed
        self.second.score[:] += product[:, self.of_score] + product[:, self.of_score].T
        self.second.score[:] += (flat * summed[:, :1]).T @ flat
        self.second.cross[:] += product[:, self.of_counts]
        animals[..., self.of_score] += animals[..., :1] * scores[:, None]

    def _tally_counts(self, animals: Array, added: Array) -> None:
        """Both are (groups, states, ...)."""
        number, so_far = animals[..., :1], animals[..., self.of_counts]
        self.second.counts[:] += (added * (2 * so_far + number * added)).sum(axis=(0, 1))
        self.second.cross[:] += np.tensordot(animals[..., self.of_score], added, ([0, 1],) * 2)
        self.totals += (number * added).sum(axis=1)

"""A batch of simulated resightings, as each estimator of a constant rate sees it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.columns.times import DAYS_IN
from tagloss.models.shedding.estimators.views import interval_of
from tagloss.studies.shedding.batch import NO_TERMS, RateLikelihood, Terms
from tagloss.studies.shedding.simulation import Truth


@dataclass(frozen=True, eq=False)
class _Course:
    """Each animal's days at the turns of its history, as (replicates, animals).

    Tags are only ever lost, so a history is a run of sightings with two, one with one, and one
    with none. A run that is missing takes the day before it, and so has no length.
    """

    tagged: Array
    last_two: Array
    first_one: Array
    last_one: Array
    first_none: Array


@dataclass(frozen=True, eq=False)
class Resightings:
    truth: Truth
    states: Array  # (replicates, animals, occasions)
    _counts_by_width: dict[float, tuple[Array, Array]] = field(default_factory=dict)

    def exact(self, method: str, marked: Array) -> RateLikelihood:
        """`constant` is the full likelihood for the `marked`, and `kw_exact` for the others."""
        course, size = self._course, len(self.states)
        nobody = np.zeros(len(marked), dtype=bool)
        full = {"constant": marked, "kw_exact": nobody}.get(method, ~nobody)
        to_the_last = full if method != "riv_first" else nobody
        to_none = marked if method in ("constant", "riv_full") else nobody
        paired, parting = course.last_two - course.tagged, course.first_one - course.last_two
        held = paired @ (1.0 + full) + parting @ (1.0 * full)
        held += (course.last_one - course.first_one) @ (1.0 * to_the_last)
        steps = np.stack([parting, to_none * (course.first_none - course.last_one)], axis=2).ravel()
        lost = np.flatnonzero(steps != 0)
        both = (lost % 2 == 1) & (parting.ravel()[lost // 2] == 0)
        return RateLikelihood(
            Terms(lost // (len(steps) // size), steps[lost] / self._per, 1.0 + both),
            NO_TERMS if full.all() else self._from_pairs(~full),
            held / self._per,
        )

    def pooled(self, width: float) -> RateLikelihood:
        """Steps run between midpoints, so they are whole numbers of half intervals."""
        animal, interval, tags, intervals = self._last_in_intervals(width)
        first, size = np.diff(animal, prepend=-1) != 0, len(self.states)
        halves = np.where(first, 2 * interval + 1, 2 * (interval - np.roll(interval, 1)))
        pair, replicate = first | (np.roll(tags, 1) == 2), animal // self.truth.animals
        lengths = np.arange(2 * intervals) * width / 2 / self._per
        lost, conditional, held = (
            Terms.gathered(replicate[chosen], halves[chosen], lengths, size)
            for chosen in (pair & (tags == 1), pair, tags == 2)
        )
        return RateLikelihood(lost, conditional, held.total(held.length, size))

    def pooled_counts(self, width: float) -> tuple[Array, Array]:
        """Give the counts as (replicates, [two tags, one tag], intervals), and the midpoints."""
        if width not in self._counts_by_width:  # the three regressions share them
            animal, interval, tags, intervals = self._last_in_intervals(width)
            cells = (2 * (animal // self.truth.animals) + 2 - tags) * intervals + interval
            counts = np.bincount(cells, minlength=2 * intervals * len(self.states))
            midpoints = (np.arange(intervals) + 0.5) * width / self._per
            self._counts_by_width[width] = 1.0 * counts.reshape(-1, 2, intervals), midpoints
        return self._counts_by_width[width]

    @property
    def _per(self) -> float:
        return DAYS_IN[self.truth.per]

    @cached_property
    def _course(self) -> _Course:
        size, days = len(self.truth.days), self.truth.days
        rising = np.arange(1, size + 1, dtype=np.min_scalar_type(size))[:, None, None]
        turns: list[Array] = []
        by_occasion = np.moveaxis(self.states, 2, 0).copy()  # NumPy is quickest along long rows
        for tags, first in ((2, True), (2, False), (1, True), (1, False), (0, True)):
            place = ((by_occasion == tags) * rising[:: -1 if first else 1]).max(axis=0)
            day = np.append(0, days[:: -1 if first else 1]).astype(np.int32).take(place)
            turns.append(np.maximum(day, turns[-1]) if turns else day)
        return _Course(*turns)

    def _from_pairs(self, chosen: Array) -> Terms:
        """The steps of the `chosen` animals from two tags to some."""
        days, (size, animals, occasions) = self.truth.days, self.states.shape
        lengths = np.unique(np.abs(days - days[:, None]))
        codes = np.searchsorted(lengths, np.arange(days[-1] + 1))
        cells = np.flatnonzero((self.states == 2) & chosen[:, None]).astype(np.int32)
        animal = cells // occasions
        gaps = np.diff(days.take(cells - animal * occasions)) * (animal[1:] == animal[:-1])
        parting = (self._course.first_one - self._course.last_two) * chosen
        cells = len(lengths) * (animal[1:] // animals) + codes.take(gaps)
        counts = np.bincount(cells, minlength=size * len(lengths))
        cells = len(lengths) * np.arange(size)[:, None] + codes.take(parting)
        counts += np.bincount(cells.ravel(), minlength=len(counts))
        counts[:: len(lengths)] = 0  # no step has a length of 0
        return Terms.counted(counts, lengths / self._per)

    @cached_property
    def _with_tags(self) -> tuple[Array, Array, Array]:
        """Resightings with a tag: the animal in the batch, the days since tagging, and the tags."""
        days = (self.truth.days - self._course.tagged[..., None]).ravel()
        cells = np.flatnonzero((self.states.ravel() > 0) & (days > 0))
        return cells // self.states.shape[2], days[cells], self.states.ravel()[cells]

    def _last_in_intervals(self, width: float) -> tuple[Array, Array, Array, int]:
        """Each animal's last sighting in each interval, and the number of intervals."""
        animal, days, tags = self._with_tags
        places = interval_of(np.arange(self.truth.days[-1] + 1), width)
        interval, last = places[days], np.ones(len(days), dtype=bool)
        last[:-1] = (animal[1:] != animal[:-1]) | (interval[1:] != interval[:-1])
        return animal[last], interval[last], tags[last], int(places[-1]) + 1

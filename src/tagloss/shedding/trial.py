"""A resighting scenario in a study: the eight classical estimators, and the shedding model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.problems import InputError, require_number
from tagloss.data.times import DAYS_IN
from tagloss.inference.estimate import Labels
from tagloss.inference.result import Result
from tagloss.inference.trial import (
    Estimator,
    Outcomes,
    Stream,
    Target,
    Trial,
    batch_outcomes,
    covers_on_log_scale,
    fit_each,
    scored,
    z_for,
)
from tagloss.shedding.batch import NO_TERMS, RateLikelihood, Terms
from tagloss.shedding.estimators.regression import WEIGHTS, regress
from tagloss.shedding.estimators.views import MOST_INTERVALS, interval_of
from tagloss.shedding.fit import fit_shedding
from tagloss.shedding.simulation import UNSEEN, Truth, checked_truth, follow_animals, sightings_log

RATE: Target = ("rate", ())
_POOLED = ("kw_pool", *WEIGHTS)
_CHANCES_AT_ONCE = 400_000  # animals x occasions x replicates: keeps the work in the cache


@dataclass(frozen=True, eq=False)
class Resightings:
    """Every sighting of a batch, by replicate, animal and occasion. A step ends at each but the
    first of an animal, which is its tagging."""

    truth: Truth
    states: Array  # (replicates, animals, occasions)

    def fit(self, estimator: Estimator, z: float) -> tuple[Array, Array]:
        """The scores, and which replicates converged."""
        true_rate, size = self.truth.rate, len(self.states)
        if estimator.method in WEIGHTS:
            rate, se = regress(
                estimator.method, *self._pooled_counts(float(estimator.interval or 0))
            )
            covered = covers_on_log_scale(true_rate, rate, se, z)
            return scored(true_rate, rate, se, covered), np.ones(size, dtype=bool)
        likelihood = self._likelihood(estimator)
        rate, se, converged = likelihood.fit()
        covered = covers_on_log_scale(true_rate, rate, se, z)
        if (rate == 0).any():  # where the interval is a profile, from a log-likelihood of 0
            at_truth = likelihood.evaluate(np.full(size, np.log(true_rate)))[0]
            covered = np.where(rate == 0, -2 * at_truth <= z**2, covered)
        return scored(true_rate, rate, se, covered), converged

    def _likelihood(self, estimator: Estimator) -> RateLikelihood:
        if estimator.method == "kw_pool":
            return self._pooled_likelihood(float(estimator.interval or 0))
        animal, _, before, after = self._steps
        pair, tagged = before == 2, after > 0
        share = estimator.options.get("marked", self.truth.permanent)
        marked = animal < self.truth.marked(share).sum()
        nothing, method = np.zeros(len(pair), dtype=bool), str(estimator.method)
        if method == "constant":
            return self._from_steps(marked, pair & tagged & ~marked)
        if method == "kw_exact":
            return self._from_steps(nothing, pair & tagged)
        used = {"riv_full": marked | tagged, "riv_nz": tagged, "riv_first": pair & tagged}
        return self._from_steps(used[method], nothing)

    def _from_steps(self, full: Array, conditional: Array) -> RateLikelihood:
        _, code, before, after = self._steps
        steps, size = self._step_terms, len(self.states)
        losses = (before - after) * (full | conditional)
        lost, chosen = np.flatnonzero(losses != 0), np.flatnonzero(conditional)
        return RateLikelihood(
            Terms(steps.replicate[lost], steps.length[lost], 1.0 * losses[lost]),
            Terms.gathered(steps.replicate[chosen], code[chosen], self._lengths[0], size)
            if len(chosen)
            else NO_TERMS,
            steps.total(after * full + (after - 1) * conditional, size),
        )

    @cached_property
    def _sightings(self) -> tuple[Array, Array, Array]:
        """The animal's number in the batch, the occasion, and the tags."""
        cells, occasions = np.flatnonzero(self.states != UNSEEN), self.states.shape[2]
        animal = cells // occasions
        return animal, cells - animal * occasions, self.states.ravel()[cells]

    @cached_property
    def _ends(self) -> Array:
        animal, _, tags = self._sightings
        return np.flatnonzero((animal[1:] == animal[:-1]) & (tags[:-1] > 0))

    @cached_property
    def _lengths(self) -> tuple[Array, Array]:
        """Those that a step can have, and the place among them of each pair of occasions."""
        days = self.truth.days
        lengths, place = np.unique(np.abs(days - days[:, None]), return_inverse=True)
        return lengths / DAYS_IN[self.truth.per], place.ravel()

    @cached_property
    def _steps(self) -> tuple[Array, Array, Array, Array]:
        """The animal's place in its replicate, the length's code, and the tags before and after."""
        (animal, occasion, tags), ends = self._sightings, self._ends
        code = self._lengths[1][(occasion[:-1] * self.states.shape[2] + occasion[1:])[ends]]
        own = animal[ends] - self._replicate * self.truth.animals
        return own, code, tags[ends], tags[1:][ends]

    @cached_property
    def _replicate(self) -> Array:
        return self._sightings[0][self._ends] // self.truth.animals

    @cached_property
    def _step_terms(self) -> Terms:
        length = self._lengths[0][self._steps[1]]
        return Terms(self._replicate, length, length)

    @cached_property
    def _with_tags(self) -> tuple[Array, Array, Array]:
        """Resightings with a tag: the animal, the days since its tagging, and the tags."""
        animal, occasion, tags = self._sightings
        tagged = (self.states != UNSEEN).argmax(axis=2).ravel()[animal]
        kept = (tags > 0) & (occasion > tagged)
        days = self.truth.days
        return animal[kept], (days[occasion] - days[tagged])[kept], tags[kept]

    def _pooled(self, width: float) -> tuple[Array, Array, Array, int]:
        """Each animal's last sighting in each interval, and the number of intervals."""
        animal, days, tags = self._with_tags
        places = interval_of(np.arange(self.truth.days[-1] + 1), width)
        interval, last = places[days], np.ones(len(days), dtype=bool)
        last[:-1] = (animal[1:] != animal[:-1]) | (interval[1:] != interval[:-1])
        return animal[last], interval[last], tags[last], int(places[-1]) + 1

    def _pooled_counts(self, width: float) -> tuple[Array, Array]:
        animal, interval, tags, intervals = self._pooled(width)
        cells = (2 * (animal // self.truth.animals) + 2 - tags) * intervals + interval
        counts = np.bincount(cells, minlength=2 * intervals * len(self.states))
        midpoints = (np.arange(intervals) + 0.5) * width / DAYS_IN[self.truth.per]
        return 1.0 * counts.reshape(-1, 2, intervals), midpoints

    def _pooled_likelihood(self, width: float) -> RateLikelihood:
        """Steps run between midpoints, so they are whole numbers of half intervals."""
        animal, interval, tags, intervals = self._pooled(width)
        first, size = np.diff(animal, prepend=-1) != 0, len(self.states)
        halves = np.where(first, 2 * interval + 1, 2 * (interval - np.roll(interval, 1)))
        pair, replicate = first | (np.roll(tags, 1) == 2), animal // self.truth.animals
        lengths = np.arange(2 * intervals) * width / 2 / DAYS_IN[self.truth.per]
        lost, conditional, held = (
            Terms.gathered(replicate[chosen], halves[chosen], lengths, size)
            for chosen in (pair & (tags == 1), pair, tags == 2)
        )
        return RateLikelihood(lost, conditional, held.total(held.length, size))


class SheddingTrial(Trial):
    named: ClassVar = {
        **dict.fromkeys(("constant", "riv_full"), ("marked",)),
        **dict.fromkeys(("riv_nz", "riv_first", "kw_exact"), ()),
        **dict.fromkeys(_POOLED, ("interval",)),
    }
    options = ("rate", "initial", "shape", "dependence", "curve", "breaks", "fix", "ci", "marked")

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.truth = checked_truth(values)

    @property
    def headline(self) -> Target:
        return RATE

    @property
    def estimates_each(self) -> int:
        return 1

    def table(self, random: np.random.Generator) -> pd.DataFrame:
        return sightings_log(self.truth, follow_animals(self.truth, random), self.truth.permanent)

    def check(self, estimator: Estimator) -> None:
        marked = estimator.options.get("marked", 0)
        if isinstance(marked, str | bool) or require_number("marked", marked, least=0) > 1:
            raise InputError("marked is a share of the animals. Give a number from 0 to 1.")
        if estimator.method in _POOLED and estimator.interval is None:
            raise InputError("It pools sightings, so it needs a width in days: interval = 50.")
        if estimator.interval and self.truth.days[-1] > MOST_INTERVALS * estimator.interval:
            raise InputError(f"interval makes over {MOST_INTERVALS:,} intervals. It is in days.")

    def seconds(self, estimator: Estimator) -> float:
        chances = self.truth.animals * len(self.truth.days)
        return 4e-8 * chances + 2e-5 if estimator.method else 1e-6 * chances + 0.03

    def run(
        self, estimators: Sequence[Estimator], streams: Sequence[Stream], level: float
    ) -> list[Outcomes]:
        truth = self.truth
        draws = [random for random, size in streams for _ in range(size)]
        at_once = max(1, _CHANCES_AT_ONCE // (truth.animals * len(truth.days)))
        parts: list[list[Outcomes]] = []
        for start in range(0, len(draws), at_once):
            states = np.array([follow_animals(truth, own) for own in draws[start:][:at_once]])
            parts.append(self.estimate(states, estimators, level))
        sizes = [len(draws[start:][:at_once]) for start in range(0, len(draws), at_once)]
        return [Outcomes.joined(own, sizes) for own in zip(*parts, strict=True)]

    def estimate(
        self, states: Array, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        batch, outcomes = Resightings(self.truth, states), []
        for estimator in estimators:
            if estimator.method:
                scores, converged = batch.fit(estimator, z_for(level))
                outcomes.append(batch_outcomes({RATE: scores}, converged))
            else:
                outcomes.append(self._by_command(states, dict(estimator.options), level))
        return outcomes

    def _by_command(self, states: Array, options: dict[str, Any], level: float) -> Outcomes:
        marked = options.pop("marked", self.truth.permanent)
        options = {"ci": "wald", "curve": "constant", "per": self.truth.per} | options

        def fit(table: pd.DataFrame) -> Result:
            return fit_shedding(table, level=level, **options)._result

        def true_value(parameter: str, _level: Labels) -> float | None:
            unlike = parameter == "shape" and options["curve"] != "weibull"
            return None if unlike else getattr(self.truth, parameter, None)

        tables = (sightings_log(self.truth, own, marked) for own in states)
        return fit_each(fit, ((table, true_value) for table in tables))

"""A Jolly-Seber scenario in a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.api.abundance import fit_abundance
from tagloss.api.options.abundance import AbundanceOptions
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.data.histories.options import HistoriesOptions
from tagloss.inference.result import Result
from tagloss.report.results import Fit
from tagloss.studies.abundance.batch.estimates import RATES, Estimates
from tagloss.studies.abundance.batch.likelihood import ConstantRates
from tagloss.studies.abundance.batch.statistics import (
    SufficientStatistics,
    draw_statistics,
    group_marks,
    summarise_histories,
)
from tagloss.studies.abundance.field_notes import reading_options
from tagloss.studies.abundance.simulation import simulate_histories
from tagloss.studies.abundance.true_values import true_model, true_value
from tagloss.studies.abundance.truth import MOST_ANIMALS, checked_truth
from tagloss.studies.trial import (
    PER_STREAM,
    Draws,
    Estimator,
    Outcomes,
    Stream,
    Target,
    Trial,
    command_keys,
    fit_each,
    fit_headlines,
    joined_by_estimator,
    z_for,
)

# What each named estimator gives the command. `excluded` also sees only first histories.
_NAMED: dict[str, dict[str, Any]] = {
    "corrected": {"recycled": True},
    "included": {"recycled": False},
    "excluded": {"recycled": False},
    "ignored": {"recycled": False, "retention": "none"},
}
_TRUE_MODEL = "true_model"
_ELEMENTS_AT_ONCE = 12_000  # populations x (groups x occasions) squared: keeps to the cache


@dataclass(frozen=True, eq=False)
class Populations:
    """A batch: the statistics of first histories and of all those recorded, and the abundances."""

    first: SufficientStatistics
    recorded: SufficientStatistics
    alive: Array

    def take(self, which: slice) -> "Populations":
        return Populations(self.first.take(which), self.recorded.take(which), self.alive[which])

    @classmethod
    def joined(cls, parts: Sequence["Populations"]) -> "Populations":
        return cls(
            SufficientStatistics.joined([part.first for part in parts]),
            SufficientStatistics.joined([part.recorded for part in parts]),
            np.concatenate([part.alive for part in parts]),
        )


class AbundanceTrial(Trial):
    """The named estimators have constant rates, and entries free by time."""

    named: ClassVar = dict.fromkeys(_NAMED, ()) | {_TRUE_MODEL: ("retention", "recycled", "ci")}
    options = command_keys(AbundanceOptions, HistoriesOptions)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.truth = checked_truth(values)
        self.marks = group_marks(self.truth)
        self.occasions = self.truth.occasions

    @property
    def headline(self) -> Target:
        return "superpopulation", ()

    @property
    def estimates_each(self) -> int:
        return 4 + self.occasions

    def table(self, random: np.random.Generator) -> pd.DataFrame:
        return simulate_histories(self.truth, random)[self.truth.with_recycled]

    def check(self, estimator: Estimator) -> None:
        if estimator.method and self.occasions < 3 and not self.truth.closed:
            raise InputError("It needs 3 occasions or more.")
        sees_losses = self.truth.rates["double_tagged"][:-1].any() or self.truth.permanent
        if estimator.method not in (None, "ignored", _TRUE_MODEL) and not sees_losses:
            raise InputError("It estimates retention, so some animals need two tags or a mark.")

    def seconds(self, estimator: Estimator) -> float:
        size = (len(self.marks) * self.occasions) ** 2
        following = 1e-7 * min(self.truth.size, MOST_ANIMALS) * self.occasions
        if self._is_batched(estimator):
            return 2e-4 + 5e-6 * size + (0.01 + following if self.truth.has_departures else 0)
        return 0.03 + 5e-4 * size + following

    def run(
        self, estimators: Sequence[Estimator], streams: Sequence[Stream], level: float
    ) -> list[Outcomes]:
        if all(map(self._is_batched, estimators)) and not self.truth.has_departures:
            drawn = [self.draw(random, PER_STREAM).take(slice(size)) for random, size in streams]
            return self.estimate(Populations.joined(drawn), estimators, level)
        randoms = [random for random, size in streams for _ in range(size)]
        parts = [self.on_animals(random, estimators, level) for random in randoms]
        return joined_by_estimator(parts, [1] * len(parts))

    def draw(self, draws: Draws, size: int) -> Populations:
        first, later, alive = draw_statistics(self.truth, draws, size)
        return Populations(first, first + later if self.truth.with_recycled else first, alive)

    def estimate(
        self, populations: Populations, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        at_once = max(1, _ELEMENTS_AT_ONCE // (len(self.marks) * self.occasions) ** 2)
        parts, sizes = [], []
        for start in range(0, len(populations.alive), at_once):
            chunk = populations.take(slice(start, start + at_once))
            truths = self.truths(chunk)
            fits = self.fits(chunk, [str(estimator.method) for estimator in estimators])
            parts.append([fit.outcomes(truths, z_for(level)) for fit in fits])
            sizes.append(len(truths))
        return joined_by_estimator(parts, sizes)

    def fits(self, populations: Populations, methods: Sequence[str]) -> Iterator[Estimates]:
        """The correction for recycling leaves the recaptures alone, so their fit is shared."""
        rates: dict[SufficientStatistics, Array] = {}
        for method in methods:
            statistics = populations.first if method == "excluded" else populations.recorded
            statistics = statistics.without_tags() if method == "ignored" else statistics
            model = ConstantRates(
                statistics, self.marks, method == "corrected", method != "ignored"
            )
            if statistics not in rates:
                rates[statistics] = model.fit_rates()
            yield Estimates(model, model.fit(rates[statistics]))

    def on_animals(
        self, random: np.random.Generator, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        """One replicate in which each animal is followed, as the command needs histories."""
        tables = simulate_histories(self.truth, random)
        first, recorded = tables[False], tables[self.truth.with_recycled]
        truth_of, outcomes = partial(true_value, self.truth, recorded.attrs["truth"]), []
        for estimator in estimators:
            if self._is_batched(estimator):
                one, other = (summarise_histories(table, self.marks) for table in (first, recorded))
                alive = np.array([recorded.attrs["truth"]["abundance"]])
                outcomes += self.estimate(Populations(one, other, alive), [estimator], level)
            elif estimator.headline:
                command = partial(self.fit, estimator.options, level)
                outcomes.append(fit_headlines(command, [(recorded, truth_of)]))
            else:
                table = first if estimator.method == "excluded" else recorded
                model = partial(self._fit_one_model, estimator, level)
                outcomes.append(fit_each(model, [(table, truth_of)]))
        return outcomes

    def truths(self, populations: Populations) -> Array:
        """Give the true values, as (populations, the targets of `Estimates`)."""
        constant = [*(true_value(self.truth, {}, name, ()) for name in RATES), self.truth.size]
        return np.hstack([np.tile(constant, (len(populations.alive), 1)), populations.alive])

    def _is_batched(self, estimator: Estimator) -> bool:
        truth = self.truth
        even = (truth.rates["intervals"] == 1).all()
        undisturbed = not (truth.rates["removed"].any() or truth.retagging)
        return bool(estimator.method in _NAMED and truth.has_plain_design and even and undisturbed)

    def fit(self, options: Mapping[str, Any], level: float, table: pd.DataFrame) -> Fit:
        """Run the command, which is told the design of the study and these options."""
        design: dict[str, Any] = reading_options(self.truth) | {"closed": self.truth.closed}
        return fit_abundance(table, level=level, **(design | dict(options)))

    def _fit_one_model(self, estimator: Estimator, level: float, table: pd.DataFrame) -> Result:
        options = {"ci": "wald", "capture": "~ 1", **_NAMED.get(str(estimator.method), {})}
        if estimator.method == _TRUE_MODEL:
            options |= true_model(self.truth)
        elif estimator.options.get("closed", self.truth.closed):
            options["capture"] = "~ time"
        return self.fit(options | dict(estimator.options), level, table)._result

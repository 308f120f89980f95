"""A Jolly-Seber scenario in a study."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.api.abundance import fit_abundance
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.inference.estimate import Labels
from tagloss.inference.result import Result
from tagloss.models.capture_recapture.candidates import PARAMETERS
from tagloss.studies.abundance.batch.estimates import RATES, Estimates
from tagloss.studies.abundance.batch.likelihood import ConstantRates
from tagloss.studies.abundance.batch.tallies import (
    Tallies,
    draw_tallies,
    group_marks,
    tally_histories,
)
from tagloss.studies.abundance.simulation import checked_truth, simulate_histories
from tagloss.studies.trial import (
    PER_STREAM,
    Draws,
    Estimator,
    Outcomes,
    Stream,
    Target,
    Trial,
    fit_each,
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
_ELEMENTS_AT_ONCE = 12_000  # populations x (groups x occasions) squared: keeps to the cache


@dataclass(frozen=True, eq=False)
class Populations:
    """The tallies of first histories, and of those that are recorded; and the numbers alive."""

    first: Tallies
    recorded: Tallies
    alive: Array

    def take(self, which: slice) -> "Populations":
        return Populations(self.first.take(which), self.recorded.take(which), self.alive[which])

    @classmethod
    def joined(cls, parts: Sequence["Populations"]) -> "Populations":
        return cls(
            Tallies.joined([own.first for own in parts]),
            Tallies.joined([own.recorded for own in parts]),
            np.concatenate([own.alive for own in parts]),
        )


class AbundanceTrial(Trial):
    """The named estimators have constant rates, and entries free by time."""

    named: ClassVar = dict.fromkeys(_NAMED, ())
    options = (
        *(own.name for own in PARAMETERS),
        "recycled",
        "closed",
        "survival_only",
        "fix",
        "ci",
    )

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.truth = checked_truth(values)
        self.marks = group_marks(self.truth)
        self.occasions = len(self.truth.rates["capture"])

    @property
    def headline(self) -> Target:
        return "superpopulation", ()

    @property
    def estimates_each(self) -> int:
        return 4 + self.occasions

    def table(self, random: np.random.Generator) -> pd.DataFrame:
        return simulate_histories(self.truth, random)[self.truth.with_recycled]

    def check(self, estimator: Estimator) -> None:
        if estimator.method and self.occasions < 3:
            raise InputError("It needs 3 occasions or more.")
        sees_losses = self.truth.rates["double_tagged"][:-1].any() or self.truth.permanent
        if estimator.method not in (None, "ignored") and not sees_losses:
            raise InputError("It estimates retention, so some animals need two tags or a mark.")

    def seconds(self, estimator: Estimator) -> float:
        size = (len(self.marks) * self.occasions) ** 2
        if self._is_batched(estimator):
            return 2e-4 + 5e-6 * size
        return 0.03 + 5e-4 * size + 1e-7 * self.truth.size * self.occasions

    def run(
        self, estimators: Sequence[Estimator], streams: Sequence[Stream], level: float
    ) -> list[Outcomes]:
        if all(map(self._is_batched, estimators)):
            drawn = [self.draw(random, PER_STREAM).take(slice(size)) for random, size in streams]
            return self.estimate(Populations.joined(drawn), estimators, level)
        randoms = [random for random, size in streams for _ in range(size)]
        parts = [self.on_animals(random, estimators, level) for random in randoms]
        return joined_by_estimator(parts, [1] * len(parts))

    def draw(self, draws: Draws, size: int) -> Populations:
        first, later, alive = draw_tallies(self.truth, draws, size)
        return Populations(first, first + later if self.truth.with_recycled else first, alive)

    def estimate(
        self, populations: Populations, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        at_once = max(1, _ELEMENTS_AT_ONCE // (len(self.marks) * self.occasions) ** 2)
        parts, sizes = [], []
        for start in range(0, len(populations.alive), at_once):
            own = populations.take(slice(start, start + at_once))
            truths = self.truths(own)
            fits = self.fits(own, [str(estimator.method) for estimator in estimators])
            parts.append([found.outcomes(truths, z_for(level)) for found in fits])
            sizes.append(len(truths))
        return joined_by_estimator(parts, sizes)

    def fits(self, populations: Populations, methods: Sequence[str]) -> Iterator[Estimates]:
        """The correction for recycling leaves the recaptures alone, so their fit is shared."""
        rates: dict[Tallies, Array] = {}
        for method in methods:
            tallies = populations.first if method == "excluded" else populations.recorded
            tallies = tallies.without_tags() if method == "ignored" else tallies
            model = ConstantRates(tallies, self.marks, method == "corrected", method != "ignored")
            if tallies not in rates:
                rates[tallies] = model.fit_rates()
            yield Estimates(model, model.fit(rates[tallies]))

    def on_animals(
        self, random: np.random.Generator, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        """One replicate in which each animal is followed, as the command needs histories."""
        tables = simulate_histories(self.truth, random)
        first, recorded = tables[False], tables[self.truth.with_recycled]
        true_value, outcomes = partial(self._true_value, recorded.attrs["truth"]), []
        for estimator in estimators:
            if self._is_batched(estimator):
                one, other = (tally_histories(own, self.marks) for own in (first, recorded))
                alive = np.array([recorded.attrs["truth"]["abundance"]])
                outcomes += self.estimate(Populations(one, other, alive), [estimator], level)
            else:
                table = first if estimator.method == "excluded" else recorded
                outcomes.append(
                    fit_each(partial(self._fit, estimator, level), [(table, true_value)])
                )
        return outcomes

    def truths(self, populations: Populations) -> Array:
        """(populations, the targets of `Estimates`)."""
        constant = [*map(self.true_rate, RATES), self.truth.size]
        return np.hstack([np.tile(constant, (len(populations.alive), 1)), populations.alive])

    def true_rate(self, name: str) -> float:
        """A rate that a model holds constant is set against its mean."""
        return float(self.truth.rates[name].mean())

    def _true_value(self, real: Mapping[str, Any], parameter: str, level: Labels) -> float:
        labels, rates = dict(level), self.truth.rates
        time = labels.pop("time", None)
        if "alone" in labels and (rates["dependence"] != 1).any():
            return math.nan
        if parameter in (*RATES, "dependence"):
            return (
                self.true_rate(parameter)
                if time is None
                else float(rates[parameter][int(time) - 1])
            )
        if labels or parameter not in real:
            return math.nan
        return float(real[parameter] if time is None else real[parameter][int(time) - 1])

    def _is_batched(self, estimator: Estimator) -> bool:
        rates = self.truth.rates
        plain = (rates["intervals"] == 1).all() and not (
            rates["removed"].any() or self.truth.retagging
        )
        return bool(estimator.method and plain)

    def _fit(self, estimator: Estimator, level: float, table: pd.DataFrame) -> Result:
        options = {"ci": "wald", "capture": "~ 1", **_NAMED.get(str(estimator.method), {})}
        if estimator.options.get("closed"):
            options["capture"] = "~ time"
        reading = {"intervals": self.truth.rates["intervals"].tolist(), "symbols": "pairs"}
        given: dict[str, Any] = (
            options | reading | {"retagging": self.truth.retagging, **estimator.options}
        )
        return fit_abundance(table, level=level, **given)._result

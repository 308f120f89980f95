"""A tagging programme in a study. Every estimator is the command itself."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.api.options.recovery import RecoveryOptions
from tagloss.api.recovery import fit_recovery
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.data.returns.options import RecoveriesOptions
from tagloss.inference.estimate import Labels
from tagloss.inference.result import Result
from tagloss.report.results import Fit
from tagloss.studies.recovery.programme import follow_programme
from tagloss.studies.recovery.programme_keys import checked_programme
from tagloss.studies.trial import (
    Estimator,
    Expectation,
    Outcomes,
    Stream,
    Target,
    Trial,
    command_keys,
    fit_each,
    fit_headlines,
)


class ProgrammeTrial(Trial):
    named: ClassVar = {}
    options = command_keys(RecoveryOptions, RecoveriesOptions)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.truth = checked_programme(values)
        self.expected = follow_programme(self.truth, Expectation())

    @property
    def headline(self) -> Target:
        return "survival", ()

    @property
    def estimates_each(self) -> int:
        return 4 * self.truth.years * len(self.truth.sites) * len(self.truth.fisheries)

    def table(self, random: np.random.Generator) -> pd.DataFrame:
        return follow_programme(self.truth, random)

    def check(self, estimator: Estimator) -> None:
        if estimator.method:
            raise InputError(
                "The classical estimators know nothing of rewards, young, fleets or areas. Give "
                f'the command its options, as in {{ model = "{estimator.method}" }}.'
            )

    def seconds(self, estimator: Estimator) -> float:
        return (0.04 + 5e-5 * len(self.expected)) * (10 if estimator.headline else 1)

    def run(
        self, estimators: Sequence[Estimator], streams: Sequence[Stream], level: float
    ) -> list[Outcomes]:
        tables = [(self.table(r), self.true_value) for r, size in streams for _ in range(size)]
        return [
            fit_headlines(partial(self._command, level=level, **estimator.options), tables)
            if estimator.headline
            else fit_each(partial(self.fit, options=estimator.options, level=level), tables)
            for estimator in estimators
        ]

    def fit(self, table: pd.DataFrame, options: Mapping[str, Any], level: float) -> Result:
        return self._command(table, level=level, **{"ci": "wald", **options})._result

    def true_value(self, parameter: str, level: Labels) -> float:
        """A rate that a model holds constant is set against the mean of what it leaves out."""
        truth, labels = self.truth, dict(level)
        if parameter == "movement":
            sites = (truth.sites.index(str(labels[name])) for name in ("site", "to_site"))
            return float(truth.movement[tuple(sites)])
        if parameter in ("mixing", "visibility") and truth.instantaneous:
            return truth.numbers[parameter]
        rates = self._rates[labels.get("young") == "yes"].get(parameter)
        # Where tags are lost all year, `initial` also holds the loss before a first-year capture.
        absorbs = (
            parameter == "initial" and truth.instantaneous and truth.rates["retention"].min() < 1
        )
        if rates is None or absorbs:
            return math.nan
        if parameter == "reporting":
            rates = rates[int(labels.get("reward", 0) == truth.rewards[1])]
        if "year" in labels:
            rates = rates[[int(labels["year"]) - truth.first_year]]
        elif parameter == "survival" and not truth.instantaneous and truth.years > 1:
            rates = rates[:-1]
        if site := labels.get("site", labels.get("recovery_site")):
            rates = rates[:, [truth.sites.index(str(site))]]
        if fishery := labels.get("fishery"):
            rates = rates[..., [truth.fisheries.index(str(fishery))]]
        return float(rates.mean())

    def _command(self, table: pd.DataFrame, **options: Any) -> Fit:
        """The command is told what the programme's own staff would know."""
        known: dict[str, Any] = {}
        if "seeding" in table.attrs:
            known["seeding"] = pd.DataFrame(table.attrs["seeding"])
        if self.truth.numbers["young_share"]:
            known["young"] = "age=young"
        if self.truth.numbers["hooking"]:
            known["hooking"] = self.truth.numbers["hooking"]
        return fit_recovery(table, **(known | options))

    @cached_property
    def _rates(self) -> list[Mapping[str, Array]]:
        """The true rates of adults, and then of young animals."""
        adults = self.truth.rates
        young = {n.removeprefix("young_"): v for n, v in adults.items() if n.startswith("young_")}
        return [self._with_survival(adults), self._with_survival({**adults, **young})]

    def _with_survival(self, rates: Mapping[str, Array]) -> Mapping[str, Array]:
        if not self.truth.instantaneous:
            return rates
        harvest = rates["fishing"].sum(axis=2, keepdims=True)
        released = rates.get("release_fishing", 0 * harvest).sum(axis=2, keepdims=True)
        total = harvest + self.truth.numbers["hooking"] * released + rates["natural"]
        exploitation = harvest / np.maximum(total, 1e-300) * -np.expm1(-total)
        derived = {"survival": np.exp(-total), "total_mortality": total}
        return {**rates, **derived, "exploitation": exploitation}

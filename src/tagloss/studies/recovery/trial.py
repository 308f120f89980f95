"""A tag-return scenario in a study."""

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
from tagloss.models.tag_return.parameters import clean_periods
from tagloss.report.results import Fit
from tagloss.studies.recovery.batch import brownie_rates
from tagloss.studies.recovery.programme_keys import PROGRAMME_KEYS
from tagloss.studies.recovery.programme_trial import ProgrammeTrial
from tagloss.studies.recovery.simulation import checked_truth, follow_releases, returns_table
from tagloss.studies.trial import (
    PER_STREAM,
    Estimator,
    Outcomes,
    Stream,
    Target,
    Trial,
    batch_outcomes,
    command_keys,
    covers_on_log_scale,
    covers_on_logit_scale,
    fit_each,
    fit_headlines,
    scored,
    z_for,
)

_LONG_FOULED = 1000  # years since release


class RecoveryTrial(Trial):
    """The named estimators are the classical ones: yearly rates, unbounded, with no tag loss."""

    named: ClassVar = dict.fromkeys(("1", "0", "0prime"), ())
    options = command_keys(RecoveryOptions, RecoveriesOptions)

    def __new__(cls, values: Mapping[str, Any] | None = None) -> Any:
        """A truth with rewards, areas and the like has a simulator and a trial of its own."""
        if values and not values.keys().isdisjoint(PROGRAMME_KEYS):
            return ProgrammeTrial(values)
        return super().__new__(cls)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.truth = checked_truth(values)

    @property
    def headline(self) -> Target:
        return "survival", ()

    @property
    def estimates_each(self) -> int:
        return 2 * len(self.truth.released)

    def table(self, random: np.random.Generator) -> pd.DataFrame:
        return returns_table(self.truth, follow_releases(self.truth, random, 1)[0])

    def check(self, estimator: Estimator) -> None:
        truth, model = self.truth, estimator.method
        if model == "0prime" and len(truth.seasons.months) == 1:
            raise InputError("It needs returns by part of a year. Give the truth parts = [6, 6].")
        if model and (len(truth.released) < 2 or truth.years < 2 + (model == "0")):
            raise InputError(f"It needs two releases, and {2 + (model == '0')} years of returns.")

    def seconds(self, estimator: Estimator) -> float:
        cells = len(self.truth.released) * self.truth.shares.size
        if self._has_closed_form(estimator):
            return 1e-6 * cells
        return (0.02 + 1e-4 * cells) * (10 if estimator.headline else 1)

    def run(
        self, estimators: Sequence[Estimator], streams: Sequence[Stream], level: float
    ) -> list[Outcomes]:
        returns = np.concatenate(
            [follow_releases(self.truth, random, PER_STREAM)[:size] for random, size in streams]
        )
        return self.estimate(returns, estimators, level)

    def estimate(
        self, returns: Array, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        return [
            self._in_closed_form(returns, estimator, level)
            if self._has_closed_form(estimator)
            else self._by_command(returns, estimator, level)
            for estimator in estimators
        ]

    def true_value(self, parameter: str, level: Labels) -> float:
        """A rate that a model holds constant is set against the mean of its years."""
        values, year = self._rates.get(parameter), dict(level).get("year")
        if values is None:
            return math.nan
        if year is not None:
            return float(values[int(year) - self.truth.first_year])
        unused = parameter in ("survival", "retention") and len(values) > 1
        return float(values[: len(values) - unused].mean())

    def fit(self, table: pd.DataFrame, options: Mapping[str, Any], level: float) -> Result:
        given = {"model": "1", "ci": "wald", **options}
        if not options.keys().isdisjoint(("reporting", "fishing", "natural", "mixing")):
            given["model"] = options.get("model")
        return self._command(table, level=level, **given)._result

    def _command(self, table: pd.DataFrame, **options: Any) -> Fit:
        seasons = self.truth.seasons
        reading: dict[str, Any] = {
            "parts": seasons.months,
            "fouling_months": seasons.fouling_months,
        }
        return fit_recovery(table, **(reading | options))

    @cached_property
    def _rates(self) -> Mapping[str, Array]:
        """The true rates, with survival and the recovery of fouled tags under any model."""
        years = range(self.truth.years)
        probabilities = np.array(
            [list(self.truth.probabilities(year, _LONG_FOULED)) for year in years]
        )
        alive = probabilities[..., 1].cumprod(axis=1)
        recovery = probabilities[:, 0, 0] + (alive[:, :-1] * probabilities[:, 1:, 0]).sum(axis=1)
        return {"survival": alive[:, -1], "recovery": recovery, **self.truth.rates}

    def _has_closed_form(self, estimator: Estimator) -> bool:
        seasons = self.truth.seasons
        within_a_year = clean_periods(str(estimator.method), seasons) <= len(seasons.months)
        return bool(estimator.method and within_a_year and self.truth.released.all())

    def _in_closed_form(self, returns: Array, estimator: Estimator, level: float) -> Outcomes:
        """A table with a total of 0 is at a boundary, and is left to the command."""
        seasons, z = self.truth.seasons, z_for(level)
        scores: dict[Target, Array] = {}
        clean = clean_periods(str(estimator.method), seasons)
        rates = brownie_rates(
            returns.sum(axis=(2, 3)), self.truth.released, len(seasons.months), clean
        )
        for (parameter, year), (estimate, se) in rates.items():
            truth = self._rates[parameter][year]
            on_its_scale = covers_on_log_scale if parameter == "survival" else covers_on_logit_scale
            covered = on_its_scale(truth, estimate, se, z)
            target: Target = parameter, (("year", self.truth.first_year + year),)
            scores[target] = scored(truth, estimate, se, covered)
        sparse = np.flatnonzero(~(np.array([rows[2] for rows in scores.values()]) > 0).all(axis=0))
        if len(sparse):
            refitted = self._by_command(returns[sparse], estimator, level).scores
            for target, rows in scores.items():
                rows[1:, sparse] = refitted[target][1:] if target in refitted else np.nan
        return batch_outcomes(scores)

    def _by_command(self, returns: Array, estimator: Estimator, level: float) -> Outcomes:
        options = estimator.options
        if estimator.method:
            options = {"model": estimator.method, "unbounded": True, "retention": "none"}

        def true_value(parameter: str, labels: Labels) -> float:
            unlike = parameter == "recovery_new" and options.get("model") != self.truth.model
            return math.nan if unlike else self.true_value(parameter, labels)

        tables = ((returns_table(self.truth, counts), true_value) for counts in returns)
        if estimator.headline:
            return fit_headlines(partial(self._command, level=level, **options), tables)
        return fit_each(lambda table: self.fit(table, options, level), tables)

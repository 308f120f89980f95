"""A resighting scenario in a study: the eight classical estimators, and the shedding model."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.api.shedding import fit_shedding
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, require_number
from tagloss.inference.estimate import Labels
from tagloss.inference.result import Result
from tagloss.models.shedding.estimators.regression import WEIGHTS, regress
from tagloss.models.shedding.estimators.views import MOST_INTERVALS
from tagloss.studies.shedding.resightings import Resightings
from tagloss.studies.shedding.simulation import checked_truth, follow_animals, sightings_log
from tagloss.studies.trial import (
    Estimator,
    Outcomes,
    Stream,
    Target,
    Trial,
    batch_outcomes,
    covers_on_log_scale,
    fit_each,
    joined_by_estimator,
    scored,
    z_for,
)

RATE: Target = ("rate", ())
_POOLED = ("kw_pool", *WEIGHTS)
_CHANCES_AT_ONCE = 1_000_000  # animals x occasions x replicates: bounds the memory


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
        parts, sizes = [], []
        for start in range(0, len(draws), at_once):
            states = np.array([follow_animals(truth, own) for own in draws[start:][:at_once]])
            parts.append(self.estimate(states, estimators, level))
            sizes.append(len(states))
        return joined_by_estimator(parts, sizes)

    def estimate(
        self, states: Array, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        batch = Resightings(self.truth, states)
        return [
            self._in_batch(batch, own, z_for(level))
            if own.method
            else self._by_command(states, dict(own.options), level)
            for own in estimators
        ]

    def _in_batch(self, batch: Resightings, estimator: Estimator, z: float) -> Outcomes:
        truth, method, width = self.truth, str(estimator.method), float(estimator.interval or 0)
        if method in WEIGHTS:
            rate, se = regress(method, *batch.pooled_counts(width))
            covered = covers_on_log_scale(truth.rate, rate, se, z)
            return batch_outcomes({RATE: scored(truth.rate, rate, se, covered)})
        marked = truth.marked(estimator.options.get("marked", truth.permanent))
        likelihood = batch.pooled(width) if width else batch.exact(method, marked)
        rate, se, converged = likelihood.fit()
        covered = covers_on_log_scale(truth.rate, rate, se, z)
        if (rate == 0).any():  # the interval is then a profile, from a log-likelihood of 0
            at_truth = likelihood.evaluate(np.full(len(rate), np.log(truth.rate)))[0]
            covered = np.where(rate == 0, -2 * at_truth <= z**2, covered)
        return batch_outcomes({RATE: scored(truth.rate, rate, se, covered)}, converged)

    def _by_command(self, states: Array, options: dict[str, Any], level: float) -> Outcomes:
        marked = options.pop("marked", self.truth.permanent)
        options = {"ci": "wald", "curve": "constant", "per": self.truth.per} | options

        def fit(table: pd.DataFrame) -> Result:
            return fit_shedding(table, level=level, **options)._result

        true_value = partial(self._true_value, str(options["curve"]).casefold())
        tables = (sightings_log(self.truth, own, marked) for own in states)
        return fit_each(fit, ((table, true_value) for table in tables))

    def _true_value(self, curve: str, parameter: str, _level: Labels) -> float:
        """A curve's own parameters have a truth only where it is the true curve.

        The constant curve is set against `rate` regardless, which shows what its misfit costs.
        """
        truth, spread = self.truth, self.truth.heterogeneity**2
        known = {"initial": truth.initial, "dependence": truth.dependence}
        if curve == "constant" or (curve, truth.shape, spread) == ("step", 1, 0):
            known["rate"] = truth.rate
        elif curve == "weibull" and not spread:
            known |= {"rate": truth.rate, "shape": truth.shape}
        elif curve == "gamma" and truth.shape == 1:
            known |= {"rate": truth.rate, "shape": 1 / spread if spread else math.nan}
        return known.get(parameter, math.nan)

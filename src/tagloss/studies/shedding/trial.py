"""A resighting scenario in a study: the eight classical estimators, and the shedding model."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.api.options.shedding import SheddingOptions
from tagloss.api.shedding import fit_shedding
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, require_number
from tagloss.data.recaptures.options import RecapturesOptions
from tagloss.inference.estimate import Labels
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.few_events import FEW, exact_critical_value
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
    command_keys,
    covers_on_log_scale,
    fit_each,
    fit_headlines,
    joined_by_estimator,
    scored,
    z_for,
)

RATE: Target = ("rate", ())
_POOLED = ("kw_pool", *WEIGHTS)
_ENCOUNTERS_AT_ONCE = 1_000_000  # animals x occasions x replicates: bounds the memory


class SheddingTrial(Trial):
    named: ClassVar = {
        **dict.fromkeys(("constant", "riv_full"), ("marked",)),
        **dict.fromkeys(("riv_nz", "riv_first", "kw_exact"), ()),
        **dict.fromkeys(_POOLED, ("interval",)),
    }
    options = (*command_keys(SheddingOptions, RecapturesOptions), "marked")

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
        encounters = self.truth.animals * len(self.truth.days)
        if estimator.method:
            return 4e-8 * encounters + 2e-5
        return 1e-6 * encounters + (0.03 if estimator.options else 0.5)

    def run(
        self, estimators: Sequence[Estimator], streams: Sequence[Stream], level: float
    ) -> list[Outcomes]:
        truth = self.truth
        draws = [random for random, size in streams for _ in range(size)]
        at_once = max(1, _ENCOUNTERS_AT_ONCE // (truth.animals * len(truth.days)))
        parts, sizes = [], []
        for start in range(0, len(draws), at_once):
            states = np.array([follow_animals(truth, random) for random in draws[start:][:at_once]])
            parts.append(self.estimate(states, estimators, level))
            sizes.append(len(states))
        return joined_by_estimator(parts, sizes)

    def estimate(
        self, states: Array, estimators: Sequence[Estimator], level: float
    ) -> list[Outcomes]:
        batch = Resightings(self.truth, states)
        return [
            self._in_batch(batch, estimator, level)
            if estimator.method
            else self._by_command(states, estimator, level)
            for estimator in estimators
        ]

    def _in_batch(self, batch: Resightings, estimator: Estimator, level: float) -> Outcomes:
        z = z_for(level)
        truth, method, width = self.truth, str(estimator.method), float(estimator.interval or 0)
        if method in WEIGHTS:
            rate, se = regress(method, *batch.pooled_counts(width))
            covered = covers_on_log_scale(truth.rate, rate, se, z)
            return batch_outcomes({RATE: scored(truth.rate, rate, se, covered)})
        marked = truth.marked(estimator.options.get("marked", truth.permanent))
        likelihood = batch.pooled(width) if width else batch.exact(method, marked)
        rate, se, converged = likelihood.fit()
        covered = covers_on_log_scale(truth.rate, rate, se, z)
        losses = likelihood.losses.round().astype(int)
        if (few := (losses < FEW) & np.isfinite(rate)).any():
            # As in the command, the interval is then a profile with an exact upper limit.
            at_truth, at_best = (
                likelihood.evaluate(np.log(np.broadcast_to(rates, rate.shape)))[0]
                for rates in (truth.rate, np.where(few & (rate > 0), rate, 1))
            )
            exact = np.array([exact_critical_value(events, level) for events in range(FEW)])
            cut_off = np.where(truth.rate > rate, exact[np.minimum(losses, FEW - 1)], z)
            deviance = 2 * (np.where(rate > 0, at_best, 0) - at_truth)
            covered = np.where(few, deviance <= cut_off**2, covered)
        return batch_outcomes({RATE: scored(truth.rate, rate, se, covered)}, converged)

    def _by_command(self, states: Array, estimator: Estimator, level: float) -> Outcomes:
        options = {"per": self.truth.per, **estimator.options}
        marked = options.pop("marked", self.truth.permanent)
        tables = (sightings_log(self.truth, replicate, marked) for replicate in states)
        if estimator.headline:
            command = partial(fit_shedding, level=level, **options)
            return fit_headlines(command, ((table, self._true_share_lost) for table in tables))
        options = {"ci": "wald", "curve": "constant"} | options

        def fit(table: pd.DataFrame) -> Result:
            return fit_shedding(table, level=level, **options)._result

        true_value = partial(self._true_value, str(options["curve"]).casefold())
        return fit_each(fit, ((table, true_value) for table in tables))

    def _true_share_lost(self, _parameter: str, level: Labels) -> float:
        return self.truth.lost_by(float(dict(level)["time"]))

    def _true_value(self, curve: str, parameter: str, _level: Labels) -> float:
        """A curve's own parameters have a truth only where it is the true curve.

        The constant curve is set against `rate` regardless, which shows what its misfit costs.
        """
        truth, spread = self.truth, self.truth.heterogeneity**2
        known = {"initial": truth.initial, "dependence": truth.dependence}
        known |= {"joint_loss": truth.joint_loss, "sd": truth.tagger_sd}
        if not spread or (truth.shape == 1 and not truth.frailty):
            known["frailty"] = truth.frailty + spread
        if curve == "constant" or (curve, truth.shape, spread) == ("step", 1, 0):
            known["rate"] = truth.rate
        elif curve == "weibull" and not spread:
            known |= {"rate": truth.rate, "shape": truth.shape}
        elif curve == "gamma" and truth.shape == 1 and not truth.frailty:
            known |= {"rate": truth.rate, "shape": 1 / spread if spread else math.nan}
        return known.get(parameter, math.nan)

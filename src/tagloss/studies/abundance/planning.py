"""How hard to sample a population, and so how many animals get tagged, to estimate its size."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError, require_number
from tagloss.base.wording import listed
from tagloss.inference.estimate import Estimate
from tagloss.studies.abundance.trial import AbundanceTrial
from tagloss.studies.abundance.true_values import true_model, true_value
from tagloss.studies.abundance.truth import checked_truth
from tagloss.studies.forecast import Design, Forecast, Planner
from tagloss.studies.trial import Estimator, Expectation, Target

_CAPTURE = (0.0001, 0.95)
_DIGITS = 3
# A large study stands in for expected counts. It aims at this many animals for each pair of
# occasions that are caught on both, within these sizes.
_RECAPTURES = 2000
_LARGE = (30_000, 1_000_000)
# The keys that take a plan beyond the plain Jolly-Seber model, and what each adds to it.
_EXTENSIONS = {
    "closed": "a closed population",
    "capture_sd": "logit-normal capture",
    "class_effect": "classes of capture",
    "caught_last": "a trap response at the next occasion",
    "caught_before": "a lasting trap response",
    "transients": "transients",
    "emigration": "temporary emigration",
    "wear": "tags that wear",
    "sites": "movement between sites",
    "dead_recovery": "dead recoveries",
}


class AbundancePlanner(Planner):
    parameters = ("superpopulation", "abundance", "survival", "retention")
    keys = (
        *("superpopulation", "survival", "retention", "entry"),
        *_EXTENSIONS,
        *("class_share", "immigration", "movement", "fidelity"),
    )
    choices: ClassVar = {"occasions": (), "double_tagged": (0.25, 0.5, 0.75, 1), "permanent": (0,)}
    effort = "capture"
    some_effort = 0.5
    occasions = (2, 30)
    model = (
        "constant rates, entries free by time, independent tags and the correction for recycling"
    )

    def __init__(self, truth: Mapping[str, Any], parameter: str) -> None:
        super().__init__(truth, parameter)
        self._forecasts: dict[tuple[Design, float], Forecast] = {}
        self._extensions = [words for key, words in _EXTENSIONS.items() if np.any(truth.get(key))]
        if self._extensions:
            self.model = (
                f"{listed(self._extensions, 30)}, otherwise constant rates, independent tags and "
                "the correction for recycling"
            )
            self.replicates = 200

    def scenario(self, design: Design, effort: float) -> dict[str, Any]:
        for name in {"survival", "retention"}.intersection(self.truth):
            require_number(name, self.truth[name], above=0, most=1)
        if self.truth.get("closed") and self.parameter in ("abundance", "survival"):
            raise InputError(
                f"A closed population has no {self.parameter} to plan for. Leave it out."
            )
        if design.occasions < 3 and not self.truth.get("closed"):
            raise InputError(
                "occasions cannot be 2 for an open population. Give at least 3, or closed = true."
            )
        if self.truth.get("wear") and self.parameter == "retention":
            raise InputError("Tags that wear have no one retention. Plan for another parameter.")
        if "fidelity" in self.truth and not self.truth.get("dead_recovery"):
            raise InputError(
                "Only dead recoveries tell fidelity from survival. Give dead_recovery."
            )
        return {
            **self.truth,
            "occasions": design.occasions,
            "double_tagged": design.double_tagged,
            "permanent": design.permanent,
            "capture": effort,
        }

    def estimator(self, design: Design) -> Estimator:
        """Where no tag is lost, there is nothing to correct."""
        if self._extensions:
            return Estimator("true model", None, self.command_options(design))
        method = "corrected" if self._loses_tags else "ignored"
        return Estimator(method, method)

    def command_options(self, design: Design) -> Mapping[str, Any]:
        return true_model(checked_truth(self.scenario(design, self.some_effort)))

    def target(self, design: Design) -> Target:
        at_the_end = (("time", design.occasions),) if self.parameter == "abundance" else ()
        return self.parameter, at_the_end

    def forecast(self, design: Design, effort: float) -> Forecast:
        if (design, effort) not in self._forecasts:
            method = self._from_large_study if self._extensions else self._from_expected_counts
            self._forecasts[design, effort] = method(design, effort)
        return self._forecasts[design, effort]

    def least(self, design: Design, cv: float) -> Forecast | None:
        from scipy.optimize import brentq

        def excess(log_capture: float) -> float:
            reached = self.forecast(design, math.exp(log_capture)).cv
            return math.log(reached / cv) if reached > 0 else 20.0  # too few recaptures to tell

        low, high = map(math.log, _CAPTURE)
        sees_losses = design.double_tagged or design.permanent
        if (self._loses_tags and not sees_losses) or excess(high) > 0:
            return None
        tolerance = 1e-2 if self._extensions else 1e-4
        capture = math.exp(brentq(excess, low, high, xtol=tolerance) if excess(low) > 0 else low)
        places = _DIGITS - 1 - math.floor(math.log10(capture))
        return self.forecast(design, math.ceil(capture * 10**places) / 10**places)

    @property
    def _loses_tags(self) -> bool:
        return bool(self.truth.get("retention", 1) != 1)

    def _biased(self, design: Design) -> list[Target]:
        """The estimates whose bias from ignoring tag loss is given."""
        number = self.target(design) if self.parameter == "abundance" else ("superpopulation", ())
        return [number] if self.truth.get("closed") else [number, ("survival", ())]

    def _from_expected_counts(self, design: Design, effort: float) -> Forecast:
        trial = AbundanceTrial(self.scenario(design, effort))
        expected = trial.draw(Expectation(), 1)
        fitted, ignoring = trial.fits(expected, [str(self.estimator(design).method), "ignored"])
        at = fitted.targets.index(self.target(design))
        truths = trial.truths(expected)[0]
        biases = dict(zip(fitted.targets, (ignoring.values[0] / truths - 1).tolist(), strict=True))
        return Forecast(
            effort=effort,
            value=float(truths[at]),
            cv=float(fitted.se[0, at] / fitted.values[0, at]),
            tagged=float(expected.recorded.firsts.sum()),
            recaptures=float(expected.recorded.steps.sum()),
            ignored={target[0]: biases[target] for target in self._biased(design)},
        )

    def _from_large_study(self, design: Design, effort: float) -> Forecast:
        """Whole histories are too many to list, so one large study is simulated and scaled."""
        scenario = self.scenario(design, effort)
        size = int(np.clip(_RECAPTURES / effort**2, *_LARGE))
        scale = scenario["superpopulation"] / size
        trial = AbundanceTrial(scenario | {"superpopulation": size})
        table = trial.table(np.random.default_rng(0))
        options, target = self.command_options(design), self.target(design)
        fitted = _estimates(trial, table, options)
        ignored = {}
        if self._loses_tags:
            ignoring = _estimates(trial, table, {**options, "retention": "none"})
            ignored = {
                key[0]: ignoring[key].estimate / fitted[key].estimate - 1
                for key in self._biased(design)
                if key in fitted and key in ignoring
            }
        estimate = fitted.get(target, Estimate(self.parameter))
        value = true_value(trial.truth, table.attrs["truth"], *target)
        counts = table["count"].abs()
        encounters = table["history"].str.count(r"[1B]{2}|01|10|[-+]{2}")
        return Forecast(
            effort=effort,
            value=value if self.parameter in ("survival", "retention") else value * scale,
            cv=estimate.se / value / math.sqrt(scale),
            tagged=float(counts.sum() * scale),
            recaptures=float(counts @ (encounters - 1) * scale),
            ignored=ignored,
        )


def _estimates(
    trial: AbundanceTrial, table: pd.DataFrame, options: Mapping[str, Any]
) -> dict[Target, Estimate]:
    """Fit a model. A study that is too sparse for it gives no estimates, and so is not enough."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No model converged")
            estimates = trial.fit({**options, "ci": "wald"}, 0.95, table)._result.estimates
    except InputError:
        return {}
    return {(estimate.parameter, estimate.level): estimate for estimate in estimates}

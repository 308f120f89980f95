"""How hard to sample a population, and so how many animals get tagged, to estimate its size."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from tagloss.base.errors import require_number
from tagloss.studies.abundance.trial import AbundanceTrial
from tagloss.studies.forecast import Design, Forecast, Planner
from tagloss.studies.trial import Estimator, Expectation, Target

_CAPTURE = (0.0001, 0.95)
_DIGITS = 3


class AbundancePlanner(Planner):
    parameters = ("superpopulation", "abundance", "survival", "retention")
    keys = ("superpopulation", "survival", "retention", "entry")
    choices: ClassVar = {"occasions": (), "double_tagged": (0.25, 0.5, 0.75, 1), "permanent": (0,)}
    effort = "capture"
    some_effort = 0.5
    occasions = (3, 30)
    model = (
        "constant rates, entries free by time, independent tags and the correction for recycling"
    )

    def scenario(self, design: Design, effort: float) -> dict[str, Any]:
        for name in {"survival", "retention"}.intersection(self.truth):
            require_number(name, self.truth[name], above=0, most=1)
        return {
            **self.truth,
            "occasions": design.occasions,
            "double_tagged": design.double_tagged,
            "permanent": design.permanent,
            "capture": effort,
        }

    def estimator(self, design: Design) -> Estimator:
        """Where no tag is lost, there is nothing to correct."""
        method = "corrected" if self.truth.get("retention", 1) != 1 else "ignored"
        return Estimator(method, method)

    def command_options(self, design: Design) -> Mapping[str, Any]:
        retention = "none" if self.estimator(design).method == "ignored" else "~ 1"
        return {"survival": "~ 1", "capture": "~ 1", "retention": retention}

    def target(self, design: Design) -> Target:
        at_the_end = (("time", design.occasions),) if self.parameter == "abundance" else ()
        return self.parameter, at_the_end

    def forecast(self, design: Design, effort: float) -> Forecast:
        trial = AbundanceTrial(self.scenario(design, effort))
        expected = trial.draw(Expectation(), 1)
        fitted, ignoring = trial.fits(expected, [str(self.estimator(design).method), "ignored"])
        at = fitted.targets.index(self.target(design))
        truths = trial.truths(expected)[0]
        biases = dict(zip(fitted.targets, (ignoring.values[0] / truths - 1).tolist(), strict=True))
        counted = self.target(design) if self.parameter == "abundance" else ("superpopulation", ())
        return Forecast(
            effort=effort,
            value=float(truths[at]),
            cv=float(fitted.se[0, at] / fitted.values[0, at]),
            tagged=float(expected.recorded.firsts.sum()),
            recaptures=float(expected.recorded.steps.sum()),
            ignored={target[0]: biases[target] for target in (counted, ("survival", ()))},
        )

    def least(self, design: Design, cv: float) -> Forecast | None:
        from scipy.optimize import brentq

        def excess(log_capture: float) -> float:
            reached = self.forecast(design, math.exp(log_capture)).cv
            return math.log(reached / cv) if reached > 0 else 20.0  # too few recaptures to tell

        low, high = map(math.log, _CAPTURE)
        sees_losses = design.double_tagged or design.permanent
        if not (sees_losses or self.estimator(design).method == "ignored") or excess(high) > 0:
            return None
        capture = math.exp(brentq(excess, low, high, xtol=1e-4) if excess(low) > 0 else low)
        places = _DIGITS - 1 - math.floor(math.log10(capture))
        return self.forecast(design, math.ceil(capture * 10**places) / 10**places)

"""How many animals to release each year, to estimate survival from the tags that come back."""

import math
from typing import Any, ClassVar

from tagloss.base.errors import require_number
from tagloss.studies.forecast import Design, Forecast, ProportionalPlanner
from tagloss.studies.recovery.simulation import follow_releases, returns_table
from tagloss.studies.recovery.trial import RecoveryTrial
from tagloss.studies.trial import Estimator, Expectation

_FEWEST_RETURNS = 10  # a year, on average
_MANY = 10_000_000  # so that rounding the expected counts changes nothing


class RecoveryPlanner(ProportionalPlanner):
    parameters = ("survival", "retention")
    keys = ("survival", "recovery", "retention", "initial")
    choices: ClassVar = {"occasions": (), "double_tagged": (0, 0.1, 0.25, 0.5, 0.75, 1)}
    effort = "released"
    occasions = (2, 30)
    replicates = 300
    model = "constant survival and retention, with a release and a recovery rate for each year"

    def scenario(self, design: Design, effort: float) -> dict[str, Any]:
        for name, value in self.truth.items():
            require_number(name, value, above=0, most=1)
        released = [int(effort)] * design.occasions
        return {**self.truth, "released": released, "double_tagged": design.double_tagged}

    def estimator(self, design: Design) -> Estimator:
        """It estimates each kind of loss that the truth has."""
        losses = {
            name: "~ 1" if self.truth.get(name, 1) != 1 and design.double_tagged else "none"
            for name in ("retention", "initial")
        }
        if losses["retention"] == "none":
            losses["initial"] = "none"
        return Estimator("joint", None, {"survival": "~ 1", **losses})

    def least(self, design: Design, cv: float) -> Forecast | None:
        """Yearly recovery rates cannot be fitted to next to no returns, whatever theory says."""
        found = super().least(design, cv)
        enough = _FEWEST_RETURNS * design.occasions / self.forecast(design, 1).recaptures
        return found and self.forecast(design, max(found.effort, math.ceil(enough)))

    def for_one(self, design: Design) -> Forecast:
        trial = RecoveryTrial(self.scenario(design, _MANY))
        expected = follow_releases(trial.truth, Expectation(), 1)[0]
        table, value = returns_table(trial.truth, expected), trial.true_value(self.parameter, ())
        ignoring = {"survival": "~ 1", "retention": "none"}
        bias = trial.fit(table, ignoring, 0.95).estimates[0].estimate / self.truth["survival"] - 1
        se = math.nan
        if design.double_tagged or self.truth.get("retention", 1) == 1:
            found = trial.fit(table, self.estimator(design).options, 0.95).estimates
            se = next((own.se for own in found if own.parameter == self.parameter), se)
        cv = se / value * math.sqrt(_MANY)
        return Forecast(1, value, cv, design.occasions, expected.sum() / _MANY, {"survival": bias})

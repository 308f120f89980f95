"""How many animals to release each year, and how many to give two tags or a high reward."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from tagloss.base.errors import InputError, require_number
from tagloss.inference.result import Result
from tagloss.studies.forecast import Design, Forecast, ProportionalPlanner
from tagloss.studies.recovery.programme_trial import ProgrammeTrial
from tagloss.studies.recovery.simulation import follow_releases, returns_table
from tagloss.studies.recovery.trial import RecoveryTrial
from tagloss.studies.trial import Estimator, Expectation, Target

_FEWEST_RETURNS = 10  # a year, on average
_MANY = 10_000_000  # so that rounding the expected counts changes nothing
_OF_A_FISHERY = ("fishing", "natural", "reporting")
_REWARD_SHARES = (0.05, 0.1, 0.2, 0.3, 0.5)


class RecoveryPlanner(ProportionalPlanner):
    """A truth of fishing, natural mortality and reporting is planned with high-reward tags."""

    parameters = ("survival", "retention", *_OF_A_FISHERY)
    keys = ("survival", "recovery", "retention", "initial", *_OF_A_FISHERY)
    choices: ClassVar = {
        "occasions": (),
        "double_tagged": (0, 0.1, 0.25, 0.5, 0.75, 1),
        "reward_share": (0,),
    }
    effort = "released"
    some_effort = 1000
    occasions = (2, 30)
    replicates = 300
    model = "constant survival and retention, with a release and a recovery rate for each year"

    def __init__(self, truth: Mapping[str, Any], parameter: str) -> None:
        super().__init__(truth, parameter)
        self.with_rewards = _is_of_a_fishery(truth)
        if self.with_rewards:
            self.model = "constant rates, and that every tag with the top reward is reported"
        elif parameter in _OF_A_FISHERY:
            raise InputError(
                f"To plan for {parameter}, give the truth fishing, natural and reporting in place "
                "of survival and recovery."
            )

    @classmethod
    def default_choices(cls, truth: Mapping[str, Any]) -> Mapping[str, tuple[float, ...]]:
        more = {"reward_share": _REWARD_SHARES} if _is_of_a_fishery(truth) else {}
        return {**cls.choices, **more}

    def scenario(self, design: Design, effort: float) -> dict[str, Any]:
        for name, value in self.truth.items():
            require_number(name, value, above=0, most=5 if name in _OF_A_FISHERY[:2] else 1)
        released = [int(effort)] * design.occasions
        scenario = {**self.truth, "released": released, "double_tagged": design.double_tagged}
        if self.with_rewards:
            return scenario | {"model": "instantaneous", "reward_share": design.reward_share}
        if design.reward_share:
            raise InputError("reward_share needs a truth of fishing, natural and reporting.")
        return scenario

    def estimator(self, design: Design) -> Estimator:
        """It estimates each kind of loss that the truth has."""
        losses = {
            name: "~ 1" if self.truth.get(name, 1) != 1 and design.double_tagged else "none"
            for name in ("retention", "initial")
        }
        if losses["retention"] == "none":
            losses["initial"] = "none"
        elif self.with_rewards:  # fishing goes on all year, and so does the loss of tags
            losses["initial"] = "~ 1"
        if self.with_rewards:
            rates = {"model": "instantaneous", "fishing": "~ 1", "reporting": "~ C(reward)"}
            return Estimator("joint", None, {**rates, **losses})
        return Estimator("joint", None, {"survival": "~ 1", **losses})

    def command_options(self, design: Design) -> Mapping[str, Any]:
        return {"model": "1", **self.estimator(design).options}

    def target(self, design: Design) -> Target:
        return self.parameter, (("reward", 0),) if self.parameter == "reporting" else ()

    def least(self, design: Design, cv: float) -> Forecast | None:
        """Yearly recovery rates cannot be fitted to next to no returns, whatever theory says."""
        if (forecast := super().least(design, cv)) is None:
            return None
        enough = _FEWEST_RETURNS * design.occasions / self.forecast(design, 1).recaptures
        return self.forecast(design, max(forecast.effort, math.ceil(enough)))

    def for_one(self, design: Design) -> Forecast:
        scenario, paid = self.scenario(design, _MANY), 0.0
        trial: RecoveryTrial | ProgrammeTrial
        if self.with_rewards:
            trial = ProgrammeTrial(scenario)
            table, returned = trial.expected, trial.expected.recovered.sum()
            paid = table.recovered[table.reward > 0].sum() if design.reward_share else 0
        else:
            trial = RecoveryTrial(scenario)
            expected = follow_releases(trial.truth, Expectation(), 1)[0]
            table, returned = returns_table(trial.truth, expected), expected.sum()
        value, options = trial.true_value(*self.target(design)), self.estimator(design).options
        se, ignored = math.nan, {}
        if not self.with_rewards or 0 < design.reward_share < 1:
            naive = trial.fit(table, {**options, "retention": "none", "initial": "none"}, 0.95)
            for name in ("fishing", "natural") if self.with_rewards else ("survival",):
                ignored[name] = _look_up(naive, (name, ()))[0] / trial.true_value(name, ()) - 1
            if design.double_tagged or self.truth.get("retention", 1) == 1:
                se = _look_up(trial.fit(table, options, 0.95), self.target(design))[1]
        cv = se / value * math.sqrt(_MANY)
        return Forecast(1, value, cv, design.occasions, returned / _MANY, ignored, paid / _MANY)


def _is_of_a_fishery(truth: Mapping[str, Any]) -> bool:
    return not truth.keys().isdisjoint(_OF_A_FISHERY)


def _look_up(result: Result, target: Target) -> tuple[float, float]:
    """An estimate and its standard error."""
    matching = ((e.estimate, e.se) for e in result.estimates if (e.parameter, e.level) == target)
    return next(matching, (math.nan, math.nan))

"""The outcome of a plan: each design's size, and the simulations of the best."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tagloss.studies.forecast import Design, Forecast
from tagloss.studies.plans.brief import Brief


@dataclass(frozen=True)
class SizedDesign:
    design: Design
    forecast: Forecast | None  # None where no effort is enough


@dataclass(frozen=True)
class Check:
    """A simulation of the best design. `cv` is its RMSE over the truth."""

    forecast: Forecast
    cv: float
    relative_bias: float
    coverage: float
    failed: int
    replicates: int
    passed: bool


@dataclass(frozen=True, eq=False)
class Sizing:
    brief: Brief
    options: Sequence[SizedDesign]  # best first
    checks: Sequence[Check]
    seed: int

    @property
    def chosen(self) -> Forecast | None:
        """The best design's, at the size that was last simulated."""
        return self.checks[-1].forecast if self.checks else self.options[0].forecast

    @property
    def best(self) -> dict[str, Any] | None:
        return self.row(SizedDesign(self.options[0].design, self.chosen)) if self.chosen else None

    @property
    def wanted(self) -> float:
        return self.brief.wanted_cv(self.options[0].design)

    @property
    def command(self) -> str | None:
        """The command that fits the model for which the best design was sized."""
        if self.chosen is None:
            return None
        words = ["tagloss", self.brief.family, "FILE"]
        for name, value in self.brief.planner.command_options(self.options[0].design).items():
            words.append(f"--{name.replace('_', '-')}")
            if value is not True:
                # Double quotes are the only kind that every shell takes.
                words.append(str(value) if re.fullmatch(r"[\w.,-]+", str(value)) else f'"{value}"')
        return " ".join(words)

    @property
    def simulations(self) -> list[dict[str, Any]]:
        return [
            {
                self.brief.planner.effort: check.forecast.effort,
                "tagged": math.ceil(check.forecast.tagged),
                "cv": check.cv,
                "relative_bias": check.relative_bias,
                "coverage": check.coverage,
                "failed": check.failed,
                "replicates": check.replicates,
                "passed": check.passed,
            }
            for check in self.checks
        ]

    def row(self, option: SizedDesign) -> dict[str, Any]:
        design, forecast, planner = option.design, option.forecast, self.brief.planner
        choices = {
            "occasions": design.occasions,
            "double_tagged": design.double_tagged,
            "permanent": design.permanent,
        }
        if "reward_share" in planner.choices:
            choices["reward_share"] = design.reward_share
        if forecast is None:
            return choices | dict.fromkeys((planner.effort, "tagged", "cv"), math.nan)
        return {
            **choices,
            planner.effort: forecast.effort,
            "tagged": math.ceil(forecast.tagged),
            "cv": forecast.cv,
            "recaptures": forecast.recaptures,
            "cost": self.brief.cost(design, forecast),
            **{f"bias_{name.replace(' ', '_')}": bias for name, bias in forecast.ignored.items()},
        }

"""What a plan found: each design's size, and the simulations of the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tagloss.studies.forecast import Design, Forecast
from tagloss.studies.plans.brief import Brief


@dataclass(frozen=True)
class Option:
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
    options: Sequence[Option]  # best first
    checks: Sequence[Check]
    seed: int

    @property
    def chosen(self) -> Forecast | None:
        """The best design's, at the size that was last simulated."""
        return self.checks[-1].forecast if self.checks else self.options[0].forecast

    @property
    def best(self) -> dict[str, Any] | None:
        return self.row(Option(self.options[0].design, self.chosen)) if self.chosen else None

    @property
    def wanted(self) -> float:
        return self.brief.wanted_cv(self.options[0].design)

    @property
    def simulations(self) -> list[dict[str, Any]]:
        return [
            {
                self.brief.planner.effort: check.forecast.effort,
                "tagged": math.ceil(check.forecast.tagged),
                **{name: own for name, own in vars(check).items() if name != "forecast"},
            }
            for check in self.checks
        ]

    def row(self, option: Option) -> dict[str, Any]:
        design, own, effort = option.design, option.forecast, self.brief.planner.effort
        if own is None:
            return vars(design) | dict.fromkeys((effort, "tagged", "cv"), math.nan)
        return {
            **vars(design),
            effort: own.effort,
            "tagged": math.ceil(own.tagged),
            "cv": own.cv,
            "recaptures": own.recaptures,
            "cost": self.brief.cost(design, own),
            **{f"bias_{name.replace(' ', '_')}": bias for name, bias in own.ignored.items()},
        }

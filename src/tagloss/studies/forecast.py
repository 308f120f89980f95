"""What a family offers to plans: the precision of a design, from the counts that it expects."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from tagloss.studies.trial import Estimator, Target


@dataclass(frozen=True)
class Design:
    occasions: int
    double_tagged: float
    permanent: float
    reward_share: float = 0  # the share of tags that carry the top reward


@dataclass(frozen=True)
class Forecast:
    """`cv` is NaN where the design cannot estimate the parameter."""

    effort: float
    value: float
    cv: float
    tagged: float
    recaptures: float
    ignored: Mapping[str, float]  # the relative bias of each parameter, if tag loss is ignored
    rewards_paid: float = 0  # the expected number of top-reward tags returned


class Planner(ABC):
    """`truth` holds the expected rates, and `parameter` names what is to be estimated."""

    parameters: ClassVar[tuple[str, ...]]  # the first is the default
    keys: ClassVar[tuple[str, ...]]  # of the truth, beside the choices
    choices: ClassVar[Mapping[str, tuple[float, ...]]]  # with their defaults
    effort: ClassVar[str]  # what the plan solves for
    some_effort: ClassVar[float] = 1  # that any design allows
    occasions: ClassVar[tuple[int, int]]  # the fewest and the most
    replicates: int = 1000  # of the simulation that checks it
    model: str  # that the plan assumes, in words

    def __init__(self, truth: Mapping[str, Any], parameter: str) -> None:
        self.truth, self.parameter = truth, parameter

    @classmethod
    def default_choices(cls, truth: Mapping[str, Any]) -> Mapping[str, tuple[float, ...]]:
        """The values that are tried for each choice that a plan with this truth leaves open."""
        return cls.choices

    @abstractmethod
    def scenario(self, design: Design, effort: float) -> dict[str, Any]:
        """The truth of a simulation."""

    @abstractmethod
    def estimator(self, design: Design) -> Estimator: ...

    @abstractmethod
    def forecast(self, design: Design, effort: float) -> Forecast: ...

    @abstractmethod
    def least(self, design: Design, cv: float) -> Forecast | None:
        """At the least effort that gives this precision, if any does."""

    def command_options(self, design: Design) -> Mapping[str, Any]:
        """The options with which the family's command fits the model that the plan assumes."""
        return self.estimator(design).options

    def target(self, design: Design) -> Target:
        return self.parameter, ()


class ProportionalPlanner(Planner):
    """The effort is a number of animals, and the variance falls in proportion to it."""

    most: ClassVar[int] = 10_000_000

    def __init__(self, truth: Mapping[str, Any], parameter: str) -> None:
        super().__init__(truth, parameter)
        self._for_one: dict[Design, Forecast] = {}

    @abstractmethod
    def for_one(self, design: Design) -> Forecast: ...

    def forecast(self, design: Design, effort: float) -> Forecast:
        if design not in self._for_one:
            self._for_one[design] = self.for_one(design)
        one = self._for_one[design]
        return replace(
            one,
            effort=effort,
            cv=one.cv / math.sqrt(effort),
            tagged=one.tagged * effort,
            recaptures=one.recaptures * effort,
            rewards_paid=one.rewards_paid * effort,
        )

    def least(self, design: Design, cv: float) -> Forecast | None:
        needed = (self.forecast(design, 1).cv / cv) ** 2
        return self.forecast(design, max(1, math.ceil(needed))) if needed <= self.most else None

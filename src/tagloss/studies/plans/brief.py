"""A plan file, checked in full before any work starts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from tagloss.base.errors import InputError, choose, require_number, require_whole
from tagloss.base.wording import listed
from tagloss.studies.families import PLANNERS, TRIALS
from tagloss.studies.forecast import Design, Forecast, Planner
from tagloss.studies.keys.file_keys import PlanKeys
from tagloss.studies.keys.spec_file import (
    Spec,
    checked_keys,
    checked_list,
    checked_table,
    load_spec,
    within,
)
from tagloss.studies.trial import z_for

MOST_DESIGNS = 500
_COSTS = ("animal", "second_tag", "permanent_mark", "recapture", "occasion", "reward")
_SHARES = {"double_tagged": (1,), "permanent": (0,), "reward_share": (0,)}


@dataclass(frozen=True, eq=False)
class Brief:
    """The precision wanted is a `cv`, or else an `se` in the parameter's own units."""

    source: str
    title: str
    family: str
    planner: Planner
    designs: Sequence[Design]
    cv: float | None
    se: float
    level: float
    costs: Mapping[str, float]
    notes: Sequence[str]

    def wanted_cv(self, design: Design) -> float:
        with np.errstate(all="ignore"):
            return (
                self.cv or self.se / self.planner.forecast(design, self.planner.some_effort).value
            )

    def cost(self, design: Design, forecast: Forecast) -> float:
        """NaN if no costs are given."""
        tagged = forecast.tagged
        amounts = (tagged, tagged * design.double_tagged, tagged * design.permanent)
        priced = zip(
            _COSTS,
            (*amounts, forecast.recaptures, design.occasions, forecast.rewards_paid),
            strict=True,
        )
        return (
            sum(self.costs.get(name, 0) * amount for name, amount in priced)
            if self.costs
            else math.nan
        )


def read_plan(spec: Spec) -> Brief:
    source, given, notes = load_spec(spec)
    with within(source):
        keys = PlanKeys(**checked_keys("the plan", given, PlanKeys))
        family, kind = keys.family, PLANNERS[keys.family]
        parameter = kind.parameters[0]
        if keys.parameter is not None:
            parameter = choose("parameter", keys.parameter, kind.parameters)
        if len(asked := [v for v in (keys.cv, keys.se, keys.margin) if v is not None]) != 1:
            raise InputError(
                "Give the precision wanted as one of cv, se, margin, above any table. "
                "cv = 0.1 asks for a standard error of a tenth of the value."
            )
        truth = checked_table("truth", keys.truth or {}, (*kind.keys, *kind.choices))
        designs = _designs(family, truth, keys.choices or {})
        planner = kind({key: truth[key] for key in truth if key not in kind.choices}, parameter)
        for design in designs:
            with within("the truth"):
                TRIALS[family](planner.scenario(design, planner.some_effort))
        if parameter == "retention" and truth.get("retention", 1) == 1:
            raise InputError("To plan for retention, give the truth a retention below 1.")
        costs = checked_table("costs", keys.costs or {}, _COSTS)
        return Brief(
            source=source,
            title=keys.title,
            family=family,
            planner=planner,
            designs=designs,
            cv=keys.cv,
            se=keys.margin / z_for(keys.level) if keys.margin else asked[0],
            level=keys.level,
            notes=notes,
            costs={name: require_number(name, price, least=0) for name, price in costs.items()},
        )


def _designs(family: str, truth: Mapping[str, Any], given: object) -> list[Design]:
    """A choice that the truth sets is no longer open."""
    defaults = PLANNERS[family].default_choices(truth)
    choices = checked_table("choices", given, tuple(defaults))
    if twice := [name for name in choices if name in truth]:
        raise InputError(f"Both truth and choices set {listed(twice)}. Keep one.")
    if "occasions" not in {**truth, **choices}:
        raise InputError("It needs occasions. Under [choices], write as in occasions = [4, 6, 8].")
    open_to = {**_SHARES, **defaults, **truth, **choices}
    occasions = checked_list("occasions", open_to["occasions"])
    for number in occasions:
        require_whole("occasions", number, *PLANNERS[family].occasions)
    shares = [
        {
            require_number(name, share, least=0, most=1)
            for share in checked_list(name, open_to[name])
        }
        for name in _SHARES
    ]
    if (size := len(set(occasions)) * math.prod(map(len, shares))) > MOST_DESIGNS:
        raise InputError(
            f"It has {size:,} designs, and the most is {MOST_DESIGNS}. Give fewer choices."
        )
    return [
        Design(int(number), *rest) for number, *rest in sorted(product(set(occasions), *shares))
    ]

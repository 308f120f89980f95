"""How many animals a resighting study needs, to estimate a constant rate of loss."""

import math
from typing import Any, ClassVar

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import require_number
from tagloss.data.parsing.times import DAYS_IN
from tagloss.studies.forecast import Design, Forecast, ProportionalPlanner
from tagloss.studies.shedding.simulation import Truth, checked_truth
from tagloss.studies.trial import Estimator


class SheddingPlanner(ProportionalPlanner):
    parameters = ("rate",)
    keys = (
        *("rate", "per", "intervals", "emigration", "detection"),
        *("removed", "absent", "tagging", "first_date"),
    )
    choices: ClassVar = {"occasions": (), "permanent": (0,)}
    effort = "animals"
    occasions = (2, 1000)
    model = "a constant rate of loss, with every animal double-tagged and its tags independent"

    def scenario(self, design: Design, effort: float) -> dict[str, Any]:
        chosen = {"occasions": design.occasions, "permanent": design.permanent}
        return {**self.truth, **chosen, "animals": int(effort)}

    def estimator(self, design: Design) -> Estimator:
        return Estimator("constant", "constant")

    def command_options(self, design: Design) -> dict[str, Any]:
        return {"rate": "~ 1"}

    def for_one(self, design: Design) -> Forecast:
        """With L the hazard over a step, a tag seen again gives L^2 q / (1 - q) of information on
        the log of the rate. A pair with no permanent mark gives 2 L^2 q / (1 - q) / (2 - q)^2."""
        truth = checked_truth(self.scenario(design, 1))
        require_number("rate", truth.rate, above=0)
        loss = truth.rate * np.abs(truth.times - truth.times[:, None])
        kept, (single, double) = np.exp(-loss), _steps(truth)
        each_tag = np.nan_to_num(loss**2 * kept / -np.expm1(-loss))
        pairs = double * kept * (2 - kept)
        with_mark = ((single + 2 * double) * each_tag).sum()
        without = (pairs * 2 * each_tag / (2 - kept) ** 2).sum()
        shares = np.array([design.permanent, 1 - design.permanent])
        information = shares @ [with_mark, without]
        recaptures = shares @ [_sightings(truth).sum(), (pairs + single * kept).sum()]
        yearly = truth.rate * DAYS_IN["year"] / DAYS_IN[truth.per]
        cv = float(information**-0.5) if information > 0 else math.nan
        return Forecast(1, truth.rate, cv, 1, recaptures, {"yearly survival": math.expm1(-yearly)})


def _next_seen(truth: Truth) -> Array:
    """(occasion let go, occasion next seen), for an animal that can be recognised."""
    size = len(truth.days)
    later = np.triu(np.ones((size, size), dtype=bool), 1)
    missed = np.where(later, 1 - truth.detection, 1).cumprod(axis=1)
    stays = np.exp(-truth.emigration * np.abs(truth.times - truth.times[:, None]))
    return later * np.roll(missed, 1, axis=1) * truth.detection * stays


def _steps(truth: Truth) -> Array:
    """The expected steps that start with one tag and with two, if every animal had a mark."""
    next_seen, size = _next_seen(truth), len(truth.days)
    kept = np.exp(-truth.rate * np.abs(truth.times - truth.times[:, None]))
    released = np.array([np.zeros(size), truth.tagging])
    for at in range(size):
        (single, double), onward = released[:, at], next_seen[at] * (1 - truth.removed)
        released[0] += onward * kept[at] * (single + 2 * double * (1 - kept[at]))
        released[1] += onward * double * kept[at] ** 2
    return released[:, :, None] * next_seen


def _sightings(truth: Truth) -> Array:
    """Of an animal with a permanent mark, by occasion."""
    next_seen, seen = _next_seen(truth), np.zeros(len(truth.days))
    for at in range(len(seen)):
        seen += (truth.tagging[at] + seen[at] * (1 - truth.removed)) * next_seen[at]
    return seen

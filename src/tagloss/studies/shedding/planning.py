"""How many animals a resighting study needs, to estimate the rate of loss or the share lost."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from tagloss.api.shedding import fit_shedding
from tagloss.base.arrays import Array
from tagloss.base.errors import require_number
from tagloss.data.columns.times import DAYS_IN
from tagloss.report.text.prose import joined
from tagloss.studies.forecast import Design, Forecast, ProportionalPlanner
from tagloss.studies.shedding.simulation import Truth, checked_truth, follow_animals, sightings_log
from tagloss.studies.trial import Estimator

# For each departure in the truth: its neutral value, the option that fits it, and its name.
_DEPARTURES = {
    "shape": (1, {"curve": "weibull"}, "a Weibull curve"),
    "initial": (1, {"initial": "~ 1"}, "immediate loss"),
    "frailty": (0, {"frailty": "~ 1"}, "frailty"),
    "joint_loss": (0, {"joint_loss": "~ 1"}, "joint loss"),
    "dependence": (1, {"dependence": "~ 1"}, "dependence"),
}
_CHANCES_SIMULATED = 300_000  # animals x occasions


class SheddingPlanner(ProportionalPlanner):
    parameters = ("rate", "lost")
    keys = (
        *("rate", "per", "intervals", "emigration", "detection"),
        *("removed", "absent", "tagging", "first_date", *_DEPARTURES),
    )
    choices: ClassVar = {"occasions": (), "permanent": (0,)}
    effort = "animals"
    occasions = (2, 1000)
    model = "a constant rate of loss, with every animal double-tagged and its tags independent"

    def __init__(self, truth: Mapping[str, Any], parameter: str) -> None:
        super().__init__(truth, parameter)
        self._options, names = {"rate": "~ 1"}, []
        for key, (neutral, option, name) in _DEPARTURES.items():
            if truth.get(key, neutral) != neutral:
                self._options |= option
                names.append(name)
        self._in_closed_form = parameter == "rate" and not names
        if names:
            self.model = f"every animal double-tagged, and a model with {joined(names)}"
        if not self._in_closed_form:
            self.replicates = 200

    def scenario(self, design: Design, effort: float) -> dict[str, Any]:
        chosen = {"occasions": design.occasions, "permanent": design.permanent}
        return {**self.truth, **chosen, "animals": int(effort)}

    def estimator(self, design: Design) -> Estimator:
        if self._in_closed_form:
            return Estimator("constant", "constant")
        return Estimator("model", None, self._options, headline=self.parameter == "lost")

    def command_options(self, design: Design) -> dict[str, Any]:
        return dict(self._options)

    def for_one(self, design: Design) -> Forecast:
        return self._by_formula(design) if self._in_closed_form else self._by_large_study(design)

    def _by_large_study(self, design: Design) -> Forecast:
        """The standard error in one large simulated study is scaled to a single animal."""
        truth = checked_truth(self.scenario(design, _CHANCES_SIMULATED // design.occasions))
        require_number("rate", truth.rate, above=0)
        log = sightings_log(truth, follow_animals(truth, np.random.default_rng(0)), truth.permanent)
        options: dict[str, Any] = {"per": truth.per, "ci": "wald", **self._options}
        result = fit_shedding(log, **options)._result
        estimate, value = result.estimates[0], truth.rate
        if self.parameter == "lost" and result.converged:
            estimate = result.overall(result.settings)[0][0]
            value = truth.lost_by(estimate.time or 0)
        cv = estimate.se / value * math.sqrt(truth.animals)
        ignored = {"yearly survival": -truth.lost_by(DAYS_IN["year"] / DAYS_IN[truth.per])}
        return Forecast(1, value, cv, 1, len(log) / truth.animals - 1, ignored)

    def _by_formula(self, design: Design) -> Forecast:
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

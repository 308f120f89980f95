"""How many animals a resighting study needs, to estimate the rate of loss or the share lost."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any, ClassVar

import numpy as np

from tagloss.api.shedding import fit_shedding
from tagloss.base.arrays import Array
from tagloss.base.errors import require_number
from tagloss.data.columns.times import DAYS_IN
from tagloss.inference import complex_step as cs
from tagloss.models.shedding.likelihood.two_tags import as_observed, independent_outcomes, step_data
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
_ENCOUNTERS_SIMULATED = 300_000  # animals x occasions
_CARRIED = {1: np.array([[True, False]]), 2: np.array([[True, True]])}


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
        truth = checked_truth(self.scenario(design, _ENCOUNTERS_SIMULATED // design.occasions))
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
        """The expected information on the log of the rate is summed over every kind of step."""
        truth = checked_truth(self.scenario(design, 1))
        require_number("rate", truth.rate, above=0)
        next_seen = _next_seen(truth)
        days, length_of = np.unique(abs(truth.days - truth.days[:, None]), return_inverse=True)
        loss = truth.rate * days / DAYS_IN[truth.per]
        fates = [_fates(loss, tags) for tags in (1, 2)]
        released = _releases(truth, next_seen, np.exp(np.real(fates))[..., length_of])
        information, recaptures = 0.0, 0.0
        for tags, marked in product((1, 2), (True, False)):
            steps = released[tags - 1, :, None] * next_seen
            share = design.permanent if marked else 1 - design.permanent
            by_length = share * np.bincount(length_of.ravel(), steps.ravel())
            recognised, in_one = _information(fates[tags - 1], tags, marked=marked)
            information += (by_length * recognised) @ in_one
            recaptures += 0 if marked else by_length @ recognised
        recaptures += design.permanent * _sightings(truth, next_seen).sum()
        yearly = truth.rate * DAYS_IN["year"] / DAYS_IN[truth.per]
        cv = float(information**-0.5) if information > 0 else math.nan
        return Forecast(1, truth.rate, cv, 1, recaptures, {"yearly survival": math.expm1(-yearly)})


def _next_seen(truth: Truth) -> Array:
    """Give the probabilities of (occasion of release, occasion next seen), ignoring tag loss."""
    size = len(truth.days)
    later = np.triu(np.ones((size, size), dtype=bool), 1)
    missed = np.where(later, 1 - truth.detection, 1).cumprod(axis=1)
    stays = np.exp(-truth.emigration * np.abs(truth.times - truth.times[:, None]))
    return later * np.roll(missed, 1, axis=1) * truth.detection * stays


def _fates(loss: Array, tags: int) -> Array:
    """Give the log probabilities of the four fates, with a complex step in the log of the rate."""
    return independent_outcomes(cs.join(loss, cs.STEP * loss)[None], _CARRIED[tags].T)


def _information(fates: Array, tags: int, *, marked: bool) -> tuple[Array, Array]:
    """Give the probability that a step can be seen, and its information if it is."""
    ages = np.zeros(1)
    data = step_data(ages, ages, _CARRIED[tags], np.array([marked]), identical=False)
    log_p = as_observed(fates, data)
    terms = np.exp(log_p.real) * (log_p.imag / cs.STEP) ** 2
    return np.exp(fates.real + data["ways"]).sum(axis=0), np.nansum(terms, axis=0)


def _releases(truth: Truth, next_seen: Array, fates: Array) -> Array:
    """Give the expected releases with one tag and with two at each occasion, if all had a mark.

    `fates` is (tags at release - 1, fates, occasion of release, occasion next seen).
    """
    (_, lone_kept, _, _), (both, first, second, _) = fates
    released = np.array([np.zeros(len(next_seen)), truth.tagging])
    for at in range(len(next_seen)):
        (single, double), onward = released[:, at], next_seen[at] * (1 - truth.removed)
        released[0] += onward * (single * lone_kept[at] + double * (first[at] + second[at]))
        released[1] += onward * double * both[at]
    return released


def _sightings(truth: Truth, next_seen: Array) -> Array:
    """Give the expected sightings of an animal with a permanent mark, by occasion."""
    seen = np.zeros(len(next_seen))
    for at in range(len(seen)):
        seen += (truth.tagging[at] + seen[at] * (1 - truth.removed)) * next_seen[at]
    return seen

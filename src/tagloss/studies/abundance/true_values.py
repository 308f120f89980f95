"""The model that is true of a simulated population, and the true value of each estimate."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.estimate import Labels
from tagloss.studies.abundance.simulation import shift_logit
from tagloss.studies.abundance.truth import Truth

_RATES = (
    *("survival", "retention", "dependence", "transients"),
    *("emigration", "immigration", "dead_recovery", "fidelity"),
)


def true_model(truth: Truth) -> dict[str, Any]:
    """Give the options that fit a truth's departures and design, with rates constant in time."""
    rates = truth.rates
    options: dict[str, Any] = {"closed": True} if truth.closed else {"survival": "~ 1"}
    terms = [name for name in ("caught_last", "caught_before") if getattr(truth, name)]
    if np.ptp(truth.by_site["survival"], axis=1).any():
        options["survival"] = "~ site"
    if np.ptp(truth.by_site["capture"], axis=1).any():
        terms.append("site")
    options["capture"] = f"~ {' + '.join(terms) or 1}"
    options["retention"] = "none"
    if rates["retention"].min() < 1:
        options["retention"] = "~ tag_trend" if truth.wear else "~ 1"
    if truth.has_unequal_capture:
        options["heterogeneity"] = "normal" if truth.capture_sd else str(len(truth.class_effects))
    if rates["transients"].any():
        options["transients"] = "~ 1"
    if rates["emigration"].any():
        at_random = np.allclose(rates["immigration"], 1 - rates["emigration"])
        options |= {"emigration": "~ 1", "immigration": "random" if at_random else "~ 1"}
    if truth.recovers_dead:
        options |= {"layout": "live-dead", "dead_recovery": "~ 1", "fidelity": "~ 1"}
    return options


def true_value(truth: Truth, numbers: Mapping[str, Any], parameter: str, level: Labels) -> float:
    """Give the truth of one estimate, or NaN if the population has no such quantity.

    `numbers` holds the animals that were really there. A rate that a model holds constant is set
    against its mean over time and sites.
    """
    labels = dict(level)
    if "alone" in labels and (truth.rates["dependence"] != 1).any():
        return math.nan
    if parameter == "capture":
        return _capture(truth, labels)
    if parameter == "retention" and truth.wear:
        return math.nan
    if parameter in _RATES:
        return _mean(truth, parameter, _time(labels), labels)
    if parameter == "capture_sd":
        return math.nan if truth.class_effects.any() else truth.capture_sd
    if parameter == "class_share":
        return _of_class(truth.class_shares, labels.get("class", 1))
    if parameter == "movement" and {"site", "to_site"} <= labels.keys():
        origin, destination = (truth.sites.index(str(labels[key])) for key in ("site", "to_site"))
        return float(truth.movement[origin, destination])
    return _number(numbers, parameter, labels)


def _time(labels: Mapping[str, Any]) -> slice:
    return slice(int(labels["time"]) - 1, int(labels["time"])) if "time" in labels else slice(None)


def _mean(truth: Truth, name: str, times: slice | Array, labels: Mapping[str, Any]) -> float:
    rates = truth.by_site.get(name, truth.rates[name][:, None])[times]
    if "site" in labels and name in truth.by_site:
        rates = rates[:, truth.sites.index(str(labels["site"]))]
    return float(rates.mean()) if rates.size else math.nan


def _capture(truth: Truth, labels: Mapping[str, Any]) -> float:
    """The truth is for a median animal that was never caught, unless the level says otherwise."""
    period = np.repeat(np.arange(len(truth.periods)), truth.periods) + 1
    sample = np.concatenate([np.arange(samples) + 1 for samples in truth.periods])
    chosen = (period == labels.get("time", period)) & (sample == labels.get("sample", sample))
    effect = _of_class(truth.class_effects, labels["class"]) if "class" in labels else 0.0
    if labels.get("caught_last") == "yes":
        effect += truth.caught_last
    if "yes" in (labels.get("caught_last"), labels.get("caught_before")):
        effect += truth.caught_before
    capture = _mean(truth, "capture", chosen, labels)
    return float(shift_logit(capture, effect)) if effect else capture


def _of_class(values: Array, number: Any) -> float:
    """Classes are numbered from 1, least catchable first."""
    known = len(values) > 1 and int(number) <= len(values)
    return float(values[int(number) - 1]) if known else math.nan


def _number(numbers: Mapping[str, Any], parameter: str, labels: dict[str, Any]) -> float:
    """A number of animals, or the growth in it from one period to the next."""
    time, site = labels.pop("time", None), labels.pop("site", None)
    counted = "abundance" if parameter == "growth" else parameter
    values = (
        numbers.get(counted) if site is None else numbers.get(f"{counted}_by_site", {}).get(site)
    )
    if labels or values is None or isinstance(values, list) != (time is not None):
        return math.nan
    if time is None:
        return float(values)
    if parameter == "growth":
        return values[time] / values[time - 1] if values[time - 1] else math.nan
    return float(values[int(time) - 1])

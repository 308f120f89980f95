"""Retention as a fit, a saved result or published values give it: estimates with their limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import quoted
from tagloss.data.parsing.times import checked_unit
from tagloss.inference.estimate import Estimate
from tagloss.models.shedding.curves import NAMES, named_curve
from tagloss.models.shedding.curves.base import Curve
from tagloss.models.shedding.curves.smooth import CONSTANT
from tagloss.models.shedding.curves.step import AGE_CLASS, step_curve
from tagloss.models.shedding.family import Shedding
from tagloss.report.documents import read_estimate
from tagloss.report.results import Comparison, Fit
from tagloss.report.saved import FitOption, shedding_result

_NEGLIGIBLE = 1e-3


@dataclass(frozen=True, eq=False)
class StoredModel:
    """With `natural`, the limits are a normal distribution's and may pass the parameter's range."""

    curve: Curve
    weight: float
    estimates: Sequence[Estimate]
    correlation: Array
    retention: Sequence[Estimate] = ()  # at the times that the fit reported
    natural: bool = False


@dataclass(frozen=True, eq=False)
class Retention:
    models: Sequence[StoredModel]
    z: float  # the limits lie this many standard deviations out
    per: str
    description: str
    warnings: Sequence[str]
    longest_time: float = np.inf


def published(values: Mapping[str, tuple[float, float]], correlation: float, per: str) -> Retention:
    """From the rate and `initial`, each with its standard deviation."""
    estimates = [Estimate(name, v, sd, v - sd, v + sd) for name, (v, sd) in values.items()]
    model = StoredModel(
        CONSTANT, 1, estimates, np.array([[1, correlation], [correlation, 1]]), natural=True
    )
    (rate, _), (initial, _) = values["rate"], values["initial"]
    warnings = []
    if rate + (1 - initial) > 0 and not any(sd for _, sd in values.values()):
        warnings.append(
            "Retention is treated as exact, so the intervals are too narrow. Give --rate-sd and "
            "--initial-sd, or a fit."
        )
    return Retention([model], 1.0, per, f"initial {initial:g}, rate {rate:g} per {per}", warnings)


def from_fit(fit: FitOption) -> Retention:
    results = fit._ranking.results if isinstance(fit, Fit | Comparison) else ()
    families = [result.model.family for result in results]
    own_curves = {f.curve.name: f.curve for f in families if isinstance(f, Shedding)}
    with shedding_result(fit) as (source, document):
        return _read(document, source, own_curves)


def _read(document: Mapping[str, Any], source: str, own_curves: Mapping[str, Curve]) -> Retention:
    per = checked_unit(document["per"])
    entries = [m for m in document["models"] if m["converged"] and m["weight"] > _NEGLIGIBLE]
    if not entries:
        raise InputError(f"No model in {source} converged, so it gives no retention.")
    warnings = [f"From the fit: {warning}" for warning in entries[0]["warnings"]]
    warnings += [f"From the fit: {n}" for n in document["notes"] if "does not fit these data" in n]
    models = []
    for entry in entries:
        estimates = list(map(read_estimate, entry["estimates"]))
        curve = _curve(entry, estimates, per, source, own_curves)
        correlation = _correlation(entry, estimates, warnings)
        kept = [read_estimate(own) for own in entry["derived"] if own["parameter"] == "retention"]
        models.append(StoredModel(curve, float(entry["weight"]), estimates, correlation, kept))
    every = [found for model in models for found in model.estimates]
    if numeric := {f"{name} = {value:.4g}" for found in every for name, value in found.at}:
        warnings.append(
            f"Retention is taken at the fit's mean, {', '.join(sorted(numeric))}, for every animal."
        )
    if any(found.parameter == "dependence" for found in every):
        warnings.append(
            "The fit has dependent loss. A single tag is taken to hold like one whose partner is "
            "still there; if it holds like a tag left alone, the corrections are wrong."
        )
    name = quoted(entries[0]["name"], 200)
    description = (
        f"{name} in {source}" if len(models) == 1 else f"{len(models)} models in {source}, averaged"
    )
    longest = float(document["data"].get("longest_time", np.inf))
    z = NormalDist().inv_cdf((1 + document["intervals"]["level"]) / 2)
    return Retention(models, z, per, description, list(dict.fromkeys(warnings)), longest)


def _curve(
    entry: Mapping[str, Any],
    estimates: Sequence[Estimate],
    per: str,
    source: str,
    own_curves: Mapping[str, Curve],
) -> Curve:
    name = entry["curve"]
    if name == "step":
        by_age = any(AGE_CLASS in dict(found.level) for found in estimates)
        return step_curve(tuple(map(float, entry["breaks"])), by_age=by_age)
    if name not in NAMES and name not in own_curves:
        raise InputError(
            f"{source} uses the curve {quoted(name)}, which is a function of your own. In Python, "
            "give correct_rates the fit itself."
        )
    return own_curves.get(name) or named_curve(name, (), per)


def _correlation(
    entry: Mapping[str, Any], estimates: Sequence[Estimate], warnings: list[str]
) -> Array:
    if "correlation" in entry:
        return np.array(entry["correlation"], dtype=float).reshape(len(estimates), len(estimates))
    free = [position for position, found in enumerate(estimates) if not found.fixed]
    correlation = np.eye(len(estimates))
    if any(found.level or found.at for found in estimates):
        warnings.append(
            "The saved fit lacks the correlations between its estimates, so they are drawn "
            "independently. Fit it again for exact intervals."
        )
    elif free:  # each estimate is one coefficient
        covariance = np.array(entry["vcov"], dtype=float)
        spread = np.sqrt(np.diag(covariance))
        correlation[np.ix_(free, free)] = np.nan_to_num(covariance / np.outer(spread, spread))
        np.fill_diagonal(correlation, 1)
    return correlation

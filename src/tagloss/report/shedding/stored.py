"""Retention is read here from a shedding fit, or from its saved JSON."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from statistics import NormalDist
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import quoted
from tagloss.data.columns.times import checked_unit
from tagloss.inference.diagnostics import saved_diagnostics
from tagloss.inference.estimate import Estimate
from tagloss.models.shedding.correction.stored import Retention, StoredModel
from tagloss.models.shedding.curves import NAMES, named_curve
from tagloss.models.shedding.curves.base import Curve
from tagloss.models.shedding.curves.step import AGE_CLASS, step_curve
from tagloss.models.shedding.family import Shedding
from tagloss.report.documents import read_estimate
from tagloss.report.results import Comparison, Fit
from tagloss.report.saved import FitOption, shedding_result

_NEGLIGIBLE = 1e-3
_RANDOM_EFFECT = re.compile(r"\(\s*1\s*\|")
_WEIGHT_THAT_MATTERS = 0.1


def read_retention(fit: FitOption) -> Retention:
    """Read every model that has some weight. A user's own curve needs the fit itself."""
    results = fit._ranking.results if isinstance(fit, Fit | Comparison) else ()
    families = [result.model.family for result in results]
    live_curves = {f.curve.name: f.curve for f in families if isinstance(f, Shedding)}
    with shedding_result(fit) as (source, document):
        return _read(document, source, live_curves)


def inherited_warnings(document: Mapping[str, Any], prefix: str) -> list[Diagnostic]:
    """Pass on the warnings of a saved result's best model, with their codes if it has them."""
    return [Diagnostic(w.code, f"{prefix}: {w}") for w in saved_diagnostics(document)]


def _read(document: Mapping[str, Any], source: str, live_curves: Mapping[str, Curve]) -> Retention:
    per = checked_unit(document["per"])
    entries = [m for m in document["models"] if m["converged"] and m["weight"] > _NEGLIGIBLE]
    if not entries:
        raise InputError(f"No model in {source} converged, so it gives no retention.")
    warnings, models = inherited_warnings(document, "From the fit"), []
    for entry in entries:
        estimates = list(map(read_estimate, entry["estimates"]))
        curve = _curve(entry, estimates, per, source, live_curves)
        correlation = _correlation(entry, estimates, warnings)
        kept = [read_estimate(e) for e in entry["derived"] if e["parameter"] == "retention"]
        weight, spreads = float(entry["weight"]), _spreads(entry["formulas"], estimates)
        models.append(StoredModel(curve, weight, estimates, correlation, kept, spreads=spreads))
    name = quoted(entries[0]["name"], 200)
    description = (
        f"{name} in {source}" if len(models) == 1 else f"{len(models)} models in {source}, averaged"
    )
    return Retention(
        models=models,
        z=NormalDist().inv_cdf((1 + document["intervals"]["level"]) / 2),
        per=per,
        description=description,
        warnings=list(dict.fromkeys([*warnings, *_simplifications(models)])),
        longest_time=float(document["data"].get("longest_time", np.inf)),
        composition=[(g["level"], float(g["share"])) for g in document.get("composition", ())],
    )


def _spreads(formulas: Mapping[str, str], estimates: Sequence[Estimate]) -> dict[str, float]:
    """The standard deviations come in the order of the formulas that have random effects."""
    variances = iter(estimate.estimate**2 for estimate in estimates if estimate.parameter == "sd")
    effects = {name: len(_RANDOM_EFFECT.findall(text)) for name, text in formulas.items()}
    return {name: math.sqrt(sum(islice(variances, n))) for name, n in effects.items() if n}


def _simplifications(models: Sequence[StoredModel]) -> Iterator[Diagnostic]:
    means = {f"{name} = {x:.4g}" for m in models for e in m.estimates for name, x in e.at}
    if means:
        yield Diagnostic(
            "fit_at_mean_covariates",
            f"Retention is taken at the fit's mean, {', '.join(sorted(means))}, for every animal.",
        )
    dependent = (m for m in models if any(e.parameter == "dependence" for e in m.estimates))
    if sum(model.weight for model in dependent) > _WEIGHT_THAT_MATTERS:
        yield Diagnostic(
            "fit_has_dependence",
            "The fit has dependent loss. A single tag is taken to hold like one whose partner is "
            "still there; if it holds like a tag left alone, the corrections are wrong.",
        )


def _curve(
    entry: Mapping[str, Any],
    estimates: Sequence[Estimate],
    per: str,
    source: str,
    live_curves: Mapping[str, Curve],
) -> Curve:
    name = entry["curve"]
    if name == "step":
        by_age = any(AGE_CLASS in dict(estimate.level) for estimate in estimates)
        return step_curve(tuple(map(float, entry["breaks"])), by_age=by_age)
    if name not in NAMES and name not in live_curves:
        raise InputError(
            f"{source} uses the curve {quoted(name)}, which is a function of your own. In Python, "
            "give the fit itself."
        )
    return live_curves.get(name) or named_curve(name, (), per)


def _correlation(
    entry: Mapping[str, Any], estimates: Sequence[Estimate], warnings: list[Diagnostic]
) -> Array:
    if "correlation" in entry:
        return np.array(entry["correlation"], dtype=float).reshape(len(estimates), len(estimates))
    free = [position for position, estimate in enumerate(estimates) if not estimate.fixed]
    correlation = np.eye(len(estimates))
    if any(estimate.level or estimate.at for estimate in estimates):
        warnings.append(
            Diagnostic(
                "correlations_missing",
                "The saved fit lacks the correlations between its estimates, so they are drawn "
                "independently. Fit it again for exact intervals.",
            )
        )
    elif free:  # each estimate is one coefficient
        covariance = np.array(entry["vcov"], dtype=float)
        spread = np.sqrt(np.diag(covariance))
        correlation[np.ix_(free, free)] = np.nan_to_num(covariance / np.outer(spread, spread))
        np.fill_diagonal(correlation, 1)
    return correlation

"""Retention for a model of tag returns, read from a shedding fit or its saved JSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import quoted
from tagloss.data.columns.times import DAYS_IN, checked_unit
from tagloss.inference.estimate import Estimate
from tagloss.models.shedding.correction.by_age import retention_by_age
from tagloss.models.tag_return.context import Context
from tagloss.models.tag_return.outside.retention import (
    ExternalRetention,
    Levels,
    RetentionCurve,
    summarise_curve,
)
from tagloss.report.documents import read_estimate
from tagloss.report.saved import FitOption, shedding_result
from tagloss.report.shedding.stored import inherited_warnings, read_retention


def retention_from_fit(fit: FitOption, context: Context) -> ExternalRetention | RetentionCurve:
    """A constant rate becomes the parameter `retention`. Anything else is taken as a curve."""
    with shedding_result(fit) as (source, document):
        best = document["models"][0]
        # A stated reporting rate includes the loss at tagging, but an estimated one does not.
        reporting = context.reporting
        simple = {"rate"} if reporting.rewards or reporting.seeding else {"rate", "initial"}
        constant = best["curve"] == "constant" and simple.issuperset(best["formulas"])
        groups = "|" in str(best["formulas"]) or document.get("composition")
        if best["converged"] and constant and not groups:
            return _constant_rate(best, source, document)
    return _curve(fit, context)


def _curve(fit: FitOption, context: Context) -> RetentionCurve:
    retention, years = read_retention(fit), context.returns.years_followed

    def retention_at(ages: Array) -> tuple[Levels, Array, Array]:
        by_age = retention_by_age(retention, ages, list(context.columns))
        return by_age.levels, by_age.estimate, by_age.draws

    levels, loss, loadings = summarise_curve(retention_at, years, context.records._seasons.months)
    warnings = list(retention.warnings)
    seen_for = retention.longest_time * DAYS_IN[retention.per] / DAYS_IN["year"]
    fates = context.returns.fates
    if (
        beyond := fates.count @ (context.returns.age_at_recovery >= seen_for)
    ) > 0.1 * fates.recovered.sum():
        text = (
            f"The shedding fit followed tags for {seen_for:.1f} years, and {beyond:,.0f} returns "
            "came later, so its curve is extrapolated. See whether another curve, or --max-years, "
            "changes the answer."
        )
        warnings.append(Diagnostic("retention_curve_extrapolated", text))
    note = (
        f"Retention by tag age, with its error, comes from {retention.description}. It includes "
        "any loss at tagging, which a stated reporting rate must then leave out."
    )
    return RetentionCurve(levels, loss, loadings, note, warnings)


def _constant_rate(
    model: Mapping[str, Any], source: str, document: Mapping[str, Any]
) -> ExternalRetention:
    """A rate that differs by tag position is averaged."""
    estimates = list(map(read_estimate, model["estimates"]))
    rates = [i for i, estimate in enumerate(estimates) if estimate.parameter == "rate"]
    keys = [tuple(pair for pair in estimates[i].level if pair[0] != "tag") for i in rates]
    distinct = list(dict.fromkeys(keys))
    mean = np.array([[key == wanted for key in keys] for wanted in distinct], dtype=float)
    per_year = DAYS_IN["year"] / DAYS_IN[checked_unit(document["per"])]
    mean *= per_year / mean.sum(axis=1, keepdims=True)
    values, spread = np.array([(estimates[i].estimate, _spread(estimates[i])) for i in rates]).T
    if not (np.isfinite(values).all() and (spread > 0).all() and np.isfinite(spread).all()):
        raise InputError(
            f"In {source} a rate is fixed, or unknown. Fit a simpler model, or give --retention V."
        )
    correlation = np.array(model.get("correlation", np.eye(len(estimates))), dtype=float)
    covariance = correlation[np.ix_(rates, rates)] * np.outer(spread, spread)
    warnings = inherited_warnings(document, "From the shedding fit")
    if any(estimates[i].at for i in rates):
        text = "Retention is taken at the shedding fit's mean covariates, for every animal."
        warnings.append(Diagnostic("fit_at_mean_covariates", text))
    note = f"Yearly retention, with its error, comes from {quoted(model['name'], 200)} in {source}."
    return ExternalRetention(
        list(map(dict, distinct)), mean @ values, mean @ covariance @ mean.T, note, warnings
    )


def _spread(estimate: Estimate) -> float:
    """At a boundary, half the interval stands in for the standard error."""
    return estimate.se if math.isfinite(estimate.se) else (estimate.upper - estimate.lower) / 2

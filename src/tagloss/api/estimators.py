"""`classical_estimators`: all eight on one data set."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.api.options.estimators import EstimatorsOptions
from tagloss.api.options.shared import interval_settings
from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, require_number
from tagloss.base.keywords import takes
from tagloss.base.wording import counted, listed, printable
from tagloss.data.checked import read_once
from tagloss.data.columns.times import DAYS_IN
from tagloss.data.recaptures.read import (
    Recaptures,
    read_recaptures,
)
from tagloss.data.table import Source
from tagloss.data.tags.steps import Steps
from tagloss.inference.design.specification import as_list
from tagloss.inference.diagnostics import diagnose, lack_of_fit
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.records import Records
from tagloss.inference.result import Result, fit_model
from tagloss.inference.uncertainty.bootstrap import in_batches, percentiles
from tagloss.inference.uncertainty.few_events import FEW
from tagloss.inference.uncertainty.intervals import add_imputation_variance
from tagloss.models.shedding.candidates import Request, requested_candidates
from tagloss.models.shedding.estimators.regression import WEIGHTS, regress, retention
from tagloss.models.shedding.estimators.verdicts import (
    Verdict,
    exact_verdicts,
    pooled_likelihood_verdict,
    regression_verdict,
    unlike_positions,
)
from tagloss.models.shedding.estimators.views import (
    MOST_INTERVALS,
    Pooled,
    by_count,
    exact_views,
    pool_times,
)
from tagloss.models.shedding.identities import settle
from tagloss.models.shedding.model import build_model
from tagloss.models.shedding.sample import prepare, reading_notes
from tagloss.report.origin import recorded
from tagloss.report.shedding.estimators import Entry, Estimators

_ROUND_DAYS = np.array([1, 2, 5, 10, 20, 30, 50, 100, 200, 365.25, 730.5, 1826.25])
_USUAL_INTERVALS = 12


@recorded("estimators")
@takes(EstimatorsOptions)
def classical_estimators(data: Source | Recaptures, options: EstimatorsOptions) -> Estimators:
    """Estimate a constant rate of tag loss in the eight ways of Venerus et al. (2013).

    Each estimate comes with a verdict: valid for these data, or the direction in which it errs.
    The regressions' intervals come from the bootstrap, unless `ci` is `"wald"`.

    Args:
        data: The path of a file, a DataFrame, or what `read_recaptures` returned.

    Returns:
        The eight estimates, each with its verdict.

    Raises:
        InputError: The data or the options cannot be used.

    Examples:
        >>> import tagloss
        >>> data = tagloss.examples.simulated("recaptures")
        >>> result = tagloss.classical_estimators(data, interval=30, ci="wald")
        >>> table = result.estimates
    """
    settings, per = interval_settings(options), options.per
    widths = [require_number("--interval", days, above=0) for days in as_list(options.interval)]
    records = read_once(data, Recaptures, read_recaptures, options)
    records = settle(records, options.identities, options.matrices, options.seed)
    if records._rows.exact is not None:
        raise InputError(
            f"{printable(records.source)} gives the days on which tags were shed, which none of "
            "the eight can use. Use tagloss shedding."
        )
    steps = by_count(records._rows.take(records._rows.before.sum(axis=1) > 0))
    unlike = unlike_positions(records._rows, records._tag_names)
    records = replace(records, warnings=(*records.warnings, *unlike), _rows=steps, _tag_names=())
    if len(at_once := steps.number[(steps.end == 0) & (steps.lost > 0) & (steps.count > 0)]):
        raise InputError(
            f"In {printable(records.source)}, a tag was lost at time 0 (rows {listed(at_once)}), "
            'which none of the eight allows. Use tagloss shedding with --initial "~ 1".'
        )
    days_in_unit = DAYS_IN[records._unit or per]
    with np.errstate(all="ignore"):
        general = _fit(records, steps, per, settings)
        verdicts = exact_verdicts(steps.take(steps.count > 0))
        entries = [
            _by_likelihood(name, records, view, per, settings, verdicts[name])
            for name, view in exact_views(steps).items()
        ]
        tables, exact = [], next(e.rate.estimate for e in entries if e.name == "kw_exact")
        for days in dict.fromkeys(widths or [_usual_width(steps.end.max() * days_in_unit)]):
            if steps.end.max() * days_in_unit > MOST_INTERVALS * days:
                raise InputError(
                    f"--interval {days:g} makes over {MOST_INTERVALS:,} intervals. It is in days."
                )
            pooled = pool_times(steps, days / days_in_unit)
            pooled_entries, table = _pooled_entries(records, pooled, days, per, settings, exact)
            entries += [replace(entry, interval_days=days) for entry in pooled_entries]
            tables.append(table)
    return Estimators(
        _entries=tuple(entries),
        _pooled=pd.concat(tables, ignore_index=True),
        _sample=replace(general.model.sample, notes=(*records.notes, *reading_notes(records, per))),
        _per=per,
        _settings=settings,
        _misfit=general.fit_test if lack_of_fit(general) else None,
    )


def _usual_width(longest_days: float) -> float:
    return float(
        _ROUND_DAYS[np.abs(np.log(_ROUND_DAYS * _USUAL_INTERVALS / longest_days)).argmin()]
    )


def _fit(records: Recaptures, steps: Steps, per: str, settings: IntervalSettings) -> Result:
    records = replace(records, _rows=steps)
    candidates = requested_candidates(records, Request(), per)
    return fit_model(build_model(prepare(records, candidates, per), candidates[0]), settings)


def _without_data(name: str) -> Entry:
    verdict = Verdict("either", "No sighting is of the kind that it uses.")
    return Entry(name, Estimate("rate"), verdict, converged=False)


def _by_likelihood(
    name: str,
    records: Recaptures,
    view: Steps,
    per: str,
    settings: IntervalSettings,
    verdict: Verdict,
) -> Entry:
    if not (view.informative & (view.end > view.start)).any():
        return _without_data(name)
    result = _fit(records, view, per, settings)
    return Entry(
        name, result.estimates[0], verdict, result.converged, result.loglik, diagnose(result)
    )


def _pooled_entries(
    records: Recaptures,
    pooled: Pooled,
    days: float,
    per: str,
    settings: IntervalSettings,
    exact: float,
) -> tuple[list[Entry], pd.DataFrame]:
    steps, width = pooled.steps, days / DAYS_IN[per]
    if len(steps.count) == 0:
        return list(map(_without_data, ("kw_pool", *WEIGHTS))), pd.DataFrame()
    verdict = regression_verdict(pooled)
    likelihood = _by_likelihood("kw_pool", records, steps, per, settings, verdict)
    intervals, stratum = np.unique(pooled.interval, return_inverse=True)
    cells = Records.of(steps, 1 * ~steps.after[:, 1], stratum, 2, np.zeros(len(intervals), int))
    midpoints = (intervals + 0.5) * width
    regressions = [_by_regression(name, cells, midpoints, settings, verdict) for name in WEIGHTS]
    if (losses := steps.total(steps.lost)) < FEW and settings.method == "auto":
        regressions = [_with_few_losses(entry, likelihood.rate, losses) for entry in regressions]
    entries = [
        replace(likelihood, verdict=pooled_likelihood_verdict(likelihood.rate.estimate, exact)),
        *regressions,
    ]
    kept, variance = retention(cells.counts)
    table = {
        "interval_days": days,
        "from": intervals * width,
        "to": (intervals + 1) * width,
        "midpoint": midpoints,
        "two_tags": cells.counts[0],
        "one_tag": cells.counts[1],
        "retention": kept,
        "variance": variance,
    }
    residuals = {
        f"residual_{entry.name}": kept - np.exp(-entry.rate.estimate * midpoints)
        for entry in entries
    }
    return entries, pd.DataFrame(table | residuals)


def _by_regression(
    name: str, cells: Records, midpoints: Array, settings: IntervalSettings, verdict: Verdict
) -> Entry:
    """With doubtful identities the rate is the mean over the matrices."""
    rates, errors = regress(name, cells.in_imputations(np.arange(cells.imputations)), midpoints)
    rate, se, doubt = float(rates.mean()), np.sqrt(np.mean(errors**2, keepdims=True)), None
    regression_se = float(se[0])
    warnings: list[Diagnostic] = []
    draws = _bootstrap(name, cells, midpoints, settings)
    bootstrap_se = float(draws.std(ddof=1))
    if settings.method == "bootstrap":  # its replicates hold the doubt as well
        se = np.sqrt(np.maximum([bootstrap_se**2 - rates.var()], 0))
    if cells.imputation is not None:
        se, (doubt,) = add_imputation_variance(se, rates[:, None], settings.level)
    if failed := settings.replicates - len(draws):
        text = f"{failed:,} bootstrap replicates had no sighting to fit, and are left out."
        warnings.append(Diagnostic("regression_not_resampled", text))
    method: str | None = "wald" if settings.method == "wald" else "bootstrap"
    limits = rate * np.exp(settings.z * se[0] / np.float64(rate) * np.array([-1, 1]))
    if method == "bootstrap" and len(draws):
        limits = percentiles(draws[:, None], settings.level)[0]
    if not limits[0] < limits[1]:
        method, limits = None, np.full(2, np.nan)
        text = "These counts are too alike to give the regression an interval."
        warnings.append(Diagnostic("regression_not_resampled", text))
    lower, upper = limits.tolist()
    estimate = Estimate("rate", rate, float(se[0]), lower, upper, boundary=rate in (0, math.inf))
    return Entry(
        name,
        replace(estimate, interval=method, imputation_variance=doubt),
        verdict,
        converged=not math.isnan(rate),
        warnings=tuple(warnings),
        regression_se=regression_se,
        bootstrap_se=bootstrap_se,
    )


def _with_few_losses(entry: Entry, exact: Estimate, losses: int) -> Entry:
    """A resample cannot hold losses that were never seen, so its interval is too narrow."""
    lower = float(np.fmin(entry.rate.lower, exact.lower))
    upper = float(np.fmax(entry.rate.upper, exact.upper))
    text = (
        f"With {counted(losses, 'lost tag')}, a bootstrap interval is too narrow, so it is widened "
        "to take in that of kw_pool."
    )
    rate = replace(entry.rate, lower=lower, upper=upper, interval=entry.rate.interval or "profile")
    return replace(entry, rate=rate, warnings=(Diagnostic("few_losses", text),))


def _bootstrap(name: str, cells: Records, midpoints: Array, settings: IntervalSettings) -> Array:
    def work(numbers: Array, random: np.random.Generator) -> Array:
        return regress(name, cells.resample(len(numbers), random), midpoints)[0]

    draws = np.concatenate(in_batches(work, settings.replicates, cells.counts.size, settings))
    return draws[~np.isnan(draws)]

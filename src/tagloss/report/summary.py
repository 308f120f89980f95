"""The summary of a fit or a comparison: the answer first, then what to doubt, then the details."""

import math
from collections.abc import Callable, Sequence

from tagloss.data.problems import count_rows
from tagloss.data.wording import counted, listed, printable
from tagloss.inference.averaging import averaged_estimates
from tagloss.inference.diagnostics import diagnose
from tagloss.inference.estimate import Estimate
from tagloss.inference.levels import describe_level
from tagloss.inference.prediction import across_ranges
from tagloss.inference.ranking import CRITERIA, Ranking, criteria
from tagloss.inference.result import Result
from tagloss.report.tables import coefficient_table
from tagloss.report.text import bullets, duration, number, percent, sections, table

_MOST_RETENTION_ROWS = 16
_WEIGHT_THAT_MATTERS = 0.05


def summarise(ranking: Ranking) -> str:
    best, several = ranking.results[0], len(ranking.results) > 1
    sample = best.model.sample
    heading = [f"{printable(sample.source)}: {sample.description}", _model_line(ranking)]
    notes = [*ranking.notes, *sample.notes]
    if not best.converged:
        answers = []
    elif several:
        averaged = averaged_estimates(ranking)
        answers = [_retention(averaged, best, ", averaged over the models")]
        answers += [_parameters(best, "Estimates from the best model"), *_effects(best)]
    else:
        answers = [
            _retention(best.derived, best, ""),
            _parameters(best, "Estimates"),
            *_effects(best),
        ]
    return sections(
        [
            heading,
            *answers,
            bullets("Warnings", _warnings(ranking)),
            _models(ranking) if several else [],
            bullets("Notes", notes),
        ]
    )


def _model_line(ranking: Ranking) -> str:
    best, criterion = ranking.results[0], ranking.criterion
    name = printable(best.model.name)
    if not best.converged:
        return "No model converged." if len(ranking.results) > 1 else f"Model: {name}"
    if len(ranking.results) > 1:
        return (
            f"Best of {len(ranking.results)} models by {CRITERIA[criterion]}: {name} "
            f"(weight {ranking.weights[0]:.2f})"
        )
    return (
        f"Model: {name} (log-likelihood {best.loglik:.3f}, k = {best.k}, "
        f"{CRITERIA[criterion]} {criteria(best)[criterion]:.2f})"
    )


def _interval(found: Estimate, show: Callable[[float], str]) -> str:
    return f"{show(found.lower)} to {show(found.upper)}" if found.interval else ""


def _retention(estimates: Sequence[Estimate], best: Result, qualifier: str) -> list[str]:
    family = best.model.family
    kept, lost = ([e for e in estimates if e.parameter == name] for name in ("retention", "lost"))
    pairs = list(zip(kept, lost, strict=True))
    longest, footnotes = best.model.sample.longest_time, []
    if len(pairs) > _MOST_RETENTION_ROWS and not family.times_were_chosen:
        times = {found.time or 0.0 for found in kept}
        shown = {time for time in times if duration(time, family.time_unit) == "1 year"}
        pairs = [pair for pair in pairs if pair[0].time in (shown or {max(times)})]
        footnotes.append("  For other times use --times, or see the JSON.")
    rows, previous = [], None
    for retained, gone in pairs:
        time = retained.time or 0.0
        rows.append(
            [
                "" if retained.group == previous else _at_means(retained),
                duration(time, family.time_unit) + (" *" if time > 1.01 * longest else ""),
                percent(retained.estimate),
                _interval(retained, percent),
                percent(gone.estimate),
                _interval(gone, percent),
            ]
        )
        previous = retained.group
    if any(row[1].endswith("*") for row in rows):
        last = duration(longest, family.time_unit)
        footnotes.insert(0, f"  * Extrapolated: the last recapture was after {last}.")
    header = ["group", "after", "retained", _level(best), "lost", _level(best)]
    return [f"Retention of one tag{qualifier}", *table(header, rows, text_columns=2), *footnotes]


def _at_means(found: Estimate) -> str:
    means = {f"mean {name}": value for name, value in found.at}
    return describe_level({**dict(found.level), **means})


def _estimate_table(
    result: Result, estimates: Sequence[Estimate], group: Callable[[Estimate], str]
) -> list[str]:
    unit = result.model.family.time_unit
    names = {"rate": f"rate (per {unit})", "mean_life": f"mean tag life ({unit}s)"}
    rows, previous = [], None
    for found in estimates:
        method = "fixed" if found.fixed else (found.interval or "").replace("wald", "Wald")
        rows.append(
            [
                "" if found.parameter == previous else names.get(found.parameter, found.parameter),
                group(found),
                number(found.estimate),
                "" if math.isnan(found.se) else number(found.se, 3),
                _interval(found, number),
                method + (" (boundary)" if found.boundary else ""),
            ]
        )
        previous = found.parameter
    header = ["parameter", "group", "estimate", "SE", _level(result), "method"]
    return table(header, rows, text_columns=2)


def _parameters(result: Result, title: str) -> list[str]:
    lives = [found for found in result.derived if found.parameter == "mean_life"]
    lines = [title, *_estimate_table(result, [*result.estimates, *lives], _at_means)]
    longest = result.model.sample.longest_time
    if any(found.estimate > longest for found in lives):
        last = duration(longest, result.model.family.time_unit)
        lines.append(f"  Mean tag life assumes that the curve holds beyond {last}.")
    return lines


def _effects(result: Result) -> list[list[str]]:
    """Estimates at the mean say nothing of a numeric covariate's effect, so show it."""
    estimates = across_ranges(result)
    if not estimates:
        return []
    coefficients = coefficient_table(result)
    coefficients = coefficients[coefficients.parameter.isin({e.parameter for e in estimates})]
    rows = [
        [f"{link} {name}", term, number(value), number(se, 3), f"{number(low)} to {number(high)}"]
        for name, term, link, value, se, low, high in coefficients.itertuples(index=False)
    ]
    header = ["scale", "term", "estimate", "SE", _level(result)]
    return [
        [
            "At the 5th and 95th percentiles of each numeric covariate",
            *_estimate_table(result, estimates, lambda found: found.group),
        ],
        ["Coefficients", *table(header, rows, text_columns=2)],
    ]


def _level(result: Result) -> str:
    return f"{100 * result.settings.level:g}% interval"


def _models(ranking: Ranking) -> list[str]:
    name = CRITERIA[ranking.criterion]
    rows = []
    for result, delta, weight in zip(ranking.results, ranking.deltas, ranking.weights, strict=True):
        score = criteria(result)[ranking.criterion]
        figures = [f"{result.loglik:.3f}", f"{score:.2f}", f"{delta:.2f}", f"{weight:.3f}"]
        shown = figures if result.converged else ["no convergence", "", "", ""]
        rows.append([result.model.name, str(result.k), *shown])
    return ["Models", *table(["model", "k", "log-likelihood", name, "delta", "weight"], rows)]


def _warnings(ranking: Ranking) -> list[str]:
    best, *others = ranking.results
    sample = best.model.sample
    warnings = list(sample.warnings)
    if sample.skipped:
        rows = dict.fromkeys(problem.row for problem in sample.skipped)
        warnings.append(
            f"Left out as invalid: {counted(count_rows(sample.skipped), 'row')} "
            f"({listed(rows, 30)})."
        )
    warnings += diagnose(best)
    if failed := [result.model.name for result in others if not result.converged]:
        warnings.append(
            f"Not converged, and so neither ranked nor averaged: {'; '.join(failed)}. "
            "Such a model is usually too rich for the data."
        )
    doubtful = [
        result.model.name
        for result, weight in zip(others, ranking.weights[1:], strict=True)
        if weight > _WEIGHT_THAT_MATTERS and set(diagnose(result)).difference(warnings)
    ]
    if doubtful:
        warnings.append(
            f"Other models that carry weight have warnings too: {'; '.join(doubtful)}. "
            "Fit one alone, or see the JSON, to read them."
        )
    return warnings

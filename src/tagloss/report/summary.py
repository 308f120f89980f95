"""The summary of a fit or a comparison: the answer first, then what to doubt, then the details."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tagloss.base.wording import printable
from tagloss.inference.design.levels import alternatives
from tagloss.inference.estimate import Estimate
from tagloss.inference.prediction import across_ranges
from tagloss.inference.selection.averaging import averaged_estimates
from tagloss.inference.selection.nesting import nested_tests
from tagloss.inference.selection.ranking import CRITERIA, Ranking, criteria
from tagloss.report.findings import blocks, search_notes, shown_warnings
from tagloss.report.presenter import Presenter
from tagloss.report.tables import coefficient_table
from tagloss.report.text.estimates import estimate_lines, imputation_lines, interval_header
from tagloss.report.text.formatting import bullets, number, p_value, paragraph, table
from tagloss.report.text.screen import MORE, Section

_MOST_EXTRA_ROWS = 8
# These are about how to read a parameter's row. The headline's interval already allows for them.
_OF_ONE_PARAMETER = ("boundary", "poorly_determined")


def summarise(presenter: Presenter, answer: Sequence[str], *, full: bool = True) -> list[Section]:
    """Unless it is asked for in `full`, a default set's summary leaves out the detailed tables."""
    ranking = presenter.ranking
    best, several = ranking.results[0], len(ranking.results) > 1
    sample, brief = best.model.sample, ranking.search is not None and not full
    heading = [f"{sample.source}: {sample.description}", _model_line(ranking)]
    if best.settings.c_hat:
        heading.append(
            f"Standard errors and intervals allow for c-hat = {best.settings.c_hat:.4g}."
        )
    warnings = shown_warnings(presenter, intervals=not brief)
    if brief and not any(answer.estimate.boundary for answer in presenter.answers):
        warnings = [warning for warning in warnings if warning.code not in _OF_ONE_PARAMETER]
    parts = [opening(answer, heading), Section(bullets("Warnings", warnings))]
    parts += [Section(bullets(title, items)) for title, items in blocks(presenter)]
    if best.converged:
        parts += presenter.sections()
        parts += _short_tables(presenter) if brief else _all_tables(presenter)
    if not brief and several:
        parts.append(Section(_models(ranking), 3))
    notes = [*ranking.notes, *search_notes(presenter), *sample.notes]
    return [*parts, Section(bullets("Notes", notes)), Section([MORE] if brief else [])]


def _short_tables(presenter: Presenter) -> list[Section]:
    """The best model's parameters, if they are few. Those of a large model are slow to profile."""
    best = presenter.best
    if len(best.rough_estimates) - len(best.totals(best.settings)) > _MOST_EXTRA_ROWS:
        return []
    return [Section(_parameters(presenter, derived=[]), 5)]


def _all_tables(presenter: Presenter) -> list[Section]:
    best = presenter.best
    shown = {estimate.parameter for estimate in (*best.estimates, *best.derived_totals)}
    derived = [e for e in best.derived if e.time is None and e.parameter not in shown]
    return [
        *presenter.details(),
        Section(_averaged(presenter) if len(presenter.ranking.results) > 1 else [], 6),
        Section(_parameters(presenter, derived if len(derived) <= _MOST_EXTRA_ROWS else []), 1),
        Section(imputation_lines(best.estimates, presenter.label, best.settings), 6),
        *(Section(lines, 2) for lines in _effects(presenter)),
        Section(_checks(presenter), 5),
    ]


def opening(answer: Sequence[str], heading: Sequence[str]) -> Section:
    return Section([line for text in (" ".join(answer), *heading) for line in paragraph(text)])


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


def _averaged(presenter: Presenter) -> list[str]:
    ranking, best = presenter.ranking, presenter.best
    names = {parameter.name for parameter in best.model.family.parameters if parameter.reported}
    estimates = [
        estimate for estimate in averaged_estimates(ranking) if estimate.parameter in names
    ]
    if not 0 < len(estimates) <= _MOST_EXTRA_ROWS:
        return []
    lines = estimate_lines(estimates, presenter.label, best.settings)
    return ["Estimates averaged over the models", *lines]


def _parameters(presenter: Presenter, derived: Sequence[Estimate]) -> list[str]:
    result = presenter.best
    title = "Estimates from the best model" if len(presenter.ranking.results) > 1 else "Estimates"
    totals = result.totals(result.settings)  # the family's answer shows these
    estimates = [*result.estimates[: len(result.estimates) - len(totals)], *derived]
    if any(design.term.ties for design in result.model.designs):
        estimates = _merge_equal(estimates)
    footnotes = [f"  {note}" for note in presenter.footnotes(estimates)]
    return [title, *estimate_lines(estimates, presenter.label, result.settings), *footnotes]


def _merge_equal(estimates: Sequence[Estimate]) -> list[Estimate]:
    """One row for the levels that share a value."""
    alike: dict[object, list[Estimate]] = {}
    for position, estimate in enumerate(estimates):
        inside = math.isfinite(estimate.se)  # different levels can meet at a boundary
        key = (estimate.parameter, estimate.estimate, estimate.se) if inside else position
        alike.setdefault(key, []).append(estimate)
    merged = []
    for group in alike.values():
        level = tuple(
            (pairs[0][0], alternatives(value for _, value in pairs))
            for pairs in zip(*(estimate.level for estimate in group), strict=True)
        )
        merged.append(replace(group[0], level=level))
    return merged


def _effects(presenter: Presenter) -> list[list[str]]:
    """Estimates at the mean say nothing of a numeric covariate's effect, so show it."""
    result = presenter.best
    designs = result.model.designs
    numeric = [d.name for d in designs if not all(v.categorical for v in d.variables)]
    if not numeric:
        return []
    estimates, coefficients = across_ranges(result), coefficient_table(result)
    coefficients = coefficients[coefficients.parameter.isin(numeric)]
    rows = [
        [f"{link} {name}", term, number(value), number(se, 3), f"{number(low)} to {number(high)}"]
        for name, term, link, value, se, low, high in coefficients.itertuples(index=False)
    ]
    header = ["scale", "term", "estimate", "SE", interval_header(result.settings)]
    tables = [["Coefficients", *table(header, rows, text_columns=2)]]
    if estimates:
        lines = estimate_lines(estimates, presenter.label, result.settings, lambda e: e.group)
        tables.insert(0, ["At the 5th and 95th percentiles of each numeric covariate", *lines])
    return tables


def _checks(presenter: Presenter) -> list[str]:
    if not presenter.directed_checks:
        return []
    rows = [
        [
            check.name,
            f"{check.statistic:,.2f}",
            str(check.df),
            p_value(check.p),
            "" if math.isnan(check.z) else f"{check.z:.2f}",
        ]
        for check in presenter.checks
    ]
    return ["Tests of the assumptions", *table(["test", "statistic", "df", "p", "z"], rows)]


def _models(ranking: Ranking) -> list[str]:
    best, name = ranking.results[0], CRITERIA[ranking.criterion]
    against_best = {
        test.richer if test.simpler == best.model.name else test.simpler: test
        for test in nested_tests(ranking)
        if best.model.name in (test.simpler, test.richer)
    }
    rows = []
    for result, delta, weight in zip(ranking.results, ranking.deltas, ranking.weights, strict=True):
        score = criteria(result)[ranking.criterion]
        figures = [f"{result.loglik:.3f}", f"{score:.2f}", f"{delta:.2f}", f"{weight:.3f}"]
        figures = figures if result.converged else ["no convergence"]
        if test := against_best.get(result.model.name):
            p = p_value(test.p) + ("*" if test.boundary else "")
            figures += [f"{test.likelihood_ratio:.3f}", str(test.df), p]
            if best.settings.c_hat and math.isfinite(test.f):
                figures += [f"{test.f:.3f}", p_value(test.f_p)]
        rows.append([result.model.name, str(result.k), *figures, *[""] * (9 - len(figures))])
    header = [
        "model",
        "k",
        "log-likelihood",
        name,
        "delta",
        "weight",
        "LR",
        "df",
        "p",
        "F",
        "p of F",
    ]
    lines = ["Models", *table(header, rows)]
    if against_best:
        lines.append(
            "  LR tests each model against the best, where one is a special case of the other."
        )
    if any(test.boundary for test in against_best.values()):
        lines.append(
            "  * The simpler model lies on a boundary of the other, so this p is too large."
        )
    return lines

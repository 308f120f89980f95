"""The tables that any family's fit writes and shows."""

from collections.abc import Iterator, Sequence

import pandas as pd

from tagloss.base.errors import Problem
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.selection.averaging import averaged_estimates
from tagloss.report import tables
from tagloss.report.content import Table
from tagloss.report.presenter import Presenter
from tagloss.report.text.estimates import interval_header
from tagloss.report.text.formatting import duration

_ALL_THE_WEIGHT = 0.999


def common_tables(presenter: Presenter) -> Iterator[Table]:
    ranking = presenter.ranking
    best, several = ranking.results[0], len(ranking.results) > 1
    family = best.model.family

    def of(name: str, title: str, estimates: Sequence[Estimate]) -> Table:
        shown = pd.DataFrame(
            {
                "parameter": [presenter.label(e.parameter) for e in estimates],
                "level": [e.group for e in estimates],
                "after": [duration(e.time, family.time_unit) if e.time else "" for e in estimates],
            }
        )
        frame = tables.estimate_table(estimates)
        numbers = frame.loc[:, "estimate":]
        return Table(name, title, frame, shown.join(numbers), limits_note(best.settings))

    models = pd.DataFrame(tables.model_rows(ranking))
    shown = models[["name", "k", "loglik", ranking.criterion, "delta", "weight"]]
    shown = shown.assign(failed=~models.converged).rename(columns={"name": "model"})
    yield Table("answer", "", tables.answer_table(presenter.answers))
    yield Table("models", "Models", models, shown)
    yield of(
        "estimates", "Estimates from the best model" if several else "Estimates", best.estimates
    )
    if not best.converged:
        return
    totals = len(best.totals(best.settings))  # `estimates` has those
    if derived := best.derived[totals:]:
        yield of("derived", "Derived from " + ("the best model" if several else "them"), derived)
    if several and (averaged := averaged_estimates(ranking)):
        adds_something = ranking.weights[0] < _ALL_THE_WEIGHT
        yield of("averaged", "Averaged over the models" if adds_something else "", averaged)
    if presenter.directed_checks:
        yield Table("checks", "Tests of the assumptions", tables.check_table(presenter.checks))
    yield Table("coefficients", "", tables.coefficient_table(best))
    if several:
        yield Table("tests", "", tables.nested_table(ranking))
    if best.fit_test is not None:
        yield Table("residuals", "", best.fit_test.cells())


def limits_note(settings: IntervalSettings) -> str:
    return f"Lower and upper are the ends of the {interval_header(settings)}."


def skipped_table(skipped: Sequence[Problem]) -> Table:
    """Written even when it is empty, so that none is left over from an earlier run."""
    return Table("skipped", "", tables.problem_table(skipped))

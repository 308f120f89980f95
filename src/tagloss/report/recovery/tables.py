"""Tables of a tag-return fit: expected returns, and the models side by side."""

import math

import numpy as np
import pandas as pd

from tagloss.base.arrays import group_rows
from tagloss.inference.design.levels import describe_level
from tagloss.inference.result import Result
from tagloss.inference.selection.ranking import Ranking
from tagloss.models.tag_return.cohorts import Cohorts
from tagloss.models.tag_return.layout import Layout
from tagloss.report.text.formatting import number, table

_MOST_SIDE_BY_SIDE = 4


def describe_releases(cohorts: Cohorts) -> pd.DataFrame:
    categories = {
        name: grid.variable.values[grid.codes[:, 0]]
        for (name, _), grid in cohorts.variables.items()
        if grid.variable.categorical
        and name in cohorts.returns.fates.covariates
        and not grid.variable.nominal
    }
    levels = [
        describe_level({name: values[row] for name, values in categories.items()})
        for row in range(len(cohorts.release))
    ]
    frame = pd.DataFrame({"level": levels, "release_year": cohorts.returns.years[cohorts.release]})
    return frame.assign(tags_released=1 + cohorts.double) if cohorts.double.any() else frame


def cell_names(cohorts: Cohorts) -> list[str]:
    periods = cohorts.returns.periods
    return [
        *periods,
        *[f"{period} (tag lost)" for period in periods] * int(cohorts.double.any()),
        "never",
    ]


def expected_table(result: Result, layout: Layout) -> pd.DataFrame:
    """Releases that differ only in a numeric covariate are added up."""
    cohorts, labels = layout.cohorts, describe_releases(layout.cohorts)
    with np.errstate(all="ignore"):
        log_p = result.model.likelihood.log_probabilities(result.maxima.coefficients[:1])[0]
        log_p = log_p if result.converged else log_p * np.nan
        possible = np.isfinite(
            result.model.likelihood.log_probabilities(result.model.typical[None])[0]
        )
        group, examples = group_rows(
            (pd.factorize(labels[n], sort=True)[0] for n in labels), len(labels)
        )
        observed, expected = (
            np.stack([np.bincount(group, cell) for cell in counts], axis=1)
            for counts in (cohorts.records.counts, np.exp(log_p) * cohorts.released)
        )
        release, cell = np.nonzero(possible.T[examples])
        observed, expected = observed[release, cell], expected[release, cell]
        residual = np.where(expected < 1e-6, 0, (observed - expected) / np.sqrt(expected))
    rows = labels.iloc[examples[release]].reset_index(drop=True)
    periods = np.array(cell_names(cohorts))[cell]
    return rows.assign(period=periods, observed=observed, expected=expected, residual=residual)


def side_by_side(ranking: Ranking) -> list[str]:
    """Survival and whole-year recovery under each of the best few models."""
    results = [result for result in ranking.results if result.converged][:_MOST_SIDE_BY_SIDE]
    cells: dict[tuple[str, tuple[tuple[str, object], ...]], list[str]] = {}
    for position, result in enumerate(results):
        for found in result.estimates:
            if found.parameter in ("survival", "recovery") and not math.isnan(found.estimate):
                error = f" ({number(found.se, 2)})" if math.isfinite(found.se) else ""
                row = cells.setdefault((found.parameter, found.level), [""] * len(results))
                row[position] = f"{found.estimate:.{3 + (found.parameter == 'recovery')}f}{error}"
    order = sorted(
        cells,
        key=lambda key: (key[0] != "survival", [(n, isinstance(v, str), v) for n, v in key[1]]),
    )
    rows = [[name, describe_level(dict(level)), *cells[name, level]] for name, level in order]
    header = ["rate", "group", *(result.model.name for result in results)]
    title = "Survival and whole-year recovery under each model, with standard errors"
    return [title, *table(header, rows, text_columns=2)] if len(results) > 1 else []

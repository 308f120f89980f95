"""Tables of a tag-return fit: expected returns, and the models side by side."""

import math

import numpy as np
import pandas as pd

from tagloss.base.arrays import group_rows
from tagloss.inference.design.levels import describe_level
from tagloss.inference.result import Result
from tagloss.inference.selection.ranking import Ranking
from tagloss.models.tag_return.layout import Layout
from tagloss.report.text.formatting import number, table

_MOST_SIDE_BY_SIDE = 4


def expected_table(result: Result, layout: Layout) -> pd.DataFrame:
    """Releases that differ only in a numeric covariate are added up."""
    cohorts, labels = layout.cohorts, layout.cohorts.labels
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
    periods = np.array(cohorts.cell_names)[cell]
    return rows.assign(period=periods, observed=observed, expected=expected, residual=residual)


def side_by_side(ranking: Ranking) -> list[str]:
    """Survival and whole-year recovery under each of the best few models."""
    results = [result for result in ranking.results if result.converged][:_MOST_SIDE_BY_SIDE]
    cells: dict[tuple[str, tuple[tuple[str, object], ...]], list[str]] = {}
    for position, result in enumerate(results):
        for estimate in result.estimates:
            if estimate.parameter in ("survival", "recovery") and not math.isnan(estimate.estimate):
                error = f" ({number(estimate.se, 2)})" if math.isfinite(estimate.se) else ""
                row = cells.setdefault((estimate.parameter, estimate.level), [""] * len(results))
                row[position] = (
                    f"{estimate.estimate:.{3 + (estimate.parameter == 'recovery')}f}{error}"
                )
    order = sorted(
        cells,
        key=lambda key: (key[0] != "survival", [(n, isinstance(v, str), v) for n, v in key[1]]),
    )
    rows = [[name, describe_level(dict(level)), *cells[name, level]] for name, level in order]
    header = ["rate", "group", *(result.model.name for result in results)]
    title = "Survival and whole-year recovery under each model, with standard errors"
    return [title, *table(header, rows, text_columns=2)] if len(results) > 1 else []

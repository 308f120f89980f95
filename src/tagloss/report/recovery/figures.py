"""Survival by year, and residuals by release and year."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagloss.inference.selection.ranking import Ranking
from tagloss.models.tag_return.cohorts import Cohorts
from tagloss.report.figures import canvas
from tagloss.report.figures.fits import MOST_PANELS, by_time
from tagloss.report.recovery.tables import cell_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MODELS = 4
_KEY = (1, 2, 3)


def survival_by_year(ranking: Ranking, years: Sequence[float]) -> "Figure":
    series = {
        result.model.name: [own for own in result.estimates if own.parameter == "survival"]
        for result in ranking.results[:_MOST_MODELS]
        if result.converged
    }
    known = [dict(e.level).get("year") for own in series.values() for e in own if e.estimate >= 0]
    last = max(
        (float(year) for year in known if year is not None), default=years[max(0, len(years) - 2)]
    )
    return by_time(
        series, "year", [year for year in years if year <= last], "Year", "Yearly survival"
    )


def residuals_by_cohort(expected: pd.DataFrame, cohorts: Cohorts) -> "Figure":
    """Returns with one tag and with two are added up."""
    years, parts = cohorts.returns.years, cohorts.returns.per_year
    periods = (
        np.repeat(years, parts) + (np.tile(np.arange(parts), len(years)) - (parts - 1) / 2) / parts
    )
    names = cell_names(cohorts)[:-1]
    cells = expected.assign(
        at=expected.period.map(dict(zip(names, np.resize(periods, len(names)), strict=True)))
    )
    cells = (
        cells.groupby(["level", "release_year", "at"])[["observed", "expected"]].sum().reset_index()
    )
    cells["residual"] = (cells.observed - cells.expected) / np.sqrt(cells.expected.clip(lower=1e-6))
    groups = list(cells.groupby("level"))[:MOST_PANELS]
    releases = cells.release_year.nunique()
    figure, grid = canvas.panels(len(groups), height=float(np.clip(1.2 + 0.4 * releases, 2.2, 5.5)))
    unit = min(70, (300 / max(len(periods), releases)) ** 2 / 3)
    colours = [canvas.look(series)["color"] for series in (0, 1)]
    for axes, (level, own) in zip(grid, groups, strict=True):
        above = (own.residual > 0).to_numpy()
        axes.scatter(
            own["at"],
            own.release_year,
            unit * own.residual.abs().clip(upper=10),
            facecolors=np.where(above, colours[0], "white").tolist(),
            edgecolors=np.where(above, *colours).tolist(),
        )
        axes.set_title(canvas.label(level))
        canvas.whole_numbers(axes, years.tolist())
        ticks = np.unique(cells.release_year)[:: 1 + releases // 12]
        axes.set(
            yticks=ticks, ylim=(cells.release_year.max() + 0.6, cells.release_year.min() - 0.6)
        )
        axes.ticklabel_format(axis="y", useOffset=False)
    grid[0].scatter([], [], unit * 2, facecolors="white", edgecolors=colours[1], label="-2")
    for size in _KEY:
        grid[0].scatter([], [], unit * size, color=colours[0], label=f"+{size}")
    return canvas.finish(figure, "Year of recovery", "Year of release")

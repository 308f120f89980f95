"""The figures of a tag-return fit: rates by year, reporting, movement and residuals."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagloss.inference.design.levels import describe_level
from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.inference.selection.ranking import Ranking
from tagloss.models.tag_return.cohorts import Cohorts
from tagloss.report.figures import canvas
from tagloss.report.figures.fits import MOST_PANELS, by_time

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_MODELS = 4
_KEY = (1, 2, 3)


def _yearly(result: Result, name: str) -> list[Estimate]:
    """A rate that is by period is repeated in each of its years."""
    estimates = []
    for estimate in (e for e in result.estimates if e.parameter == name):
        level = dict(estimate.level)
        if span := re.fullmatch(r"(\d+)-(\d+)", str(level.get("period"))):
            del level["period"]
            years = [level["year"]] if "year" in level else range(int(span[1]), int(span[2]) + 1)
            estimates += [replace(estimate, level=(*(level | {"year": y}).items(),)) for y in years]
        else:
            estimates.append(estimate)
    return estimates


def survival_by_year(ranking: Ranking, years: Sequence[float]) -> "Figure":
    series = {
        result.model.name: _yearly(result, "survival")
        for result in ranking.results[:_MOST_MODELS]
        if result.converged
    }
    known = [dict(e.level).get("year") for line in series.values() for e in line if e.estimate >= 0]
    last = max(
        (float(year) for year in known if year is not None), default=years[max(0, len(years) - 2)]
    )
    return by_time(
        series, "year", [year for year in years if year <= last], "Year", "Yearly survival"
    )


def residuals_by_cohort(expected: pd.DataFrame, cohorts: Cohorts) -> "Figure":
    """Returns are added up over the tags left, areas, fisheries and fates."""
    years, parts = cohorts.returns.years, cohorts.returns.per_year
    periods = (
        np.repeat(years, parts) + (np.tile(np.arange(parts), len(years)) - (parts - 1) / 2) / parts
    )
    names = cohorts.cell_names[:-1]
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
    for axes, (level, group) in zip(grid, groups, strict=True):
        above = (group.residual > 0).to_numpy()
        axes.scatter(
            group["at"],
            group.release_year,
            unit * group.residual.abs().clip(upper=10),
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


def rates_by_year(
    result: Result, names: Sequence[str], years: Sequence[float], axis: str
) -> "Figure":
    """Some of one model's rates, such as fishing and natural mortality."""
    series = {name: _yearly(result, name) for name in names}
    return by_time(
        {name: line for name, line in series.items() if line}, "year", years, "Year", axis
    )


def reporting_by_reward(estimates: Sequence[Estimate], rewards: Sequence[str]) -> "Figure":
    """Estimates that share their other levels are joined by a line."""
    lines: dict[str, list[tuple[int, Estimate]]] = {}
    for estimate in estimates:
        level = dict(estimate.level)
        position = list(rewards).index(str(level.pop("reward")))
        lines.setdefault(describe_level(level), []).append((position, estimate))
    figure, (axes,) = canvas.panels(1)
    for series, (name, points) in enumerate(list(lines.items())[:MOST_PANELS]):
        points.sort(key=lambda point: point[0])
        at = [position + 0.06 * series for position, _ in points]
        value, lower, upper = np.array([(e.estimate, e.lower, e.upper) for _, e in points]).T
        colour = canvas.look(series)["color"]
        axes.plot(at, value, "o-", color=colour, label=canvas.label(name) if name else None)
        axes.vlines(at, lower, upper, color=colour)
    axes.set_xticks(range(len(rewards)), [canvas.label(reward) for reward in rewards])
    axes.set_ylim(0, 1.05)
    return canvas.finish(figure, "Reward", "Share of tags reported")


def movement_matrix(estimates: Sequence[Estimate], sites: Sequence[object]) -> "Figure":
    """Movement that varies with anything else is shown as its mean."""
    frame = pd.DataFrame([dict(e.level) | {"estimate": e.estimate} for e in estimates])
    means = frame.pivot_table("estimate", "site", "to_site", dropna=False)
    matrix = means.reindex(index=list(sites), columns=list(sites)).to_numpy()
    figure, (axes,) = canvas.panels(1, height=1.6 + 0.45 * len(sites))
    axes.imshow(matrix, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (origin, destination), value in np.ndenumerate(matrix):
        colour = "white" if value > 0.6 else "black"
        axes.text(destination, origin, f"{value:.2f}", ha="center", va="center", color=colour)
    labels = [canvas.label(str(site)) for site in sites]
    axes.set_xticks(range(len(sites)), labels)
    axes.set_yticks(range(len(sites)), labels)
    axes.grid(visible=False)
    return canvas.finish(figure, "To area", "From area")

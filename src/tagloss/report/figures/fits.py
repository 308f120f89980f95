"""Figures that any family's fit can have."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagloss.inference.design.levels import describe_level
from tagloss.inference.estimate import Estimate
from tagloss.inference.optimise.optimiser import BRISK
from tagloss.inference.result import Result
from tagloss.inference.selection.ranking import CRITERIA, Ranking
from tagloss.inference.uncertainty.targets import Targets, build_targets
from tagloss.report.content import Drawing
from tagloss.report.figures import canvas
from tagloss.report.tables import estimate_table
from tagloss.report.text.estimates import interval_header

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 6
_MOST_BARS = 12
_MOST_PROFILES = 4
_QUICK_TO_PROFILE = 30  # coefficients
_PROFILE_LEVELS = (0.5, 0.75, 0.9, 0.985)


def common_drawings(ranking: Ranking) -> Iterator[Drawing]:
    best = ranking.results[0]
    if any(not e.fixed and math.isfinite(e.estimate) for e in best.estimates):
        yield Drawing(
            "profiles",
            "Profile likelihoods of the first few parameters. The values above the dashed line "
            f"make the profile {interval_header(best.settings)}.",
            partial(profiles, best),
            slow=best.model.iteration_limits is BRISK or best.k > _QUICK_TO_PROFILE,
        )
    if len(ranking.results) > 1:
        caption = f"Each model's share of the support, by {CRITERIA[ranking.criterion]}."
        yield Drawing("weights", caption, partial(weights, ranking))


def weights(ranking: Ranking) -> "Figure":
    shown = ranking.carrying(-1)  # all that converged
    names = [canvas.label(result.model.name, 38, 3) for result, _ in shown[:_MOST_BARS]]
    step = 0.14 + 0.17 * max(name.count("\n") + 1 for name in names)
    figure, (axes,) = canvas.panels(height=0.8 + step * len(names))
    values = [weight for _, weight in shown[:_MOST_BARS]]
    bars = axes.barh(range(len(names)), values, 0.6, color=canvas.look(0)["color"])
    axes.bar_label(bars, [f"{value:.2f}" for value in values], padding=3, fontsize=9)
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.set(xlim=(0, 1.15 * max(values)), ylim=(len(names) - 0.5, -0.5))
    axes.grid(visible=False, axis="y")
    more = f" (the best {len(names)} of {len(shown)})" if len(shown) > len(names) else ""
    return canvas.finish(figure, f"{CRITERIA[ranking.criterion]} weight{more}")


def profiles(result: Result) -> "Figure":
    """Each curve joins the profile limits at several levels, so it agrees with the intervals."""
    from scipy.interpolate import PchipInterpolator

    chosen, asked = _to_profile(result), result.settings.level
    levels = sorted({asked, *_PROFILE_LEVELS})
    z = np.array([NormalDist().inv_cdf((1 + level) / 2) for level in levels])
    figure, grid = canvas.panels(len(chosen), columns=2, height=2.5, share=False)
    for axes, (estimate, target) in zip(grid, chosen, strict=True):
        settings = (replace(result.settings, method="profile", level=level) for level in levels)
        limits = [result.estimate(target, each)[0] for each in settings]
        values = [*(e.lower for e in limits[::-1]), estimate.estimate, *(e.upper for e in limits)]
        points = pd.DataFrame({"value": values, "root": np.concatenate([-z[::-1], [0], z])})
        points = points[np.isfinite(points.value)].sort_values("root", key=abs)
        points = points.drop_duplicates("value").sort_values("value")
        if len(points) > 1:
            fine = np.linspace(points.value.min(), points.value.max(), 200)
            root = PchipInterpolator(points.value, points.root)(fine)
            axes.plot(fine, -(root**2) / 2, **canvas.look(0, marker=False))
        axes.plot(estimate.estimate, 0, **canvas.look(0), clip_on=False)
        axes.axhline(-(result.settings.z**2) / 2, color=canvas.GREY, linestyle="--", linewidth=1)
        axes.set(xlabel=canvas.label(estimate.label, 32), ylim=(-(z[-1] ** 2) / 2, 0.2))
        axes.locator_params(axis="x", nbins=4)
    x = chosen[0][0].label if len(chosen) == 1 else ""
    return canvas.finish(figure, x, "Log-likelihood, from its maximum")


def _to_profile(result: Result) -> list[tuple[Estimate, Targets]]:
    """The first level of each parameter, then the second, and so on."""
    numbered = []
    for quantity in result.parameters:
        family, sample = result.model.family, result.model.sample
        frame = family.places(sample, quantity.name, result.variables(quantity), None)[1]
        with np.errstate(all="ignore"):
            targets = build_targets(result.model, quantity, frame, None)
        free = {
            estimate.estimate: (estimate, targets.take(np.array([row])))
            for row, estimate in reversed(
                list(enumerate(result.at_reference(quantity, result.settings)))
            )
            if not estimate.fixed and math.isfinite(estimate.estimate)
        }
        numbered += list(enumerate(reversed(free.values())))
    return [pair for _, pair in sorted(numbered, key=lambda item: item[0])[:_MOST_PROFILES]]


def residual_drawings(result: Result, by_time: str = "") -> Iterator[Drawing]:
    """Against the time at liberty, if `by_time` names its unit; else against the count expected."""
    if result.fit_test is not None:
        yield Drawing(
            "residuals",
            "Pearson residuals of the pooled cells. Under a model that fits, they show no pattern, "
            "and about 19 in 20 lie between the dashed lines.",
            partial(_residuals, result, by_time),
        )


def _residuals(result: Result, by_time: str) -> "Figure":
    assert result.fit_test is not None
    with np.errstate(all="ignore"):
        cells = result.fit_test.cells()
    figure, (axes,) = canvas.panels(height=3.2)
    middle = (cells["from"] + cells["to"]) / 2 if by_time else cells.expected
    timed = bool(by_time) and middle.nunique() > 1
    kinds = (
        cells.outcome
        if by_time
        else cells.outcome.eq("never").map({True: "never seen again", False: "seen"})
    )
    for series, (kind, group) in enumerate(cells.groupby(kinds, sort=False)):
        at = middle[group.index] if timed else group.expected
        axes.plot(
            at, group.residual, **canvas.look(series, line=False), label=canvas.series_name(kind)
        )
    for height in (-2, 0, 2):
        axes.axhline(height, color=canvas.GREY, linestyle="--" if height else "-", linewidth=0.8)
    if not timed and cells.expected.max() > 20 * cells.expected.min():
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,g}")
        axes.xaxis.set_minor_formatter(_sparse_label)
    x = f"Time since the last sighting ({by_time}s)" if timed else "Animals expected in the cell"
    return canvas.finish(figure, x, "Pearson residual")


def _sparse_label(value: float, _position: float) -> str:
    return f"{value:,g}" if f"{value:e}"[0] in "3" else ""


def by_time(
    series: Mapping[str, Sequence[Estimate]], clock: str, times: Sequence[float], x: str, y: str
) -> "Figure":
    """A panel for each group. An estimate that has no `clock` in its level holds at all `times`."""
    rows = [
        (name, describe_level({k: v for k, v in estimate.level if k != clock}), estimate)
        for name, estimates in series.items()
        for estimate in estimates
        if math.isfinite(estimate.estimate)
    ]
    every = list(dict.fromkeys(group for _, group, _ in rows if group)) or [""]
    groups = every[:MOST_PANELS]
    figure, grid = canvas.panels(len(groups), height=3.6 if len(groups) == 1 else 2.2)
    for axes, group in zip(grid, groups, strict=True):
        for at, name in enumerate(series):
            points = [e for n, g, e in rows if n == name and g in (group, "")]
            when = [dict(e.level + e.at).get(clock) for e in points]
            if points and when[0] is None:
                points, when = points[:1] * len(times), list(times)
            shift = (at - (len(series) - 1) / 2) * min(0.14, 0.5 / len(series))
            style = canvas.look(at, label=canvas.series_name(name), linewidth=1)
            if points:
                canvas.whiskers(
                    axes, np.array(when, float) + shift, estimate_table(points), **style
                )
        axes.set_title(canvas.label(group))
        canvas.whole_numbers(axes, times)
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    grid[0].set_ylim(0, 1.05 * grid[0].get_ylim()[1])
    more = f" (the first {len(groups)} of {len(every)} groups)" if len(every) > len(groups) else ""
    return canvas.finish(figure, x + more, y)


def side_by_side(rows: pd.DataFrame) -> "Figure":
    """Estimates one above another. Each row has a `panel`, a `name` and a `kind` for its look."""
    groups = list(rows.groupby("panel", sort=False))[:MOST_PANELS]
    tallest = max(len(table) for _, table in groups)
    figure, grid = canvas.panels(len(groups), height=1.0 + 0.28 * tallest, share=False)
    kinds = list(dict.fromkeys(rows.kind))
    for axes, (panel, table) in zip(grid, groups, strict=True):
        for kind, chosen in table.reset_index(drop=True).groupby("kind", sort=False):
            style = canvas.look(kinds.index(kind), line=False) | {"label": canvas.series_name(kind)}
            canvas.whiskers(axes, chosen.index, chosen, across=True, **style)
        axes.set_yticks(range(len(table)), [canvas.label(name, 30) for name in table["name"]])
        axes.set(ylim=(len(table) - 0.5, -0.5), xlabel=canvas.label(panel))
        axes.locator_params(axis="x", nbins=5)
    return canvas.finish(figure, str(groups[0][0]) if len(groups) == 1 else "")

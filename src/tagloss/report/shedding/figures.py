"""Fitted retention over the shares observed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.inference.design.levels import describe_level, reference_frame
from tagloss.inference.optimise.optimiser import BRISK
from tagloss.inference.result import Result
from tagloss.models.shedding.nonparametric import monotone_curve
from tagloss.models.shedding.sample import SheddingData
from tagloss.report.figures import canvas
from tagloss.report.figures.fits import MOST_PANELS
from tagloss.report.tables import estimate_table
from tagloss.report.text.formatting import duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 30
_MOST_POINTS = 8
_FEWEST_IN_A_POINT = 15


def caption(result: Result, data: SheddingData) -> str:
    subject = "one tag beside its partner" if result.quantity("dependence") else "one tag"
    if result.model.groupings:
        subject += ", in a typical group,"
    sentences = [
        f"Retention of {subject} under '{result.model.name}', with its "
        f"{100 * result.settings.level:g}% band."
    ]
    if data.rows.exact is None:
        sentences.append("Points are the shares kept at first recapture, with rough intervals.")
    if data.rows.start.any():
        sentences.append("The grey steps use every sighting, and assume no curve.")
    return " ".join(sentences)


@dataclass(frozen=True, eq=False)
class _Group:
    title: str
    places: pd.DataFrame  # its covariates: a row for each tag position that the model tells apart
    data: SheddingData


def retention(result: Result, data: SheddingData) -> "Figure":
    """A panel for each of the largest groups; or a line for each, if all were seen at one time."""
    every, at_one_time = _groups(result, data), np.ptp(data.rows.end) == 0
    in_lines = at_one_time and len(every) > 2
    largest = sorted(every, key=lambda group: -group.data.rows.count.sum())
    groups = [
        group for group in every if group in largest[: _MOST_LINES if in_lines else MOST_PANELS]
    ]
    more = f"; the largest {len(groups)} of {len(every)} groups" if len(every) > len(groups) else ""
    if in_lines:
        return _in_lines(result, groups, more)
    figure, grid = canvas.panels(len(groups), columns=2, height=3.6 if len(groups) < 3 else 2.2)
    for axes, group in zip(grid, groups, strict=True):
        _draw_group(axes, result, group)
        axes.set_title(canvas.label(group.title, 34 if len(groups) > 1 else 70), fontsize=9)
    grid[0].set_xlim(left=0)
    bottom = max(0, min(grid[0].get_ylim()[0], 0.98))
    grid[0].set_ylim(bottom, 1 + 0.03 * (1 - bottom))
    return canvas.finish(figure, f"Time since tagging ({data.per}s){more}", "Share of tags kept")


def _groups(result: Result, data: SheddingData) -> list[_Group]:
    variables = result.variables(result.model.family.derived[0])
    frame = reference_frame(variables, data.rows.count)
    categories = [v for v in variables if v.categorical and v.codes is not None]
    groups = []
    for _, places in frame.groupby(
        [v.name for v in categories] or np.zeros(len(frame)), sort=False
    ):
        level, inside = {v.name: places[v.name].iloc[0] for v in categories}, data.rows.count > 0
        for variable in categories:
            inside = inside & (variable.values[variable.codes] == level[variable.name])
        groups.append(
            _Group(describe_level(level), places, replace(data, rows=data.rows.take(inside)))
        )
    return groups


def _fitted(result: Result, group: _Group, times: Array) -> Iterator[tuple[str, pd.DataFrame]]:
    quantity, settings = result.model.family.derived[0], result.settings
    if result.model.iteration_limits is BRISK:  # profiles along its ridges take minutes
        settings = replace(settings, method="wald")
    for row in range(len(group.places)):
        estimates = result.evaluate(quantity, group.places.iloc[[row]], times.tolist(), settings)
        tag = f", {group.places['tag'].iloc[row]}" if len(group.places) > 1 else ""
        yield f"fitted{tag}", estimate_table(estimates)


def _observed(result: Result, group: _Group) -> Iterator[tuple[str, pd.DataFrame]]:
    if group.data.rows.exact is not None:  # those rows end because the tag was lost
        return
    for tag, shares in observed_shares(group.data, result.settings.z).groupby("tag", sort=False):
        yield f"observed, {tag!s}" if tag else "observed", shares


def _draw_group(axes: "Axes", result: Result, group: _Group) -> None:
    data, rows = group.data, group.data.rows
    times = _times(result, float(rows.ages[1].max() * data.time_scale))
    for series, (name, fitted) in enumerate(_fitted(result, group, times)):
        style = canvas.look(series, marker=False)
        axes.fill_between(times, fitted.lower, fitted.upper, color=style["color"], alpha=0.15, lw=0)
        axes.plot(times, fitted.estimate, **style, label=name)
    for series, (name, shares) in enumerate(_observed(result, group)):
        at = shares.time + 0.008 * times[-1] * series
        canvas.whiskers(axes, at, shares, **canvas.look(series, line=False), label=name)
    if rows.start.any() and (rows.start == 0).any():
        ages, (jumps,) = monotone_curve(rows, data, by_tag=False)
        kept = np.exp(-jumps.cumsum())
        axes.step(ages, kept, where="post", color=canvas.GREY, lw=1, label="with no curve assumed")


def _in_lines(result: Result, groups: Sequence[_Group], more: str) -> "Figure":
    data = groups[0].data
    time = data.rows.end[:1] * data.time_scale
    figure, (axes,) = canvas.panels(height=0.9 + 0.27 * len(groups))
    for line, group in enumerate(groups):
        drawn = [*_fitted(result, group, time), *_observed(result, group)]
        for series, (name, shares) in enumerate(drawn):
            at = [line + 0.6 * ((series + 0.5) / len(drawn) - 0.5)]
            canvas.whiskers(
                axes, at, shares, across=True, **canvas.look(series, line=False), label=name
            )
    axes.set_yticks(
        range(len(groups)), [canvas.label(group.title, 40, 1) for group in groups], fontsize=8.5
    )
    axes.set_ylim(len(groups) - 0.5, -0.5)
    return canvas.finish(figure, f"Share of tags kept for {duration(time[0], data.per)}{more}")


def observed_shares(data: SheddingData, z: float) -> pd.DataFrame:
    """Give the observed shares by tag position and run of times, with Wilson's intervals.

    A tag is a fair trial only if its animal would be recognised without it.
    """
    rows = data.rows.take(data.rows.start == 0)
    times = rows.end * data.time_scale
    fair = rows.before & (rows.permanent[:, None] | rows.after[:, ::-1])
    scaled = np.where(rows.after | rows.permanent[:, None], 1, 1 / data.reporting_ratio)
    trials = fair * scaled * rows.count[:, None]
    run = _runs(times, rows.count)
    tables = []
    for name, tags in zip(
        data.tag_names or [""], ([0], [1]) if data.tag_names else [[0, 1]], strict=True
    ):
        tried, kept = (values[:, tags].sum(axis=1) for values in (trials, trials * rows.after))
        # Two tags that vouch for each other are one observation.
        size = np.where(rows.permanent, tried, (tried > 0) * rows.count)
        tried, kept, size, weighted = (
            np.bincount(run, values) for values in (tried, kept, size, tried * times)
        )
        share, used = kept / tried, tried > 0
        centre = (share + z**2 / 2 / size) / (1 + z**2 / size)
        half = z * np.sqrt(share * (1 - share) / size + (z / 2 / size) ** 2) / (1 + z**2 / size)
        columns = {
            "time": weighted / tried,
            "estimate": share,
            "lower": centre - half,
            "upper": centre + half,
        }
        tables.append(
            pd.DataFrame({"tag": name, **{n: values[used] for n, values in columns.items()}})
        )
    return pd.concat(tables, ignore_index=True)


def _times(result: Result, longest: float) -> Array:
    """Closest at the start, where a curve bends most."""
    breaks = np.array(result.model.family.form.get("breaks", ()), float)
    return np.unique([*(longest * np.linspace(0.02, 1, 18) ** 1.7), *breaks[breaks < longest]])


def _runs(times: Array, counts: Array) -> Array:
    """Each record's run of times. Runs hold about equal numbers, and never split a time."""
    place = np.unique(times, return_inverse=True)[1]
    so_far, total = np.bincount(place, counts).cumsum(), counts.sum()
    size, ends = max(_FEWEST_IN_A_POINT, total / _MOST_POINTS), [0.0]
    while (
        ends[-1] + size <= total
        and total - (end := so_far[so_far >= ends[-1] + size - 1e-6][0]) >= size / 2
    ):
        ends.append(end)
    return np.searchsorted(ends[1:], so_far)[place]

"""Figures of abundance, survival and movement."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result
from tagloss.models.capture_recapture.family import family_of
from tagloss.report.abundance.headline import named
from tagloss.report.content import Drawing
from tagloss.report.figures import canvas
from tagloss.report.figures.fits import by_time, residual_drawings
from tagloss.report.text.estimates import interval_header

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SITES_WITH_TEXT = 10


def abundance_drawings(
    result: Result, totals: Sequence[Estimate], usual: Sequence[Estimate], *, averaged: bool
) -> Iterator[Drawing]:
    """`usual` has the best model's numbers with no correction for recycling, if one was made."""
    context, interval = family_of(result).dataset.context, interval_header(result.settings)
    times, unit = (
        list(range(1, context.period[-1] + 2)),
        "period" if context.is_robust else "occasion",
    )
    draw = partial(by_time, clock="time", times=times, x=unit.capitalize(), y="Animals")
    basis = ", averaged over the models" if averaged else ""
    if totals:
        series = {"corrected" if usual else "estimate": named(totals, "abundance", "time")}
        caption = f"Abundance at each {unit}{basis}, with its {interval}."
        if usual:
            series["usual model"] = named(usual, "abundance", "time")
            caption += " The usual model counts an animal again if it is tagged again as new."
        yield Drawing("abundance", caption, partial(draw, series))
    if by_site := named(totals, "abundance", "site", "time"):
        caption = f"Abundance at each site{basis}, with its {interval}."
        yield Drawing("abundance_by_site", caption, partial(draw, {"": by_site}))
    survival = [estimate for estimate in result.estimates if estimate.parameter == "survival"]
    if survival and (len(survival) > 1 or not totals):
        starts = times if context.seeks_dead_afterwards else times[:-1]
        caption = f"Survival to the next {unit}, with its {interval}."
        yield Drawing(
            "survival",
            caption,
            partial(draw, {"": survival}, times=starts, x=f"From {unit}", y="Survival"),
        )
    if movement := [estimate for estimate in result.estimates if estimate.parameter == "movement"]:
        caption = "The probability that a survivor moves from each site to each, or stays."
        if len(movement) > len(context.sites) ** 2:
            caption += " Each is the mean over the model's other levels."
        yield Drawing("movement", caption, partial(movement_matrix, movement, context.sites))
    yield from residual_drawings(result)


def movement_matrix(movement: Sequence[Estimate], sites: Sequence[str]) -> "Figure":
    by_pair: dict[tuple[object, object], list[float]] = {}
    for estimate in movement:
        level = dict(estimate.level)
        by_pair.setdefault((level["site"], level["to_site"]), []).append(estimate.estimate)
    matrix = np.array(
        [[np.mean(by_pair.get((start, end), math.nan)) for end in sites] for start in sites]
    )
    figure, (axes,) = canvas.panels(height=4.2)
    figure.colorbar(axes.imshow(matrix, cmap="Blues", vmin=0, vmax=1), ax=axes, label="Probability")
    names = [canvas.label(site, 12) for site in sites]
    axes.set_xticks(range(len(sites)), names)
    axes.set_yticks(range(len(sites)), names)
    axes.set(xlabel="To site", ylabel="From site")
    axes.grid(visible=False)
    if len(sites) <= _MOST_SITES_WITH_TEXT:
        for (row, column), value in np.ndenumerate(matrix):
            text = "?" if math.isnan(value) else f"{value:.2f}"
            axes.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                color="white" if value > 0.6 else "black",
            )
    return figure

"""Precision against effort."""

from typing import TYPE_CHECKING

import numpy as np

from tagloss.report.figures import canvas
from tagloss.studies.plans.sizing import Sizing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 4


def precision(found: Sizing) -> "Figure":
    """The best design for each number of occasions, or else the best few."""
    planner, (figure, (axes,)) = found.brief.planner, canvas.panels()
    usable = [(own.design, own.forecast) for own in found.options if own.forecast]
    by_occasions = {design.occasions: (design, own) for design, own in reversed(usable)}
    chosen = [own for own in usable if own in by_occasions.values() or len(by_occasions) == 1]
    for series, (design, least) in enumerate(chosen[:_MOST_CURVES]):
        most = 0.99 if planner.effort == "capture" else np.inf
        efforts = np.minimum(least.effort * np.geomspace(0.4, 2.5, 12), most).tolist()
        points = [
            (own.tagged, 100 * own.cv) for own in (planner.forecast(design, e) for e in efforts)
        ]
        name = f"{design.occasions} occasions, {design.double_tagged:.0%} with two tags"
        name += f", {design.permanent:.0%} marked" * bool(design.permanent)
        axes.plot(*np.transpose(points), **canvas.look(series), markevery=3, label=name)
    if found.checks:
        points = [(own.forecast.tagged, 100 * own.cv) for own in found.checks]
        style = canvas.look(7, line=False, markersize=12, color="black")
        axes.plot(*np.transpose(points), **style, label="the best, simulated")
    axes.axhline(100 * found.wanted, color=canvas.GREY, linestyle="--", linewidth=1)
    axes.set_ylim(0, 300 * found.wanted)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return canvas.finish(figure, "Animals tagged", f"CV of {planner.parameter} (%)")

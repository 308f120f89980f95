"""Precision against effort."""

from typing import TYPE_CHECKING

import numpy as np

from tagloss.report.figures import canvas
from tagloss.studies.plans.sizing import Sizing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 4


def precision(sizing: Sizing) -> "Figure":
    """The best design for each number of occasions, or else the best few."""
    planner, (figure, (axes,)) = sizing.brief.planner, canvas.panels()
    usable = [(option.design, option.forecast) for option in sizing.options if option.forecast]
    by_occasions = {design.occasions: (design, least) for design, least in reversed(usable)}
    chosen = [pair for pair in usable if pair in by_occasions.values() or len(by_occasions) == 1]
    for series, (design, least) in enumerate(chosen[:_MOST_CURVES]):
        most = 0.99 if planner.effort == "capture" else np.inf
        efforts = np.minimum(least.effort * np.geomspace(0.4, 2.5, 12), most).tolist()
        forecasts = [planner.forecast(design, effort) for effort in efforts]
        points = [(forecast.tagged, 100 * forecast.cv) for forecast in forecasts]
        name = f"{design.occasions} occasions, {design.double_tagged:.0%} with two tags"
        if design.permanent:
            name += f", {design.permanent:.0%} marked"
        if design.reward_share:
            name += f", {design.reward_share:.0%} top reward"
        axes.plot(*np.transpose(points), **canvas.look(series), markevery=3, label=name)
    if sizing.checks:
        points = [(check.forecast.tagged, 100 * check.cv) for check in sizing.checks]
        style = canvas.look(7, line=False, markersize=12, color="black")
        axes.plot(*np.transpose(points), **style, label="the best, simulated")
    axes.axhline(100 * sizing.wanted, color=canvas.GREY, linestyle="--", linewidth=1)
    axes.set_ylim(0, 300 * sizing.wanted)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return canvas.finish(figure, "Animals tagged", f"CV of {planner.parameter} (%)")

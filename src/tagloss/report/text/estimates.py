"""Estimates as lines of text."""

import math
from collections.abc import Callable, Sequence

from tagloss.inference.design.levels import describe_level
from tagloss.inference.estimate import Estimate
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.report.text.formatting import number, table

Label = Callable[[str], str]


def interval_header(settings: IntervalSettings) -> str:
    return f"{100 * settings.level:g}% interval"


def interval_text(found: Estimate, show: Callable[[float], str] = number) -> str:
    return f"{show(found.lower)} to {show(found.upper)}" if found.interval else ""


def se_text(se: float) -> str:
    return "" if math.isnan(se) else number(se, 3)


def at_means(found: Estimate) -> str:
    means = {f"mean {name}": value for name, value in found.at}
    return describe_level({**dict(found.level), **means})


def estimate_lines(
    estimates: Sequence[Estimate],
    label: Label,
    settings: IntervalSettings,
    group: Callable[[Estimate], str] = at_means,
) -> list[str]:
    rows, previous = [], None
    for found in estimates:
        method = "fixed" if found.fixed else (found.interval or "").replace("wald", "Wald")
        rows.append(
            [
                "" if found.parameter == previous else label(found.parameter),
                group(found),
                number(found.estimate),
                se_text(found.se),
                interval_text(found),
                method + (" (boundary)" if found.boundary else ""),
            ]
        )
        previous = found.parameter
    header = ["parameter", "group", "estimate", "SE", interval_header(settings), "method"]
    return table(header, rows, text_columns=2)


def doubt_lines(
    estimates: Sequence[Estimate], label: Label, settings: IntervalSettings
) -> list[str]:
    rows = [
        [
            label(found.parameter),
            at_means(found),
            se_text(doubt.sampling_se),
            se_text(doubt.doubt_se),
            f"{number(doubt.doubt_lower)} to {number(doubt.doubt_upper)}",
        ]
        for found in estimates
        if (doubt := found.doubt)
    ]
    spread = f"{100 * settings.level:g}% of the draws"
    lines = table(["of", "group", "sampling SE", "doubt SE", spread], rows, text_columns=2)
    return ["Sampling error and doubtful identities, apart", *lines] if rows else []

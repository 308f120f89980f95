"""Estimates as lines of text."""

import math
from collections.abc import Callable, Sequence

from tagloss.inference.design.levels import describe_level
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.report.text.formatting import number, table

Label = Callable[[str], str]


def interval_header(settings: IntervalSettings) -> str:
    return f"{100 * settings.level:g}% interval"


def interval_text(estimate: Estimate, show: Callable[[float], str] = number) -> str:
    return f"{show(estimate.lower)} to {show(estimate.upper)}" if estimate.interval else ""


def se_text(se: float) -> str:
    return "" if math.isnan(se) else number(se, 3)


def at_means(estimate: Estimate) -> str:
    means = {f"mean {name}": value for name, value in estimate.at}
    return describe_level({**dict(estimate.level), **means})


def estimate_lines(
    estimates: Sequence[Estimate],
    label: Label,
    settings: IntervalSettings,
    group: Callable[[Estimate], str] = at_means,
) -> list[str]:
    rows, previous = [], None
    for estimate in estimates:
        method = "fixed" if estimate.fixed else (estimate.interval or "").replace("wald", "Wald")
        rows.append(
            [
                "" if estimate.parameter == previous else label(estimate.parameter),
                group(estimate),
                number(estimate.estimate),
                se_text(estimate.se),
                interval_text(estimate),
                method + (" (boundary)" if estimate.boundary else ""),
            ]
        )
        previous = estimate.parameter
    header = ["parameter", "group", "estimate", "SE", interval_header(settings), "method"]
    return table(header, rows, text_columns=2)


def imputation_lines(
    estimates: Sequence[Estimate], label: Label, settings: IntervalSettings
) -> list[str]:
    rows = [
        [
            label(estimate.parameter),
            at_means(estimate),
            se_text(parts.sampling_se),
            se_text(parts.doubt_se),
            f"{number(parts.doubt_lower)} to {number(parts.doubt_upper)}",
        ]
        for estimate in estimates
        if (parts := estimate.imputation_variance)
    ]
    spread = f"{100 * settings.level:g}% of the draws"
    lines = table(["of", "group", "sampling SE", "doubt SE", spread], rows, text_columns=2)
    return ["Sampling error and doubtful identities, apart", *lines] if rows else []

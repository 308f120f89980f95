"""The tables of numbers of animals and of movement in an abundance summary."""

import math
from collections.abc import Mapping, Sequence

from tagloss.inference.estimate import Estimate
from tagloss.report.text.estimates import interval_text
from tagloss.report.text.formatting import number, table


def animals(value: float) -> str:
    if math.isfinite(value):
        return f"{value:,.0f}"
    return "unknown" if math.isnan(value) else "infinite"


def named(estimates: Sequence[Estimate], name: str, *variables: str) -> list[Estimate]:
    """The estimates of one quantity whose levels are of just these variables."""
    return [e for e in estimates if e.parameter == name and tuple(dict(e.level)) == variables]


def superpopulation_table(
    totals: Sequence[Estimate], usual: Sequence[Estimate], interval: str
) -> list[str]:
    """`usual` has the numbers with no correction for recycling, if one was made."""
    title = "superpopulation, corrected for recycling" if usual else "superpopulation"
    rows = [
        ["" if total.level else title, total.group, *_figures(total)]
        for total in totals
        if total.parameter == "superpopulation"
    ]
    if usual:
        rows.append(["superpopulation, by the usual model", "", *_figures(usual[0])])
    rows += [["histories of recycled animals", "", *_figures(e)] for e in named(totals, "recycled")]
    return table(["number", "group", "estimate", "SE", interval], rows, 2)


def abundance_table(
    totals: Sequence[Estimate], usual: Sequence[Estimate], labels: Sequence[str], interval: str
) -> list[str]:
    """`labels` has the file's name for each time, or is empty."""
    uncorrected, entrants, growth = (
        {estimate.level: estimate for estimate in named(source, name, "time")}
        for source, name in ((usual, "abundance"), (totals, "entrants"), (totals, "growth"))
    )
    rows = []
    for abundance in named(totals, "abundance", "time"):
        level, time = abundance.level, int(abundance.level[0][1])
        rows.append(
            [
                f"{time} ({labels[time - 1]})" if labels else str(time),
                *_figures(abundance),
                animals(uncorrected[level].estimate) if level in uncorrected else "",
                *(_figures(entrants[level])[::2] if level in entrants else ["", ""]),
                number(growth[level].estimate, 3) if level in growth else "",
            ]
        )
    header = ["time", "abundance", "SE", interval, "usual model", "entrants", interval, "growth"]
    return table(header, rows)


def site_table(totals: Sequence[Estimate], interval: str) -> list[str]:
    """Each site at the last time that is known for it."""
    known = [e for e in named(totals, "abundance", "site", "time") if math.isfinite(e.estimate)]
    latest = {estimate.level[0]: estimate for estimate in known}.values()
    return table(
        ["site", "time", "abundance", "SE", interval],
        [[*(str(v) for _, v in e.level), *_figures(e)] for e in latest],
    )


def dependence_table(by_dependence: Mapping[float, Estimate], interval: str) -> list[str]:
    rows = [[f"{dependence:g}", *_figures(total)] for dependence, total in by_dependence.items()]
    return table(["dependence", "superpopulation", "SE", interval], rows)


def _figures(estimate: Estimate) -> list[str]:
    """An average's interval does not follow from its standard error, so that is left out."""
    shows_se = math.isfinite(estimate.se) and estimate.interval != "unconditional"
    se = f"{estimate.se:,.{int(estimate.se < 100)}f}" if shows_se else ""
    return [animals(estimate.estimate), se, interval_text(estimate, animals)]

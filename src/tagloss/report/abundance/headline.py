"""The tables of numbers of animals that open an abundance summary."""

import math
from collections.abc import Sequence

from tagloss.inference.estimate import Estimate
from tagloss.inference.selection.averaging import averaged_totals
from tagloss.inference.selection.ranking import Ranking
from tagloss.models.capture_recapture.recycling import Recycling
from tagloss.report.text.estimates import interval_header, interval_text
from tagloss.report.text.formatting import table


def animals(value: float) -> str:
    return (
        f"{value:,.0f}" if math.isfinite(value) else "unknown" if math.isnan(value) else "infinite"
    )


def abundance_tables(ranking: Ranking, recycling: Recycling | None) -> list[list[str]]:
    best = ranking.results[0]
    totals, level = best.totals(best.settings), interval_header(best.settings)
    if not totals:
        return []
    usual = {(e.parameter, e.level): e for e in recycling.usual} if recycling else {}

    def named(name: str, estimates: Sequence[Estimate] = totals) -> list[Estimate]:
        return [found for found in estimates if found.parameter == name]

    def figures(found: Estimate) -> list[str]:
        se = f"{found.se:,.{int(found.se < 100)}f}" if math.isfinite(found.se) else ""
        return [animals(found.estimate), se, interval_text(found, animals)]

    title = "superpopulation" + ", corrected for recycling" * bool(recycling)
    rows = [["" if e.level else title, e.group, *figures(e)] for e in named("superpopulation")]
    if recycling:
        rows.append(["superpopulation, by the usual model", "", *figures(recycling.usual[0])])
        rows += [["histories of recycled animals", "", *figures(e)] for e in named("recycled")]
    if len(ranking.results) > 1:
        averaged = named("superpopulation", averaged_totals(ranking))[:1]
        rows += [["superpopulation, averaged over the models", "", *figures(e)] for e in averaged]
    entrants = {found.level: found for found in named("entrants")}
    by_time = [
        [
            str(found.level[-1][1]),
            *figures(found),
            animals(usual["abundance", found.level].estimate) if usual else "",
            *(figures(entrants[found.level])[::2] if entrants else ["", ""]),
        ]
        for found in named("abundance")
        if len(found.level) == 1
    ]
    sections = [
        [
            "Animals that were ever in the population",
            *table(["number", "group", "estimate", "SE", level], rows, 2),
        ],
        [
            "Abundance at each occasion",
            *table(["time", "abundance", "SE", level, "usual model", "entrants", level], by_time),
        ],
    ]
    if held := recycling and recycling.by_dependence:
        rows = [[f"{own.dependence:g}", *figures(own.superpopulation)] for own in held]
        header = ["dependence", "superpopulation", "SE", level]
        sections.append(["If tags are not lost independently", *table(header, rows)])
    return sections

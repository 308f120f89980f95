"""The table of retention that opens a shedding summary."""

from tagloss.base.wording import printable
from tagloss.inference.selection.averaging import averaged_estimates
from tagloss.inference.selection.ranking import Ranking
from tagloss.report.text.estimates import at_means, interval_header, interval_text
from tagloss.report.text.formatting import duration, percent, table

_MOST_ROWS = 16


def retention_table(ranking: Ranking, *, every_time: bool) -> list[str]:
    best, several = ranking.results[0], len(ranking.results) > 1
    estimates = averaged_estimates(ranking) if several else best.derived
    unit = best.model.family.time_unit
    kept, lost, alone = (
        [estimate for estimate in estimates if estimate.parameter == name]
        for name in ("retention", "lost", "retention_alone")
    )
    shown = list(range(len(kept)))
    longest, footnotes = best.model.sample.longest_time, []
    times = {estimate.time or 0.0 for estimate in kept}
    if len(shown) > _MOST_ROWS and len(times) > 1 and not every_time:
        chosen = {time for time in times if duration(time, unit) == "1 year"} or {max(times)}
        shown = [row for row in shown if kept[row].time in chosen]
        footnotes.append("  For other times use --times, or see the JSON.")
    rows, previous = [], None
    for row in shown:
        time = kept[row].time or 0.0
        cells = [
            "" if kept[row].group == previous else at_means(kept[row]),
            duration(time, unit) + (" *" if time > 1.01 * longest else ""),
        ]
        for estimate in (kept[row], (alone or lost)[row]):
            cells += [percent(estimate.estimate), interval_text(estimate, percent)]
        rows.append(cells)
        previous = kept[row].group
    if any(row[1].endswith("*") for row in rows):
        footnotes.insert(
            0, f"  * Extrapolated: the last recapture was after {duration(longest, unit)}."
        )
    level = interval_header(best.settings)
    columns = ("beside a partner", "alone") if alone else ("retained", "lost")
    header = ["group", "after", columns[0], level, columns[1], level]
    title = "Retention of one tag"
    if not alone and any(result.quantity("dependence") for result, _ in ranking.carrying(0.2)):
        title += " while its partner holds"
    if best.model.groupings:
        title += f" for a typical {printable(best.model.groupings[0][1].name)}"
    if several:
        title += ", averaged over the models"
    return [title, *table(header, rows, text_columns=2), *footnotes]

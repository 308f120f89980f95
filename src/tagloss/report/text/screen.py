"""A summary that fits on one screen. Tables give way; the answer, warnings and notes never do."""

from collections.abc import Sequence
from dataclasses import dataclass

from tagloss.report.text.formatting import Row, sections

LINES = 40
MORE = "There is more: see --full, or --report FILE.html for a page with figures."
_FIRST_SHARE = 4  # rows that a table gets before any gets more
_FEWEST_ROWS = 3


@dataclass(frozen=True, eq=False)
class Section:
    """Sections of the lowest `rank` get room first. One of rank 0 is always whole."""

    lines: Sequence[str]
    rank: int = 0

    @property
    def rows(self) -> int:
        return sum(isinstance(line, Row) for line in self.lines)

    def cut(self, rows: int) -> list[str]:
        """A line that says how many rows are hidden is no use in place of just one."""
        if rows + 1 >= self.rows:
            return list(self.lines)
        places = [at for at, line in enumerate(self.lines) if isinstance(line, Row)]
        # Where the first column heads runs of rows, as parameters do, each run keeps its first.
        heads = [at for at in places if not self.lines[at].startswith("   ")]
        kept = sorted(places, key=lambda at: len(heads) <= rows and at not in heads)[:rows]
        body = [self.lines[at] for at in sorted(kept)]
        more = f"  ({self.rows - rows:,} rows are left out)"
        return [*self.lines[: places[0]], *body, more, *self.lines[places[-1] + 1 :]]


def on_screen(parts: Sequence[Section], *, full: bool) -> str:
    parts = [part for part in parts if part.lines]
    whole = sections(part.lines for part in parts)
    if full or whole.count("\n") < LINES:
        return whole
    rows = {part: part.rows for part in parts if part.rank == 0}
    ranked = sorted((part for part in parts if part.rank), key=lambda part: part.rank)

    def spare() -> int:
        return LINES - 1 - sum(len(part.cut(count)) + 1 for part, count in rows.items())

    for part in ranked:
        rows[part] = min(part.rows, _FIRST_SHARE)
        while spare() < 0 and rows[part] > _FEWEST_ROWS:
            rows[part] -= 1
        if spare() < 0 and part is not ranked[0]:
            del rows[part]
    for part in ranked:
        while part in rows and rows[part] < part.rows and spare() > 0:
            rows[part] += 1
    shown = [part.cut(rows[part]) for part in parts if part in rows]
    if shown == [list(part.lines) for part in parts]:
        return whole
    return sections(shown if [MORE] in shown else [*shown, [MORE]])

"""Which of the three readers a table is meant for."""

import re

from tagloss.base.wording import name_key
from tagloss.data.columns.roles import TAG_LAYOUTS, ColumnOption, column_pairs
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.histories import read as histories
from tagloss.data.histories.columns import has_occasions
from tagloss.data.returns.live_dead import LIVE_DEAD
from tagloss.data.table import Table

_MOSTLY = 0.9


def tell_layout(table: Table, column: ColumnOption, *, with_releases: bool) -> str:
    """One of "recaptures", "recoveries" and "histories"."""
    keys = {name_key(own.header): own for own in table.columns}
    found = {own.name: c for c in table.columns if (own := meaning_of(c.header))} | keys
    found |= {
        name_key(r): keys[name_key(h)] for r, h in column_pairs(column) if name_key(h) in keys
    }
    names = set(found)
    if (
        names & {"release_year", "year"}
        and names & {"released", "releases"}
        and (has_occasions(table.columns) or {"release_year", "released"} <= names)
    ):
        return "recoveries"
    if {"release_date", "tags_released"} <= set(keys):
        return "recoveries"
    if with_releases:  # only a pair of tags can show shedding
        return "recaptures" if names & {"tags", "tag2", "right"} else "recoveries"
    if any(names.issuperset(layout) for layout in TAG_LAYOUTS):
        return "recaptures"
    for name in histories.SPELLINGS["history"]:
        if name in found:
            live_dead = found[name].where(re.compile(LIVE_DEAD).fullmatch).mean() > _MOSTLY
            return "recoveries" if live_dead else "histories"
    if "release_date" in names or {"releases", "recaptured"} <= names:
        return "recoveries"
    return "histories" if has_occasions(table.columns) else "recaptures"

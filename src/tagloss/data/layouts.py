"""Which of the three readers a file is meant for."""

import re

from tagloss.data.any_table import load_any
from tagloss.data.histories.columns import occasion_columns
from tagloss.data.histories.read import SPELLINGS
from tagloss.data.returns.live_dead import LIVE_DEAD
from tagloss.data.roles import ColumnOption, column_pairs
from tagloss.data.table import Source
from tagloss.data.tag_states import TAG_SPELLINGS
from tagloss.data.wording import name_key

_MOSTLY = 0.9


def tell_layout(data: Source, column: ColumnOption, *, with_releases: bool) -> str:
    """One of "recaptures", "recoveries" and "histories"."""
    table = load_any(data)
    found = {name_key(own.header): own for own in table.columns}
    found |= {
        name_key(r): found[name_key(h)] for r, h in column_pairs(column) if name_key(h) in found
    }
    if {"release_year", "released"} <= set(found) or {"release_date", "tags_released"} <= set(
        found
    ):
        return "recoveries"
    if with_releases:  # only a pair of tags can show shedding
        pairs = {"tags", *TAG_SPELLINGS["tag2"], *TAG_SPELLINGS["right"]}
        return "recaptures" if set(found) & pairs else "recoveries"
    if set(found) & {"tags", *(name for names in TAG_SPELLINGS.values() for name in names)}:
        return "recaptures"
    for name in SPELLINGS["history"]:
        if name in found:
            return (
                "recoveries"
                if found[name].where(re.compile(LIVE_DEAD).fullmatch).mean() > _MOSTLY
                else "histories"
            )
    if "release_date" in found:
        return "recoveries"
    return "histories" if occasion_columns(table.columns) else "recaptures"

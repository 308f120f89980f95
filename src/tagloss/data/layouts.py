"""Which of the three readers a table is likeliest to be meant for."""

import re
from contextlib import suppress

from tagloss.base.errors import InputError
from tagloss.base.wording import name_key
from tagloss.data.columns.roles import TAG_LAYOUTS, ColumnOption, column_pairs
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.histories.columns import has_occasions
from tagloss.data.histories.read import holds_histories
from tagloss.data.recaptures.layout import reshape
from tagloss.data.returns.live_dead import LIVE_DEAD
from tagloss.data.returns.read import is_long
from tagloss.data.table import Column, Table

_MOSTLY = 0.9
_BY_OPTION = {
    "live": "histories",
    "m-array": "histories",
    "checks": "recaptures",
    "time-to-loss": "recaptures",
}


def tell_layout(table: Table, column: ColumnOption, *, with_releases: bool) -> str:
    """One of "recaptures", "recoveries" and "histories"."""
    columns = _by_name(table, column)
    names = set(columns)
    if table.layout in _BY_OPTION:
        return _BY_OPTION[table.layout]
    by_year = names & {"release_year", "year"} and names & {"released", "releases"}
    is_wide = has_occasions(table.columns) or {"release_year", "released"} <= names
    if is_long(table, column) or (by_year and is_wide):
        return "recoveries"
    if with_releases:  # only a pair of tags can show shedding
        return "recaptures" if names & {"tags", "tag2", "right"} else "recoveries"
    if names & {"lost", "retained", "shed_at"} and not names & {"date", "history", "ch"}:
        return "recaptures"
    if table.column("release_date") and table.column("tags_released"):
        recaptured = columns.get("recapture_date")
        return "recaptures" if recaptured and not recaptured.missing.any() else "recoveries"
    if any(names.issuperset(layout) for layout in TAG_LAYOUTS):
        return "recaptures"
    for name in ("history", "ch", "cap_hist"):
        if name in columns:
            live_dead = columns[name].where(re.compile(LIVE_DEAD).fullmatch).mean() > _MOSTLY
            return "recoveries" if live_dead else "histories"
    with suppress(InputError):
        if reshape(table, column).kind:
            return "recaptures"
    if {"id", "date"} <= names and "recapture_date" not in names:
        return "recaptures" if names & {"lost", "retained", "release_date"} else "histories"
    if "release_date" in names or {"releases", "recaptured"} <= names:
        return "recoveries"
    return "histories" if holds_histories(table, column) else "recaptures"


def is_dated_log(table: Table, column: ColumnOption) -> bool:
    names = _by_name(table, column).keys()
    return "id" in names and bool(names & {"date", "occasion"})


def _by_name(table: Table, column: ColumnOption) -> dict[str, Column]:
    """The columns, by what their headers mean, by the headers, and by the roles given to them."""
    columns = {m.name: each for each in table.columns if (m := meaning_of(each.header))}
    columns |= {name_key(each.header): each for each in table.columns}
    named = {name_key(role): table.column(header) for role, header in column_pairs(column)}
    return columns | {role: each for role, each in named.items() if each}

"""What kind of table of recaptures this is, and the role of each of its columns."""

from dataclasses import replace

from tagloss.base.wording import name_key, quoted
from tagloss.data.columns.date_parts import with_years_between
from tagloss.data.columns.roles import (
    RANGE,
    TIME_LAYOUTS,
    ColumnOption,
    Roles,
    assign_roles,
    column_pairs,
)
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.recaptures.rows import OPTIONAL
from tagloss.data.sighting_log.rows import is_log, is_time_of_day
from tagloss.data.table import Column, Table
from tagloss.data.tags.tag_counts import holds_states, tag_counts
from tagloss.data.tags.tag_states import STATE_LAYOUTS, TAG_SPELLINGS
from tagloss.data.trials.checks import (
    from_check_columns,
    is_trial,
    with_days,
    with_distinct_ids,
    without_censored,
)
from tagloss.data.trials.counts import from_counts
from tagloss.data.trials.reshaped import Reshaped
from tagloss.data.trials.shed_times import EVENTS, from_shed_times

BATCH_ROLES = ("tagger", "cruise", "experience")
SPELLINGS = {
    **{role: (role,) for layout in (*TIME_LAYOUTS, *STATE_LAYOUTS) for role in layout},
    **TAG_SPELLINGS,
    **{
        role: (role,)
        for role in (*OPTIONAL, *RANGE, *EVENTS, "date", "tags_released", *BATCH_ROLES)
    },
    "count": ("count", "freq", "frequency"),
    # Capture histories take these from a log. Here they may be named, and stay covariates.
    **dict.fromkeys(("dead", "removed", "site"), ()),
}


def recapture_roles_of(table: Table, column: ColumnOption) -> tuple[Roles, bool]:
    """Also whether the table is a log. Only a log needs an id enough to take it from a synonym."""
    roles = _roles(table, column)
    logged = is_log(table, roles)
    return roles.without("id") if "id" in roles.inferred and not logged else roles, logged


def reshape(table: Table, column: ColumnOption) -> Reshaped:
    """Turn a printed table or a retention trial into rows that each hold one recapture."""
    named = {name_key(role): header for role, header in column_pairs(column)}
    reshaped = from_counts(table, named) or Reshaped(table, named)
    table, roles = reshaped.table, _roles(reshaped.table, reshaped.column)
    if states := _worded_states(table, roles):
        named["retained"] = states.header
        table = table.noting(f"{quoted(states.header)} was taken as retained, by its values.")
        roles = _roles(table, named)
    if not roles.layouts(TIME_LAYOUTS) and not is_log(table, roles):
        table = with_years_between(table, named)
        if not table.column("years"):
            table = with_days(table, in_trial=bool(reshaped.kind) or is_trial(table, roles))
        roles = _roles(table, reshaped.column)
    reshaped = replace(reshaped, table=table)
    if reshaped.kind:
        return reshaped
    if whole := from_check_columns(table, roles) or from_shed_times(table, roles):
        return whole
    if not is_trial(table, roles):
        return reshaped
    if "count" not in roles.columns and (headers := _id_headers(table, roles)):
        named["id"] = headers[0]
    table = with_distinct_ids(table, _roles(table, named))
    return Reshaped(without_censored(table, _roles(table, named)), named)


def _worded_states(table: Table, roles: Roles) -> Column | None:
    """The one column that says whether the tag was there, if no header does."""
    if roles.layouts(STATE_LAYOUTS) or "shed_at" in roles.columns:
        return None
    states = list(filter(holds_states, roles.others(table, roles.columns).values()))
    return states[0] if len(states) == 1 else None


def _id_headers(table: Table, roles: Roles) -> list[str]:
    if ids := roles.columns.get("id"):
        return [ids.header]
    others = roles.others(table, SPELLINGS)
    return [header for header in others if (meaning := meaning_of(header)) and meaning.name == "id"]


def _roles(table: Table, column: ColumnOption) -> Roles:
    roles = assign_roles(table, SPELLINGS, column)
    if "time" in roles.columns and "time" not in roles.named:
        untimed = {role: names for role, names in SPELLINGS.items() if role != "time"}
        dated = assign_roles(table, untimed, column)
        if is_time_of_day(roles.columns["time"], dated):
            roles = dated
    if _date_is_of_recapture(roles):
        pairs = roles.pairs(table) | {"recapture_date": roles.columns["date"].header}
        pairs.pop("date", None)
        roles = assign_roles(table, SPELLINGS, pairs)
    if "shed_at" not in roles.named and ("shed_at" not in roles.columns or _has_two_tags(roles)):
        roles = roles.without("shed_at").without("died_at")
    return roles


def _date_is_of_recapture(roles: Roles) -> bool:
    """Beside a date of release, unless the file could as well be a log."""
    if roles.layouts(TIME_LAYOUTS) or not {"release_date", "date"} <= roles.columns.keys():
        return False
    ids = roles.columns.get("id")
    if ids is None or "release_date" in roles.named:
        return True
    return "date" not in roles.named and len(ids.labels) == len(ids.cells)


def _has_two_tags(roles: Roles) -> bool:
    layouts = roles.layouts(STATE_LAYOUTS)
    if not layouts:
        return False
    return len(layouts[0]) == 2 or bool((tag_counts(roles.columns[layouts[0][0]]) == 2).any())

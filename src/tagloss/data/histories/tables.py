"""Which layout a table of capture data has, and the plainest of them: a history in each row."""

import re
from dataclasses import replace

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.wording import name_key, printable, quoted
from tagloss.data.columns.covariates import is_numeric, numbers_rows
from tagloss.data.columns.roles import ColumnOption, Roles, assign_roles, column_pairs
from tagloss.data.histories.aggregates import (
    M_ARRAY,
    is_m_array,
    is_totals,
    read_m_array,
    read_totals,
)
from tagloss.data.histories.calendar import numbered_columns
from tagloss.data.histories.columns import holds_symbols, join_occasions, occasion_columns
from tagloss.data.histories.fates import doubt_deaths, read_fate
from tagloss.data.histories.layout import HistoryTable
from tagloss.data.histories.logs.columns import is_log
from tagloss.data.histories.logs.read import read_log
from tagloss.data.histories.options import HistoriesOptions
from tagloss.data.histories.schedule import Schedule, option_words
from tagloss.data.parsing.values import parse_numbers, read_counts, read_yes_no, yes_or_no
from tagloss.data.recaptures.mistakes import warn_of_look_alikes
from tagloss.data.table import Findings, Table

SPELLINGS = {
    "history": ("history", "ch", "cap_hist"),
    "count": ("count", "freq", "frequency"),
    "permanent": ("permanent",),
    "removed": (),  # only by --column, as a covariate may have that name
}
_ABOUT_MARKS = re.compile(r"perm(anent)?(_.*)?|tattoo(ed)?|brand(ed)?")


def _layout_of(table: Table, column: ColumnOption) -> str | None:
    """One of "histories", "log", "m-array" and "totals"; or None, if the table is none of them."""
    named = {name_key(role) for role, _ in column_pairs(column)}
    if table.layout == "m-array" or is_m_array(table):
        return "m-array"
    if "history" in named or "history" in assign_roles(table, SPELLINGS, None).columns:
        return "histories"
    if not named.isdisjoint({"id", "date", "site", "dead"}):
        return "log"
    if is_totals(table, named) and not is_log(table):
        return "totals"
    if _has_releases(table):
        return None
    if holds_symbols(occasion_columns(table.columns)) and not _has_repeated_ids(table):
        return "histories"
    return "log" if is_log(table) else None


def holds_histories(table: Table, column: ColumnOption) -> bool:
    """Whether the table has a layout that `read_histories` knows. Any dated log of animals has."""
    return _layout_of(table, column) is not None


def arrange(table: Table, options: HistoriesOptions) -> HistoryTable:
    """The table as a column of histories, whatever its layout."""
    layout, words = _layout_of(table, options.column), option_words(options.occasions)
    if words and layout not in ("m-array", "totals"):
        layout = "histories" if len(words) > 1 and any(map(table.column, words)) else "log"
    if layout == "log":
        return read_log(table, options)
    if options.year_start is not None or (words and layout != "histories"):
        raise InputError(
            f"--occasions and --year-start cut a log of sightings, and {printable(table.source)} "
            "is not one. Leave them out."
        )
    if layout == "m-array":
        return read_m_array(table, options.column)
    if layout == "totals":
        return read_totals(table, options.column)
    if layout is None and _has_releases(table):
        raise InputError(
            f"{printable(table.source)} has numbers released, and counts by occasion. If those are "
            "first live recaptures, it is an m-array: give --layout m-array, with "
            "--survival-only. If they are dead recoveries, use tagloss recovery."
        )
    return _read_rows(table, options)


def _has_releases(table: Table) -> bool:
    """Whether a column counts releases, beside numbered columns of counts."""
    released = next(filter(None, map(table.column, M_ARRAY["released"])), None)
    if released is None or not is_numeric(released):
        return False
    return any((parse_numbers(c) > 2).any() for c in numbered_columns(table.columns).values())


def _has_repeated_ids(table: Table) -> bool:
    """Where most ids repeat, numbered columns are notes on a sighting and not occasions."""
    if not is_log(table):
        return False
    ids = assign_roles(table, {"id": ("id",)}, None).columns["id"]
    return len(ids.labels) < 0.9 * len(ids.cells)


def _with_evident_marks(table: Table, roles: Roles) -> Roles:
    """Take a column such as perm as `permanent`, if it says yes for all those seen with no tags."""
    history = roles.columns.get("history")
    marks = [c for c in table.columns if _ABOUT_MARKS.fullmatch(name_key(c.header))]
    if "permanent" in roles.columns or history is None or len(marks) != 1:
        return roles
    bare, says = history.where(re.compile("--|[Bb]").search), yes_or_no(marks[0])
    if not bare.any() or np.isnan(says).any() or not says[bare].all():
        return roles
    columns = {**roles.columns, "permanent": marks[0]}
    return replace(roles, columns=columns, inferred=roles.inferred | {"permanent"})


def _read_rows(table: Table, options: HistoriesOptions) -> HistoryTable:
    roles, findings = assign_roles(table, SPELLINGS, options.column), Findings.of(table)
    roles = _with_evident_marks(table, roles)
    history, covariates = roles.columns.get("history"), roles.others(table, SPELLINGS)
    occasions: tuple[str, ...] = ()
    if history is None:
        history, columns = join_occasions(table, covariates, options, findings)
        occasions = tuple(column.header for column in columns)
        covariates = {header: c for header, c in covariates.items() if header not in occasions}
    findings.guesses = roles.guesses()
    count = read_counts(roles.columns.get("count"), findings, signed=True)
    if removed := roles.columns.get("removed"):
        count = np.where(read_fate(removed, findings), -np.abs(count), count)
    findings.notes += roles.notes(SPELLINGS)
    permanent = np.full(len(table.rows), options.permanent)
    if "permanent" in roles.columns and not options.permanent:
        permanent = read_yes_no(roles.columns["permanent"], findings)
    warn_of_look_alikes(covariates, roles, findings, only=("count", "permanent"))
    doubt_deaths(covariates.values(), count, findings)
    if "count" not in roles.columns and len(history.labels) == len(count) > 2:
        measures = {header: c for header, c in covariates.items() if not numbers_rows(c)}
        numeric = [h for h, c in measures.items() if is_numeric(c) and name_key(h) != "id"]
        if numeric:
            findings.warn(
                "rows_taken_as_animals",
                f"Each row was taken as one animal, though no two have the same history. If "
                f"{quoted(numeric[0])} is a number of animals, give --column count=HEADER; groups "
                "need a row each.",
            )
    headers = tuple(
        (header, "occasion" if header in occasions else role)
        for header, role in roles.headers(table, SPELLINGS)
    )
    return HistoryTable(
        findings, history, count, permanent, covariates, headers, schedule=Schedule(occasions)
    )

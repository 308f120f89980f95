"""The wide table: a row per release, and a column per year of recovery or part of one."""

import re
from collections import defaultdict
from dataclasses import replace
from string import ascii_lowercase

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.roles import Roles, no_column_error
from tagloss.data.parsing.values import parse_numbers, read_counts, read_numbers
from tagloss.data.returns.rows import MOST_YEARS, NEVER, Fates, Returns
from tagloss.data.table import Column, Findings, Table

ROLES = ("release_year", "released", "tags_released", "tags", "effort")
_PERIOD = re.compile(  # R writes 1960 as X1960
    r"(?:x|y|year_?|(?:recover(?:ed|ies)|recapture[ds])_(?:in_)?)?"
    r"(\d{1,4})(?:_0)?_?([a-z])?"
)
_MINUS_ONE = ("(1)", "1-")  # as a spreadsheet's accounting formats write it
_TOTAL = re.compile(r"(grand_)?totals?(_rec[a-z]*|_returns)?|sum|recovered")


def read_wide(table: Table, roles: Roles, findings: Findings) -> Returns:
    if "released" not in roles.columns:
        raise no_column_error(table, "the number released", "released", "released")
    others = _without_totals(roles.others(table, ROLES), findings)
    years, parts, columns = _periods(table, others)
    release = _release_years(roles.columns["release_year"], years, findings)
    counts = np.column_stack(
        [
            _recoveries(column, position // max(1, len(parts)) < release, findings)
            for position, column in enumerate(columns)
        ]
    )
    covariates = {header: c for header, c in others.items() if c not in columns}
    carried, left = _tags(roles, findings)
    released, first = _released(roles, release, covariates, (carried, left), findings)
    recovered = np.bincount(first, counts.sum(axis=1), len(first))[first]
    findings.reject(
        (recovered > released) & ~findings.bad,
        [roles.columns["release_year"], roles.columns["released"]],
        "more were recovered than released",
        "correct the number released or the recoveries. A totals column must go.",
    )
    spoiled = np.isin(first, first[findings.bad]) & ~findings.bad
    remedy = "correct the other row."
    findings.reject(spoiled, [roles.columns["release_year"]], "its other row is bad", remedy)
    never = (released - recovered) * (first == np.arange(len(first)))
    grid = np.column_stack([counts, never])
    row, period = np.nonzero((grid > 0) & ~findings.bad[:, None])
    fates = Fates(
        number=table.rows[row],
        release=release[row].astype(int),
        tags_released=carried[row].astype(int),
        period=np.where(period == len(columns), NEVER, period),
        tags=left[row].astype(int),
        count=grid[row, period],
        covariates={header: column.take(row) for header, column in covariates.items()},
    )
    yearly = _effort(table, roles, release, years, findings)
    return Returns("a table of tag returns", fates, years, parts, yearly)


def is_period(header: str) -> bool:
    return bool(_PERIOD.fullmatch(name_key(header)))


def _without_totals(others: dict[str, Column], findings: Findings) -> dict[str, Column]:
    """Only a column that is the sum of the periods in every row."""
    periods = [column for header, column in others.items() if is_period(header)]
    for header, column in others.items():
        if _TOTAL.fullmatch(name_key(header)):
            sums = sum(np.fmax(parse_numbers(own, whole=True), 0) for own in periods)
            if (parse_numbers(column, whole=True) == sums).all():
                findings.notes.append(f"Passed over the column {quoted(header)} as totals.")
                others = {name: own for name, own in others.items() if own is not column}
    return others


def _periods(
    table: Table, others: dict[str, Column]
) -> tuple[Array, tuple[str, ...], list[Column]]:
    found: dict[tuple[int, str], Column] = {}
    for header, column in others.items():
        if match := _PERIOD.fullmatch(name_key(header)):
            twin = found.setdefault((int(match[1]), match[2] or ""), column)
            if twin is not column:
                raise InputError(
                    f"In {printable(table.source)}, the columns {quoted(twin.header)} and "
                    f"{quoted(header)} are the same period. Add them up, or rename one."
                )
        elif re.match(r"\W*\d{4}", header) or name_key(header) in ("total", "sum", "recovered"):
            raise InputError(
                f"{printable(table.source)} has a column {quoted(header)}, which is neither one "
                "period nor a group. Name periods as in 1960 or 1960a, and remove any totals "
                "that are not the sum of the periods."
            )
    if not found:
        raise InputError(
            f"{printable(table.source)} has no column of recoveries. Give one for each year, named "
            "as in 1960, or for each part of a year, as in 1960a and 1960b."
        )
    first, last = min(found)[0], max(found)[0]
    parts = tuple(
        ascii_lowercase[: ascii_lowercase.find(max(part for _, part in found) or "?") + 1]
    )
    wanted = [(year, part) for year in range(first, last + 1) for part in parts or [""]]
    if last - first >= MOST_YEARS or set(wanted) != set(found):
        odd = [f"{year}{part}" for year, part in sorted(set(wanted) ^ set(found))]
        raise InputError(
            f"In {printable(table.source)} the columns of recoveries do not run evenly from "
            f"{first} to {last}: see {listed(odd, 6)}. Give every year the same parts, with "
            "zeros where nothing came back."
        )
    return np.arange(first, last + 1), parts, [found[period] for period in wanted]


def _release_years(column: Column, years: Array, findings: Findings) -> Array:
    year = read_numbers(column, findings)
    findings.reject(
        ~np.isnan(year) & ~np.isin(year, years),
        [column],
        f"not one of the years of recovery, {years[0]} to {years[-1]}",
        "number releases and recoveries alike, and give each year of release its column.",
    )
    return year - years[0]


def _recoveries(column: Column, before_release: Array, findings: Findings) -> Array:
    count = parse_numbers(column, whole=True)
    empty = column.missing | (count == -1) | column.where(_MINUS_ONE.__contains__)
    findings.reject(
        before_release & ~empty & (count != 0),
        [column],
        "a recovery before its release",
        "leave the cells before a release blank, and check that the row has not shifted.",
    )
    findings.reject(
        ~before_release & ~((count >= 0) & (count % 1 == 0)) & ~(empty & findings.bad),
        [column],
        "not a count of recoveries",
        "give a whole number, with 0 where none came back.",
    )
    return np.where(before_release, 0, np.nan_to_num(count))


def _tags(roles: Roles, findings: Findings) -> tuple[Array, Array]:
    columns = [roles.columns[role] for role in ("tags_released", "tags") if role in roles.columns]
    if not columns:
        return np.ones(len(findings.rows)), np.ones(len(findings.rows))
    if len(columns) == 1:
        raise InputError(
            f"The column {quoted(columns[0].header)} needs its partner. For double tagging, give "
            "both tags_released and tags, with a row for each pair: 2 and 2, 2 and 1, 1 and 1."
        )
    carried, left = (read_numbers(column, findings) for column in columns)
    findings.reject(
        ~(np.isin(carried, (1, 2)) & np.isin(left, (1, 2)) & (left <= carried)) & ~findings.bad,
        columns,
        "an impossible pair",
        "give 2 and 2, 2 and 1, or 1 and 1. An animal with no tag is never recovered.",
    )
    return carried, left


def _released(
    roles: Roles,
    release: Array,
    covariates: dict[str, Column],
    tags: tuple[Array, Array],
    findings: Findings,
) -> tuple[Array, Array]:
    """Each row's release: its size, and its first row. A double-tagged one has two rows."""
    column, (carried, left) = roles.columns["released"], tags
    first = np.arange(len(release))
    keys = [np.nan_to_num(release), *(own.codes for own in covariates.values())]
    pairs = defaultdict(list)
    for row, group in enumerate(group_rows(keys, len(release))[0].tolist()):
        if carried[row] == 2:
            pairs[group].append(row)
    lonely = np.zeros(len(release), dtype=bool)
    for rows in pairs.values():
        first[rows], lonely[rows] = rows[0], sorted(left[rows]) != [1, 2]
    findings.reject(
        lonely & ~np.isin(first, first[findings.bad]),
        [roles.columns[role] for role in ("release_year", "tags") if role in roles.columns],
        "a double-tagged release needs just two rows",
        "give one row for the returns with two tags and one for those with one, even if all are 0.",
    )
    given = np.where(column.missing, first, np.arange(len(first)))
    released = read_counts(column.take(given), findings)
    findings.reject(
        (released != released[first]) & ~findings.bad,
        [column],
        "not the number in this release's other row",
        "give the whole number double-tagged in both rows, or leave the second blank.",
    )
    return released, first


def _effort(
    table: Table, roles: Roles, release: Array, years: Array, findings: Findings
) -> dict[str, Column]:
    """A column named effort belongs to the row's year, not to its animals."""
    column = roles.columns.get("effort")
    if column is None:
        return {}
    cells = np.full(len(years), "", dtype=object)
    for row in np.flatnonzero(~findings.bad & ~column.missing).tolist():
        year, label = int(release[row]), column.labels[column.codes[row]]
        if cells[year] not in ("", label):
            raise InputError(
                f"{printable(table.source)}, row {table.rows[row]}: {column.describe(row)}, but an "
                f"earlier row gives {years[year]} another value. Give each year one effort."
            )
        cells[year] = label
    return {"effort": replace(column, header="effort", cells=cells)}

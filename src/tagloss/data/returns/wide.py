"""The wide table: a row per release, and a column per year of recovery or part of one."""

import re
from dataclasses import replace
from string import ascii_lowercase

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.roles import Roles, no_column_error
from tagloss.data.parsing.values import parse_numbers, read_numbers
from tagloss.data.returns import counts
from tagloss.data.returns.rows import NEVER, Fates, Returns, require_few_years
from tagloss.data.returns.splits import SPLITS, read_splits
from tagloss.data.table import Column, Findings, Table

ROLES = ("release_year", "released", "tags_released", "tags", "effort", *SPLITS)
_PERIOD = re.compile(  # R writes 1960 as X1960
    r"(?:x|y|year_?|(?:recover(?:ed|ies)|recapture[ds])_(?:in_)?)?"
    r"(\d{1,4})(?:_0)?_?([a-z])?"
)
_MINUS_ONE = ("(1)", "1-")  # as a spreadsheet's accounting formats write it
_TOTAL = re.compile(r"(grand_)?totals?(_rec[a-z]*|_returns)?|sum|recovered")


def read_wide(table: Table, roles: Roles, max_years: int | None, findings: Findings) -> Returns:
    if "released" not in roles.columns:
        raise no_column_error(table, "the number released", "released", "released")
    others = _without_totals(roles.others(table, ROLES), findings)
    years, parts, columns = _periods(table, others)
    per_year = max(1, len(parts))
    _refuse_m_array(table, roles.columns["release_year"], years, columns[::per_year])
    release = _release_years(roles.columns["release_year"], years, findings)
    recoveries = np.column_stack(
        [
            _recoveries(column, position // per_year - release, max_years, findings)
            for position, column in enumerate(columns)
        ]
    )
    recovered = recoveries.sum(axis=1)
    covariates = {header: c for header, c in others.items() if c not in columns}
    carried, left = counts.read_tags(roles, findings)
    splits = read_splits(roles.columns, recovered > 0, findings)
    first = counts.first_rows(release, carried, covariates)
    if not splits:
        first = _paired_rows(roles, first, (carried, left), findings)
    released = counts.release_sizes(
        roles.columns["released"],
        first,
        findings,
        "not the number in this release's other row",
        "give the whole number released in each of its rows, or only in the first.",
    )
    counts.warn_of_shared_releases(release, carried, released, covariates, findings)
    never = counts.never_recovered(roles, released, recovered, first, findings)
    grid = np.column_stack([recoveries, never])
    row, period = np.nonzero((grid > 0) & ~findings.bad[:, None])
    fates = Fates(
        number=table.rows[row],
        release=release[row].astype(int),
        tags_released=carried[row].astype(int),
        period=np.where(period == len(columns), NEVER, period),
        tags=left[row].astype(int),
        count=grid[row, period],
        covariates={header: column.take(row) for header, column in covariates.items()},
        splits={role: column.take(row) for role, column in splits.items()},
    )
    yearly = {}
    if effort := roles.columns.get("effort"):  # it belongs to the row's year, not to its animals
        effort = counts.by_year(table, effort, release, years, ~findings.bad)
        yearly["effort"] = replace(effort, header="effort")
    return Returns("a table of tag returns", fates, years, parts, yearly)


def without_unlikely_splits(roles: Roles, findings: Findings) -> Roles:
    """A column named fishery whose rows mostly differ in size is a group of releases instead."""
    if not {"release_year", "released"} <= roles.columns.keys():
        return roles
    year, size = roles.columns["release_year"], roles.columns["released"]
    for role in ("fishery", "fate"):
        if role in roles.columns and role not in roles.named:
            frame = pd.DataFrame(
                {"year": year.codes, "size": size.codes, "level": roles.columns[role].codes}
            )
            shared = frame.groupby(["year", "size"])["level"].transform("nunique") > 1
            if (shared | size.missing).mean() < 0.4:
                findings.notes.append(
                    f"Each {quoted(roles.columns[role].header)} has its own number released, so "
                    "they were taken as separate releases, and not as sharing one."
                )
                roles = roles.without(role)
    return roles


def is_period(header: str) -> bool:
    return bool(_PERIOD.fullmatch(name_key(header)))


def _without_totals(others: dict[str, Column], findings: Findings) -> dict[str, Column]:
    """Only a column that is the sum of the periods in every row."""
    periods = [column for header, column in others.items() if is_period(header)]
    for header, column in others.items():
        if _TOTAL.fullmatch(name_key(header)):
            sums = sum(np.fmax(parse_numbers(period, whole=True), 0) for period in periods)
            if (parse_numbers(column, whole=True) == sums).all():
                findings.notes.append(f"Passed over the column {quoted(header)} as totals.")
                others = {name: other for name, other in others.items() if other is not column}
    return others


def _periods(
    table: Table, others: dict[str, Column]
) -> tuple[Array, tuple[str, ...], list[Column]]:
    by_period: dict[tuple[int, str], Column] = {}
    for header, column in others.items():
        if match := _PERIOD.fullmatch(name_key(header)):
            twin = by_period.setdefault((int(match[1]), match[2] or ""), column)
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
    if not by_period:
        raise InputError(
            f"{printable(table.source)} has no column of recoveries. Give one for each year, named "
            "as in 1960, or for each part of a year, as in 1960a and 1960b; or give a long table, "
            "with the columns recovery_year and recovered."
        )
    first, last = min(by_period)[0], max(by_period)[0]
    require_few_years(table.source, first, last)
    parts = tuple(
        ascii_lowercase[: ascii_lowercase.find(max(part for _, part in by_period) or "?") + 1]
    )
    wanted = [(year, part) for year in range(first, last + 1) for part in parts or [""]]
    if set(wanted) != set(by_period):
        odd = [f"{year}{part}" for year, part in sorted(set(wanted) ^ set(by_period))]
        raise InputError(
            f"In {printable(table.source)} the columns of recoveries do not run evenly from "
            f"{first} to {last}: see {listed(odd, 6)}. Give every year the same parts, with "
            "zeros where nothing came back."
        )
    return np.arange(first, last + 1), parts, [by_period[period] for period in wanted]


def _release_years(column: Column, years: Array, findings: Findings) -> Array:
    year = read_numbers(column, findings)
    findings.reject(
        ~np.isnan(year) & ~np.isin(year, years),
        [column],
        f"not one of the years of recovery, {years[0]} to {years[-1]}",
        "number releases and recoveries alike, and give each year of release its column.",
    )
    return year - years[0]


def _refuse_m_array(table: Table, column: Column, years: Array, by_year: list[Column]) -> None:
    """An m-array's first recaptures come one occasion after release, so its diagonal is empty."""
    position = parse_numbers(column) - years[0]
    if not (np.isin(position, np.arange(-1, len(years) - 1)).all() and len(position) > 1):
        return
    # Zeros may be real, unless the first release has no column for its own year.
    empty = [c.missing | ((parse_numbers(c) == 0) & (position.min() < 0)) for c in by_year]
    if all(at < 0 or empty[at][row] for row, at in enumerate(position.astype(int))):
        raise InputError(
            f"{printable(table.source)} looks like an m-array of live recaptures: each row starts "
            "in the year after its release. Fit it with: tagloss abundance FILE --layout m-array "
            "--survival-only. If these are instead dead recoveries, and each column is named for "
            "the year in which its season ended, add 1 to every release_year."
        )


def _recoveries(column: Column, age: Array, max_years: int | None, findings: Findings) -> Array:
    count = parse_numbers(column, whole=True)
    empty = column.missing | (count == -1) | column.where(_MINUS_ONE.__contains__)
    findings.reject(
        (age < 0) & ~empty & (count != 0),
        [column],
        "a recovery before its release",
        "leave the cells before a release blank, and check that the row has not shifted.",
    )
    unwatched = (age < 0) | (empty & (age >= (max_years or np.inf)))
    findings.reject(
        ~unwatched & ~((count >= 0) & (count % 1 == 0)) & ~(empty & findings.bad),
        [column],
        "not a count of recoveries",
        "give a whole number, with 0 where none came back. If each release was followed for only "
        "N years, give --max-years N.",
    )
    return np.where(unwatched, 0, np.nan_to_num(count))


def _paired_rows(
    roles: Roles, first: Array, tags: tuple[Array, Array], findings: Findings
) -> Array:
    """Each single-tagged row is a release of its own, and a double-tagged release has two rows."""
    carried, left = tags
    first = np.where(carried == 2, first, np.arange(len(first)))
    with_one, with_two = (np.bincount(first, left == n, len(first))[first] for n in (1, 2))
    findings.reject(
        (carried == 2) & ((with_one != 1) | (with_two != 1)) & ~np.isin(first, first[findings.bad]),
        [roles.columns[role] for role in ("release_year", "tags") if role in roles.columns],
        "a double-tagged release needs just two rows",
        "give one row for the returns with two tags and one for those with one, even if all are 0.",
    )
    return first

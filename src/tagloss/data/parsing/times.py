"""Time since tagging, from whichever columns a recapture table has."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose
from tagloss.base.wording import listed, printable
from tagloss.data.columns.roles import DATES, TIME_LAYOUTS, Roles, no_column_error
from tagloss.data.parsing.date_text import SERIAL
from tagloss.data.parsing.dates import (
    calendar_years,
    looks_like_date,
    read_dates,
    read_recapture_dates,
    settle_order,
)
from tagloss.data.parsing.values import read_numbers
from tagloss.data.table import Column, Findings, Table

DAYS_IN = {"day": 1.0, "month": 365.25 / 12, "year": 365.25}
LONGEST_YEARS = 150

_UNITS = {"release_date": "day", "days": "day", "months": "month", "years": "year", "time": None}


@dataclass(frozen=True, eq=False)
class Times:
    """Tag age when last seen and at recapture, in `unit`, which is None if the file gives none."""

    start: Array
    end: Array
    unit: str | None
    roles: tuple[str, ...]
    release_year: Array | None


def checked_unit(per: object) -> str:
    return choose("--per", str(per).removesuffix("s"), DAYS_IN)


def read_times(table: Table, roles: Roles, date_order: str | None, findings: Findings) -> Times:
    layouts = roles.layouts(TIME_LAYOUTS)
    if not layouts:
        expected = "days, months, years or time, or give release_date and recapture_date"
        raise no_column_error(table, "the time since tagging", expected, "days")
    layout, unit = layouts[0], _UNITS[layouts[0][0]]
    columns = [roles.columns[role] for role in layout]
    last_seen = roles.columns.get("start")
    released = None
    if layout == DATES:
        dated = columns + ([last_seen] if last_seen else [])
        date_order = date_order or settle_order(dated, table.source, findings)
        released = read_dates(columns[0], date_order, findings)
        recaptured = read_recapture_dates(columns[1], date_order, released, findings)
        end = _days_between(released, recaptured)
        why = "the recapture is before the release, so the time since tagging is negative"
        findings.reject(end < 0, columns, why, "correct the date that is wrong.")
    else:
        end = read_numbers(columns[0], findings)
        why = "the time since tagging cannot be negative"
        findings.reject(end < 0, columns, why, "give the time from tagging to recapture.")
    if unit:
        findings.reject(
            end * DAYS_IN[unit] > LONGEST_YEARS * DAYS_IN["year"],
            columns,
            f"that is over {LONGEST_YEARS} years since tagging",
            "give the time from tagging to recapture, and check its unit.",
        )
        _check_agreement(table, roles, layouts, end * DAYS_IN[unit], findings)
    start = np.zeros(len(end))
    if last_seen:
        start = _read_start(last_seen, released, date_order, findings)
        findings.reject(
            (start < 0) | ((start > end) & (end >= 0)),
            [last_seen, columns[-1]],
            "start must lie between tagging and this recapture",
            "give as start the time since tagging at which the animal was last seen, or 0.",
        )
    years = None if released is None else calendar_years(released)
    return Times(start, end, unit, layout, years)


def _days_between(earlier: Array, later: Array) -> Array:
    # A date with no time of day stands for the whole day, so it cannot precede that day's noon.
    same_day = (later % 1 == 0) & (later == np.floor(earlier))
    return np.where(same_day, 0.0, later - earlier)


def _read_start(
    column: Column, released: Array | None, date_order: str | None, findings: Findings
) -> Array:
    dated = any(map(looks_like_date, column.labels)) or all(map(SERIAL.fullmatch, column.labels))
    if released is not None and date_order and dated:
        return _days_between(released, read_dates(column, date_order, findings))
    start = read_numbers(column, findings)
    if released is not None:
        findings.notes.append(f"{printable(column.header)} was read as days since tagging.")
        findings.reject(
            start % 1 > 0,
            [column],
            "not a whole number of days",
            "beside dates, give start as a date or as whole days since tagging.",
        )
    return start


def _check_agreement(
    table: Table, roles: Roles, layouts: list[tuple[str, ...]], days: Array, findings: Findings
) -> None:
    """Refuse to pick silently among time columns that tell different stories."""
    used = listed(roles.columns[role].header for role in layouts[0])
    for (role,) in layouts[1:]:
        other, unit = roles.columns[role], _UNITS[role]
        if unit:
            gap = np.abs(read_numbers(other, Findings(table.rows)) - days / DAYS_IN[unit])
            if (differs := (gap > 1) & ~findings.bad).any():
                index = int(np.argmax(differs))
                raise InputError(
                    f"{printable(table.source)}, row {table.rows[index]}: {other.describe(index)}, "
                    f"but {used} make it {days[index] / DAYS_IN[unit]:g}. Say which is the time "
                    f"since tagging, with --column {role}={printable(other.header)} or --column "
                    f"{layouts[0][0]}={printable(roles.columns[layouts[0][0]].header)}."
                )
        findings.notes.append(f"Times come from {used}, not from {printable(other.header)}.")

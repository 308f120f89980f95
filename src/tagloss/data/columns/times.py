"""Time since tagging, from whichever columns a recapture table has."""

from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.columns.roles import DATES, TIME_LAYOUTS, Roles, looks_like_clock, no_column_error
from tagloss.data.parsing.date_text import SERIAL
from tagloss.data.parsing.dates import (
    calendar_years,
    looks_like_date,
    read_dates,
    read_recapture_dates,
    settle_order,
)
from tagloss.data.parsing.values import parse_numbers, read_numbers, reject_unread
from tagloss.data.table import Column, Findings, Table, is_missing

DAYS_IN = {"day": 1.0, "month": 365.25 / 12, "year": 365.25}
LONGEST_YEARS = 150
NINES = (99, 999, 9999, 99_999, 999_999)

_UNITS = {"release_date": "day", "days": "day", "months": "month", "years": "year", "time": None}
_OTHER_TIMES = ("start", "shed_at", "died_at")
_FAR_BEYOND = 1.5


@dataclass(frozen=True, eq=False)
class Times:
    """Tag age when last seen and at recapture, in `unit`, which is None if the file gives none."""

    start: Array
    end: Array
    unit: str | None
    roles: tuple[str, ...]
    release_year: Array | None
    released: Array | None = None  # in days since 1970, where times come from dates
    date_order: str | None = None


def checked_unit(per: object) -> str:
    return choose("--per", str(per).removesuffix("s"), DAYS_IN)


def read_times(table: Table, roles: Roles, date_order: str | None, findings: Findings) -> Times:
    layouts = roles.layouts(TIME_LAYOUTS)
    if not layouts:
        expected = "days, months, years or time, or give release_date and recapture_date"
        error = no_column_error(table, "the time since tagging", expected, "days")
        if "recapture_date" in roles.columns:
            raise InputError(
                f"{error} If all were tagged on one day, give it, as in --given "
                "release_date=2020-05-01; or add a table of them with --releases FILE."
            )
        if "date" in roles.columns:
            raise InputError(
                f"{error} For a log of sightings, point to the animal with --column id=HEADER, or "
                "to its tag numbers with --column left=HEADER and right. If all were tagged on one "
                "day, give it, as in --given release_date=2020-05-01."
            )
        raise error
    layout, unit = layouts[0], _UNITS[layouts[0][0]]
    columns = [roles.columns[role] for role in layout]
    last_seen = roles.columns.get("start")
    released = None
    if layout == DATES:
        dated = [*columns, *filter(None, map(roles.columns.get, _OTHER_TIMES))]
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
        _check_stand_ins(columns[0], end, findings)
    if unit is None and "time" not in roles.named and looks_like_clock(columns[0]):
        findings.warn(
            "clock_time",
            f"{quoted(columns[0].header)} was read as the time since tagging, but looks like the "
            "time of day. If it is, point to the right column, as in --column days=HEADER.",
        )
    if unit:
        findings.reject(
            (end * DAYS_IN[unit] > LONGEST_YEARS * DAYS_IN["year"]) & ~findings.bad,
            columns,
            f"that is over {LONGEST_YEARS} years since tagging",
            "give the time from tagging to recapture, and check its unit.",
        )
        _check_agreement(table, roles, layouts, end * DAYS_IN[unit], findings)
    years = None if released is None else calendar_years(released)
    times = Times(np.zeros(len(end)), end, unit, layout, years, released, date_order)
    if last_seen:
        start = read_time_since(last_seen, times, findings)
        times = replace(times, start=start)
        findings.reject(
            (start < 0) | ((start > end) & (end >= 0)),
            [last_seen, columns[-1]],
            "start must lie between tagging and this recapture",
            "give as start the time since tagging at which the animal was last seen, or 0.",
        )
    return times


def _check_stand_ins(column: Column, times: Array, findings: Findings) -> None:
    """Nines far beyond the other times are a code for one not known. 99 and 999 may be real."""
    nines = np.isin(times, NINES)
    others = times[~nines & (times >= 0)] if nines.any() else ()
    if len(others) == 0:
        return
    beyond = nines & (times > np.max(others))
    far = beyond & (times > _FAR_BEYOND * np.max(others))
    findings.reject(
        far & (times > NINES[1]),
        [column],
        "far beyond the other times, so probably a code for a time that is not known",
        "give the time. If it is not known, the row says nothing of the rate of loss.",
    )
    # Animals that were at liberty for any length of time do not pile up at the longest.
    piled = beyond.sum() > max(2, np.unique(others, return_counts=True)[1].max())
    if (doubtful := (beyond if piled else far) & ~findings.bad).any():
        label = column.labels[column.codes[doubtful.argmax()]]
        findings.warn(
            "stand_in_time",
            f"{quoted(column.header)} is {label} in {counted(doubtful.sum(), 'row')}, beyond every "
            "other time, and was read as a time. If it stands for one that is not known, loss "
            f'comes out too low: add --where "{printable(column.header)}!={label}".',
        )


def _days_between(earlier: Array, later: Array) -> Array:
    # A date with no time of day stands for the whole day, so it cannot precede that day's noon.
    same_day = (later % 1 == 0) & (later == np.floor(earlier))
    return np.where(same_day, 0.0, later - earlier)


def read_time_since(
    column: Column, times: Times, findings: Findings, *, may_be_blank: bool = False
) -> Array:
    """A further time since tagging: a number in the unit of `times`, or beside dates a date."""
    labels = [label for label in column.labels if not is_missing(label)]
    dated = any(map(looks_like_date, labels)) or all(map(SERIAL.fullmatch, labels))
    if times.released is not None and times.date_order and dated:
        dates = read_dates(column, times.date_order, findings, may_be_blank=may_be_blank)
        return _days_between(times.released, dates)
    if any(map(looks_like_date, labels)):
        raise InputError(
            f"{quoted(column.header)} holds dates, but the time since tagging is a number. Use "
            "dates for both: give release_date and recapture_date, with --column or --given."
        )
    if may_be_blank:
        start = parse_numbers(column)
        reject_unread(column, start, findings, "not clearly a number")
    else:
        start = read_numbers(column, findings)
    if times.released is not None:
        findings.notes.append(f"{printable(column.header)} was read as days since tagging.")
        findings.reject(
            start % 1 > 0,
            [column],
            "not a whole number of days",
            "beside dates, give a date or whole days since tagging.",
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
                    f'since tagging, with --column "{role}={printable(other.header)}" or --column '
                    f'"{layouts[0][0]}={printable(roles.columns[layouts[0][0]].header)}".'
                )
        findings.notes.append(f"Times come from {used}, not from {printable(other.header)}.")

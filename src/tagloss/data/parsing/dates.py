"""Columns of dates. The order of day and month is settled for a file as a whole."""

import re
from collections.abc import Sequence
from datetime import datetime
from math import isnan

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.parsing.date_text import (
    EPOCH,
    SERIAL,
    full_year,
    parse_date,
    parse_range,
    unordered_fields,
)
from tagloss.data.parsing.values import require_values
from tagloss.data.table import Column, Findings

_EMPTY_DATES = [(datetime(*day) - EPOCH).days for day in ((1899, 12, 30), (1900, 1, 2))]
DATE_ORDERS = ("dmy", "mdy", "ymd")
REAL_DATE = "write a real date, such as 2017-02-27 or 27 Feb 2017."

_TWO_DIGIT_YEAR = re.compile(r"(?!.*\d{4}).*\d.*")
_WIDE_RANGE_DAYS = 92
_FEWEST_SWAPPED = 4

_Place = tuple[Column, int]  # a column and one of its labels


def checked_order(order: str | None) -> str | None:
    return choose("--date-order", order, DATE_ORDERS) if order else None


def looks_like_date(label: str) -> bool:
    """A serial number does not, as it could be anything."""
    return not SERIAL.fullmatch(label) and any(
        not isnan(parse_date(label, order)) for order in DATE_ORDERS
    )


def settle_order(columns: Sequence[Column], source: str, findings: Findings) -> str:
    """The one order that the dates show. It is never guessed."""
    dates = [
        (fields, (column, code))
        for column in columns
        if column.date_order is None
        for code, label in enumerate(column.labels)
        for fields in unordered_fields(label)
    ]
    shown: dict[str, _Place] = {}
    doubtful = None
    for fields, place in dates:
        first, second = int(fields[0]), int(fields[1])
        if not 0 < first <= 31 and len(fields[2]) == 2:
            shown["ymd"] = place
        elif min(first, second) <= 12 < max(first, second):
            shown["dmy" if first > 12 else "mdy"] = place
        elif first != second:
            doubtful = doubtful or place
    question, orders = "the day or the month comes first", list(DATE_ORDERS[:2])
    either_end = _year_could_lead([fields for fields, _ in dates])
    if either_end and _year_seems_to_lead([fields for fields, _ in dates]):
        if "ymd" in shown:
            shown = {"ymd": shown["ymd"]}
        else:
            question, orders = "the year comes first or last", [*(shown or orders), "ymd"]
            shown, doubtful = {}, dates[0][1]
    if len(shown) == 1:
        (order,) = shown
        doubt = ". If the year comes first, give --date-order ymd."
        reason = doubt if either_end and order != "ymd" else ", the only one that fits."
        findings.notes.append(f"Dates were read in the order {order}{reason}")
        return order
    examples = list(shown.values()) or ([doubtful] if doubtful else [])
    if not examples:
        return DATE_ORDERS[0]
    places = [(column, int(np.argmax(column.codes == code))) for column, code in examples]
    where = "; ".join(f"in row {findings.rows[i]} {column.describe(i)}" for column, i in places)
    raise InputError(
        f"{printable(source)}: the dates do not settle whether {question} ({where}). Say which "
        f"with {' or '.join(f'--date-order {order}' for order in orders)}."
    )


def needs_order(column: Column) -> bool:
    """Whether these dates alone leave their order open."""
    try:
        settle_order([column], "", Findings(column.codes))
    except InputError:
        return True
    return False


def _year_could_lead(dates: Sequence[tuple[str, ...]]) -> bool:
    return bool(dates) and all(
        len(first) == len(last) == 2 and int(month) <= 12 and 0 < int(last) < 32
        for first, month, last in dates
    )


def _year_seems_to_lead(dates: Sequence[tuple[str, ...]]) -> bool:
    """Nearly any 17-02-27 fits both ways, but days taken for years scatter over three decades."""
    leading, trailing = ([full_year(fields[at]) for fields in dates] for at in (0, 2))
    beyond_days = any(not 0 < int(first) <= 31 for first, _, _ in dates)
    return beyond_days or max(leading) - min(leading) < max(trailing) - min(trailing)


def read_dates(
    column: Column, order: str, findings: Findings, *, may_be_blank: bool = False
) -> Array:
    """Days since 1970, with any time of day as a fraction."""
    days = column.spread(_parse_labels(column, order, findings))
    if not may_be_blank:
        require_values(column, findings)
    _check_dates(column, days, findings)
    return days


def read_recapture_dates(column: Column, order: str, released: Array, findings: Findings) -> Array:
    """As `read_dates`. A range gives the middle of its part that follows the release."""
    first = column.spread(by_label := _parse_labels(column, order, findings))
    if not any(map(isnan, by_label)):
        _doubt_dates(column, first, findings)
        return first
    first, last = _ranges(column, order, by_label)
    require_values(column, findings)
    _check_dates(column, first, findings)
    ranged = last > first
    first = np.where(ranged, np.fmin(np.fmax(first, np.floor(released)), last), first)
    if ranged.any():
        findings.notes.append(
            f"Known only as a range, and put at its middle: {counted(ranged.sum(), 'date')} of "
            f"recapture (rows {listed(findings.rows[ranged], 6)}). The widest spans "
            f"{counted((last - first)[ranged].max(), 'day')}."
        )
    if (wide := last - first > _WIDE_RANGE_DAYS).any():
        findings.warn(
            "wide_date_range",
            f"The date of recapture is a range of over {_WIDE_RANGE_DAYS} days in rows "
            f"{listed(findings.rows[wide], 6)}. Its middle is treated as exact, and intervals do "
            "not allow for that.",
        )
    return (first + last) / 2


def last_days(column: Column, order: str) -> Array:
    """Each row's date, or the end of its range; or NaN."""
    return _ranges(column, order, _days_by_label(column, order))[1]


def _days_by_label(column: Column, order: str) -> list[float]:
    return [parse_date(label, order, column.serial_shift) for label in column.labels]


def _ranges(column: Column, order: str, dates: Sequence[float]) -> tuple[Array, Array]:
    """Each row's first and last possible day. `dates` has each label's, if it is just one."""
    spans = [
        parse_range(label, column.date_order or order) if isnan(day) else (day, day)
        for label, day in zip(column.labels, dates, strict=True)
    ]
    first, last = column.spread(spans).reshape(-1, 2).T
    return first, last


def calendar_years(days: Array) -> Array:
    dates = np.floor(np.nan_to_num(days)).astype(np.int64).astype("datetime64[D]")
    return dates.astype("datetime64[Y]").astype(np.int64) + EPOCH.year


def _check_dates(column: Column, days: Array, findings: Findings) -> None:
    findings.reject(np.isnan(days) & ~column.missing, [column], "not read as a date", REAL_DATE)
    _doubt_dates(column, days, findings)


def _doubt_dates(column: Column, days: Array, findings: Findings) -> None:
    findings.reject(
        (days >= _EMPTY_DATES[0]) & (days < _EMPTY_DATES[1]),
        [column],
        "that is how a spreadsheet shows an empty or zero date",
        REAL_DATE,
    )
    if (ahead := days > (datetime.now() - EPOCH).days + 2).any():
        findings.warn(
            "future_date",
            f"{quoted(column.header)} lies in the future in rows "
            f"{listed(findings.rows[ahead], 6)}. Check the year: a long time at liberty weighs "
            "heavily on a rate.",
        )


def _parse_labels(column: Column, order: str, findings: Findings) -> list[float]:
    labels, order = column.labels, column.date_order or order
    days = _days_by_label(column, order)
    if any(len(label) == 6 and label.isdigit() for label in labels):
        # Beside 270217, 10317 is more likely 1 March 2017 than a serial number.
        days = [
            np.nan if SERIAL.fullmatch(text) else d for text, d in zip(labels, days, strict=True)
        ]
    read = {label: day for label, day in zip(labels, days, strict=True) if not isnan(day)}
    serials = "spreadsheet serial numbers"
    if column.serial_shift:
        serials += f", which this workbook counts from {1900 + round(column.serial_shift / 365)}"
    for pattern, kind in ((SERIAL, serials), (_TWO_DIGIT_YEAR, "short years")):
        if example := next(filter(pattern.fullmatch, read), None):
            findings.notes.append(
                f"{quoted(column.header)} has {kind}: {quoted(example)} was read as "
                f"{np.datetime64(int(read[example] // 1), 'D')}."
            )
    _warn_of_swaps(column, read, findings)
    return days


def _warn_of_swaps(column: Column, read: dict[str, float], findings: Findings) -> None:
    """A spreadsheet set to the other order converts the dates that it can, wrongly."""
    typed = {label: fields[0] for label in read if (fields := unordered_fields(label))}
    if not typed or any(max(int(a), int(b)) <= 12 for a, b, _ in typed.values()):
        return
    converted = np.array([int(day) for text, day in read.items() if text not in typed], "M8[D]")
    day_of_month = (converted - converted.astype("M8[M]")).astype(int) + 1
    if len(converted) >= _FEWEST_SWAPPED and (day_of_month <= 12).all():
        findings.warn(
            "day_month_swapped",
            f"In {quoted(column.header)}, only dates after the 12th are written like "
            f"{quoted(next(iter(typed)))}. A spreadsheet has probably swapped the day and month of "
            "the others. Check them against the original.",
        )

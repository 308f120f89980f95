"""Dates from text. The order of day and month is settled for a file as a whole."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from tagloss.data.arrays import Array
from tagloss.data.problems import InputError
from tagloss.data.table import Column, Findings
from tagloss.data.values import require_values
from tagloss.data.wording import printable

DATE_ORDERS = ("dmy", "mdy")

_CLOCK = r"(?:[ T](\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})" + _CLOCK, re.ASCII)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})" + _CLOCK, re.ASCII)
_EPOCH = datetime(1970, 1, 1)


def looks_like_date(label: str) -> bool:
    return bool(_YEAR_FIRST.fullmatch(label) or _YEAR_LAST.fullmatch(label))


def settle_order(columns: Sequence[Column], source: str, findings: Findings) -> str:
    """The one order that the dates show. It is never guessed."""
    shown, doubtful = {}, None
    for column in columns:
        for code, label in enumerate(column.labels):
            if found := _YEAR_LAST.fullmatch(label):
                first, second = int(found[1]), int(found[2])
                if min(first, second) <= 12 < max(first, second):
                    shown["dmy" if first > 12 else "mdy"] = (column, code)
                elif first != second:
                    doubtful = doubtful or (column, code)
    if len(shown) == 1:
        (order,) = shown
        findings.notes.append(f"Dates were read in the order {order}, the only one that fits.")
        return order
    examples = list(shown.values()) or ([doubtful] if doubtful else [])
    if not examples:
        return DATE_ORDERS[0]
    places = [(column, int(np.argmax(column.codes == code))) for column, code in examples]
    where = "; ".join(f"in row {findings.rows[i]} {column.describe(i)}" for column, i in places)
    raise InputError(
        f"{printable(source)}: the dates do not settle whether the day or the month comes first "
        f"({where}). Say which with --date-order dmy or --date-order mdy."
    )


def read_dates(column: Column, order: str, findings: Findings) -> Array:
    """Days since 1970, with any time of day as a fraction."""
    days = column.spread([_parse(label, order) for label in column.labels])
    require_values(column, findings)
    findings.reject(
        np.isnan(days) & ~column.missing,
        [column],
        "not read as a date",
        "write a real date with a four-digit year, such as 2017-02-27.",
    )
    return days


def calendar_years(days: Array) -> Array:
    dates = np.floor(np.nan_to_num(days)).astype(np.int64).astype("datetime64[D]")
    return dates.astype("datetime64[Y]").astype(np.int64) + _EPOCH.year


def _parse(label: str, order: str) -> float:
    if found := _YEAR_FIRST.fullmatch(label):
        year, month, day = found.groups()[:3]
    elif found := _YEAR_LAST.fullmatch(label):
        first, second, year = found.groups()[:3]
        day, month = (first, second) if order == "dmy" else (second, first)
    else:
        return np.nan
    hour, minute, second = (int(part or 0) for part in found.groups()[3:])
    try:
        moment = datetime(int(year), int(month), int(day), hour, minute, second)
    except ValueError:
        return np.nan
    return (moment - _EPOCH) / timedelta(days=1)

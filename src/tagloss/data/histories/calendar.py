"""Occasions whose headers are dates or the names of months."""

import re
from collections.abc import Sequence

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed
from tagloss.data.parsing.date_text import month_number, parse_date, parse_range
from tagloss.data.parsing.dates import DATE_ORDERS, looks_like_date
from tagloss.data.table import Column

_MONTH = re.compile(r"(\d\d?)?[-_/. ]?([^\W\d_]+)[-_/. ]{0,2}(\d\d?)?")
_R_PREFIX = re.compile(r"^X(?=\d)")
_EVEN_WITHIN = 1.15  # months differ in length
_LONGEST_WRAP = 6  # months from one occasion to the next, over the turn of a year


def dated_columns(columns: Sequence[Column]) -> list[Column]:
    dated = [
        column
        for column in columns
        if looks_like_date(_text(column)) or not np.isnan(_day(column, "dmy")) or _month(column)
    ]
    return dated if len(dated) > 1 else []


def in_calendar_order(
    columns: Sequence[Column], date_order: str | None, name: str
) -> tuple[list[Column], bool]:
    """Also whether they are unevenly spaced."""
    orders = [date_order] if date_order else DATE_ORDERS[:2]
    readings = [np.array([_day(column, order) for column in columns]) for order in orders]
    readings = [days for days in readings if not np.isnan(days).any()] or _without_years(columns)
    # A reading in which the columns stand in order outranks one that would move them.
    readings = [days for days in readings if (np.diff(days) > 0).all()] or readings
    if len({tuple(np.argsort(days)) for days in readings}) != 1 or len(set(readings[0])) < len(
        columns
    ):
        raise InputError(
            f"In {name} the headers do not settle the order of the occasions: see "
            f"{listed((column.header for column in columns), 8)}. Put them in order from left to "
            "right, or give whole dates and --date-order; or name them occ1, occ2 and so on."
        )
    gaps = [np.diff(np.sort(days)) for days in readings]
    uneven = all(own.max() > _EVEN_WITHIN * own.min() for own in gaps)
    return [columns[at] for at in np.argsort(readings[0])], uneven


def _text(column: Column) -> str:
    return _R_PREFIX.sub("", column.header).replace("_", "-")


def _day(column: Column, order: str) -> float:
    text = _text(column)
    if text.isdigit():
        return np.nan  # it is read as a number
    day = parse_date(text, order)
    return parse_range(text, order)[0] if np.isnan(day) else day


def _month(column: Column) -> tuple[int, int] | None:
    """The month, and any number beside it, as in May, May 3 or May-03."""
    found = _MONTH.fullmatch(column.header)
    month = found and not (found[1] and found[3]) and month_number(found[2])
    return (month, int(found[1] or found[3] or 0)) if found and month else None


def _without_years(columns: Sequence[Column]) -> list[Array]:
    """Rough days, with the number as a day and as a year. Only the columns' own order can serve."""
    found = [own for column in columns if (own := _month(column))]
    if len(found) < len(columns):
        return []
    month, number = np.array(found).T
    steps = np.diff(31 * month + number)
    wrapped = np.where(steps < 0, steps + 31 * 12, steps)
    readings = [np.cumsum([0, *(np.diff(31 * (12 * number + month)))])]
    if ((steps > 0) | (wrapped <= 31 * _LONGEST_WRAP)).all():
        readings.append(np.cumsum([0, *wrapped]))
    return [days for days in readings if (np.diff(days) > 0).all()]

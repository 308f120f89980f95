"""Headers that name occasions: by number, by date or month, or in words."""

import re
from collections.abc import Sequence

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key
from tagloss.data.parsing.date_text import month_number, parse_date, parse_range
from tagloss.data.parsing.dates import DATE_ORDERS, looks_like_date
from tagloss.data.table import Column

_NUMBERED = re.compile(r"(.*?)_?(?<!\d)(\d{1,18})")
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_COUNTING = (
    _ORDINALS.split(),
    [
        "one",
        "two",
        "three",
        "four",
        "five",
        "six",
        "seven",
        "eight",
        "nine",
        "ten",
        "eleven",
        "twelve",
    ],
    ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"],
    ["mark", "recapture"],
    ["marked", "recaptured"],
    ["capture", "recapture"],
    ["caught", "recaptured"],
    ["captured", "recaptured"],
)
# These come round again, so only the order of the columns can say which is first.
_CYCLIC = re.compile(
    r"(?<![a-z])(spring|summer|autumn|fall|winter|(mon|tues|wednes|thurs|fri|satur|sun)day|"
    r"mon|tues?|wed|thu(rs?)?|fri|sat|sun)(?![a-z])"
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MONTH = re.compile(r"(\d\d?)?[-_/. ]?([^\W\d_]+)[-_/. ]{0,2}(\d\d?)?")
_R_PREFIX = re.compile(r"^X(?=\d)")
_EVEN_WITHIN = 1.15  # months differ in length
_LONGEST_WRAP = 6  # months from one occasion to the next, over the turn of a year


def numbered_columns(columns: Sequence[Column]) -> dict[int, Column]:
    """The largest run of headers that differ only in a number, as 2001, 2002 or occ1, occ2 do."""
    runs: dict[str, dict[int, Column]] = {}
    for column in columns:
        if match := _NUMBERED.fullmatch(name_key(column.header)):
            runs.setdefault(match[1], {})[int(match[2])] = column
    longest = max((run for stem, run in runs.items() if stem != "tag"), key=len, default={})
    return longest if len(longest) > 1 else {}


def worded_columns(columns: Sequence[Column]) -> list[Column]:
    """The largest run of headers such as first, second; spring 2001, fall 2001; or 1a, 1b."""
    runs: dict[tuple[int, str], list[tuple[int, Column]]] = {}
    for position, column in enumerate(columns):
        key = name_key(column.header)
        words = key.split("_")
        for kind, counting in enumerate(_COUNTING):
            for word in set(words).intersection(counting):
                stem = " ".join(other for other in words if other != word)
                runs.setdefault((kind, stem), []).append((counting.index(word), column))
        shape = re.sub(r"(?<=\d)(st|nd|rd|th|[a-h])(?![a-z])", "", _CYCLIC.sub("@", key))
        if (shape := re.sub(r"\d+", "#", shape)) != key:
            runs.setdefault((-1, shape), []).append((position, column))
    usable = [
        sorted(run, key=lambda entry: entry[0])
        for (kind, stem), run in runs.items()
        if "tag" not in stem and _is_whole(run, counting=kind >= 0)
    ]
    longest = max(usable, key=len, default=[])
    return [column for _, column in longest] if len(longest) > 1 else []


def counted_in_words(names: Sequence[str]) -> list[int] | None:
    """The place of each name, if all are of one way to count, such as first, second and third."""
    for counting in _COUNTING:
        words = [set(name_key(name).split("_")).intersection(counting) for name in names]
        if all(len(word) == 1 for word in words):
            places = [counting.index(word.pop()) for word in words]
            return places if len(set(places)) == len(places) else None
    return None


def _is_whole(run: Sequence[tuple[int, Column]], *, counting: bool) -> bool:
    """Whether counting words leave no gap; or else, whether the columns can be in order of time."""
    if counting:
        return {place for place, _ in run} == set(range(len(run)))
    keys = [name_key(column.header) for _, column in run]
    weekdays = [_WEEKDAYS.index(key[:3]) for key in keys if key[:3] in _WEEKDAYS]
    one_week = len(weekdays) == len(keys) and (np.diff(weekdays) % 7).sum() < 7
    if len(keys) > 2 and keys == sorted(keys) and _CYCLIC.search(keys[0]) and not one_week:
        return False  # they are in alphabetical order, as pivot tables leave them
    numbers = [[int(digits) for digits in re.findall(r"\d{1,18}", key)] for key in keys]
    return numbers in (sorted(numbers), sorted(numbers, key=lambda parts: parts[::-1]))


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
            "right, or give whole dates and --date-order; or list them in order with --occasions; "
            "or name them occ1, occ2 and so on."
        )
    gaps = [np.diff(np.sort(days)) for days in readings]
    uneven = all(steps.max() > _EVEN_WITHIN * steps.min() for steps in gaps)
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
    match = _MONTH.fullmatch(column.header)
    month = match and not (match[1] and match[3]) and month_number(match[2])
    return (month, int(match[1] or match[3] or 0)) if match and month else None


def _without_years(columns: Sequence[Column]) -> list[Array]:
    """Rough days, with the number as a day and as a year. Only the columns' own order can serve."""
    months = [parts for column in columns if (parts := _month(column))]
    if len(months) < len(columns):
        return []
    month, number = np.array(months).T
    steps = np.diff(31 * month + number)
    wrapped = np.where(steps < 0, steps + 31 * 12, steps)
    readings = [np.cumsum([0, *(np.diff(31 * (12 * number + month)))])]
    if ((steps > 0) | (wrapped <= 31 * _LONGEST_WRAP)).all():
        readings.append(np.cumsum([0, *wrapped]))
    return [days for days in readings if (np.diff(days) > 0).all()]

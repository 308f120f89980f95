"""The parts of a year, and how long a tag takes to foul."""

import calendar
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tagloss.base.errors import InputError, require_number
from tagloss.base.wording import quoted, split_numbers

MonthsOption = str | Iterable[float | str] | None

_MOST_PARTS = 12


@dataclass(frozen=True)
class Seasons:
    months: tuple[float, ...]  # the length of each part of a year
    fouling_months: float | None

    @property
    def clean_periods(self) -> int:
        """The periods from release that begin before a tag is fouled. One, unless that is known."""
        if self.fouling_months is None:
            return 1
        years, rest = divmod(self.fouling_months, 12)
        begun = np.count_nonzero(np.cumsum([0, *self.months[:-1]]) < rest - 1e-9)
        return int(years) * len(self.months) + int(begun)

    @property
    def clean_years(self) -> int:
        return math.ceil(self.clean_periods / len(self.months))


def checked_seasons(
    parts: MonthsOption, fouling_months: float | None, per_year: int | None
) -> Seasons:
    """`per_year` is the number of parts that the file has, or None if it has dates."""
    fouling = None
    if fouling_months is not None:
        fouling = require_number("--fouling-months", fouling_months, above=0, most=120)
    given = (
        parts
        if isinstance(parts, Iterable) and not isinstance(parts, str)
        else [parts] * (parts is not None)
    )
    texts = split_numbers(given)
    months = tuple(require_number("--parts", text, above=0, most=12) for text in texts)
    if months and (abs(sum(months) - 12) > 0.01 or len(months) != (per_year or len(months))):
        raise InputError(
            f"--parts cannot be {quoted(','.join(texts))}. Give the months in each "
            + (f"of the file's {per_year} parts" if per_year else "part")
            + " of a year, adding up to 12, as in 4,8."
        )
    if len(months) > _MOST_PARTS:
        raise InputError(f"--parts makes {len(months)} parts. The most is {_MOST_PARTS}.")
    if not months and fouling and fouling % 12 and per_year in (None, 2):
        months = (fouling % 12, 12 - fouling % 12)
    return Seasons(months or (12 / (per_year or 1),) * (per_year or 1), fouling)


def checked_month(month: int | str | None) -> int | None:
    if month is None:
        return None
    word = str(month).strip().casefold()
    for number, name in enumerate(calendar.month_name[1:], 1):
        if word.lstrip("0") == str(number) or (len(word) > 2 and name.casefold().startswith(word)):
            return number
    raise InputError(f"--year-start cannot be {quoted(month)}. Give a month, such as 7 or July.")

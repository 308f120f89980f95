"""The occasions of a study: their names, the intervals between them, and any closed periods."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tagloss.base.errors import InputError, require_number
from tagloss.base.wording import counted, quoted, split_numbers

IntervalsOption = str | Iterable[float | str] | None
PeriodsOption = str | Iterable[int | str] | None
OccasionsOption = str | Iterable[str] | None

UNITS = ("year", "season", "month", "day")  # by which a log is cut, from the longest


@dataclass(frozen=True)
class Schedule:
    """What a file says of its occasions. With `periods`, the intervals are those between them."""

    labels: tuple[str, ...] = ()
    intervals: tuple[float, ...] | None = None
    periods: tuple[int, ...] | None = None


def option_words(option: str | Iterable[object] | None) -> list[str]:
    given = option if isinstance(option, Iterable) and not isinstance(option, str) else [option]
    texts = [] if option is None else [str(text).strip() for text in given]
    return [word for text in texts for word in re.split(r"\s*[,;]\s*", text)]


def _number_words(option: IntervalsOption) -> list[str]:
    given = option if isinstance(option, Iterable) and not isinstance(option, str) else [option]
    return [] if option is None else split_numbers(given)


def period_sizes(option: PeriodsOption) -> tuple[int, ...] | None:
    """The samples in each period, or None where the option gives a word or nothing."""
    words = [word.removesuffix(".0") for word in _number_words(option)]
    if not words or not words[0].lstrip("-")[:1].isdigit():
        return None
    if not all(word.isdecimal() and len(word) < 6 and int(word) > 0 for word in words):
        raise InputError(
            f"--periods cannot be {quoted(','.join(words))}. Give the number of samples in each "
            "period, as in 5,5,4."
        )
    return tuple(map(int, words))


def implied_occasions(periods: PeriodsOption, intervals: IntervalsOption) -> int | None:
    if sizes := period_sizes(periods):
        return sum(sizes)
    return None if intervals is None else len(_number_words(intervals)) + 1


def checked_periods(sizes: tuple[int, ...], occasions: int, source: str) -> tuple[int, ...]:
    if sum(sizes) != occasions:
        raise InputError(
            f"--periods {','.join(map(str, sizes))} adds up to {counted(sum(sizes), 'sample')}, "
            f"but {source} has {occasions} occasions. Give the samples in each period, so that "
            f"they add up to {occasions}."
        )
    if len(sizes) == 1:
        raise InputError(
            "--periods makes one period, which is a closed population. Give --closed in its place."
        )
    if max(sizes) == 1:
        raise InputError(
            "--periods leaves one sample in each period, so none is closed. Leave it out, or give "
            "longer periods."
        )
    return sizes


def settle_schedule(
    schedule: Schedule,
    occasions: int,
    periods: PeriodsOption,
    intervals: IntervalsOption,
    source: str,
) -> tuple[tuple[int, ...] | None, tuple[float, ...]]:
    """The periods, and the interval after each occasion but the last: 0 within a period."""
    sizes = schedule.periods or period_sizes(periods)
    if sizes:
        checked_periods(sizes, occasions, source)
    elif words := _number_words(periods):
        raise InputError(
            f"--periods {quoted(','.join(words))} cuts a log of sightings, and {source} holds "
            "histories. Give the number of samples in each period, as in 5,5,4."
        )
    steps, noun = (len(sizes) - 1, "periods") if sizes else (occasions - 1, "occasions")
    between = schedule.intervals or (1.0,) * steps
    if intervals is not None:
        words = _number_words(intervals)
        if len(words) != steps:
            raise InputError(
                f"--intervals gives {len(words)}, but {steps + 1} {noun} have {steps} between "
                "them. Give one for each, with a point for decimals, as in 1,0.5,2."
            )
        between = tuple(require_number("--intervals", word, above=0) for word in words)
    if not sizes:
        return None, between
    every = np.zeros(occasions - 1)
    every[np.cumsum(sizes[:-1]) - 1] = between
    return sizes, tuple(every.tolist())

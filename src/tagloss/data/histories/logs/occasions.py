"""The occasions and closed periods into which a log's dates, or a column of it, fall."""

import calendar
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows, run_starts
from tagloss.base.errors import InputError
from tagloss.base.limits import MOST_OCCASIONS, require_within
from tagloss.base.wording import counted, listed, printable, quoted
from tagloss.data.columns.times import DAYS_IN
from tagloss.data.histories.calendar import counted_in_words
from tagloss.data.histories.logs.seasons import bouts, first_month_of_year, has_yearly_season
from tagloss.data.histories.schedule import UNITS, Schedule, checked_periods
from tagloss.data.parsing.date_text import unordered_fields
from tagloss.data.parsing.dates import read_dates
from tagloss.data.parsing.values import parse_numbers
from tagloss.data.table import Column, Findings

_NEARLY_WHOLE = 0.1
_LONG = 0.6  # of the interval; an occasion that lasts so long is no instant


@dataclass(frozen=True, eq=False)
class Cut:
    """Sightings in groups of time. A group with no sighting is left out."""

    group: Array  # of each sighting
    labels: tuple[str, ...]
    intervals: Array
    unit: str


@dataclass(frozen=True, eq=False)
class Dates:
    """The dates of a log's live sightings, with what is needed to cut them."""

    days: Array
    precision: str
    year_start: int | None
    order: str | None
    source: str


def cut_dates(dates: Dates, words: list[str], flag: str, findings: Findings) -> Cut:
    """Cut at each year, season, month or day, or at the dates that `words` give."""
    words = words or [_default_unit(dates)]
    unit = words[0].casefold().removesuffix("s") if len(words) == 1 else ""
    if unit in UNITS[UNITS.index(dates.precision) + 1 :]:
        raise InputError(
            f"{flag} {unit} needs finer dates: those of {printable(dates.source)} give only the "
            f"{dates.precision}. Give {flag} {dates.precision}."
        )
    if dates.year_start and unit != "year":
        raise InputError(f"--year-start is for {flag} year. Give that, or leave it out.")
    if unit == "year":
        return _by_year(dates, findings)
    if unit == "season":
        return _by_season(dates, flag)
    if unit in UNITS:
        starts, group = np.unique(_as_dates(dates.days, unit[0].upper()), return_inverse=True)
        return Cut(group, tuple(map(str, starts)), np.diff(starts.astype(np.int64)), unit)
    return _at_edges(dates, words, flag)


def cut_column(
    column: Column, within: Column | None, source: str, rows: Array, days: Array | None
) -> Cut:
    """Cut `rows` by a column that names their occasions, in the order of their dates or numbers.

    The names may start again `within` each period.
    """
    cells = column.spread(column.labels, object)
    if days is not None:
        keys = [c.codes[rows] for c in (within, column) if c]
        group, example = group_rows(keys, len(rows))
        by_group = pd.Series(days).groupby(group)
        order = np.argsort(by_group.median().to_numpy())
        if (by_group.max().to_numpy()[order][:-1] > by_group.min().to_numpy()[order][1:]).any():
            raise InputError(
                f"In {printable(source)}, the values of {quoted(column.header)} overlap in their "
                "dates, so they cannot be occasions. Correct the dates, or cut by those, as with "
                "--occasions year."
            )
        return _dated(np.argsort(order)[group], days, tuple(cells[rows][example][order]))
    codes, names = pd.factorize(cells[~column.missing])
    numbers = parse_numbers(Column(column.header, names, style=column.style))
    if np.isnan(numbers).any():
        numbers = _numbers_in_names(names, run_starts(codes).sum() == len(names), column, source)
    numbers = numbers[pd.Index(names).get_indexer(cells[rows])]
    times, first, group = np.unique(numbers, return_index=True, return_inverse=True)
    return Cut(group, tuple(cells[rows][first]), np.diff(times), f"step of {column.header}")


def schedule_of(
    samples: Cut,
    periods: Cut | tuple[int, ...] | None,
    days: Array | None,
    source: str,
    findings: Findings,
) -> tuple[Array, Schedule]:
    """Each sighting's occasion, and the schedule. A sample that spans two periods becomes two."""
    name, occasion, labels = printable(source), samples.group, samples.labels
    if isinstance(periods, tuple):
        checked_periods(periods, len(labels), name)
        periods = _pooled(samples, periods, days)
    sizes, between, noun = None, periods or samples, "period" if periods else "occasion"
    if periods:
        occasion, example = group_rows([periods.group, occasion], len(occasion))
        labels = tuple(labels[sample] for sample in samples.group[example])
        sizes = tuple(np.bincount(periods.group[example]).tolist())
    remedy = "Pool them into fewer, with --occasions."
    require_within(name, len(labels), MOST_OCCASIONS, "occasions", remedy)
    if len(between.labels) < 2:
        raise InputError(
            f"In {name}, every sighting falls in one {noun}, {between.labels[0]}. Cut it finer, as "
            "with --occasions month or --occasions day"
            + (", and give --closed in place of --periods." if periods else ".")
        )
    held = f" of {listed(sizes)} samples" if sizes else ""
    findings.notes.append(
        f"Cut into {counted(len(between.labels), noun)}{held}: {listed(between.labels, 8)}. "
        f"Survival and retention are per {printable(between.unit)}."
    )
    if days is not None:
        _doubt_long_occasions(between, days, noun, findings)
    return occasion, Schedule(labels, tuple(between.intervals.astype(float).tolist()), sizes)


def _as_dates(days: Array, unit: str = "D") -> Array:
    return days.astype(np.int64).astype("datetime64[D]").astype(f"datetime64[{unit}]")


def _default_unit(dates: Dates) -> str:
    if dates.precision == "year" or dates.year_start or has_yearly_season(dates.days):
        return "year"
    groups = {
        "year": _as_dates(dates.days, "Y"),
        "season": bouts(dates.days),
        "month": _as_dates(dates.days, "M"),
        "day": dates.days,
    }
    sizes = {unit: len(np.unique(group)) for unit, group in groups.items() if group is not None}
    ways = [f"--occasions {unit} ({size})" for unit, size in sizes.items() if 1 < size <= 100]
    raise InputError(
        f"{printable(dates.source)} is a log of sightings, and its dates show no yearly season. "
        f"Say how to cut it into occasions: {', '.join([*ways, 'or'])} the date on which each "
        "starts, as in --occasions 2003-07-01,2004-07-01."
    )


def _by_year(dates: Dates, findings: Findings) -> Cut:
    month = dates.year_start or first_month_of_year(dates.days)
    if dates.precision == "year":
        month = 1
    months = _as_dates(dates.days, "M") - np.timedelta64(month - 1, "M")
    starts, group = np.unique(months.astype("datetime64[Y]"), return_inverse=True)
    years = starts.astype(np.int64) + 1970
    labels = [str(year) if month == 1 else f"{year}-{(year + 1) % 100:02}" for year in years]
    if month > 1 and not dates.year_start:
        findings.notes.append(
            f"The field seasons span New Year, so each year was taken to start on 1 "
            f"{calendar.month_name[month]}, between them. --year-start gives another month."
        )
    return Cut(group, tuple(labels), np.diff(years), "year")


def _by_season(dates: Dates, flag: str) -> Cut:
    group = bouts(dates.days)
    if group is None:
        raise InputError(
            f"The dates of {printable(dates.source)} have no clear gaps between seasons. Give "
            f"{flag} year, month or day, or the date on which each starts."
        )
    return _dated(group, dates.days)


def _dated(group: Array, days: Array, labels: tuple[str, ...] = ()) -> Cut:
    """Groups timed by their median dates, in the largest unit that suits the gaps between them."""
    by_group = pd.Series(days).groupby(group)
    gaps = np.maximum(np.diff(by_group.median().to_numpy()), 1)
    usual = np.median(gaps) if len(gaps) else 0
    unit = "year" if usual >= 80 else "month" if usual >= 25 else "day"
    gaps = gaps / DAYS_IN[unit]
    if (np.abs(gaps - np.maximum(gaps.round(), 1)) < _NEARLY_WHOLE).all():
        gaps = gaps.round()
    labels = labels or tuple(map(str, _as_dates(by_group.min().to_numpy())))
    return Cut(group, labels, gaps.round(4), unit)


def _pooled(samples: Cut, sizes: tuple[int, ...], days: Array | None) -> Cut:
    """Periods of so many consecutive samples."""
    group = np.repeat(np.arange(len(sizes)), sizes)[samples.group]
    labels = tuple(samples.labels[start] for start in np.cumsum([0, *sizes[:-1]]))
    if days is not None:
        return _dated(group, days, labels)
    return Cut(group, labels, np.ones(len(sizes) - 1), "period")


def _at_edges(dates: Dates, words: list[str], flag: str) -> Cut:
    days, findings = dates.days, Findings(np.arange(len(words)))
    edges = read_dates(Column("", np.array(words, object)), dates.order or "dmy", findings)
    ambiguous = not dates.order and any(map(unordered_fields, words))
    if findings.problems or ambiguous or not (np.diff(edges) > 0).all() or edges[0] > days.min():
        raise InputError(
            f"{flag} cannot be {quoted(','.join(words))}. Give year, season, month or day; the "
            "header of a column that names them; or the date on which each starts, in order and "
            "from the first sighting on, as in 2003-07-01,2004-07-01."
        )
    if len(edges) > 1 and days.max() > edges[-1] + 1.5 * np.diff(edges).max():
        raise InputError(
            f"{flag} ends with {quoted(words[-1])}, but sightings go on until "
            f"{np.datetime64(int(days.max()), 'D')}. Add the later dates, or leave those rows out "
            "with --where."
        )
    used, group = np.unique(np.searchsorted(edges, days, side="right") - 1, return_inverse=True)
    gaps = np.diff(edges[used])
    gaps = (gaps / DAYS_IN["year"]).round(2 if gaps.min(initial=366) > 360 else 6)
    return Cut(group, tuple(map(str, _as_dates(edges[used]))), gaps, "year")


def _numbers_in_names(names: Array, in_blocks: bool, column: Column, source: str) -> Array:
    """The order of names such as trip1 and trip2; or of any that the rows are sorted by."""
    if places := counted_in_words(names.tolist()):
        return np.array(places)
    parts = [re.fullmatch(r"(\D*)(\d{1,9})(?:[-/]\d+|(\D*))", name) for name in names]
    numbers = [int(part[2]) for part in parts if part]
    if len(set(numbers)) == len(names) and len({(part[1], part[3]) for part in parts if part}) == 1:
        return np.array(numbers)
    if in_blocks and list(names) != sorted(names):  # an alphabetical order says nothing of time
        return np.arange(len(names))
    raise InputError(
        f"In {printable(source)}, {quoted(column.header)} does not settle the order of the "
        "occasions. List them in order of time, as in --occasions "
        f'"{printable(",".join(names[:MOST_OCCASIONS]))}".'
    )


def _doubt_long_occasions(cut: Cut, days: Array, noun: str, findings: Findings) -> None:
    by_group = pd.Series(days).groupby(cut.group)
    lasts = (by_group.quantile(0.95) - by_group.quantile(0.05)).median()
    apart = by_group.median().diff().median()
    if lasts > _LONG * apart and by_group.size().median() >= 10:
        findings.warn(
            "long_occasions",
            f"Each {noun} lasts about {counted(lasts, 'day')}, and they are {apart:,.0f} days "
            f"apart. The model takes no animal to die or arrive during one, so the estimates are "
            "rough. Keep the main season with --where, or check --year-start.",
        )

"""Dates in parts (year, month and day), joined into the column that every reader knows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from tagloss.base.arrays import group_rows
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.roles import DATE_PARTS, DATES, TAG_HEADERS, TAG_LAYOUTS
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.parsing.date_text import EPOCH, full_year, month_number, parse_range
from tagloss.data.parsing.values import word_of
from tagloss.data.table import Column, Table, is_missing

_WORDS = {
    "day": "day_of_(?:the_)?(?:month|year)|julian(?:_?day)?|doy|yday|day|dd|jour|d[ií]a",
    "year": "year|yr|yyyy|ann[ée]e|año|ano|jahr",
    "month": "month|mon|mth|mo|mois|mes|monat",
}
_PATTERNS = {part: re.compile(f"(?:{w})_?(.*)|(.*?)_?(?:{w})") for part, w in _WORDS.items()}
_DAY_OF_YEAR = re.compile("julian|doy|yday|of_(the_)?year")
_YEAR = re.compile(r"(18|19|20)\d\d|\d\d")
_LIBERTY = {"days", "months", "years"}
_MIDDLES = {"year": "1 July", "month": "the 15th"}

_Parts = dict[str, Column]


def with_whole_dates(table: Table, headers_of: Mapping[str, str]) -> Table:
    """`headers_of` has the headers that the user named, by role. The parts stay as covariates."""
    present = _roles_present(table, headers_of)
    for role, parts in _parts_by_date(table, headers_of).items():
        asked = any(DATE_PARTS.get(named, ("",))[0] == role for named in headers_of)
        if "year" in parts and role not in present and _is_meant(role, parts, present, asked):
            table = _with_date(table, role, parts)
    if (dates := present.get("date")) and not dates.is_given:
        table = _with_rough_dates(table, dates)
    return table


def with_years_between(table: Table, headers_of: Mapping[str, str]) -> Table:
    """With only the years of release and recapture, the time at liberty is their difference."""
    dates = _parts_by_date(table, headers_of)
    years = [dates.get(role, {}).get("year") for role in DATES]
    if years[0] is None or years[1] is None:
        return table
    first, last = (
        column.spread([_number("year", label) or np.nan for label in column.labels])
        for column in filter(None, years)
    )
    cells = np.where(np.isnan(last - first), "?", (last - first).astype(object))
    between = Column("years", np.where(years[1].empty, "", cells))
    warnings = (*table.warnings, whole_years_warning())
    return replace(table, columns=(*table.columns, between), warnings=warnings)


def whole_years_warning() -> Diagnostic:
    return Diagnostic(
        "whole_years",
        "Only years are given, so times since tagging are whole years. That serves where animals "
        "are seen in one short season each year. Otherwise give the month too: a loss within the "
        "year of tagging is put at the wrong time.",
    )


def require_parts(headers_of: Mapping[str, str], *tables: Table) -> None:
    headers = [column.header for table in tables for column in table.columns]
    for role, header in headers_of.items():
        if role in DATE_PARTS and name_key(header) not in map(name_key, headers):
            raise InputError(
                f"--column {role}: {printable(tables[0].source)} has no column named "
                f"{quoted(header)}.{suggestion(header, headers)} Choose from {listed(headers, 30)}."
            )


def _roles_present(table: Table, headers_of: Mapping[str, str]) -> dict[str, Column]:
    present = {}
    for column in table.columns:
        if meaning := meaning_of(column.header):
            present[_numbered(meaning.name, meaning.repeat)] = column
    present |= {name_key(column.header): column for column in table.columns}
    named = {role: table.column(header) for role, header in headers_of.items()}
    return present | {role: column for role, column in named.items() if column}


def _numbered(name: str, repeat: int | None) -> str:
    return name if repeat in (None, 1) else f"{name}_{repeat}"


def _parts_by_date(table: Table, headers_of: Mapping[str, str]) -> dict[str, _Parts]:
    taken = set(map(name_key, headers_of.values()))
    dates: dict[str, _Parts] = {}
    for column in table.columns:
        if name_key(column.header) not in taken and (place := _place_of(column)):
            dates.setdefault(place[0], {}).setdefault(place[1], column)
    for role, header in headers_of.items():
        if role in DATE_PARTS and (named := table.column(header)):
            whole, part = DATE_PARTS[role]
            dates.setdefault(whole, {})[part] = named
    return dates


def _place_of(column: Column) -> tuple[str, str] | None:
    """The date that a column is part of, and which part: Recap yr is recapture_date's year."""
    for part, pattern in _PATTERNS.items():
        if matched := pattern.fullmatch(name_key(column.header)):
            meaning = meaning_of(f"{matched[1] or matched[2] or ''} date")
            values = [_number(part, label) for label in column.glimpse()]
            if meaning and meaning.name.endswith("date") and 2 * values.count(None) < len(values):
                return _numbered(meaning.name, meaning.repeat), part
    return None


def _is_meant(role: str, parts: _Parts, present: Mapping[str, Column], asked: bool) -> bool:
    """Beside counts, histories or times at liberty, a year and a month are only covariates."""
    if role != "date" and len(parts) == 1:
        return False  # a year of release or recovery has a role of its own
    if {"released", "history", "ch"} & present.keys() and "id" not in present:
        return False
    if asked:
        return True
    if _LIBERTY & present.keys() or (role == "date" and "recapture_date" in present):
        return False
    if len(parts) > 1:
        return True
    if ids := present.get("id"):
        return len(ids.labels) < len(ids.cells)
    paired = any(set(pair) <= present.keys() for pair in TAG_LAYOUTS[:2])
    return paired or not present.keys().isdisjoint(TAG_HEADERS)


def _number(part: str, label: str) -> int | None:
    word = word_of(label)
    if part == "year":
        return full_year(word) if _YEAR.fullmatch(word) else None
    if word.isdecimal() and len(word) < 4:
        return int(word) if 0 < int(word) <= (12 if part == "month" else 366) else None
    return month_number(word) if part == "month" else None


def _with_date(table: Table, role: str, parts: _Parts) -> Table:
    day = parts.get("day")
    counts_from_new_year = bool(day and _DAY_OF_YEAR.search(name_key(day.header)))
    unused = "month" if counts_from_new_year else "" if "month" in parts else "day"
    parts = {part: parts[part] for part in ("year", "month", "day") if part in parts}
    parts.pop(unused, None)
    distinct, examples = group_rows([column.codes for column in parts.values()], len(table.rows))
    texts = [
        _date_text({p: c.labels[c.codes[row]] for p, c in parts.items()}, role.startswith("recap"))
        for row in examples.tolist()
    ]
    precision = list(parts)[-1]
    column = Column(role, np.array(texts, object)[distinct], precision=precision)
    note = f"{role} was put together from {listed(quoted(c.header) for c in parts.values())}."
    if precision != "day":
        note += f" Each is taken as the middle of its {precision}."
    elif dayless := int((parts["day"].missing & ~column.missing).sum()):
        note += f" With no day, and so put at the middle of the month: {counted(dayless, 'row')}."
    return replace(table, columns=(*table.columns, column)).noting(note)


def _date_text(labels: Mapping[str, str], may_be_range: bool) -> str:
    """An ISO date; or the parts as they were written, which the reader then reports."""
    if all(map(is_missing, labels.values())):
        return ""
    year, month, day = (_number(part, labels.get(part, "")) for part in ("year", "month", "day"))
    if year and len(labels) == 1:
        return f"{year}-07-01"
    if year and day and "month" not in labels:
        whole = date(year, 1, 1) + timedelta(days=day - 1)
        if whole.year == year:
            return whole.isoformat()
    if year and month and day:
        return f"{year}-{month:02}-{day:02}"
    if year and month and is_missing(labels.get("day", "")):
        return f"{year}-{month:02}" if may_be_range else f"{year}-{month:02}-15"
    return ", ".join(f"{part} {label or 'blank'}" for part, label in labels.items())


def _with_rough_dates(table: Table, dates: Column) -> Table:
    """A log's column of dates may hold only years, or only months such as Jun 2018."""
    first = dates.glimpse()
    if not first or not all(map(_middle, first)):
        return table
    middles = [_middle(label) or ("", label) for label in dates.labels]
    precision = "year" if any(span == "year" for span, _ in middles) else "month"
    cells = dates.spread([text for _, text in middles], object)
    columns = tuple(
        replace(dates, cells=cells, precision=precision) if column is dates else column
        for column in table.columns
    )
    note = f"{quoted(dates.header)} gives only a {precision}, taken as {_MIDDLES[precision]}."
    return replace(table, columns=columns).noting(note)


def _middle(label: str) -> tuple[str, str] | None:
    """What a label spans, and the date at its middle."""
    if len(word := word_of(label)) == 4 and _YEAR.fullmatch(word):
        return "year", f"{word}-07-01"
    first, last = parse_range(label, "ymd")
    if 27 <= last - first <= 30 and (start := EPOCH + timedelta(days=first)).day == 1:
        return "month", start.replace(day=15).date().isoformat()
    return None

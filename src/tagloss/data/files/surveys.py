"""A workbook with a sheet for each survey, stacked into one table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.parsing.date_text import parse_range
from tagloss.data.parsing.dates import looks_like_date
from tagloss.data.table import Column, Table

_YEAR = re.compile(r"(?:[^\W\d]+[ _-]?)?((?:19|20)\d\d)(?:[ _-]?[^\W\d]+)?")
_NUMBERED = re.compile(
    r"(?:survey|occasion|occ|visit|trip|session|sample|pass|round|night|day|week)[ _#-]*(\d+)",
    re.IGNORECASE,
)


def names_a_survey(sheet: str) -> bool:
    return bool(_as_date(sheet) or _YEAR.fullmatch(sheet) or _NUMBERED.fullmatch(sheet))


def _as_date(sheet: str) -> str:
    text = sheet.replace("_", "-")
    return text if looks_like_date(text) or not np.isnan(parse_range(text, "ymd")[0]) else ""


def stacked(tables: Mapping[str, Table]) -> Table:
    """One table from those of several sheets. Row 2005 is row 5 of the second sheet."""
    first, *_ = tables.values()
    step = 10 ** max(3, *(len(str(table.rows.max(initial=0))) for table in tables.values()))
    headers = {
        name_key(column.header): column
        for table in (first, *tables.values())
        for column in table.columns
        if not first.column(column.header) or table is first
    }
    _require_alike(tables, headers)
    columns = [
        replace(column, cells=np.concatenate([_cells(table, key) for table in tables.values()]))
        for key, column in headers.items()
    ]
    sizes = [len(table.rows) for table in tables.values()]
    for header, values in _from_names(list(tables), columns).items():
        if header not in headers:
            columns.append(Column(header, np.array(values, object).repeat(sizes)))
    note = (
        f"Read {len(tables)} sheets as one table: {listed(map(quoted, tables), 8)}. Rows are "
        f"numbered by sheet, so that row {2 * step + 5} is row 5 of the second."
    )
    if empty := [quoted(name) for name, table in tables.items() if len(table.rows) == 0]:
        note += f" With no record, and so left out: {listed(empty)}."
    return Table(
        first.source,
        np.concatenate([t.rows + step * n for n, t in enumerate(tables.values(), 1)]),
        tuple(columns),
        notes=(note, *(_of(name, text) for name, t in tables.items() for text in t.notes)),
        warnings=tuple(
            Diagnostic(warning.code, _of(name, warning))
            for name, table in tables.items()
            for warning in table.warnings
        ),
        sheets={step * n: name for n, name in enumerate(tables, 1)},
    )


def _of(sheet: str, text: str) -> str:
    return f"Sheet {quoted(sheet)}: {text}"


def _cells(table: Table, header: str) -> Array:
    """A column that a sheet lacks is not known there, which is not the same as a blank."""
    column = table.column(header)
    return column.cells if column else np.full(len(table.rows), "not recorded", object)


def _require_alike(tables: Mapping[str, Table], headers: Mapping[str, Column]) -> None:
    if not any(all(table.column(key) for table in tables.values()) for key in headers):
        source = printable(next(iter(tables.values())).source)
        raise InputError(
            f"The sheets {listed(map(quoted, tables), 8)} of {source} have no header in common, so "
            "they cannot be read as one table. Name each sheet that holds a survey, as in --sheet "
            "2019 --sheet 2020."
        )


def _from_names(sheets: Sequence[str], columns: Sequence[Column]) -> dict[str, Sequence[object]]:
    """The columns that the sheets' names give: when each survey was, unless its rows say so."""
    meanings = {meaning.name for column in columns if (meaning := meaning_of(column.header))}
    if meanings & {"date", "recapture_date", "year", "days", "months", "years"}:
        return {"sheet": sheets}
    if all(dates := [_as_date(sheet) for sheet in sheets]):
        return {"date": dates}
    for header, pattern in (("year", _YEAR), ("occasion", _NUMBERED)):
        numbers = [parts[1] for sheet in sheets if (parts := pattern.fullmatch(sheet))]
        if len(set(numbers)) == len(sheets):
            return {header: numbers}
    return {"occasion": range(1, len(sheets) + 1)}

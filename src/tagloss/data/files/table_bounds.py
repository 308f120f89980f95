"""A grid as a table, without the title, units, totals and footnotes around its records."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.wording import counted, name_key, quoted
from tagloss.data.columns.repeated import told_apart
from tagloss.data.files.cell_grid import CellGrid
from tagloss.data.files.header import Row, filled, holds_data
from tagloss.data.numerals import NumberStyle
from tagloss.data.parsing.values import parse_numbers
from tagloss.data.table import Column, Table, as_label

_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=_\u2013\u2014#%]+|[mck]?m|[mk]?g|lbs?|in|°c?|deg(rees)?|d|(day|month|year|yr)s?"
    r"|n|no\.|count|number|text|date|code|[dmy]+([-/. ][dmy]+){2}|y(es)?/no?|[01]/[012](/2)?",
    re.IGNORECASE,
)
_TIME_UNIT = re.compile(r"\W*(day|month|year)s?\W*", re.IGNORECASE)
_TOTAL = re.compile(
    r"((grand|sub) ?)?(totals?|totaux|totale?s?|totaal|sum|summe|suma|gesamt|mean|average)"
    r"\b.{0,30}",
    re.IGNORECASE,
)
_JUST_TOTAL = re.compile(r"((grand|sub) ?)?totals?:?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"```|[#*] |(notes?|source)\b|\S+ \S*[a-z]{2}\S* \S", re.IGNORECASE)
_DECIMAL = re.compile(r"\d{1,4}\.\d+|\d(\.\d+)?e\+0\d", re.IGNORECASE | re.ASCII)
_INDEX = re.compile(r"^[a-z] ?= ?(?=\d+$)")
_MOST_FOOTER_ROWS = 20
_FEWEST_SUMMED = 3
_POOLED = re.compile(
    r"(all|combined|pooled|overall)( \w+)?|both \w+s(?<!tags)|\w+ combined", re.IGNORECASE
)
_LABEL_COLUMNS, _ROWS_WITH_SUBTOTALS = 3, 2000


def grid_table(grid: CellGrid, source: str, decimal: str | None) -> Table:
    body, header = list(grid.columns), _with_groups(grid)
    rows = np.arange(grid.header_row + 1, grid.header_row + 1 + len(body[0]))
    notes = [*grid.notes]
    warnings = [*grid.warnings]
    if titles := [row for row in grid.above if filled(row)]:
        said = (
            f"Passed over {counted(len(titles), 'row')} above the header in row {grid.header_row}, "
            f"from {_show(titles[0])}."
        )
        if any(holds_data(row) and filled(row) == filled(header) > 2 for row in titles):
            warnings.append(Diagnostic("records_above_header", said))
        else:
            notes.append(said)
    style = NumberStyle(decimal, grid.delimiter, body)
    records, units, passed = _records(body, rows, style, len(grid.problems))
    if len(records) < len(rows):
        body, rows = [cells[records] for cells in body], rows[records]
        style = replace(style, columns=body)
    if units:
        header = [_with_unit(name, unit) for name, unit in zip(header, units, strict=True)]
    notes += passed
    warnings += _subtotals(body, rows)
    every = [
        Column(
            name or f"column_{number}",
            cells,
            _is_kept_as_text(cells),
            style=style,
            serial_shift=grid.serial_shift,
        )
        for number, (name, cells) in enumerate(zip(header, body, strict=True), 1)
    ]
    named = zip(header, told_apart(every), strict=True)
    columns = [column for name, column in named if name or (column.cells != "").any()]
    return Table(source, rows, tuple(columns), tuple(notes), grid.problems, tuple(warnings))


def without_margins(table: Table) -> Table:
    """An R table that was read from a spreadsheet still has its empty rows, units and totals."""
    if len(table.rows) > _ROWS_WITH_SUBTOTALS:  # too long to write out as text
        body = [np.where(pd.isna(c.cells) | (c.cells == ""), "", "x") for c in table.columns]
    else:
        body = [column.spread(column.labels, object) for column in table.columns]
        if table.columns[-1].header == "row_name":  # R numbers the rows that have no name
            body[-1] = np.where(table.columns[-1].where(str.isdigit), "", body[-1])
            body.insert(0, body.pop())
    records, _, passed = _records(body, table.rows, NumberStyle(), 0)
    return replace(table, notes=(*table.notes, *passed)).take(records)


def _records(
    body: Sequence[Array], rows: Array, style: NumberStyle, emptied: int
) -> tuple[Array, Row, list[str]]:
    """The places of the records, any row of units, and notes. `emptied` rows were bad ones."""
    records, notes = np.arange(len(rows)), []
    if len(empty := _empty_rows(body)):
        body, records = [np.delete(cells, empty) for cells in body], np.delete(records, empty)
        if passed := len(empty) - emptied:
            notes.append(f"Passed over {counted(passed, 'empty row')}.")
    units = [cells[0] for cells in body] if len(records) > 1 else []
    if _is_units(units):
        notes.append(f"Passed over row {rows[records[0]]} as units: {_show(units)}.")
        body, records = [cells[1:] for cells in body], records[1:]
    else:
        units = []
    for last, kind in enumerate(_footer(body, replace(style, columns=body)), 1):
        shown = _show([cells[-last] for cells in body])
        notes.append(f"Passed over row {rows[records[-1]]} as {kind}: {shown}.")
        records = records[:-1]
    return records, units, notes


def _show(row: Row) -> str:
    return quoted(", ".join(cell.strip() for cell in row if cell.strip()), 40)


def _is_kept_as_text(cells: Array) -> bool:
    return all(cell.startswith("'") for cell in cells[:100].tolist())


def _with_whole_numbers(header: list[str]) -> list[str]:
    """Occasions may be written j=2, 3, 4, or saved as 2.0, 3.0. Beside 2.1, that is not whole."""
    if any(name.isdigit() for name in header):
        header = [_INDEX.sub("", name) for name in header]
    numbers = {name: float(name) for name in header if _DECIMAL.fullmatch(name)}
    if not all(number.is_integer() for number in numbers.values()):
        return header
    return [as_label(numbers.get(name, name)) for name in header]


def _with_groups(grid: CellGrid) -> list[str]:
    """A name that repeats takes the group above it, as Date does under Release and Recapture."""
    header = _with_whole_numbers([as_label(cell) for cell in grid.header])
    above = grid.above[-1] if grid.above else ()
    if filled(above) < 2 or holds_data(above):
        return header
    uses, group = Counter(map(name_key, header)), ""
    for position, name in enumerate(header):
        cell_above = above[position].strip() if position < len(above) else ""
        group = cell_above or group
        if not name or uses[name_key(name)] > 1:
            header[position] = f"{group} {name}".strip() if name else cell_above
    return header


def _empty_rows(body: Sequence[Array]) -> Array:
    empty = np.flatnonzero(body[-1] == "")
    for cells in body[1:-1]:
        empty = empty[cells[empty] == ""]
    return empty[np.array([not cell.strip() for cell in body[0][empty].tolist()], bool)]


def _is_units(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    numbers = any(re.fullmatch(r"\W*\d+\W*", cell) for cell in cells)
    return len(row) > 1 and all(map(_UNIT.fullmatch, cells)) and not numbers


def _with_unit(name: str, unit: str) -> str:
    time_unit = _TIME_UNIT.fullmatch(unit)
    timed = re.search("time|liberty", name, re.IGNORECASE)
    return f"{name} ({time_unit[1].lower()}s)" if time_unit and timed else name


def _footer(body: Sequence[Array], style: NumberStyle) -> Iterator[str]:
    """What each row is, from the last one up, until the records."""
    size = len(body[0])
    for last in range(size - 1, max(0, size - 1 - _MOST_FOOTER_ROWS), -1):
        row = [cells[last].strip() for cells in body]
        first = next(filter(None, row), "")
        if (
            filled(row) == 1
            and first == row[0]
            and _FOOTNOTE.match(first)
            and _is_alone(body, last)
        ):
            yield "a footnote"
        elif _is_totals(row, [cells[:last] for cells in body], style):
            yield "totals"
        else:
            return


def _subtotals(body: Sequence[Array], rows: Array) -> Iterator[Diagnostic]:
    """Among the records they may pass for a group. Tables that have them are short."""
    for cells in body[:_LABEL_COLUMNS]:
        first = cells[:_ROWS_WITH_SUBTOTALS].tolist()
        labels = dict.fromkeys(first)
        if label := next(filter(_JUST_TOTAL.fullmatch, labels), None) or _pooled_group(labels):
            yield Diagnostic(
                "subtotal_row",
                f"Row {rows[first.index(label)]} has {quoted(label)} among the records. If it sums "
                "other rows, remove it and any like it, or those animals count twice.",
            )


def _pooled_group(labels: Collection[str]) -> str | None:
    """Such as All, beside two groups or more. Both alone may well say which tags were left."""
    return next(filter(_POOLED.fullmatch, labels), None) if len(labels) > 2 else None


def _is_alone(body: Sequence[Array], row: int) -> bool:
    """In a file of one column, only a sign at its start tells a remark from a bad record."""
    return len(body) > 1 or body[0][row].startswith(("`", "#", "*"))


def _is_totals(row: Row, above: Sequence[Array], style: NumberStyle) -> bool:
    """A label alone is not enough: Sum may be the summer."""
    gap = any(
        not cell and (cells[:200] != "").all() for cell, cells in zip(row, above, strict=True)
    )
    at = next((position for position, cell in enumerate(row) if cell[:1].isalpha()), 0)
    label = _JUST_TOTAL if any(row[:at]) else _TOTAL
    labelled = bool(label.fullmatch(row[at])) and not (above[at] == row[at]).any()
    if not (labelled or gap):
        return False
    if labelled and (gap or all(holds_data([cell]) for cell in above[at][:5])):
        return True
    pairs = zip(row, above, strict=True)
    sums = (
        _is_sum(cell, cells, style, 2 if labelled else _FEWEST_SUMMED)
        for cell, cells in pairs
        if cell
    )
    return any(sums) if labelled else all(sums)


def _is_sum(cell: str, cells: Array, style: NumberStyle, fewest: int) -> bool:
    if not holds_data([cell]):
        return False
    *numbers, total = parse_numbers(Column("", np.append(cells, cell), style=style), whole=True)
    terms = np.nan_to_num(numbers)
    return bool(np.count_nonzero(terms) >= fewest and np.isclose(terms.sum(), total, rtol=1e-9))

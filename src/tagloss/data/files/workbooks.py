"""Sheets of an xlsx, xls or ods workbook, as grids."""

import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import TYPE_CHECKING

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.files import XLS_SIGNATURE
from tagloss.base.wording import counted, listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.repeated import column_letters
from tagloss.data.files.cell_grid import CellGrid, as_columns, empty_error, sheet_option
from tagloss.data.files.header import ROWS_SEARCHED, filled, find_header
from tagloss.data.files.sheet_extent import Place, SheetExtent
from tagloss.data.files.surveys import names_a_survey
from tagloss.data.files.xls import scanned_xls, with_errors_as_true
from tagloss.data.files.xlsx_repair import UNREADABLE, mended_package

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits
_EVERY_SHEET = "all"
_SHEET_NAMES = {"releases": re.compile("releas|tagg"), "yearly": re.compile("year|effort")}


def read_sheets(
    name: str,
    content: bytes,
    wanted: Sequence[str],
    part: str,
    named: Collection[str],
    decimal: str,
) -> dict[str, CellGrid]:
    """One sheet, or one for each survey. `part` names a table other than the main one."""
    is_xls = content.startswith(XLS_SIGNATURE)
    with _explained(name):
        scanned = scanned_xls(name, content) if is_xls else mended_package(name, content)
        book = _open(scanned.content)
        extents = defaultdict(SheetExtent, zip(book.sheet_names, scanned.sheets, strict=False))
        chosen = _asked_for(name, book.sheet_names, wanted)
        for sheet in chosen or _visible(book):
            extents[sheet].require_modest(name)
        chosen = chosen or _choose(name, book, part, named, every=bool(wanted))
        copy = with_errors_as_true(scanned.content) if is_xls else scanned.content
        with_errors = _open(copy) if copy != scanned.content else None
        grids = {}
        for sheet in chosen:
            cells = book.get_sheet_by_name(sheet)
            rows = [_as_texts(row, decimal) for row in _values(cells)]
            if with_errors:
                _mark_errors(rows, _values(with_errors.get_sheet_by_name(sheet)))
            extent = extents[sheet]
            merged = _fill_merged(rows, cells.merged_cell_ranges or extent.merged)
            grid = _grid(f"The sheet {quoted(sheet)} of {name}", rows, named, merged, extent.strays)
            grids[sheet] = replace(grid, serial_shift=scanned.serial_shift)
    if len(book.sheet_names) > 1 and len(chosen) == 1:
        notes = (f"Read the sheet {quoted(chosen[0])} of {name}.", *grid.notes)
        grids[chosen[0]] = replace(grids[chosen[0]], notes=notes)
    return grids


def _grid(
    name: str, rows: list[list[str]], named: Collection[str], merged: int, strays: list[Place]
) -> CellGrid:
    first = next((at for at, row in enumerate(rows) if filled(row)), None)
    if first is None:
        raise empty_error(name)
    at = first + find_header(rows[first : first + ROWS_SEARCHED], named)[0]
    notes, warnings = [], []
    if merged:
        notes.append(f"Filled down: {counted(merged, 'merged cell')}.")
    if strays:
        places = listed((f"{column_letters(column)}{row + 1}" for row, column in strays), 6)
        said = f"Passed over {counted(len(strays), 'stray cell')} far from the table: {places}."
        if len({row for row, _ in strays}) < len(strays):
            warnings.append(Diagnostic("stray_cells", f"{said} If they are records, move them up."))
        else:
            notes.append(said)
    columns = as_columns(rows[at + 1 :], len(rows[at]))
    return CellGrid(
        rows[first:at], rows[at], at + 1, columns, notes=tuple(notes), warnings=tuple(warnings)
    )


def _open(content: bytes) -> "CalamineWorkbook":
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(content))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"{name} looks like a workbook, but cannot be opened ({printable(str(error)[:80])}). "
            "Remove any password, and save it again as xlsx or as 'CSV UTF-8'."
        ) from None


def _values(sheet: "CalamineSheet", most: int | None = None) -> Sequence[Sequence[object]]:
    """From cell A1; or the `most` rows from where its values start."""
    empty = sheet.start is None
    return [] if empty else sheet.to_python(skip_empty_area=most is not None, nrows=most)


def _asked_for(name: str, sheets: list[str], wanted: Sequence[str]) -> list[str]:
    """Empty if none is named. The word all, unless a sheet has that name, names none."""
    keys = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    keys |= {name_key(sheet): sheet for sheet in sheets} | {sheet: sheet for sheet in sheets}
    chosen = []
    for text in wanted:
        if sheet := keys.get(text, keys.get(name_key(text))):
            chosen.append(sheet)
        elif name_key(text) == _EVERY_SHEET:
            return []
        else:
            raise InputError(
                f"{name} has no sheet named {quoted(text)}.{suggestion(text, sheets)} Its sheets "
                f"are {listed(map(quoted, sheets), 30)}."
            )
    return list(dict.fromkeys(chosen))


def _visible(book: "CalamineWorkbook") -> list[str]:
    from python_calamine import SheetVisibleEnum

    shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    return shown or book.sheet_names[:1]


def _choose(
    name: str, book: "CalamineWorkbook", part: str, named: Collection[str], *, every: bool
) -> list[str]:
    """The only sheet that could be meant, or the surveys; or `every` sheet with a table."""
    shown = _visible(book)
    if len(shown) == 1:
        return shown
    openings = {
        sheet: [list(map(str, row)) for row in rows]
        for sheet in shown
        if (rows := _values(book.get_sheet_by_name(sheet), ROWS_SEARCHED))
    }
    tables = [sheet for sheet, rows in openings.items() if _may_be_records(rows, named)]
    surveys = [sheet for sheet in openings if names_a_survey(sheet)]
    headers = [set(_header(openings[sheet], named)) for sheet in surveys]
    if len(surveys) > 1 and set(tables) <= set(surveys) and set.intersection(*headers):
        return surveys
    tables = tables or list(openings) or shown[:1]
    if pattern := _SHEET_NAMES.get(part):
        tables = [sheet for sheet in tables if pattern.search(sheet.casefold())] or tables
    if len(tables) > 1 and not every:
        option = sheet_option(part)
        raise InputError(
            f"{name} has several sheets with a table: {listed(map(quoted, tables), 30)}. Say "
            f'which to read, as in {option}"{printable(tables[0])}". To read surveys as one table, '
            f"repeat that for each, or give {option}{_EVERY_SHEET}."
        )
    return tables


def _header(rows: list[list[str]], named: Collection[str]) -> list[str]:
    return [name_key(cell) for cell in rows[find_header(rows, named)[0]] if cell.strip()]


def _may_be_records(rows: list[list[str]], named: Collection[str]) -> bool:
    """A sheet of remarks has no known header, and few numbers."""
    at, known = find_header(rows, named)
    numbers = sum(any(cell[:1].isdigit() for cell in row) for row in rows[at + 1 :])
    return numbers > 0 and (known > 0 or (filled(rows[at]) > 1 and 2 * numbers >= len(rows)))


def _as_texts(row: Sequence[object], decimal: str) -> list[str]:
    if row.count("") == len(row):
        return [""] * len(row)
    return [_as_text(value, decimal) for value in row]


def _as_text(value: object, decimal: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if abs(value) >= _EXACT_BELOW:
            return f"{value:.14E}"
        return str(int(value)) if value % 1 == 0 else str(value).replace(".", decimal)
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return value.isoformat() if isinstance(value, date) else str(value)


def _mark_errors(rows: list[list[str]], copy: Sequence[Sequence[object]]) -> None:
    for row, values in zip(rows, copy, strict=False):
        for at, value in enumerate(values[: len(row)]):
            if value is True and not row[at]:
                row[at] = UNREADABLE


def _fill_merged(rows: list[list[str]], ranges: list[tuple[Place, Place]]) -> int:
    """A cell merged over several rows is the value of each."""
    count = 0
    for (top, column), (bottom, right) in ranges:
        if column == right and bottom > top and top < len(rows) and column < len(rows[top]):
            count += 1
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]
    return count

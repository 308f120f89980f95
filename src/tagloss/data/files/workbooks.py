"""One sheet of an xlsx, xls or ods workbook, as a grid."""

import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from typing import TYPE_CHECKING

from tagloss.base.errors import InputError
from tagloss.base.files import XLS_SIGNATURE
from tagloss.base.wording import counted, listed, name_key, printable, quoted, suggestion
from tagloss.data.files.cell_grid import CellGrid, as_columns, empty_error
from tagloss.data.files.header import ROWS_SEARCHED, filled, find_header
from tagloss.data.files.xls import require_modest_xls, with_errors_as_true
from tagloss.data.files.xlsx_repair import UNREADABLE, mended_package

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

_EXACT_BELOW = 1e15  # a spreadsheet keeps 15 digits
_SHEET_NAMES = {"releases": re.compile("releas|tagg"), "yearly": re.compile("year|effort")}


def read_sheet(
    name: str, content: bytes, sheet: str | None, part: str, named: Collection[str], decimal: str
) -> CellGrid:
    """`part` is "releases" or "yearly" for those tables, and "" for the main one."""
    is_xls = content.startswith(XLS_SIGNATURE)
    with _explained(name):
        if is_xls:
            require_modest_xls(name, content)
        book = _open(content if is_xls else mended_package(name, content))
        chosen = _choose(name, book, sheet, part, named)
        own = book.get_sheet_by_name(chosen)
        rows = [_as_texts(row, decimal) for row in _values(own)]
        if is_xls and (copy := with_errors_as_true(content)) != content:
            _mark_errors(rows, _values(_open(copy).get_sheet_by_name(chosen)))
        merged = _fill_merged(rows, own.merged_cell_ranges or [])
    first = next((at for at, row in enumerate(rows) if filled(row)), None)
    if first is None:
        raise empty_error(f"The sheet {quoted(chosen)} of {name}")
    at = first + find_header(rows[first : first + ROWS_SEARCHED], named)[0]
    notes = [f"Read the sheet {quoted(chosen)} of {name}."] * (len(book.sheet_names) > 1)
    notes += [f"Filled down: {counted(merged, 'merged cell')}."] * (merged > 0)
    columns = as_columns(rows[at + 1 :], len(rows[at]))
    return CellGrid(rows[first:at], rows[at], at + 1, columns, notes=tuple(notes))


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


def _choose(
    name: str, book: "CalamineWorkbook", sheet: str | None, part: str, named: Collection[str]
) -> str:
    """Unless one is asked for, the only sheet that could be meant."""
    from python_calamine import SheetVisibleEnum

    names, option = book.sheet_names, f"--sheet {part}=" if part else "--sheet "
    if sheet is not None:
        keys = {str(number): own for number, own in enumerate(names, 1)}
        keys |= {name_key(own): own for own in names} | {own: own for own in names}
        if found := keys.get(sheet, keys.get(name_key(sheet))):
            return found
        raise InputError(
            f"{name} has no sheet named {quoted(sheet)}.{suggestion(sheet, names)} Its sheets are "
            f"{listed(map(quoted, names), 30)}."
        )
    shown = [own.name for own in book.sheets_metadata if own.visible == SheetVisibleEnum.Visible]
    if len(shown) < 2:
        return (shown or names)[0]
    openings = {
        own: [list(map(str, row)) for row in rows]
        for own in shown
        if (rows := _values(book.get_sheet_by_name(own), ROWS_SEARCHED))
    }
    tables = [own for own, rows in openings.items() if _may_be_records(rows, named)]
    tables = tables or list(openings) or shown[:1]
    if part:
        tables = [own for own in tables if _SHEET_NAMES[part].search(own.casefold())] or tables
    if len(tables) > 1:
        raise InputError(
            f"{name} has several sheets with a table: {listed(map(quoted, tables), 30)}. Say "
            f'which to read, as in {option}"{printable(tables[0])}".'
        )
    return tables[0]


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


def _fill_merged(
    rows: list[list[str]], ranges: list[tuple[tuple[int, int], tuple[int, int]]]
) -> int:
    """A cell merged over several rows is the value of each."""
    count = 0
    for (top, column), (bottom, right) in ranges:
        if column == right and bottom > top and top < len(rows) and column < len(rows[top]):
            count += 1
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]
    return count

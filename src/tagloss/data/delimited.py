"""Delimited text files to grids of text."""

import io
import re
from dataclasses import dataclass

import pandas as pd

from tagloss.data.files import SAVE_AS_CSV
from tagloss.data.problems import InputError
from tagloss.data.wording import printable


@dataclass(frozen=True)
class Grid:
    """Cells as text, the header first, indexed by the row numbers that a spreadsheet shows."""

    cells: pd.DataFrame
    delimiter: str
    notes: tuple[str, ...]


def read_grid(name: str, content: bytes, notes: tuple[str, ...]) -> Grid:
    first_text = re.search(rb'[^\s,;"]', content)
    if first_text is None:
        raise InputError(
            f"{name} is empty. Row 1 should name the columns, such as days,tags, "
            "and each later row should hold a record."
        )
    start = max(content.rfind(end, 0, first_text.start()) for end in (b"\n", b"\r")) + 1
    header_row = len(content[:start].splitlines()) + 1
    header = re.sub(
        rb'"[^"]*"', b"", re.split(rb"[\r\n]", content[start : start + 2**20], maxsplit=1)[0]
    )
    delimiter = max(",;\t", key=lambda mark: header.count(mark.encode()))
    try:
        cells = pd.read_csv(
            io.BytesIO(content[start:]),
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise InputError(_explain(str(error), name, header_row)) from None
    cells.index = cells.index + header_row
    return Grid(cells, delimiter, notes)


def _explain(message: str, name: str, header_row: int) -> str:
    if ragged := re.search(r"Expected (\d+) fields in line (\d+), saw (\d+)", message):
        expected, line, seen = map(int, ragged.groups())
        return (
            f"{name}, row {line + header_row - 1}: it has {seen} values, but the header in row "
            f"{header_row} has {expected}. Remove any title above the header, and put quotes "
            "around values that hold the separator."
        )
    if unclosed := re.search(r"EOF inside string starting at row (\d+)", message):
        row = int(unclosed[1]) + header_row
        return f"{name}, row {row}: a quotation mark is never closed. Close it or remove it."
    return f"{name} cannot be read as CSV ({printable(message.strip())}). {SAVE_AS_CSV}"

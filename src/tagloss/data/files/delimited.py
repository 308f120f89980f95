"""Text separated by commas, semicolons, tabs or spaces, as a grid."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base import limits
from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, Problem
from tagloss.base.files import SAVE_AS_CSV
from tagloss.base.wording import counted, printable
from tagloss.data.files.cell_grid import CellGrid, as_columns, empty_error
from tagloss.data.files.header import ROWS_SEARCHED, Row, filled, find_header, holds_data
from tagloss.data.parsing.serials import LONGEST_SERIAL

_DELIMITERS = ",;\t"
_OPENING_BYTES, _ROWS_SAMPLED = 2**20, 2000
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_COMMENTS = re.compile(
    rb"(?:#[^\r\n]*\r?\n){0,60}(?P<sign>#) +(?P<names>[^\r\n,;\t]+)\r?\n(?P<record>[^#\r\n]+)"
)
_DECLARED = re.compile(rb'"?sep=([,;\t|])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)


@dataclass(frozen=True)
class _Opening:
    """The first rows, as one delimiter splits them."""

    delimiter: str
    rows: list[Row]
    header: int
    offset: int  # of the header, in bytes
    known: int

    @property
    def is_evidently_tabbed(self) -> bool:
        widths = {len(row) for row in self.rows[self.header :] if row}
        return self.delimiter == "\t" and self.known > 1 and len(widths) == 1

    @property
    def merit(self) -> tuple[int, bool, int]:
        header = self.rows[self.header]
        unsplit = any(mark in cell for cell in header for mark in _DELIMITERS)
        if self.delimiter == " ":
            below = [len(row) - len(header) for row in self.rows[self.header + 1 :] if row]
            if unsplit or len(header) < 2 or 2 * sum(n in (0, 1) for n in below) < len(below):
                return -1, False, 0
            return self.known, not self.known, 1 + (not self.known)
        return self.known, filled(header) > 1 and not unsplit, filled(header)


def read_grid(name: str, content: bytes, named: Collection[str]) -> CellGrid:
    """`named` holds the keys of headers that the user has named."""
    declared = _DECLARED.match(content)
    content = content[declared.end() :] if declared else content  # Excel does not show that line
    content = content.rstrip(b"\x1a")
    first_text = re.search(rb'[^\s,;"]', content)
    if first_text is None:
        raise empty_error(name)
    content = _with_header_uncommented(content)
    start = max(content.rfind(end, 0, first_text.start()) for end in (b"\n", b"\r")) + 1
    matches = _LINE.finditer(content, start, start + _OPENING_BYTES)
    lines = [line[0] for line in islice(matches, ROWS_SEARCHED)]
    used = [mark for mark in _DELIMITERS + " " if mark == "," or mark.encode() in b"".join(lines)]
    try:
        openings = [_open(lines, m, named) for m in ([declared[1].decode()] if declared else used)]
        if any(split.is_evidently_tabbed for split in openings):  # its cells may hold spaces
            openings = [split for split in openings if split.delimiter != " "]
        opening = max(openings, key=lambda split: split.merit)
        header_row = len(content[:start].splitlines()) + opening.header + 1
        content = content[start + opening.offset :]
        _require_size(name, content, len(opening.rows[opening.header]))
        grid = _read_even(
            name, content, opening.delimiter, header_row, opening.rows[opening.header]
        )
        grid = grid or _read_ragged(name, content, opening.delimiter, header_row)
    except csv.Error as error:
        raise InputError(
            f"{name} cannot be read as a table ({printable(str(error))}). Look for a quotation "
            f"mark that is never closed. {SAVE_AS_CSV}"
        ) from None
    if b'"' in content and _count_lines(content) > len(grid.columns[0]) + 1:
        _refuse_swallowed_rows(name, grid)
    return replace(grid, above=opening.rows[: opening.header])


def _with_header_uncommented(content: bytes) -> bytes:
    """secr and NumPy write the header as the last of the comments at the top: # Session ID."""
    comments = _COMMENTS.match(content)
    if comments is None:
        return content
    names, record = (comments[part].decode("latin-1").split() for part in ("names", "record"))
    if len(names) != len(record) or not holds_data(record) or not find_header([names], ())[1]:
        return content
    return content[: comments.start("sign")] + content[comments.start("names") :]


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _open(lines: Sequence[bytes], delimiter: str, named: Collection[str]) -> _Opening:
    taken = 0

    def counting() -> Iterator[str]:
        nonlocal taken
        for line in lines:
            taken += len(line)
            yield line.decode(errors="ignore")

    rows: list[Row] = []
    offsets = [0]
    for row in _split(counting(), delimiter):
        rows.append(row)
        offsets.append(taken)
    header, known = find_header([row[: limits.MOST_COLUMNS] for row in rows], named)
    return _Opening(delimiter, rows, header, offsets[header], known)


def _count_lines(content: bytes) -> int:
    codes = np.frombuffer(content, np.uint8)
    ends = [np.count_nonzero(codes == end) for end in b"\n\r" if end in content]
    return int(max(ends, default=0)) + (not content.endswith((b"\n", b"\r")))


def _require_size(name: str, content: bytes, width: int) -> None:
    may_be_long = len(content) > limits.MOST_ROWS or len(content) * width > limits.MOST_CELLS
    limits.require_shape(name, _count_lines(content) - 1 if may_be_long else 0, width)


def _read_even(
    name: str, content: bytes, delimiter: str, header_row: int, header: Row
) -> CellGrid | None:
    """The quick way, which serves unless some row is longer than the header."""
    if delimiter == " ":
        return None
    try:
        serial = _serial_columns(content, delimiter) if len(content) > _OPENING_BYTES else []
        columns = _parse(content, delimiter, len(header), serial)
        texts = {at: text for at in serial if (text := _as_ascii(columns[at][1:])) is not None}
        if len(texts) < len(serial):
            columns, texts = _parse(content, delimiter, len(header), []), {}
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        if unclosed := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            raise _unclosed_error(name, int(unclosed[1]) + header_row) from None
        return None
    body = [texts.get(position, cells[1:]) for position, cells in enumerate(columns)]
    names = [header[at] if at in texts else cells[0] for at, cells in enumerate(columns)]
    return CellGrid((), names, header_row, body, delimiter)


def _parse(
    content: bytes, delimiter: str, width: int, serial: Collection[int], rows: int | None = None
) -> list[Array]:
    """Each column with its header. The `serial` ones are bytes, and the others Python strings."""
    kinds: Any = {at: f"S{LONGEST_SERIAL}" if at in serial else object for at in range(width)}
    cells = pd.read_csv(
        io.BytesIO(content),
        sep=delimiter,
        header=None,
        dtype=kinds if serial else object,
        nrows=rows,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    return [cells[position].to_numpy() for position in cells]


def _serial_columns(content: bytes, delimiter: str) -> list[int]:
    """The columns of short values that hardly repeat. A Python string for each would be slow."""
    first_rows = (cells[1:] for cells in _parse(content, delimiter, 0, [], _ROWS_SAMPLED))
    return [
        position
        for position, cells in enumerate(first_rows)
        if len(set(cells)) > max(_ROWS_SAMPLED / 4, 0.95 * np.count_nonzero(cells != ""))
        and all(len(cell) < LONGEST_SERIAL and cell.isascii() for cell in cells)
    ]


def _as_ascii(cells: Array) -> Array | None:
    """As NumPy's text; or None if a cell was cut short, or is not ASCII."""
    codes = np.asarray(cells, f"S{LONGEST_SERIAL}").view(np.uint8).reshape(len(cells), -1)
    # Eight bytes at a time: the bits that are ever set at each place in a cell.
    bits = np.array([np.bitwise_or.reduce(word) for word in codes.view(np.uint64).T]).view(np.uint8)
    if bits[-1] or bits.max() > 127:
        return None
    width = int(np.count_nonzero(bits))
    return codes[:, :width].astype(np.uint32).view(f"U{width}").ravel()


def _read_ragged(name: str, content: bytes, delimiter: str, header_row: int) -> CellGrid:
    header, *rows = _split(io.StringIO(content.decode(), newline=""), delimiter)
    if not header:
        raise empty_error(name)
    records = [row for row in rows if row]
    if all(len(r) == len(header) + 1 and r[0] == str(n) for n, r in enumerate(records, 1)) and any(
        row[-1] for row in records
    ):
        header = ["", *header]  # R gives its row names no header
    problems = []
    for number, row in enumerate(rows, header_row + 1):
        size = f"{counted(len(row), 'value')}, but the header in row {header_row} has {len(header)}"
        if delimiter == " " and row and len(row) != len(header):
            remedy = (
                "between spaces a blank cannot be seen, so write NA for it, and put quotes around "
                "values that hold spaces."
            )
            problems.append(Problem(number, f"it has {size}", remedy))
            row.clear()
        elif filled(row[len(header) :]):
            raise InputError(
                f"{name}, row {number}: it has {size}. Name every column, and put quotes around "
                "values that hold the separator."
            )
    columns = as_columns(rows, len(header))
    return CellGrid((), header, header_row, columns, delimiter, problems=tuple(problems))


def _refuse_swallowed_rows(name: str, grid: CellGrid) -> None:
    """Two stray quotation marks, such as ditto marks, make one cell of the rows between them."""
    for cells in grid.columns:
        for position, cell in enumerate(cells.tolist()):
            if "\n" in cell or "\r" in cell:
                pieces = re.split(rf"[{grid.delimiter}\r\n]", cell)
                if cell.count(grid.delimiter) >= len(grid.header) - 1 and holds_data(pieces):
                    raise _unclosed_error(name, grid.header_row + 1 + position)


def _unclosed_error(name: str, row: int) -> InputError:
    return InputError(
        f"{name}, row {row}: a quotation mark is not closed in that row. Close it or remove it."
    )

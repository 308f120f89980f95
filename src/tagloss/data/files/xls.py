"""What calamine does not check or report in an xls file: its extent, and its error cells."""

import re
import struct

import numpy as np

from tagloss.data.files.sheet_extent import Scanned, measure, require_extent
from tagloss.data.files.xlsx_repair import DAYS_FROM_1900_TO_1904

_SHEET_START = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x10\x00")
_BOOK_START = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
_END, _DATE_MODE, _RUN_OF_NUMBERS, _BLANK = 0x000A, 0x0022, 0x00BD, 0x0201
_CELLS = {0x0006, _RUN_OF_NUMBERS, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
_LONGEST_RECORD = 8224
# The records of an error that was typed, and of one that a formula gave.
_ERROR = re.compile(rb"(\x05\x02\x08\x00.{6})[\x00-\x2b]\x01", re.DOTALL)
_FORMULA_ERROR = re.compile(rb"(\x06\x00.{8})\x02\x00[\x00-\x2b](.{3}\xff\xff)", re.DOTALL)


def scanned_xls(name: str, content: bytes) -> Scanned:
    """All its sheets are laid out at once, so their cells add up."""
    mended, sheets, at = bytearray(content), [], 0
    while start := _SHEET_START.search(content, at):
        at, cells = start.start(), []
        while at + 8 <= len(content):
            kind, size, row, column = struct.unpack_from("<4H", content, at)
            if kind == _END or size > _LONGEST_RECORD:
                break
            if kind in _CELLS:
                run = size // 6 - 1 if kind == _RUN_OF_NUMBERS else 1
                cells.append((row, column, row, column + run - 1, at))
            at += 4 + size
        records = np.array(cells, dtype=np.int64).reshape(-1, 5)
        extent, stray = measure(records[:, :2], records[:, 2:4])
        for offset in records[stray, 4].tolist():
            struct.pack_into("<H", mended, offset, _BLANK)
        sheets.append(extent)
        require_extent(name, extent.columns, sum(sheet.rows * sheet.columns for sheet in sheets))
        at = max(at, start.end())
    return Scanned(bytes(mended), sheets, DAYS_FROM_1900_TO_1904 if _from_1904(content) else 0)


def _from_1904(content: bytes) -> bool:
    start = _BOOK_START.search(content)
    at = start.start() if start else len(content)
    while at + 6 <= len(content):
        kind, size, value = struct.unpack_from("<3H", content, at)
        if kind in (_DATE_MODE, _END) or size > _LONGEST_RECORD:
            return kind == _DATE_MODE and value == 1
        at += 4 + size
    return False


def with_errors_as_true(content: bytes) -> bytes:
    """A blank that is TRUE in this copy is an error in the original."""
    copy = _ERROR.sub(lambda record: record[1] + b"\1\0", content)
    return _FORMULA_ERROR.sub(lambda record: record[1] + b"\1\0\1" + record[2], copy)

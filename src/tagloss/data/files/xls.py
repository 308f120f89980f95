"""What calamine does not check or report in an xls file: its extent, and its error cells."""

import re
import struct

from tagloss.data.files.xlsx_repair import require_extent

_SHEET_START = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x10\x00")
_END, _RUN_OF_NUMBERS = 0x000A, 0x00BD
_CELLS = {0x0006, _RUN_OF_NUMBERS, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
_LONGEST_RECORD = 8224
# The records of an error that was typed, and of one that a formula gave.
_ERROR = re.compile(rb"(\x05\x02\x08\x00.{6})[\x00-\x2b]\x01", re.DOTALL)
_FORMULA_ERROR = re.compile(rb"(\x06\x00.{8})\x02\x00[\x00-\x2b](.{3}\xff\xff)", re.DOTALL)


def require_modest_xls(name: str, content: bytes) -> None:
    """All its sheets are laid out at once, so their cells add up."""
    cells = at = 0
    while start := _SHEET_START.search(content, at):
        at, rows, columns = start.start(), 0, 0
        while at + 8 <= len(content):
            kind, size, row, column = struct.unpack_from("<4H", content, at)
            at += 4 + size * (size <= _LONGEST_RECORD)
            if kind == _END or size > _LONGEST_RECORD:
                break
            if kind in _CELLS:
                run = size // 6 if kind == _RUN_OF_NUMBERS else 1
                rows, columns = max(rows, row + 1), max(columns, column + run)
        cells += rows * columns
        require_extent(name, columns, cells)
        at = max(at, start.end())


def with_errors_as_true(content: bytes) -> bytes:
    """A blank that is TRUE in this copy is an error in the original."""
    copy = _ERROR.sub(lambda found: found[1] + b"\1\0", content)
    return _FORMULA_ERROR.sub(lambda found: found[1] + b"\1\0\1" + found[2], copy)

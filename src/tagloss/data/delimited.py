"""Delimited text files to grids of text."""

import codecs
import io
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tagloss.data.problems import InputError
from tagloss.data.wording import printable

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAVE_AS_CSV = "Save the sheet as 'CSV UTF-8' and give that file."


@dataclass(frozen=True)
class Grid:
    """Cells as text, the header first, indexed by the row numbers that a spreadsheet shows."""

    cells: pd.DataFrame
    delimiter: str
    notes: tuple[str, ...]


def read_grid(path: Path) -> Grid:
    name = printable(str(path))
    content, notes = _as_utf8(_read_bytes(path, name), name)
    first_text = re.search(rb'[^\s,;"]', content)
    if first_text is None:
        raise InputError(
            f"{name} is empty. Row 1 should name the columns, such as days,tags, "
            "and each later row should hold a record."
        )
    start = max(content.rfind(end, 0, first_text.start()) for end in (b"\n", b"\r")) + 1
    header_row = len(content[:start].splitlines()) + 1
    header = re.sub(rb'"[^"]*"', b"", re.split(rb"[\r\n]", content[start : start + 2**20])[0])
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


def _read_bytes(path: Path, name: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{name} cannot be read ({getattr(error, 'strerror', error)}). "
            "Give the path of a CSV file, and close it if another program has it open."
        ) from None


def _as_utf8(content: bytes, name: str) -> tuple[bytes, tuple[str, ...]]:
    if content.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{name} is a workbook or an archive, not a CSV file. {_SAVE_AS_CSV}")
    notes: tuple[str, ...] = ()
    try:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16").encode()
        elif (fault := _first_fault_in_utf8(content)) is not None:
            if not content.decode(errors="ignore").isascii():
                row = len(content[: fault + 1].splitlines())
                raise InputError(
                    f"{name}, row {row}: the text is not UTF-8 here, though elsewhere it seems to "
                    f"be. Retype any accented letters in that row. {_SAVE_AS_CSV}"
                )
            content = content.decode("cp1252").encode()
            notes = ("The file is not UTF-8; its text was read as Windows-1252.",)
    except UnicodeError:
        raise InputError(f"{name} is not text in a known encoding. {_SAVE_AS_CSV}") from None
    if b"\0" in content:
        raise InputError(f"{name} is not plain text: it holds zero bytes. {_SAVE_AS_CSV}")
    return content.removeprefix(codecs.BOM_UTF8), notes


def _first_fault_in_utf8(content: bytes) -> int | None:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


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
    return f"{name} cannot be read as CSV ({printable(message.strip())}). {_SAVE_AS_CSV}"

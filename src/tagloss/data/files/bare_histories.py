"""Lines of histories with no header, each with or without its count; and bare m-arrays."""

import re

import numpy as np

from tagloss.base import limits
from tagloss.base.wording import printable
from tagloss.data.table import Column, Table

_COMMENT = re.compile(r"[!#].*")
_WITH_COUNT = re.compile(
    r"\s*([\dBUXP?+,.-]{2,}(?: [012BUXP?+.-]{2})*)\s+([-+]?[\d.]+)\s*", re.IGNORECASE
)
_HISTORY = re.compile(r"[\dA-Z?+.-]{2,}")
_DELIMITER = re.compile(r"\s*[,;\s]\s*")
_SYMBOL = re.compile(r"[012.]|[01]{2}|[-+u]{2}|NA")
_COUNT = re.compile(r"[-+]?\d+(\.0*)?")
_LINES_SEARCHED = 50


def is_bare(text: str) -> bool:
    """Whether the first line is a history, as the others are, and so no header."""
    lines = [line for _, line in _records(text.splitlines()[: 20 * _LINES_SEARCHED])]
    if not lines:
        return False
    first = _cells(lines[0])
    if len(first) > 1 and _counts_up(first):
        return False  # the numbers of occasions, or their years
    if _WITH_COUNT.fullmatch(lines[0]):
        return True
    rows = [_cells(line) for line in lines[:_LINES_SEARCHED]]
    histories = [row[:-1] for row in rows] if _end_in_counts(rows) else rows
    if len(histories[0]) > 1:
        return all(_SYMBOL.fullmatch(cell) for cell in histories[0]) and len(rows) > 1
    words = [row[0] for row in histories if len(row) == 1 and _HISTORY.fullmatch(row[0])]
    if histories[0] != words[:1] or 2 * len(words) <= len(rows):
        return False
    characters = set("".join(words[1:]))
    return "0" in "".join(words) and (words[0].isdigit() or set(words[0]) <= characters)


def bare_table(text: str, source: str) -> Table:
    lines = text.splitlines()
    numbers, records = zip(*_records(lines), strict=True)
    codes = {line: code for code, line in enumerate(dict.fromkeys(records))}
    rows = [_cells(line) for line in codes]
    line_of = np.array([codes[line] for line in records])
    counted = _end_in_counts(rows)
    cells = {"history": [" ".join(row[:-1] or row if counted else row) for row in rows]}
    if counted:
        cells["count"] = [row[-1] if len(row) > 1 else "" for row in rows]
    notes = [] if counted else ["With no header and no counts, each line was read as one animal."]
    if comments := sum(bool(line.strip()) for line in lines) - len(records):
        notes.append(f"Passed over as comments: {comments:,} of the lines.")
    columns = tuple(Column(name, np.array(texts, object)[line_of]) for name, texts in cells.items())
    return Table(source, np.array(numbers), columns, tuple(notes))


def is_bare_matrix(text: str) -> bool:
    """Whether the first line holds only counts, and so is no header."""
    first = [_cells(line) for _, line in _records(text.splitlines())[:1]]
    return bool(first) and all(map(_COUNT.fullmatch, first[0])) and not _counts_up(first[0])


def bare_matrix(text: str, source: str) -> Table:
    """The columns are named as R names them. A short line lacks the cells below the diagonal."""
    numbers, lines = zip(*_records(text.splitlines()), strict=True)
    rows = [_cells(line) for line in lines]
    width = max(map(len, rows))
    limits.require_shape(printable(source), len(rows), width)
    cells = np.array([[""] * (width - len(row)) + row for row in rows], object)
    columns = (Column(f"V{number}", column) for number, column in enumerate(cells.T, 1))
    return Table(source, np.array(numbers), tuple(columns))


def _records(lines: list[str]) -> list[tuple[int, str]]:
    """The lines that hold more than a comment, with their numbers."""
    bare = (_COMMENT.sub("", line).strip() for line in lines)
    return [(number, line) for number, line in enumerate(bare, 1) if line.strip(",;")]


def _cells(line: str) -> list[str]:
    cells = _DELIMITER.split(line.replace('"', "").rstrip(",; "))
    return ["." if cell == "NA" else cell.removeprefix("'") for cell in cells]


def _counts_up(cells: list[str]) -> bool:
    if not all(cell.isdecimal() and len(cell) <= 4 and cell == str(int(cell)) for cell in cells):
        return False
    numbers = np.array(cells, int)
    is_years = numbers.min() > 1800 and numbers.max() < 2100
    return bool((np.diff(numbers) == 1).all() and numbers[-1] > 1) or (is_years and len(cells) > 2)


def _end_in_counts(rows: list[list[str]]) -> bool:
    """Whether the last cell of a line is unlike the symbols before it."""
    parted = [row for row in rows if len(row) > 1]
    if 2 * len(parted) <= len(rows) or not _COUNT.fullmatch(parted[0][-1]):
        return False
    symbols = {cell for row in parted for cell in row[:-1]}
    lasts = {row[-1] for row in parted}
    if len(parted[0]) == 2 and len(parted[0][0]) > 1:
        return not lasts & {"00", "01"}
    # Every last occasion has animals that were missed, and a count is never written so.
    return not (lasts <= symbols | {"0", "1", "."} and lasts & {"0", "00", "01", "."})

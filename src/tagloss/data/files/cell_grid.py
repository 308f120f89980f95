"""The cells of a text file or a sheet, split at the header."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, Problem
from tagloss.data.files.header import Row


@dataclass(frozen=True, eq=False)
class CellGrid:
    """Cells as text. Row numbers are those that a spreadsheet shows."""

    above: Sequence[Row]  # the rows just before the header
    header: Row
    header_row: int
    columns: Sequence[Array]
    delimiter: str = ""  # none in a workbook
    notes: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()  # of rows that were emptied
    warnings: tuple[Diagnostic, ...] = ()
    serial_shift: int = 0  # as in `Column`


def as_columns(rows: Sequence[Row], width: int) -> list[Array]:
    cells = np.full((width, len(rows)), "", dtype=object)
    for position, row in enumerate(rows):
        cells[: len(row), position] = row[:width]
    return list(cells)


def sheet_option(part: str) -> str:
    """How the option that names this table's sheet begins."""
    return f"--sheet {part}=" if part else "--sheet "


def empty_error(name: str) -> InputError:
    return InputError(
        f"{name} is empty. Row 1 should name the columns, such as days,tags, "
        "and each later row should hold a record."
    )

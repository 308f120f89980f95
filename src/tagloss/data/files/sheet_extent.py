"""Where a sheet's cells lie. calamine lays out all of it from A1, so one stray cell is costly."""

from dataclasses import dataclass, field

import numpy as np

from tagloss.base import limits
from tagloss.base.arrays import Array

Place = tuple[int, int]  # a row and a column, from 0

TOO_LARGE = (
    "Delete any cells far from the table, or save the sheet as 'CSV UTF-8'. If they are on a sheet "
    "that is not needed, name the one to read with --sheet."
)
ROW_GAP, COLUMN_GAP = 1000, 100

_MOST_STRAYS = 100
_NO_TABLE = 3  # cells
_CHEAP_CELLS = 2_000_000


@dataclass
class SheetExtent:
    """What a scan of one sheet showed. The size is that without the strays, which were removed."""

    rows: int = 0
    columns: int = 0
    strays: list[Place] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)

    def require_modest(self, name: str) -> None:
        require_extent(name, self.columns, self.rows * self.columns)


@dataclass(frozen=True)
class Scanned:
    """A workbook that is safe to open."""

    content: bytes
    sheets: list[SheetExtent]  # in the workbook's order
    serial_shift: int = 0  # days from 1899-12-30 to the day that serial dates count from


def require_extent(name: str, columns: int, cells: int) -> None:
    limits.require_within(name, columns, limits.MOST_COLUMNS, "columns", TOO_LARGE)
    limits.require_within(name, cells, limits.MOST_SHEET_CELLS, "cells", TOO_LARGE)


def measure(first: Array, last: Array) -> tuple[SheetExtent, Array]:
    """Also which cells are strays. Each has a `first` and a `last` place, as (cells, 2)."""
    if len(last) == 0:
        return SheetExtent(), np.zeros(0, dtype=bool)
    beside = _beyond_gap(first[:, 1], last[:, 1], COLUMN_GAP)
    below = _beyond_gap(first[:, 0], last[:, 0], ROW_GAP)
    may_be_records = len(np.unique(first[below, 0])) < below.sum()
    if may_be_records and not _is_costly(last[~beside]):
        below[:] = False
    stray = beside | below
    if len(last) <= _NO_TABLE and (first == last).all() and _is_costly(last):
        return SheetExtent(strays=[(r, c) for r, c in first.tolist()]), np.ones(len(last), bool)
    stray &= not stray.all()
    rows, columns = (last[~stray].max(axis=0) + 1).tolist()
    return SheetExtent(rows, columns, [(r, c) for r, c in first[stray].tolist()]), stray


def _is_costly(places: Array) -> bool:
    rows, columns = places.max(axis=0) + 1.0
    return bool(rows * columns > _CHEAP_CELLS or columns > limits.MOST_COLUMNS)


def _beyond_gap(first: Array, last: Array, gap: int) -> Array:
    """The few cells that a wide gap parts from the rest."""
    order = np.argsort(first, kind="stable")
    reached = np.maximum.accumulate(last[order])
    starts = np.flatnonzero(first[order][1:] - reached[:-1] > gap) + 1
    starts = starts[len(first) - starts <= np.minimum(starts, _MOST_STRAYS)]
    if len(starts) == 0:
        return np.zeros(len(first), dtype=bool)
    return first >= first[order[starts[0]]]

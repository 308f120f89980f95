"""How large an input may be. Each limit is far above real use, and is checked before the work."""

from tagloss.base.errors import InputError

MOST_BYTES = 1_000_000_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000
MOST_UNPACKED_BYTES = 500_000_000
MOST_SHEET_CELLS = 30_000_000
MOST_OCCASIONS = 100

_POOL = "Pool alike rows with a count column, and remove the columns that are not needed."


def require_within(name: str, size: int, most: int, unit: str, remedy: str = _POOL) -> None:
    if size > most:
        raise InputError(f"{name} has {size:,} {unit}, and the limit is {most:,}. {remedy}")


def require_shape(name: str, rows: int, columns: int) -> None:
    require_within(name, columns, MOST_COLUMNS, "columns", "Give each record a row of its own.")
    require_within(name, rows, MOST_ROWS, "rows")
    require_within(name, rows * columns, MOST_CELLS, "cells")

"""Tables as CSV files and workbooks that a spreadsheet opens safely."""

import io
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError
from tagloss.base.wording import printable

# A spreadsheet runs a cell that starts so as a formula, unless it is a plain number.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def as_text(value: object) -> object:
    """The value, behind an apostrophe if a spreadsheet would take it for a formula."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def csv_text(table: pd.DataFrame) -> str:
    safe = table.set_axis(range(table.shape[1]), axis=1)
    for at in safe:
        if not pd.api.types.is_numeric_dtype(safe[at]) and safe[at].dtype.kind != "M":
            safe[at] = safe[at].astype(object).map(as_text)
    header = [str(as_text(str(name))) for name in table.columns]
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def require_folder_name(path: Path) -> None:
    """Refuse, before any work is done, a folder that could not be made or written in."""
    nearest = next((place for place in (path, *path.parents) if os.path.lexists(place)), path)
    if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
        raise InputError(
            f"{printable(str(path))} cannot be made a folder to write in, as "
            f"{printable(str(nearest))} is a file or is read-only. Give the output another name."
        )


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{printable(str(path))} cannot be made a folder "
            f"({getattr(error, 'strerror', error)}). Give the output another name."
        ) from None


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    read = [path for path in inputs if os.path.isfile(path)]
    for path in outputs:
        if os.path.exists(path) and any(map(path.samefile, read)):
            raise InputError(
                f"The output would overwrite {printable(str(path))}, which is being read. Give it "
                "another folder or name."
            )


def csv_bytes(table: pd.DataFrame) -> bytes:
    text = csv_text(table)
    # Without the byte-order mark, Excel on Windows reads UTF-8 as its own code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An xlsx workbook with a sheet for each table."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.worksheets[0])
    for name, table in tables.items():
        sheet = book.create_sheet(name[:31])
        for row in [list(map(str, table.columns)), *table.itertuples(index=False)]:
            sheet.append([_cell_value(value) for value in row])
        for cells in sheet.iter_cols():
            longest = max(len(f"{cell.value}") for cell in cells[:100])
            sheet.column_dimensions[cells[0].column_letter].width = min(60, longest + 2)
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # and so no formula
        sheet.freeze_panes = "A2"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _cell_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float) and math.isfinite(value):
        return value
    return None if pd.isna(value) is True else printable(str(value))

"""The files of `tagloss check --out`: the table as understood, and the rows at fault."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from tagloss.base.errors import Problem
from tagloss.data.table import Table
from tagloss.report.export import csv_bytes
from tagloss.report.folder import write_folder
from tagloss.report.tables import problem_table


def write_check(
    folder: Path,
    tidy: pd.DataFrame | None,
    problems: Sequence[Problem],
    table: Table | None,
    inputs: Iterable[str | None],
) -> list[Path]:
    """`tidy` is None where no row was usable."""
    tables = {"tidy.csv": tidy, "problems.csv": _problem_rows(problems, table)}
    files = {name: csv_bytes(frame) for name, frame in tables.items() if frame is not None}
    write_folder(folder, files, [Path(name) for name in inputs if name])
    return [folder / name for name in files]


def _problem_rows(problems: Sequence[Problem], table: Table | None) -> pd.DataFrame:
    """Each problem, followed by its row's own cells."""
    frame = problem_table(problems)
    if table is None:
        return frame
    cells = pd.DataFrame({column.header: column.cells for column in table.columns}, table.rows)
    cells = cells[~cells.index.duplicated(keep=False)]  # a MARK line may hold several records
    return pd.concat([frame, cells.reindex(frame["row"]).reset_index(drop=True)], axis=1)

"""The files of `tagloss check --out`: the table as understood, and the rows at fault."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from tagloss.base.errors import Problem
from tagloss.data.table import Table
from tagloss.report.export import make_folder, spare_inputs, write_table
from tagloss.report.tables import problem_table


def write_check(
    folder: Path,
    tidy: pd.DataFrame | None,
    problems: Sequence[Problem],
    table: Table | None,
    inputs: Iterable[str | None],
) -> list[Path]:
    """With no `tidy` table, one from an earlier run is emptied, as it would pass for this run's."""
    files = {folder / "problems.csv": _problem_rows(problems, table)}
    if tidy is not None or (folder / "tidy.csv").exists():
        files = {folder / "tidy.csv": pd.DataFrame({"row": []}) if tidy is None else tidy} | files
    spare_inputs(files, [Path(name) for name in inputs if name])
    make_folder(folder)
    for path, frame in files.items():
        write_table(path, frame)
    return list(files)


def _problem_rows(problems: Sequence[Problem], table: Table | None) -> pd.DataFrame:
    """Each problem, followed by its row's own cells."""
    frame = problem_table(problems)
    if table is None:
        return frame
    cells = pd.DataFrame({column.header: column.cells for column in table.columns}, table.rows)
    cells = cells[~cells.index.duplicated(keep=False)]  # a MARK line may hold several records
    return pd.concat([frame, cells.reindex(frame["row"]).reset_index(drop=True)], axis=1)

"""A table of text columns, from a file or a DataFrame, and the faults found in its rows."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array, factorize
from tagloss.data.delimited import read_grid
from tagloss.data.files import read_utf8
from tagloss.data.problems import InputError, Problem, bad_rows_error
from tagloss.data.wording import counted, name_key, printable, quoted

Source = str | os.PathLike[str] | pd.DataFrame

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", ".", "-", "?"})


@dataclass(frozen=True, eq=False)
class Column:
    """One column. Values are parsed once per distinct label, which keeps large files quick."""

    header: str
    cells: Array
    holds_text: bool = False  # a DataFrame's dtype says so, whatever the values look like
    level_order: tuple[str, ...] = ()
    dot_may_group: bool = False  # 1.234 could be a thousand and more

    @cached_property
    def _coded(self) -> tuple[Array, list[str]]:
        codes, distinct = factorize(self.cells)
        labels = [_as_text(value) for value in distinct.tolist()]
        if (codes < 0).any():
            return np.where(codes < 0, len(labels), codes), [*labels, ""]
        return codes, labels

    @property
    def codes(self) -> Array:
        return self._coded[0]

    @property
    def labels(self) -> list[str]:
        return self._coded[1]

    def spread(self, by_label: Sequence[object], dtype: type = float) -> Array:
        """One value per row, from one per label."""
        return np.array(by_label, dtype=dtype)[self.codes]

    def where(self, test: Callable[[str], object]) -> Array:
        """The rows whose label passes the test."""
        return self.spread([bool(test(label)) for label in self.labels], bool)

    @cached_property
    def missing(self) -> Array:
        return self.where(lambda label: label.casefold() in _MISSING)

    def describe(self, index: int) -> str:
        label = self.labels[self.codes[index]]
        return f"{printable(self.header)} is {quoted(label) if label else 'blank'}"

    def take(self, keep: Array) -> "Column":
        return replace(self, cells=self.cells[keep])


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    rows: Array
    columns: tuple[Column, ...]
    notes: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()  # of rows that are no longer in it
    warnings: tuple[str, ...] = ()


@dataclass
class Findings:
    """What a reader finds as it goes: bad rows, what it assumed, and what it doubts."""

    rows: Array
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table) -> "Findings":
        return cls(table.rows, list(table.problems), list(table.notes), list(table.warnings))

    def __post_init__(self) -> None:
        self.bad = np.zeros(len(self.rows), dtype=bool)

    def reject(self, where: Array, columns: Sequence[Column], why: str, remedy: str) -> None:
        self.bad |= where
        for index in np.flatnonzero(where).tolist():
            values = " and ".join(column.describe(index) for column in columns)
            self.problems.append(Problem(int(self.rows[index]), f"{values}: {why}", remedy))

    def settle(self, source: str, *, skip_invalid: bool) -> tuple[Problem, ...]:
        """Stop at the bad rows, or give their problems in order."""
        problems = sorted(dict.fromkeys(self.problems), key=lambda problem: problem.row)
        if problems and (not skip_invalid or self.bad.all()):
            raise bad_rows_error(source, problems, skippable=not self.bad.all())
        return tuple(problems)


def load_table(source: Source, read: tuple[bytes, tuple[str, ...]] | None = None) -> Table:
    """`read` is what `read_utf8` gave, if the file was opened already."""
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source)
    elif isinstance(source, str | os.PathLike):
        table = _from_file(Path(source), *(read or read_utf8(Path(source), "CSV")))
    else:
        raise InputError(
            f"The data must be a file's path or a pandas DataFrame, not {type(source).__name__}."
        )
    name = printable(table.source)
    if len(table.rows) == 0:
        raise InputError(f"{name} is empty below its header. Add a row for each record.")
    seen = set()
    for column in table.columns:
        if name_key(column.header) in seen:
            raise InputError(
                f"{name} has two columns named {quoted(column.header)}. Rename one of them."
            )
        seen.add(name_key(column.header))
    return table


def _from_file(path: Path, content: bytes, notes: tuple[str, ...]) -> Table:
    grid = read_grid(printable(str(path)), content, notes)
    body = [grid.cells[position].to_numpy()[1:] for position in grid.cells]
    rows = grid.cells.index.to_numpy()[1:]
    empty = np.flatnonzero(body[0] == "")
    for cells in body[1:]:
        empty = empty[cells[empty] == ""]
    notes = grid.notes
    if len(empty):
        body, rows = [np.delete(cells, empty) for cells in body], np.delete(rows, empty)
        notes += (f"Passed over {counted(len(empty), 'empty row')}.",)
    columns = [
        Column(header.strip() or f"column_{number}", cells, dot_may_group=grid.delimiter == ";")
        for number, (header, cells) in enumerate(zip(grid.cells.iloc[0], body, strict=True), 1)
        if header.strip() or (cells != "").any()
    ]
    return Table(str(path), rows, tuple(columns), notes)


def _from_frame(frame: pd.DataFrame) -> Table:
    columns = []
    for header, series in frame.items():
        dtype = series.dtype
        categorical = isinstance(dtype, pd.CategoricalDtype)
        columns.append(
            Column(
                str(header).strip(),
                series.to_numpy(dtype=None if dtype.kind in "iuf" else object, copy=True),
                holds_text=categorical,
                level_order=tuple(map(_as_text, series.cat.categories)) if categorical else (),
            )
        )
    numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique
    rows = frame.index.to_numpy(copy=True) if numbered else np.arange(len(frame))
    return Table("the DataFrame", rows, tuple(columns))


def _as_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()

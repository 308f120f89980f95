"""A table of text columns, from a file or a DataFrame, and the faults found in its rows."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, factorize
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, Problem, bad_rows_error
from tagloss.base.wording import name_key, printable, quoted
from tagloss.data.numerals import NumberStyle

BLANKS = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "nan", "null", "\\n", ".", "-", "--", "\u2013", "\u2014"}
)
_MISSING = BLANKS | {
    *("?", "??", "n/d", "n.d.", "no data", "not recorded"),
    *("#n/a", "#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!", "#error!"),
}
# What keeps a cell as text in a spreadsheet: '=A1, '007 or ="007".
_KEPT_AS_TEXT = re.compile(r"""'(\s*[-=+@\d].*)|="([^"]*)["]""", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Column:
    """One column. Values are parsed once per distinct label, which keeps large files quick."""

    header: str
    cells: Array  # of any type
    holds_text: bool = False  # its source says so, whatever the values look like
    level_order: tuple[str, ...] = ()
    style: NumberStyle = field(default_factory=NumberStyle)
    date_order: str | None = None  # if its own file has settled that
    precision: str = "day"  # or "month" or "year", for dates that were put at the middle of one
    serial_shift: int = 0  # days to add to a serial date, where a workbook counts from 1904
    repeats: str = ""  # the header in the file, if another column has it too
    is_given: bool = False  # by --given, so its header is its role

    @cached_property
    def _coded(self) -> tuple[Array, list[str]]:
        codes, distinct = factorize(self.cells)
        labels = [as_label(value) for value in distinct.tolist()]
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
        return self.where(is_missing)

    @cached_property
    def empty(self) -> Array:
        """There was nothing to record, as against not known. A fruitless look-up gives #N/A."""
        if not self.missing.any():
            return self.missing
        return self.where(lambda label: label.casefold() in BLANKS or label.casefold() == "#n/a")

    def glimpse(self, most: int = 9) -> list[str]:
        """The first few values, which cost nothing in a column of millions."""
        labels = (as_label(cell) for cell in self.cells[:1000].tolist() if not pd.isna(cell))
        return list(islice((label for label in labels if not is_missing(label)), most))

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
    warnings: tuple[Diagnostic, ...] = ()
    layout: str | None = None  # what --layout says that it is
    left_out: "Table | None" = None  # the rows that --where did not keep
    sheets: Mapping[int, str] = field(default_factory=dict)  # by the number before their first row
    absorbed: frozenset[str] = frozenset()  # keys of the headers that were made into others

    def column(self, header: str) -> Column | None:
        """The column with this header, in any of its spellings."""
        key = name_key(header)
        return next((column for column in self.columns if name_key(column.header) == key), None)

    def noting(self, note: str) -> "Table":
        return replace(self, notes=(*self.notes, note))

    def take(self, keep: Array) -> "Table":
        columns = tuple(column.take(keep) for column in self.columns)
        return replace(self, rows=self.rows[keep], columns=columns)


Source = str | os.PathLike[str] | pd.DataFrame | Table


@dataclass
class Findings:
    """What a reader finds as it goes: bad rows, what it assumed, and what it doubts."""

    rows: Array
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table) -> "Findings":
        findings = cls(table.rows, list(table.problems), list(table.notes), list(table.warnings))
        findings.sheets = table.sheets
        return findings

    def __post_init__(self) -> None:
        self.bad = np.zeros(len(self.rows), dtype=bool)
        self.guesses: dict[str, str] = {}  # the roles that were taken from their headers, by header
        self.sheets: Mapping[int, str] = {}
        self._faults: Counter[str] = Counter()  # by header

    def onto(self, table: Table) -> Table:
        """The table with these findings in place of its own."""
        notes, warnings = tuple(self.notes), tuple(self.warnings)
        return replace(table, notes=notes, problems=tuple(self.problems), warnings=warnings)

    def warn(self, code: str, text: str) -> None:
        self.warnings.append(Diagnostic(code, text))

    def reject(self, where: Array, columns: Sequence[Column], why: str, remedy: str) -> None:
        for index in np.flatnonzero(where).tolist():
            self.reject_row(index, columns, why, remedy)

    def reject_row(self, index: int, columns: Sequence[Column], why: str, remedy: str) -> None:
        self.bad[index] = True
        self._faults.update(column.header for column in columns)
        values = " and ".join(column.describe(index) for column in columns)
        row = int(self.rows[index])
        if before := max((number for number in self.sheets if number < row), default=0):
            values = f"in row {row - before} of sheet {quoted(self.sheets[before])}, {values}"
        self.problems.append(Problem(row, f"{values}: {why}", remedy))

    def settle(self, source: str, *, skip_invalid: bool) -> tuple[Problem, ...]:
        """Stop at the bad rows, or give their problems in order."""
        if self.problems and (not skip_invalid or self.bad.all()):
            raise self.error(source)
        return self._in_order()

    def error(self, source: str) -> InputError:
        """A column that is at fault in most rows is probably not what it was taken for."""
        error = bad_rows_error(source, self._in_order(), skippable=not self.bad.all())
        for header, faults in self._faults.most_common(1):
            if header in self.guesses and faults > max(2, len(self.rows) / 2):
                role = self.guesses[header]
                return InputError(
                    f"{error}\n{quoted(header)} was taken as the {role} column, by its name. If it "
                    f'is something else, leave it out with --ignore "{printable(header)}", or give '
                    f"the role to another with --column {role}=HEADER.",
                    error.problems,
                )
        return error

    def _in_order(self) -> tuple[Problem, ...]:
        return tuple(sorted(dict.fromkeys(self.problems), key=lambda problem: problem.row))


def is_missing(label: str) -> bool:
    return label.casefold() in _MISSING


def as_label(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    text = str(value).strip()
    if text[:1] in "'=" and text[-1:] != "'" and (kept := _KEPT_AS_TEXT.fullmatch(text)):
        return (kept[1] or kept[2]).strip()
    return text if text.isascii() else text.strip("\u200b\u200e\u200f\ufeff").strip()

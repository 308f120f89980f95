"""Columns as the numbers or categories that formulas use."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.wording import listed, printable, quoted
from tagloss.data.parsing.values import parse_numbers, reject_unread
from tagloss.data.table import Column, Findings

_MOST_CODES = 12
_FEWEST_CELLS, _MOST_CELLS = 4, 5000
_MOST_GROUPS = 30
_STAND_INS = (-9999, -999, -99, 9999)
_NUMBER_LIKE = re.compile(r"[-+\u2212<>~]?\s*[.,]?\d[\d.,'\s]*([eE][-+]?\d+|\s[^\W\d]+|%)?")


@dataclass(frozen=True, eq=False)
class Variable:
    """A name that formulas can use: its distinct values, and which one each record has.

    `codes` is None for a variable such as `tag`, of which every record has every value.
    """

    name: str
    values: Array
    codes: Array | None
    categorical: bool
    nominal: bool = False  # its numbers are names even outside C(), as years are


def is_numeric(column: Column) -> bool:
    """Whether most values are numbers, so that one typing slip cannot turn sizes into groups."""
    if column.holds_text:
        return False
    like = column.where(_NUMBER_LIKE.fullmatch)
    return bool(2 * like.sum() > (~column.missing).sum())


def has_few_values(column: Column) -> bool:
    """Whether it could be a grouping."""
    glimpse = column.cells[:: max(1, len(column.cells) // 1000)]  # spares coding a million ids
    return len(pd.unique(glimpse)) <= _MOST_GROUPS and 1 < len(set(column.labels)) <= _MOST_GROUPS


def numbers_rows(column: Column) -> bool:
    """Whether the column starts 1, 2, 3, 4, as an id does."""
    first = column.glimpse()
    return len(first) > 3 and first == [str(number + 1) for number in range(len(first))]


def check_covariate(column: Column, findings: Findings, *, as_category: bool) -> None:
    header = printable(column.header)
    findings.reject(
        column.missing,
        [column],
        "the model uses this column",
        f"fill in the missing value, or take {header} out of the formula.",
    )
    if not as_category and is_numeric(column):
        why = "not clearly a number, though most of the column is"
        more = f" If the values are categories, use C({header}) in the formula."
        reject_unread(column, parse_numbers(column), findings, why, more)


def as_variable(column: Column, *, as_category: bool) -> Variable:
    """Encode a column that has passed `check_covariate`."""
    numbers = parse_numbers(column)
    if not column.holds_text and not np.isnan(numbers).any():
        values, codes = np.unique(numbers, return_inverse=True)
        return Variable(column.header, values, codes, as_category)
    spellings = _commonest_spellings(column)
    rank = {label: position for position, label in enumerate(column.level_order)}
    keys = sorted(spellings, key=lambda key: (rank.get(spellings[key], 0), key))
    code = {key: position for position, key in enumerate(keys)}
    codes = column.spread([code[level_key(label)] for label in column.labels], int)
    levels = np.array([spellings[key] for key in keys], dtype=object)
    return Variable(column.header, levels, codes, categorical=True)


def covariate_notes(column: Column, variable: Variable) -> list[str]:
    """What was assumed in making the variable: numbers that may be codes, or merged spellings."""
    header, values = printable(column.header), variable.values
    if not variable.categorical or variable.codes is None:
        may_be_codes = len(values) <= _MOST_CODES and not (values % 1).any()
        note = f"{header} was used as a number. If its values are categories, write C({header})."
        notes = [note] if may_be_codes else []
        return notes + [
            f"In {header}, {value:g} was used as a number. If it stands for a missing value, make "
            "it blank."
            for value in values[np.isin(values, _STAND_INS)]
        ]
    spellings: dict[int, set[str]] = {}
    for row in group_rows([column.codes], len(column.codes))[1]:
        spellings.setdefault(variable.codes[row], set()).add(column.labels[column.codes[row]])
    return [
        f"In {header}, {listed(map(quoted, sorted(alike)))} were taken as one category."
        for alike in spellings.values()
        if len(alike) > 1
    ]


def level_key(value: object) -> str:
    """What two spellings of one category share."""
    return " ".join(unicodedata.normalize("NFKC", str(value)).split()).casefold().removesuffix(".")


def _commonest_spellings(column: Column) -> dict[str, str]:
    uses = np.bincount(column.codes).tolist()
    spellings: dict[str, str] = {}
    for _, label in sorted(zip((-n for n in uses), column.labels, strict=True)):
        spellings.setdefault(level_key(label), label)
    return spellings


def unread_count(others: Iterable[Column], cell: Sequence[Array]) -> Column | None:
    """A column that may count animals, if the rows are the cells of a table: no two are alike.

    `cell` has each row's values in the columns that have a role.
    """
    size, columns = len(cell[0]), list(others)
    if not _FEWEST_CELLS <= size <= _MOST_CELLS:
        return None
    whole = [c for c in columns if all(label.isdigit() for label in c.labels)]
    keys = [np.nan_to_num(values) for values in cell]
    groups = [c.codes for c in columns if c not in whole and 2 * len(c.labels) <= size]
    if len(group_rows([*keys, *groups], size)[1]) < size:
        return None
    for column in whole:
        numbers = parse_numbers(column)
        if len(column.labels) > 2 and not (np.diff(numbers) == 1).all():
            return column
    return None

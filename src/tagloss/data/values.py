"""Numbers and yes/no answers from text."""

import re
from datetime import timedelta

import numpy as np

from tagloss.data.arrays import Array
from tagloss.data.table import Column, Findings

YES = frozenset({"1", "1.0", "yes", "y", "true", "t"})
NO = frozenset({"0", "0.0", "no", "n", "false", "f"})
PLAIN_NUMBERS = "write a plain number, such as 1234.5, with no unit or thousands separator."

_MOST_ANIMALS = 100_000_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")


def parse_numbers(column: Column) -> Array:
    """Each row's number, or NaN where there is none or it could be read in two ways."""
    labels = column.labels
    dotted = [label for label in labels if "." in label and label != "."]
    with_comma = [label for label in labels if "," in label and _DECIMAL_COMMA.fullmatch(label)]
    if not dotted and not all(map(_THOUSANDS.fullmatch, with_comma)):
        labels = [label.replace(",", ".") for label in labels]
    elif column.dot_may_group and all(map(_THOUSANDS.fullmatch, dotted)):
        labels = ["" if "." in label else label for label in labels]
    numbers = column.spread([float(text) if _NUMBER.fullmatch(text) else np.nan for text in labels])
    return np.where(np.isfinite(numbers), numbers, np.nan)


def require_values(column: Column, findings: Findings) -> None:
    findings.reject(column.missing, [column], "a value is needed", "fill in the missing value.")


def read_numbers(column: Column, findings: Findings) -> Array:
    numbers = parse_numbers(column)
    require_values(column, findings)
    remedy = PLAIN_NUMBERS
    if isinstance(column.cells[0], timedelta):
        remedy = "turn the durations into numbers with .dt.days, in a column named days."
    findings.reject(np.isnan(numbers) & ~column.missing, [column], "not clearly a number", remedy)
    return numbers


def read_yes_no(column: Column, findings: Findings) -> Array:
    yes = column.where(lambda label: label.casefold() in YES)
    no = column.where(lambda label: label.casefold() in NO)
    findings.reject(~yes & ~no, [column], "neither yes nor no", "write yes or no, or 1 or 0.")
    return yes


def read_counts(column: Column | None, findings: Findings, *, signed: bool = False) -> Array:
    """The animals that each row stands for: one, where there is no such column."""
    if column is None:
        return np.ones(len(findings.rows))
    count = read_numbers(column, findings)
    findings.reject(
        ((count < 0) & (not signed)) | (count % 1 > 0) | (np.abs(count) > _MOST_ANIMALS),
        [column],
        "not a possible number of animals",
        f"give a whole number from 0 to {_MOST_ANIMALS:,}.",
    )
    return count

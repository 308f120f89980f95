"""Numbers and yes/no answers from text."""

import re
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.wording import quoted
from tagloss.data.numerals import EITHER_WAY, NumberStyle, plain_text, to_numbers
from tagloss.data.table import Column, Findings

# Excel writes TRUE and FALSE in its own language.
YES = frozenset(
    {"1", "yes", "y", "true", "t", "\u2713", "\u2714", "oui", "si", "sí", "sim", "ja"}
    | {"vrai", "wahr", "waar", "verdadero", "verdadeiro", "vero", "sann", "sant"}
)
NO = frozenset(
    {"0", "no", "n", "false", "f", "\u2717", "\u2718", "non", "não", "nein", "nee", "nei", "nej"}
    | {"faux", "falsch", "onwaar", "falso", "usann", "falskt"}
)

_PLAIN_NUMBERS = "write a plain number, such as 1234.5, with no unit."
_SAY_DECIMAL = (
    "that mark could start decimals or separate thousands. Say which mark the file uses for "
    "decimals, with --decimal point or --decimal comma."
)
_MOST_ANIMALS = 100_000_000
_WHOLE = re.compile(r"(\d+)[.,]0{1,2}|([01])[.,]0+")
_EXPONENT = re.compile(r"\d(?:[.,](\d+))?e\+(\d{1,2})")
_LONGEST_IN_FULL = 11  # beyond so many digits a spreadsheet shows, and saves, 9.85121E+14
_SHORTEST_ROUNDED = len("1E+14")
_DIGITS_KEPT, _FEWEST_ZEROED = 15, 5
_PADDED = re.compile(r"[1-9]\d{4,}0{7}")
_CUT_PIT = re.compile(r"\d{3}[.,]\d{5,8}")  # ISO 11784 has twelve digits after the point


def word_of(label: str) -> str:
    """What spellings of one answer or code share: Yes. is yes, and 7.0 is 7, but 007 stays."""
    word = label.casefold()
    if word.isalnum() and word.isascii():
        return word
    word = plain_text(word)
    if whole := _WHOLE.fullmatch(word):
        return whole[1] or whole[2]
    if _EXPONENT.fullmatch(word) and not has_lost_digits(word):
        number = float(word.replace(",", "."))
        return f"{number:.0f}" if number.is_integer() else word
    return word[:-1] if word.endswith(".") and word[:-1].isalnum() else word


def has_lost_digits(label: str) -> bool:
    parts = "+" in label and _EXPONENT.fullmatch(label.casefold())
    return bool(parts and int(parts[2]) >= max(_LONGEST_IN_FULL, len(parts[1] or "") + 1))


def _rounded_labels(labels: Sequence[str]) -> set[str]:
    """Long numbers as a spreadsheet leaves them: 9.85121E+14, 985121000000000 or 985.1210126."""
    long = [label for label in labels if len(label) >= _SHORTEST_ROUNDED]
    rounded = {label for label in long if has_lost_digits(label) or _CUT_PIT.fullmatch(label)}
    padded = {label for label in long if _PADDED.fullmatch(label)}
    if padded:  # a series may start at a round number
        known = set(long)
        rounded |= {label for label in padded if f"{label[:-1]}1" not in known}
    beyond = [label for label in long if len(label) > _DIGITS_KEPT and label.isdigit()]
    if len(beyond) >= _FEWEST_ZEROED and not any(
        int(n.lstrip("0")[_DIGITS_KEPT:] or 0) for n in beyond
    ):
        rounded.update(n for n in beyond if len(n.lstrip("0")) > _DIGITS_KEPT)
    return rounded


def reject_lost_digits(column: Column, findings: Findings) -> None:
    if not (rounded := _rounded_labels(column.labels)):
        return
    findings.guesses.pop(column.header, None)  # its role is not what is wrong
    findings.reject(
        column.where(rounded.__contains__),
        [column],
        "a long number that has lost its last digits",
        "a spreadsheet has rounded it. Go back to the original, and format the column as text.",
    )


def parse_numbers(column: Column, *, whole: bool = False) -> Array:
    """Each row's number, or NaN where there is none or it could be read in two ways."""
    numbers = column.spread(to_numbers(column.labels, column.style, whole=whole))
    return np.where(np.isfinite(numbers), numbers, np.nan)


def understood(column: Column) -> Array:
    """Each row's text, with numbers rewritten if only their own file could tell what they are."""
    labels = column.labels
    if any(map(EITHER_WAY.fullmatch, labels)):
        numbers = to_numbers(labels, column.style)
        if not np.array_equal(numbers, to_numbers(labels, NumberStyle()), equal_nan=True):
            pairs = zip(labels, numbers, strict=True)
            labels = [label if np.isnan(number) else f"{number:.15g}" for label, number in pairs]
    return column.spread(labels, object)


def require_values(column: Column, findings: Findings) -> None:
    findings.reject(column.missing, [column], "a value is needed", "fill in the missing value.")


def reject_unread(
    column: Column, numbers: Array, findings: Findings, why: str, more: str = ""
) -> None:
    """Reject the rows that hold something other than a number. `more` adds to the remedy."""
    unread = np.isnan(numbers) & ~column.missing
    if not unread.any():
        return
    remedy = _PLAIN_NUMBERS + more
    if isinstance(column.cells[0], timedelta):
        remedy = "turn the durations into numbers with .dt.days, in a column named days."
    either = unread & column.where(EITHER_WAY.fullmatch)
    findings.reject(unread & ~either, [column], why, remedy)
    findings.reject(either, [column], why, _SAY_DECIMAL)
    if either.any():
        findings.guesses.pop(column.header, None)
        findings.warn(
            "numbers_ambiguous",
            f"The unclear numbers in {quoted(column.header)} may be its largest, so leaving them "
            "out can bias the result. Settle them with --decimal.",
        )


def read_numbers(column: Column, findings: Findings, *, whole: bool = False) -> Array:
    numbers = parse_numbers(column, whole=whole)
    require_values(column, findings)
    reject_unread(column, numbers, findings, "not clearly a number")
    if column.style.delimiter in ("\t", " ") and not column.style.stated:
        _warn_of_thousands(column, numbers, findings)
    return numbers


def _warn_of_thousands(column: Column, numbers: Array, findings: Findings) -> None:
    """Between tabs a point is taken for a decimal mark, which 844 beside 1.048 puts in doubt."""
    dotted = [label for label in column.labels if "." in label]
    if dotted and all(map(EITHER_WAY.fullmatch, dotted)) and column.style.shown is None:
        pointed = column.where(EITHER_WAY.fullmatch)
        if (numbers[pointed] < 100).all() and (numbers[~pointed] >= 100).any():
            findings.warn(
                "thousands_separator",
                f"In {quoted(column.header)}, {quoted(dotted[0])} was read as having decimals. If "
                "the point separates thousands, give --decimal comma.",
            )


def yes_or_no(column: Column) -> Array:
    """1, 0, or NaN for anything else."""
    words = map(word_of, column.labels)
    return column.spread([1 if word in YES else 0 if word in NO else np.nan for word in words])


def read_yes_no(column: Column, findings: Findings) -> Array:
    answers = yes_or_no(column)
    remedy = "write yes or no, or 1 or 0."
    findings.reject(np.isnan(answers), [column], "neither yes nor no", remedy)
    return answers == 1


def read_counts(column: Column | None, findings: Findings, *, signed: bool = False) -> Array:
    """The animals that each row stands for: one, where there is no such column."""
    if column is None:
        return np.ones(len(findings.rows))
    count = read_numbers(column, findings, whole=True)
    findings.reject(
        ((count < 0) & (not signed)) | (count % 1 > 0) | (np.abs(count) > _MOST_ANIMALS),
        [column],
        "not a possible number of animals",
        f"give a whole number from 0 to {_MOST_ANIMALS:,}.",
    )
    return count

"""Numbers as people write them. 1,234 is read only where the file shows what it means."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from tagloss.base.arrays import Array

DECIMAL_MARKS = {"point": ".", "comma": ","}
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")

_OTHER = {".": ",", ",": "."}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u2212\u2019\xa0\u2009\u202f\u3000", "-'    "
)
_CELLS_SAMPLED = 2000


@dataclass(frozen=True, eq=False)
class NumberStyle:
    """What a file as a whole says of its decimal mark."""

    stated: str | None = None
    delimiter: str = ""
    columns: Sequence[Array] = ()

    @cached_property
    def shown(self) -> str | None:
        """The one mark that its columns of numbers show, if there is one."""
        marks: set[str] = set()
        for cells in self.columns:
            sample = cells[:: max(1, len(cells) // _CELLS_SAMPLED)].tolist()
            labels = {label for cell in sample if (label := str(cell).strip())}
            if 2 * sum(label[-1].isdigit() and not label[0].isalpha() for label in labels) > len(
                labels
            ):
                marks.update(filter(None, map(_mark_shown, labels)))
        return marks.pop() if len(marks) == 1 else None


def plain_text(label: str) -> str:
    """With full-width characters, the minus sign and unusual spaces as a keyboard types them."""
    return label if label.isascii() else label.translate(_TO_ASCII)


def to_numbers(labels: Sequence[str], style: NumberStyle, *, whole: bool = False) -> list[float]:
    """NaN where there is no number, or two readings. With `whole`, fractions make no sense."""
    decimal, thousands = _marks(labels, style, whole=whole)
    return [
        float(label)
        if _NUMBER.fullmatch(label) and (decimal == "." or "." not in label)
        else _number(plain_text(label), decimal, thousands)
        for label in labels
    ]


def _number(text: str, decimal: str, thousands: str) -> float:
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != decimal:
        certain = grouped[1] not in _OTHER or grouped[2] or text.count(grouped[1]) > 1
        if not certain and grouped[1] != thousands:
            return math.nan
        text = text.replace(grouped[1], "")
    if any(mark in text and mark != decimal for mark in _OTHER):
        return math.nan
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def _mark_shown(label: str) -> str | None:
    """The decimal mark that this number leaves no doubt about."""
    if EITHER_WAY.fullmatch(label):
        return None
    if decimal := _DECIMAL.fullmatch(label):
        return decimal[1]
    grouped = _GROUPED.fullmatch(label)
    return (grouped[2] or _OTHER.get(grouped[1])) if grouped else None


def _marks(labels: Sequence[str], style: NumberStyle, *, whole: bool) -> tuple[str, str]:
    """A column's decimal mark and its thousands separator. Either is "" if that is not known."""
    if style.stated:
        return style.stated, _OTHER[style.stated]
    marked = [plain_text(label) for label in labels if "." in label or "," in label]
    if not any("," in label for label in marked) and "." in map(_mark_shown, marked):
        return ".", ""
    shown = list(filter(None, map(_mark_shown, marked)))
    doubtful = [label for label in marked if EITHER_WAY.fullmatch(label)]
    if shown:
        decimal = "." if "." in shown else ","
        grouped = [label for label in doubtful if decimal not in label]
        # One slip of the finger must not multiply its neighbours, or itself, by a thousand.
        outvoted = len(grouped) > 2 * len(shown)
        slip = len(set(shown)) > 1 or _are_small_and_fine(set(labels) - set(grouped), decimal)
        return decimal, "" if outvoted or slip else _OTHER[decimal]
    in_doubt = {label[-4] for label in doubtful}
    if len(in_doubt) != 1:
        return "" if in_doubt and style.delimiter == ";" else ".", ""
    return _marks_from_file(in_doubt.pop(), labels, doubtful, style, whole=whole)


def _marks_from_file(
    mark: str, labels: Sequence[str], doubtful: Sequence[str], style: NumberStyle, *, whole: bool
) -> tuple[str, str]:
    """For a column in which `mark` always stands before three digits."""
    usually_decimal = mark == "." and style.delimiter != ";"
    if whole and not (mark == "." and style.delimiter in (",", "")):
        fraction = not all(label.endswith("000") for label in doubtful)
        if fraction or (not usually_decimal and any(map(str.isdigit, labels))):
            return _OTHER[mark], mark
    if style.shown == mark or (usually_decimal and style.shown is None):
        return mark, ""
    if style.shown and (mark == ".") == (style.delimiter == ";"):
        return _OTHER[mark], mark
    return "", ""


def _are_small_and_fine(labels: Iterable[str], decimal: str) -> bool:
    """Whether the numbers stay below 100, and some have three decimals."""
    numbers = {label: _number(label, decimal, "") for label in labels}
    fine = any(re.search(rf"[{decimal}]\d{{3}}", label) for label in numbers)
    return fine and not any(abs(number) >= 100 for number in numbers.values())

"""Plain-text building blocks. Nothing here is markup, so users' text stays text."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

from tagloss.base.wording import printable
from tagloss.data.columns.times import DAYS_IN

WIDTH = 100


class Summarised(ABC):
    """`print` and notebooks show the summary."""

    @abstractmethod
    def summary(self) -> str: ...

    def __str__(self) -> str:
        return self.summary()

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(self.summary())


class Row(str):
    """A line in the body of a table, which a short summary may leave out."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> list[str]:
    """Aligned lines: text to the left, numbers to the right. Empty columns are left out."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    columns = [
        [
            (str.ljust if position < text_columns else str.rjust)(cell, max(map(len, column)))
            for cell in column
        ]
        for position, column in enumerate(zip(*cells, strict=True))
        if any(column[1:])
    ]
    lines = [("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True)]
    return [*lines[:1], *map(Row, lines[1:])]


def bullets(title: str, items: Iterable[str]) -> list[str]:
    lines = [line for item in items for line in _wrapped(item, "  - ", "    ")]
    return [title, *lines] if lines else []


def paragraph(text: str, indent: str = "") -> list[str]:
    return _wrapped(text, indent, indent)


def _wrapped(text: str, first_indent: str, indent: str) -> list[str]:
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
        break_long_words=False,
    )


def sections(parts: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "infinite"
    if value == 1:
        return "1"
    if 10**digits <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def percent(share: float) -> str:
    """One decimal, or as many as it takes not to look like exactly none or all."""
    if math.isnan(share):
        return "unknown"
    if share in (0, 1):
        return f"{share:.0%}"
    for decimals in (1, 2, 3):
        if 0 < round(100 * share, decimals) < 100:
            return f"{100 * share:.{decimals}f}%"
    return "<0.001%" if share < 0.5 else ">99.999%"


def p_value(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def duration(time: float, unit: str) -> str:
    """A time in years or days if it is a whole number of them, else in its own unit."""
    for name in ("year", unit, "day") if time else ():
        amount = time * DAYS_IN[unit] / DAYS_IN[name]
        if abs(amount - round(amount)) < 1e-9 * amount:
            return f"{round(amount)} {name}{'' if round(amount) == 1 else 's'}"
    return f"{time:.4g} {unit}s"

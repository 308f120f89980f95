"""Bare lines of a history and its count, with no header."""

import re

import numpy as np

from tagloss.data.table import Column, Table

_COMMENT = re.compile(r"[!#].*")
_BARE_LINE = re.compile(
    r"\s*([012BUX?+,-]{2,}(?: [012BUX?+-]{2})*)\s+([-+]?[\d.]+)\s*", re.IGNORECASE
)


def is_bare(text: str) -> bool:
    first = next((own for line in text.splitlines() if (own := _COMMENT.sub("", line)).strip()), "")
    years = re.fullmatch(r"\s*(20\d\d)\s+(20\d\d)\s*", first)
    return bool(_BARE_LINE.fullmatch(first)) and not (years and int(years[2]) == int(years[1]) + 1)


def bare_table(text: str, source: str) -> Table:
    lines = {n: _COMMENT.sub("", line).split() for n, line in enumerate(text.splitlines(), 1)}
    words = {number: own for number, own in lines.items() if own}
    cells = [(" ".join(own[:-1] or own), own[-1] if len(own) > 1 else "") for own in words.values()]
    histories, counts = np.array(cells, dtype=object).T
    comments = sum(
        not own and bool(line.strip())
        for own, line in zip(lines.values(), text.splitlines(), strict=True)
    )
    notes = (f"Passed over as comments: {comments:,} of the lines.",) * (comments > 0)
    return Table(
        source,
        np.array(list(words)),
        (Column("history", histories), Column("count", counts)),
        notes,
    )

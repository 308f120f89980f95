"""The records of a MARK input file: comments removed, and each ended by a semicolon."""

import re
from dataclasses import dataclass

from tagloss.data.problems import InputError

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_LINE_END = re.compile(r"\r\n?")
_OPENING = re.compile(r"\s*(recovery\s+matrix|[01.]{2,}\s+[-\d\s.]+;)", re.IGNORECASE)


@dataclass(frozen=True)
class MarkRecord:
    line: int
    words: tuple[str, ...]


def is_mark(text: str) -> bool:
    return bool(_OPENING.match(_COMMENT.sub(" ", text[:100_000])))


def mark_records(text: str, name: str) -> list[MarkRecord]:
    text = _COMMENT.sub(lambda found: " " + "\n" * found[0].count("\n"), _LINE_END.sub("\n", text))
    records, line = [], 1
    *pieces, rest = text.rstrip("\x1a").split(";")
    for piece in [*pieces, rest]:
        start = line + piece[: len(piece) - len(piece.lstrip())].count("\n")
        if piece.strip():
            records.append(MarkRecord(start, tuple(piece.split())))
        line += piece.count("\n")
    if rest.strip():
        raise InputError(
            f"{name}, line {records[-1].line}: the record is not closed. End it with a semicolon, "
            "and any comment with */."
        )
    return records

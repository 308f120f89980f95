"""The records of a MARK input file: comments removed, and each ended by a semicolon."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.limits import require_shape
from tagloss.base.wording import counted, printable
from tagloss.data.table import Column, Table

GroupsOption = str | Iterable[str] | None

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_LINE_END = re.compile(r"\r\n?")
_OPENING = re.compile(
    r"\s*(\Z|recovery\s+matrix|proc\s+(title|chmatrix)|glabel ?\(|"
    r"[012BUX?.]{2,}\s[-+\d\s.e]+;)",
    re.IGNORECASE,
)
_LABEL = re.compile(r"glabel ?\( ?(\d{1,4}) ?\) ?= ?(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class MarkRecord:
    line: int
    words: tuple[str, ...]


def is_mark(text: str) -> bool:
    return bool(text.strip() and _OPENING.match(_COMMENT.sub(" ", text)))


def mark_records(text: str, name: str) -> tuple[list[MarkRecord], list[str]]:
    """Also the groups' names, if the file gives them in glabel statements."""
    text = _without_comments(_LINE_END.sub("\n", text), name)
    records, line = [], 1
    *pieces, rest = text.rstrip("\x1a").split(";")
    for piece in [*pieces, rest]:
        start = line + piece[: len(piece) - len(piece.lstrip())].count("\n")
        if piece.strip():
            records.append(MarkRecord(start, tuple(piece.split())))
        line += piece.count("\n")
    if rest.strip():
        raise InputError(
            f"{name}, line {records[-1].line}: the record is not closed. End it with a semicolon."
        )
    statements = [r for r in records if r.words[0].casefold().startswith(("proc", "glabel"))]
    labels = filter(None, (_LABEL.fullmatch(" ".join(own.words)) for own in statements))
    names = [name for _, name in sorted((int(label[1]), label[2]) for label in labels)]
    records = [record for record in records if record not in statements] if statements else records
    if not records:
        raise InputError(f"{name} has no record outside its comments. Add the histories.")
    return records, names


def _without_comments(text: str, name: str) -> str:
    """Each keeps its line ends, so that lines keep their numbers."""

    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{name}, line {line}: the comment is not closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, text)


def history_table(records: Sequence[MarkRecord], source: str, groups: Sequence[str]) -> Table:
    """A row for each history and group. Numbers after the named `groups` are covariates."""
    width = mode(len(record.words) for record in records) - 1
    require_shape(printable(source), len(records), width)
    names = list(groups) or [str(number + 1) for number in range(max(width, 1))]
    for record in records:
        if len(record.words) != width + 1 or width < len(names):
            raise InputError(
                f"{printable(source)}, line {record.line}: the history is followed by "
                f"{counted(len(record.words) - 1, 'number')}, where {max(width, len(names))} are "
                "expected. Check the semicolons, and --groups."
            )
    grid = np.array([record.words for record in records], dtype=object)
    if not groups and width > 1 and _has_covariates(grid[:, 1:]):
        raise InputError(
            f"In {printable(source)}, some of the {width} numbers after each history look like "
            "covariates. Give --groups a name for each column of counts, as in --groups F,M, or "
            "--groups all for one."
        )
    each = np.arange(len(records)).repeat(len(names))
    columns = [
        Column("history", grid[each, 0]),
        Column("count", grid[:, 1 : 1 + len(names)].ravel()),
    ]
    if len(names) > 1:
        columns.append(
            Column("group", np.tile(np.array(names, object), len(records)), holds_text=True)
        )
    columns += [
        Column(f"covariate{n}", cells[each]) for n, cells in enumerate(grid.T[1 + len(names) :], 1)
    ]
    notes = (
        f"The {width} numbers after each history were read as the counts of groups. If some are "
        "covariates, name the groups with --groups.",
    ) * (width > 1 and not groups)
    return Table(source, np.array([record.line for record in records])[each], tuple(columns), notes)


def _has_covariates(words: Array) -> bool:
    """Fractions follow the first count; or each record is one animal before its last number."""
    numbers = np.abs(pd.DataFrame(words).apply(pd.to_numeric, errors="coerce").to_numpy(float))
    one_each = (numbers.cumsum(axis=1)[:, :-1] == 1).all(axis=0).any()
    return bool((numbers[:, 1:] > np.floor(numbers[:, 1:])).any() or (one_each and len(words) > 2))


def group_names(groups: GroupsOption) -> list[str]:
    given = [groups] if isinstance(groups, str) else groups or []
    return [name.strip() for text in given for name in str(text).split(",")]

"""The records of a MARK input file: comments removed, and each ended by a semicolon."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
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
    r"(known\s+fate|nest\s+survival)\s+group|[-+\dBUXP?.]{2,}\s[-+\d\s.e]+;)",
    re.IGNORECASE,
)
_RECORD = re.compile(r"\s*[-+\w?.,]{2,}\s[-+\d\s.e]+", re.IGNORECASE)
# The statements that show a file to be for one of MARK's other models.
_OTHER_MODELS = {
    "known-fate data": r"known fate group|.*etype ?= ?known",
    "nest survival data": r"nest survival group|.*etype ?= ?nest",
    "data for Barker's model": r".*etype ?= ?(rd)?barker",
    "occupancy data": r".*etype ?= ?\w*occ",
    "mark-resight data": r"(unmarked seen|marked unidentified|known marks) group",
}
_REPEATED = 0.1  # of the records; beyond it, they are animals and not pooled counts
_LABEL = re.compile(r"glabel ?\( ?(\d{1,4}) ?\) ?= ?(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class MarkRecord:
    line: int
    words: tuple[str, ...]
    closed: bool = True  # by a semicolon


class MarkTable(Table):
    """Histories from a MARK file, in which digits are usually states."""


def is_mark(text: str) -> bool:
    """Whether the text opens as a MARK file does, or is mostly histories with their counts."""
    code = _COMMENT.sub(" ", text)
    if text.strip() and (_OPENING.match(code) or (text.lstrip().startswith("/*") and ";" in code)):
        return True
    records = code.split(";", 200)[:-1]
    if not records or not _RECORD.fullmatch(records[0]):
        return False
    histories = [record.split()[0] for record in records if _RECORD.fullmatch(record)]
    return len(histories) > 0.8 * len(records) and "0" in "".join(histories)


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
    for record in records:
        if record.words[0][0].isalpha():
            _refuse_other_models(record, name)
    if rest.strip():
        shapes = {(len(record.words), len(record.words[0])) for record in records[-2:]}
        if len(records) < 2 or len(shapes) > 1 or records[0].words[0].casefold() == "recovery":
            raise InputError(
                f"{name}, line {records[-1].line}: the record is not closed. End it with a "
                "semicolon."
            )
        records[-1] = replace(records[-1], closed=False)
    statements = [r for r in records if r.words[0].casefold().startswith(("proc", "glabel"))]
    labels = filter(None, (_LABEL.fullmatch(" ".join(record.words)) for record in statements))
    names = [name for _, name in sorted((int(label[1]), label[2]) for label in labels)]
    records = [record for record in records if record not in statements] if statements else records
    if not records:
        raise InputError(f"{name} has no record outside its comments. Add the histories.")
    return records, names


def _refuse_other_models(record: MarkRecord, name: str) -> None:
    if len(record.words) < 3:
        return
    for kind, pattern in _OTHER_MODELS.items():
        if re.match(pattern, " ".join(record.words), re.IGNORECASE):
            raise InputError(
                f"{name}, line {record.line}: these are {kind}, for which tagloss has no model. "
                "Fit them in MARK or RMark. tagloss reads MARK's live, multistate, live-dead and "
                "robust-design histories, and its recovery matrices."
            )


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
    if not groups and width > 1 and _has_covariates(grid[:, 0], grid[:, 1:]):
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
    notes = []
    if width > 1 and not groups:
        notes.append(
            f"The {width} numbers after each history were read as the counts of groups. If some "
            "are covariates, name the groups with --groups."
        )
    if not records[-1].closed:
        notes.append(
            f"Line {records[-1].line} has no semicolon, and was read as a whole record. Check that "
            "the file was not cut short."
        )
    lines = np.array([record.line for record in records])
    return MarkTable(source, lines[each], tuple(columns), tuple(notes))


def _has_covariates(histories: Array, words: Array) -> bool:
    """Whether the numbers cannot all be counts.

    Counts are whole. A record then holds either one group's animals, or all those with its history.
    """
    signed = pd.to_numeric(words.ravel(), errors="coerce").astype(float).reshape(words.shape)
    numbers = np.abs(signed)
    if (numbers[:, 1:] > np.floor(numbers[:, 1:])).any():
        return True
    # Where the first columns put each record in one group, the rest describe its animals.
    groups_so_far = (numbers > 0).cumsum(axis=1)
    one_each = (numbers.cumsum(axis=1)[:, :-1] == 1).mean(axis=0) > 0.9
    if len(words) > 2 and one_each.any() and (groups_so_far[:, -1] > 1).any():
        return True
    several = groups_so_far[:, -1] > 1
    if not several.any():
        return False
    keys = pd.DataFrame({"history": histories, "removed": (signed < 0).any(axis=1)})
    return bool((keys.duplicated().to_numpy() & several).mean() > _REPEATED)


def group_names(groups: GroupsOption) -> list[str]:
    given = [groups] if isinstance(groups, str) else groups or []
    return [name.strip() for text in given for name in str(text).split(",")]

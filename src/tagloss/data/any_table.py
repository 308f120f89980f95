"""A table from any kind of file that holds releases or histories."""

import os
import re
from pathlib import Path

import numpy as np

from tagloss.data.files import read_utf8
from tagloss.data.mark import GroupsOption, group_names, history_table, is_mark, mark_records
from tagloss.data.problems import InputError
from tagloss.data.returns.matrix import is_matrix, matrix_table
from tagloss.data.table import Column, Source, Table, load_table
from tagloss.data.wording import printable

_OPENING_BYTES = 100_000
_COMMENT = re.compile(r"[!#].*")
_BARE_LINE = re.compile(
    r"\s*([012BUX?+,-]{2,}(?: [012BUX?+-]{2})*)\s+([-+]?[\d.]+)\s*", re.IGNORECASE
)


def load_any(data: Source, groups: GroupsOption = None) -> Table:
    """A delimited table, a MARK file, or bare lines of a history and its count."""
    names, read = group_names(groups), None
    if isinstance(data, str | os.PathLike):
        content, notes = read_utf8(Path(data), "CSV")
        opening = content[:_OPENING_BYTES].decode(errors="ignore")
        if is_mark(opening):
            records = mark_records(content.decode(), printable(str(data)))
            convert = matrix_table if is_matrix(records) else history_table
            return convert(records, str(data), names)
        if _is_bare(opening) and not names:
            return _bare_table(content.decode(), str(data))
        read = content, notes
    if names:
        raise InputError("--groups names the groups of a MARK file. A table's columns have names.")
    return load_table(data, read)


def _is_bare(text: str) -> bool:
    first = next((own for line in text.splitlines() if (own := _COMMENT.sub("", line)).strip()), "")
    years = re.fullmatch(r"\s*(20\d\d)\s+(20\d\d)\s*", first)
    return bool(_BARE_LINE.fullmatch(first)) and not (years and int(years[2]) == int(years[1]) + 1)


def _bare_table(text: str, source: str) -> Table:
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

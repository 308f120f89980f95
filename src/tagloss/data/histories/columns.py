"""Histories that have a column for each occasion."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from tagloss.data.arrays import group_rows
from tagloss.data.problems import InputError
from tagloss.data.roles import no_column_error
from tagloss.data.table import Column, Findings, Table
from tagloss.data.wording import listed, name_key, printable

_NUMBERED = re.compile(r"(.*?)_?(\d+)")
_SYMBOL = re.compile(r"[012]?")
_WORDS = {"": "_", "true": "1", "false": "0"}


def occasion_columns(columns: Sequence[Column]) -> dict[int, Column]:
    """The largest run of headers that differ only in a number, as 2001, 2002 or occ1, occ2 do."""
    runs: dict[str, dict[int, Column]] = {}
    for column in columns:
        if found := _NUMBERED.fullmatch(name_key(column.header)):
            runs.setdefault(found[1], {})[int(found[2])] = column
    longest = max((run for stem, run in runs.items() if stem != "tag"), key=len, default={})
    return longest if len(longest) > 1 else {}


def join_occasions(
    table: Table, others: Mapping[str, Column], findings: Findings
) -> tuple[Column, dict[str, Column]]:
    """The histories, and the columns that are left."""
    run = occasion_columns(list(others.values()))
    if not run:
        expected = (
            "history; or give a column for each occasion, such as occ1 and occ2; or, for a log of "
            "sightings, add --occasions year"
        )
        raise no_column_error(table, "the capture histories", expected, "history")
    numbers = sorted(run)
    columns, uneven = [run[number] for number in numbers], len(set(np.diff(numbers))) > 1
    rest = {header: column for header, column in others.items() if column not in columns}
    strays = [
        header
        for header, column in rest.items()
        if re.search(r"\d", header) and column.where(_SYMBOL.fullmatch).all()
    ]
    if strays or (uneven and numbers != list(run)):
        raise InputError(
            f"In {printable(table.source)} the headers do not settle the occasions or their order: "
            f"see {listed(strays or [c.header for c in run.values()], 8)}. Name them occ1, occ2 "
            "and so on, and give any covariate of 0s and 1s a name with no digit."
        )
    findings.notes.append(
        f"The occasions are the columns {columns[0].header} to {columns[-1].header}."
    )
    if uneven:
        findings.warnings.append(
            "The occasions' columns are not evenly numbered. If they are not evenly spaced, give "
            "--intervals."
        )
    distinct, examples = group_rows([column.codes for column in columns], len(table.rows))
    cells = [[c.labels[c.codes[row]] for c in columns] for row in examples]
    texts = [" ".join(_WORDS.get(cell.casefold(), cell) for cell in own) for own in cells]
    return Column("the history", np.array(texts, object)[distinct]), rest

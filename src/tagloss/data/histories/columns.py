"""Histories that have a column for each occasion."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from tagloss.base.arrays import group_rows
from tagloss.base.errors import InputError
from tagloss.base.limits import MOST_OCCASIONS, require_within
from tagloss.base.wording import listed, name_key, printable
from tagloss.data.columns.roles import no_column_error
from tagloss.data.histories.calendar import dated_columns, in_calendar_order
from tagloss.data.parsing.values import NO, YES, word_of
from tagloss.data.table import Column, Findings, Table

_NUMBERED = re.compile(r"(.*?)_?(?<!\d)(\d{1,18})")
_SYMBOL = re.compile(r"[012]?")
_SEEN = YES | {"x"}


def has_occasions(columns: Sequence[Column]) -> bool:
    return bool(_numbered(columns) or dated_columns(columns))


def _numbered(columns: Sequence[Column]) -> dict[int, Column]:
    """The largest run of headers that differ only in a number, as 2001, 2002 or occ1, occ2 do."""
    runs: dict[str, dict[int, Column]] = {}
    for column in columns:
        if found := _NUMBERED.fullmatch(name_key(column.header)):
            runs.setdefault(found[1], {})[int(found[2])] = column
    longest = max((run for stem, run in runs.items() if stem != "tag"), key=len, default={})
    return longest if len(longest) > 1 else {}


def join_occasions(
    table: Table, others: Mapping[str, Column], date_order: str | None, findings: Findings
) -> tuple[Column, dict[str, Column]]:
    """The histories, and the columns that are left."""
    run, dated = _numbered(list(others.values())), dated_columns(list(others.values()))
    name, unsettled = printable(table.source), []
    if len(dated) > len(run):
        columns, uneven = in_calendar_order(dated, date_order, name)
    elif run:
        numbers = sorted(run)
        columns, uneven = [run[number] for number in numbers], len(set(np.diff(numbers))) > 1
        unsettled = [c.header for c in run.values() if uneven and numbers != list(run)]
    else:
        expected = (
            "history; or give a column for each occasion, such as occ1 and occ2; or, for a log of "
            "sightings, add --occasions year"
        )
        raise no_column_error(table, "the capture histories", expected, "history")
    require_within(name, len(columns), MOST_OCCASIONS, "occasions", "Pool them into fewer.")
    rest = {header: column for header, column in others.items() if column not in columns}
    strays = [
        header
        for header, column in rest.items()
        if re.search(r"\d", header) and column.where(_SYMBOL.fullmatch).all()
    ]
    if strays or unsettled:
        raise InputError(
            f"In {name} the headers do not settle the occasions or their order: see "
            f"{listed(strays or unsettled, 8)}. Name them occ1, occ2 and so on, and give any "
            "covariate of 0s and 1s a name with no digit."
        )
    findings.notes.append(
        f"The occasions are the columns {columns[0].header} to {columns[-1].header}."
    )
    if uneven:
        findings.warnings.append(
            "The occasions' columns are not evenly numbered or dated. If they are not evenly "
            "spaced, give --intervals."
        )
    return _histories(columns, findings), rest


def _histories(columns: Sequence[Column], findings: Findings) -> Column:
    words = {label: word_of(label) for column in columns for label in column.labels}
    symbols = {
        label: "1" if word in _SEEN else "0" if word in NO else word.upper() or "_"
        for label, word in words.items()
    }
    if "" in symbols and set(symbols.values()) == {"1", "_"}:
        findings.notes.append("Only sightings are marked, so a blank was read as not seen.")
        symbols[""] = "0"
    distinct, examples = group_rows([column.codes for column in columns], len(findings.rows))
    texts = [" ".join(symbols[c.labels[c.codes[row]]] for c in columns) for row in examples]
    return Column("the history", np.array(texts, object)[distinct])

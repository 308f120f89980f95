"""A file as the page shows it, made in a worker from what `check_file` says of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tagloss.api.options.check import CheckOptions
from tagloss.base.errors import InputError, Problem, count_rows
from tagloss.base.files import holding
from tagloss.base.wording import counted
from tagloss.data.columns.roles import ROLES
from tagloss.data.options import loader_of
from tagloss.data.table import Table, as_label
from tagloss.report.checks import MEANINGS

_FIRST_ROWS = 50
_MOST_BAD_ROWS = 100
_MOST_COLUMNS = 60
_LONGEST_CELL = 60
_NO_ROLE = {"covariate": "covariate", "other": "not used"}
_LEFT_TO_THE_USER = ("skip_invalid", "rate", "released")  # the last two are placeholders


@dataclass(frozen=True)
class Row:
    number: int
    cells: Sequence[str]
    problems: Sequence[Problem]
    is_filtered: bool


@dataclass(frozen=True)
class Sheet:
    """Some of a table's rows. `extent` says which."""

    name: str
    headers: Sequence[str]
    rows: Sequence[Row]
    extent: str


@dataclass(frozen=True)
class Preview:
    """`supported` has the further keywords that each command needs, unless there is a `refusal`."""

    refusal: str = ""
    description: str = ""
    sheets: Sequence[Sheet] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    read_as: Mapping[str, str] = field(default_factory=dict)
    remedies: Sequence[str] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    likeliest: str = ""
    supported: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    remarks: Mapping[str, str] = field(default_factory=dict)

    @property
    def covariates(self) -> list[str]:
        return [header for header, role in self.roles.items() if role == "covariate"]


def role_meanings() -> dict[str, str]:
    return {role: MEANINGS.get(role, "") for role in sorted(ROLES)}


def look_at(name: str, files: Mapping[str, bytes], keywords: dict[str, Any]) -> Preview:
    from tagloss.api.check import check_file  # which imports every family

    with holding(files):
        try:
            checked = check_file(name, **keywords)
        except InputError as error:
            return Preview(str(error), sheets=_sheets(name, keywords, error.problems, None))
        sheets = _sheets(name, keywords, checked.problems, checked.table.left_out)
    known = {*keywords, *_LEFT_TO_THE_USER}
    reading, columns = checked.reading, checked.reading.columns()
    return Preview(
        description=(
            f"{reading.layout()[1]}, {counted(len(reading.records), 'usable row')}, "
            f"{counted(count_rows(checked.problems), 'bad row')}."
        ),
        sheets=sheets,
        roles={_on_one_line(c["header"]): _NO_ROLE.get(c["role"], c["role"]) for c in columns},
        read_as={_on_one_line(column["header"]): column["read_as"] for column in columns},
        remedies=list(dict.fromkeys(problem.remedy for problem in checked.problems)),
        warnings=checked.warnings,
        notes=checked.notes,
        likeliest=reading.command,
        supported={
            verdict.command: {k: v for k, v in verdict.keywords.items() if k not in known}
            for verdict in checked.analyses
            if verdict.supported
        },
        remarks={verdict.command: verdict.remark for verdict in checked.analyses},
    )


def _sheets(
    name: str, keywords: dict[str, Any], problems: Sequence[Problem], left_out: Table | None
) -> list[Sheet]:
    """The tables with nothing ignored or filtered, so that the user can take those back."""
    sheets = []
    with suppress(InputError):
        options = replace(CheckOptions(**keywords), ignore=None, where=None, given=None)
        loader = loader_of(options)
        sheets.append(_sheet(loader.load(name, groups=options.groups), problems, left_out))
        if options.releases is not None:
            releases = _sheet(loader.load(options.releases, "releases"), (), None)
            sheets.append(replace(releases, name=f"{releases.name} (releases)"))
    return sheets


def _sheet(table: Table, problems: Sequence[Problem], left_out: Table | None) -> Sheet:
    by_row = defaultdict(list)
    for problem in problems:
        by_row[problem.row].append(problem)
    bad = np.flatnonzero(np.isin(table.rows, list(by_row)))[:_MOST_BAD_ROWS].tolist()
    shown = list(dict.fromkeys([*bad, *range(min(_FIRST_ROWS, len(table.rows)))]))
    filtered = np.isin(table.rows[shown], left_out.rows if left_out else [])
    columns = table.columns[:_MOST_COLUMNS]
    rows = [
        Row(
            number=int(table.rows[at]),
            cells=[_cell(column.cells[at]) for column in columns],
            problems=by_row.get(table.rows[at], ()),
            is_filtered=bool(is_filtered),
        )
        for at, is_filtered in zip(shown, filtered, strict=True)
    ]
    extent = f"{len(shown):,} of {counted(len(table.rows), 'row')} shown"
    if bad:
        extent += ", bad rows first"
    if len(columns) < len(table.columns):
        extent += f", and {len(columns)} of {len(table.columns):,} columns"
    if left_out:
        extent += f". The filters leave out {counted(len(left_out.rows), 'row')}"
    headers = [_on_one_line(column.header) for column in columns]
    return Sheet(table.source, headers, rows, extent + ".")


def _cell(value: Any) -> str:
    text = "" if pd.isna(value) else as_label(value)
    return text if len(text) <= _LONGEST_CELL else text[:_LONGEST_CELL] + "..."


def _on_one_line(header: str) -> str:
    """Options match a header whatever its spacing, and a form could not send a line break back."""
    return " ".join(header.split())

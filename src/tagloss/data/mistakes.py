"""Tables of recaptures whose rows are each valid, but which probably mean something else."""

import difflib
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tagloss.data.problems import InputError
from tagloss.data.roles import Roles
from tagloss.data.table import Findings, Table
from tagloss.data.tag_states import TagStates
from tagloss.data.times import DATES, TIME_LAYOUTS, Times
from tagloss.data.wording import counted, name_key, printable, quoted

_LOOK_ALIKES = {
    "count": re.compile(
        r"n|num|number|total|fish|animals|counts?(_.*)?|.*_count|(n|num|number|no)_.*"
    ),
    "permanent": re.compile(r"perm|permanent_.*|tattoo(ed)?|brand(ed)?"),
    "tags_before": re.compile(r"tags_(at_)?(released?|applied|tagging)"),
    "start": re.compile(r"start_.*|last_seen"),
}
_LOG_ADVICE = (
    "tagloss reads one recapture per row: give each sighting after tagging its own row, with the "
    "time and the tags at the sighting before it in columns named start and tags_before."
)


def refuse_dated_log(table: Table, roles: Roles) -> None:
    dated = any(name_key(column.header) == "date" for column in table.columns)
    if dated and "id" in roles.columns and not roles.layouts(TIME_LAYOUTS):
        raise InputError(
            f"{printable(table.source)} has id and date columns, so it is a log of sightings. "
            + _LOG_ADVICE
        )


def check_repeated_animals(
    table: Table, roles: Roles, times: Times, tags: TagStates, findings: Findings
) -> None:
    """One animal's rows must follow on from each other, or its losses are counted twice."""
    column = roles.columns.get("id")
    if column is None or len(set(column.cells.tolist())) == len(table.rows):
        return
    rows = np.flatnonzero(~column.missing & ~findings.bad)
    rows = rows[np.lexsort((times.end[rows], column.codes[rows]))]
    earlier, later = rows[:-1], rows[1:]
    again = column.codes[earlier] == column.codes[later]
    overlaps = again & (times.start[later] < times.end[earlier])
    regained = again & (tags.before[later].sum(axis=1) > tags.after[earlier].sum(axis=1))
    clashes = later[overlaps | regained]
    if len(clashes) == 0:
        return
    where = f"row {table.rows[clashes[0]]}, where {column.describe(clashes[0])}"
    first_times = pd.Series(times.end[earlier[again]]).groupby(column.codes[earlier[again]]).min()
    if times.roles != DATES and "start" not in roles.columns and (first_times == 0).mean() > 0.5:
        raise InputError(
            f"{printable(table.source)} is a log of sightings: its ids repeat and start at time 0 "
            f"(see {where}). {_LOG_ADVICE}"
        )
    findings.warnings.append(
        f"For {counted(len(set(column.codes[clashes].tolist())), 'animal')}, one row does not "
        f"follow on from the one before (see {where}). Rows are treated as separate animals, so a "
        "lost tag can count twice and intervals are too narrow. For a re-release, give the time "
        "and the tags at the last sighting as start and tags_before."
    )


def warn_of_look_alikes(covariates: Iterable[str], roles: Roles, findings: Findings) -> None:
    """An optional role under another name would otherwise take its default without a word."""
    for header in covariates:
        key = name_key(header)
        near = difflib.get_close_matches(key, _LOOK_ALIKES, cutoff=0.8)
        misspelled = [] if key in ("county", "country") else near
        for role, pattern in _LOOK_ALIKES.items():
            if role not in roles.columns and (role in misspelled or pattern.fullmatch(key)):
                findings.warnings.append(
                    f"The column {quoted(header)} was read as a covariate. If it is the {role} "
                    f'column, use --column "{role}={printable(header)}".'
                )
        if re.fullmatch(r"tag_?[3-9]", key):
            findings.warnings.append(
                f"Only two tags are modelled, so {quoted(header)} was read as a covariate."
            )

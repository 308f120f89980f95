"""Trials in which the same animals are checked on fixed days, in columns or in rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.roles import TIME_LAYOUTS, Roles
from tagloss.data.parsing.dates import looks_like_date
from tagloss.data.parsing.values import NO, YES, parse_numbers, word_of
from tagloss.data.table import Column, Findings, Table, is_missing
from tagloss.data.tags.tag_counts import (
    ABSENT,
    PRESENT,
    asks_if_lost,
    tag_counts,
    tags_put_on,
)
from tagloss.data.tags.tag_states import STATE_LAYOUTS
from tagloss.data.trials.reshaped import Reshaped

CHECKS, TIME_TO_LOSS = "checks", "time-to-loss"

_UNIT = r"d|days?|dpt|w|wks?|weeks?|mo|months?|yrs?|years?"
_CHECK = re.compile(
    rf"(?P<before>(?:[a-z]+_)*?)(?:(?P<unit>{_UNIT})_?(?P<time>\d+)|x?(?P<first>\d+)_?"
    rf"(?P<last>{_UNIT}))(?P<after>(?:_[a-z]+)*)"
)
_NUMBERED = re.compile(r"([tx]?)_?(\d+)")  # R writes 30 as X30
_WEEKS = re.compile(r"(weeks|wks)(_(at_)?(liberty|large|out|free|(since|after|post)_\w+))?")
_TIME_ROLES = {"d": ("days", 1), "w": ("days", 7), "m": ("months", 1), "y": ("years", 1)}
_ENDED = re.compile(
    r"dead|died|death|mort(ality)?|killed|euthani[sz]ed|sacrificed|escaped?|removed|censored"
)
_NOT_EXAMINED = re.compile(
    rf"{_ENDED.pattern}|not (examined|checked|seen|found|caught|recaptured)|ne|nc|unknown"
)
_KEPT_APART = re.compile(
    r"(tank|pen|cage|raceway|pond|trial|replicate|rep|treatment|group)(_.*|#)?"
)
_OF_TAGS = re.compile("tag|band|retain|retention|lost|loss|shed")
_OF_LIFE = re.compile("alive|surviv|dead|mort")
_FIRST_YEAR = 1800


def is_trial(table: Table, roles: Roles) -> bool:
    """Whether animals were kept or known apart from their tags, to see if those stayed on."""
    layouts = roles.layouts(STATE_LAYOUTS)
    if table.layout in (CHECKS, TIME_TO_LOSS) or layouts[:1] in ([("lost",)], [("retained",)]):
        return True
    put_on = tags_put_on(roles) if "tags_released" in roles.columns else None
    return put_on is not None and bool((put_on == 1).all())


def from_check_columns(table: Table, roles: Roles) -> Reshaped | None:
    """A row for each animal and check, from columns such as day7 and day30; or None."""
    # Naming one check as lost or retained says what a 1 means in all of them.
    said = next((role for role in ("lost", "retained") if role in roles.named), "")
    example, roles = roles.columns.get(said), roles.without(said)
    if roles.layouts((*STATE_LAYOUTS, *TIME_LAYOUTS)) or "shed_at" in roles.columns:
        return None
    time_role, checks = _check_columns(table, roles)
    if len(checks) < 2 or (example and example not in checks.values()):
        return None
    originals = list(checks.values())
    findings = Findings.of(table)
    columns = _with_blanks_read(originals, said, findings)
    states = np.column_stack([_states(column) for column in columns])
    examined = ~np.column_stack([_not_examined(column) for column in columns])
    role = said or _meaning_of_one(table, columns, states, findings)
    animal, check = np.nonzero(examined)
    cells = np.column_stack([column.spread(column.labels, object) for column in columns])
    span = f"{quoted(columns[0].header)} to {quoted(columns[-1].header)}"
    ids = roles.columns.get("id")
    others = [column for column in table.columns if column not in (*originals, ids)]
    made = {
        "id": Column(ids.header if ids else "id", table.rows[animal]),
        time_role: Column("the check", np.array(list(checks), object)[check]),
        role: Column(f"one of {columns[0].header} to {columns[-1].header}", cells[animal, check]),
    }
    two_tags = (states == 2).any()
    implied = {"tags_released": 2 if two_tags else 1}
    if not two_tags or (states == (2 if role == "lost" else 0)).any():
        implied["permanent"] = 1
    made |= {
        name: Column(name, np.full(len(animal), value), is_given=True)
        for name, value in implied.items()
        if name not in roles.columns
    }
    note = (
        f"Read {span} as checks of the same animals, in which 1 or yes is a tag "
        f"{'lost' if role == 'lost' else 'present'}. An animal is censored at its last check."
    )
    if len(unseen := table.rows[~examined.any(axis=1)]):
        note += f" Never examined, and set aside: rows {listed(unseen, 6)}."
    stacked = (*(column.take(animal) for column in others), *made.values())
    reshaped = replace(
        findings.onto(table), rows=table.rows[animal], columns=stacked, layout=CHECKS
    )
    named = roles.pairs(table) | {name: column.header for name, column in made.items()}
    used = {column.header: "check" for column in columns}
    return Reshaped(reshaped.noting(note), named, used, CHECKS)


def _with_blanks_read(columns: list[Column], said: str, findings: Findings) -> list[Column]:
    """Where nothing but losses is marked, a blank is a tag that was still there."""
    marks = {word_of(label) for c in columns for label in c.take(~_not_examined(c)).labels}
    if not any(column.empty.any() for column in columns):
        return columns
    of_loss = said == "lost" or (not said and asks_if_lost(columns[0]))
    if marks <= ABSENT | (YES if of_loss else set()):
        findings.notes.append("The checks mark only losses, so a blank before one is no loss.")
        filled, ended = [], np.zeros(len(findings.rows), dtype=bool)
        for column in columns:
            cells = np.where(column.empty, "", column.spread(column.labels, object))
            cells[~_not_examined(column)] = "lost"
            filled.append(replace(column, cells=np.where(column.empty & ~ended, "present", cells)))
            ended |= ~column.empty & ~column.missing
        return filled
    if marks <= YES | PRESENT:
        findings.warn(
            "blanks_censored",
            "No check says that a tag was lost, and the blanks were read as animals that were not "
            "examined. If a blank is a tag lost, write 0 there.",
        )
    return columns


def _check_columns(table: Table, roles: Roles) -> tuple[str, dict[str, Column]]:
    """The role of the times in the headers, and the columns by those times, in order."""
    runs: dict[tuple[str, str], dict[str, Column]] = {}  # by the headers' other words, and role
    dates = "recapture_date" if "release_date" in roles.columns else "date"
    for column in roles.others(table, roles.columns).values():
        key = name_key(column.header)
        if parts := _CHECK.fullmatch(key):
            role, factor = _TIME_ROLES[(parts["unit"] or parts["last"])[0]]
            time, words = int(parts["time"] or parts["first"]), parts["before"] + parts["after"]
            if (role == "days" or time < _FIRST_YEAR) and not _OF_LIFE.search(words):
                runs.setdefault((words, role), {})[str(factor * time)] = column
        elif table.layout == CHECKS and (parts := _NUMBERED.fullmatch(key)):
            runs.setdefault((parts[1], "time"), {})[parts[2]] = column
        elif looks_like_date(column.header):
            runs.setdefault(("", dates), {})[column.header] = column
    # One column of states settles it for its like, so that an odd word there is reported.
    runs = {key: run for key, run in runs.items() if any(map(_holds_states, run.values()))}
    runs = {key: run for key, run in runs.items() if _OF_TAGS.search(key[0])} or runs
    if len(runs) > 1 and sum(map(len, runs.values())) > len(runs):
        headers = listed(quoted(next(iter(run.values())).header) for run in runs.values())
        raise InputError(
            f"In {printable(table.source)}, the columns that could be checks of a tag differ in "
            f"their names or units ({headers}). Leave out those that are not, with --ignore."
        )
    for (_, role), run in runs.items():
        return role, run if role == dates else {time: run[time] for time in sorted(run, key=int)}
    return "", {}


def _states(column: Column) -> Array:
    """A number of tags, or 1 for yes or present and 0 for no or lost; or NaN."""
    words = list(map(word_of, column.labels))
    said = [1 if w in YES | PRESENT else 0 if w in NO | ABSENT else np.nan for w in words]
    counts = tag_counts(column)
    return np.where(np.isin(counts, (0, 1, 2)), counts, column.spread(said))


def _holds_states(column: Column) -> bool:
    """As against lengths or weights, which are also taken at each check."""
    examined = ~_not_examined(column)
    return bool(examined.any() and (~np.isnan(_states(column)))[examined].mean() > 0.8)


def _not_examined(column: Column) -> Array:
    dash_is_loss = "+" in column.labels
    return column.where(
        lambda label: (
            (is_missing(label) and not (dash_is_loss and label == "-"))
            or _NOT_EXAMINED.fullmatch(word_of(label))
        )
    )


def _ends_watch(label: str) -> bool:
    return bool(_ENDED.fullmatch(word_of(label)))


def _meaning_of_one(
    table: Table, columns: Sequence[Column], states: Array, findings: Findings
) -> str:
    """Tags only come off, so the way in which states change says whether 1 is kept or lost."""
    steps = np.concatenate([np.diff(row[~np.isnan(row)]) for row in states])
    falls, rises = int((steps < 0).sum()), int((steps > 0).sum())
    if min(falls, rises) > max(2, 0.2 * (falls + rises)):
        raise InputError(
            f"In {printable(table.source)}, {quoted(columns[0].header)} to "
            f"{quoted(columns[-1].header)} were taken as checks of a tag, but it comes back "
            f"{counted(rises, 'time')}. If they say whether the animal was caught, they are "
            "capture histories: use tagloss abundance."
        )
    if falls != rises:
        return "lost" if rises > falls else "retained"
    header = printable(columns[0].header)
    about_loss = re.search("lost|loss|shed", header, re.IGNORECASE)
    role, other = (
        ("lost", "retained") if about_loss or np.nanmean(states) < 0.5 else ("retained", "lost")
    )
    if any(word_of(label) in YES | NO for label in columns[0].labels):
        findings.warn(
            "coding_assumed",
            f"No tag changes between checks, so nothing shows what 1 or yes means. It was read as "
            f'{role}. If that is wrong, add --column "{other}={header}".',
        )
    return role


def with_days(table: Table, *, in_trial: bool) -> Table:
    """Weeks count from the tagging. In a trial, so does a column named day or week."""
    weeks = next((c for c in table.columns if _WEEKS.fullmatch(name_key(c.header))), None)
    if in_trial:
        weeks = weeks or table.column("week")
    day = table.column("day") if in_trial and not table.column("month") else None
    column = weeks or day
    if column is None:
        return table
    days = parse_numbers(column) * (7 if weeks else 1)
    cells = np.where(np.isnan(days), column.spread(column.labels, object), days.astype(object))
    columns = tuple(Column("days", cells) if c is column else c for c in table.columns)
    unit = "weeks" if weeks else "days"
    note = f"{quoted(column.header)} was read as {unit} since tagging."
    return replace(table, columns=columns).noting(note)


def without_censored(table: Table, roles: Roles) -> Table:
    """A row that says nothing of its tag is set aside. The animal's earlier checks stand."""
    layouts = roles.layouts(STATE_LAYOUTS)
    if not layouts or len(layouts[0]) > 1 or "shed_at" in roles.columns:
        return table
    column = roles.columns[layouts[0][0]]
    if table.layout == TIME_TO_LOSS and (ended := column.where(_ends_watch)).any():
        kept = "0" if layouts[0] == ("lost",) else "1"
        cells = np.where(ended, kept, column.spread(column.labels, object))
        columns = tuple(replace(c, cells=cells) if c is column else c for c in table.columns)
        column = columns[table.columns.index(column)]
        table = replace(table, columns=columns).noting(
            f"Censored at the time given, with the tag on: {counted(ended.sum(), 'animal')} that "
            f"died or left the trial (rows {listed(table.rows[ended], 6)})."
        )
    censored = _not_examined(column)
    states = _states(column)[~censored]
    if len(np.unique(states[~np.isnan(states)])) < 2:
        censored &= ~column.empty  # a blank may be how the other outcome is written
    if not censored.any() or censored.all():
        return table
    return table.take(~censored).noting(
        f"Censored, as the animal had died or was not examined: {counted(censored.sum(), 'row')} "
        f"with no state in {quoted(column.header)} (rows {listed(table.rows[censored], 6)}). That "
        "is harmless unless those animals lost tags more or less readily than the rest."
    )


def with_distinct_ids(table: Table, roles: Roles) -> Table:
    """Numbering often starts again in each tank, so that one id is several animals."""
    ids = roles.columns.get("id")
    if ids is None or len(ids.labels) == len(table.rows):
        return table
    apart = [c for c in table.columns if _KEPT_APART.fullmatch(name_key(c.header))]
    if released := roles.columns.get("release_date"):
        apart.append(released)
    for column in apart:
        pairs = group_rows([ids.codes, column.codes], len(table.rows))[1]
        if len(pairs) >= 1.5 * len(ids.labels) and not column.missing.any():
            return with_distinct_ids(*_qualified(table, roles, ids, column))
    return table


def _qualified(table: Table, roles: Roles, ids: Column, by: Column) -> tuple[Table, Roles]:
    names = ids.spread(ids.labels, object) + " in " + by.spread(by.labels, object)
    qualified = replace(ids, cells=np.where(ids.missing, "", names))
    columns: Mapping[str, Column] = {**roles.columns, "id": qualified}
    table = replace(table, columns=tuple(qualified if c is ids else c for c in table.columns))
    note = (
        f"The same {quoted(ids.header)} in another {quoted(by.header)} was taken as another "
        f'animal. If animals were moved, add --ignore "{printable(by.header)}".'
    )
    return table.noting(note), replace(roles, columns=columns)

"""A log's rows, each checked by itself: who was seen, when, and with which tags."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, run_starts
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, printable, quoted
from tagloss.data.columns.roles import DATES, TIME_LAYOUTS, Roles
from tagloss.data.columns.times import DAYS_IN, read_times
from tagloss.data.parsing.dates import DATE_ORDERS, last_days, read_dates, settle_order
from tagloss.data.parsing.values import (
    parse_numbers,
    read_counts,
    reject_lost_digits,
    require_values,
    yes_or_no,
)
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.tag_counts import check_tag_count, tag_counts
from tagloss.data.tags.tag_states import (
    TagsSeen,
    read_tags_seen,
    tag_numbers,
)

_FEWEST_REPLACED = 3
_UNMARKED = re.compile(
    r"(un|not?)[ _-]?(mark|tag|band|ring)(s|ed|ged)?|unb|none|new|no[ _-]?id|unread(able)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class LogRows:
    """Parallel to the table's rows."""

    animal: Array  # -1 for a doubtful or missing identity
    names: dict[str, int]  # each animal's number, by the key of its id
    doubtful: Array
    clock: Array
    unit: str | None
    time_role: str
    date_order: str | None
    tags: TagsSeen
    numbers: Array  # (rows, 2) of text
    released: Array  # the tags that the animal was released with, or NaN
    marked: Array  # 1 or 0, or NaN where the row does not say
    count: Array

    @property
    def roles(self) -> tuple[str, ...]:
        replacements = () if self.tags.numbered else ("tags_released",)
        return ("id", self.time_role, *self.tags.roles, "tags", *replacements, "permanent", "count")


def is_log(table: Table, roles: Roles) -> bool:
    """An id with a date is a log. With a time, it is one if the ids that repeat start at 0."""
    ids, layouts = roles.columns.get("id"), roles.layouts(TIME_LAYOUTS)
    if ids is None or _is_dated(roles):
        return ids is not None
    if not layouts or layouts[0] == DATES or "start" in roles.columns or table.layout == "checks":
        return False
    times = pd.Series(parse_numbers(roles.columns[layouts[0][0]])[~ids.missing])
    by_animal = times.groupby(ids.codes[~ids.missing]).agg(["min", "max"])
    in_doubt = any("|" in label for label in ids.labels)
    first = by_animal["min"][(by_animal["min"] < by_animal["max"]) | in_doubt]
    return bool(len(first) and (first == 0).mean() > 0.5)


def is_time_of_day(time: Column, roles: Roles) -> bool:
    """Whether a log's `time` fails to keep step with its dates, as time since tagging would."""
    if not {"id", "date"} <= roles.columns.keys():
        return False
    ids, dates = roles.columns["id"], roles.columns["date"]
    order = np.argsort(ids.codes, kind="stable")
    again = (~run_starts(ids.codes[order]) & run_starts(dates.codes[order]))[1:]
    if not again.any():
        return False
    elapsed = np.diff(parse_numbers(time)[order])[again]
    for date_order in DATE_ORDERS:
        days = np.diff(last_days(dates, date_order)[order])[again]
        in_step = (np.abs(elapsed * unit - days) <= max(unit, 2) for unit in DAYS_IN.values())
        if any((close & (elapsed * days > 0)).mean() > 0.9 for close in in_step):
            return False
    return True


def id_key(label: str) -> str:
    key = " ".join(label.split()).casefold()
    return key[:-2] if key.endswith(".0") and key[:-2].isdigit() else key


def read_log_rows(
    table: Table, roles: Roles, date_order: str | None, findings: Findings, *, permanent: bool
) -> LogRows:
    _refuse_mixed_layout(table, roles)
    ids = roles.columns["id"]
    require_values(ids, findings)
    reject_lost_digits(ids, findings)
    doubtful = ids.where(lambda label: "|" in label)
    codes, keys = pd.factorize(np.array(list(map(id_key, ids.labels)), object))
    vague = ids.where(partial(_is_vague, set(keys))) & ~ids.missing
    remedy = "give one animal's id, or list those that it could be with | between them."
    findings.reject(vague, [ids], "not one animal", remedy)
    _warn_of_unmarked(ids, findings)
    unit: str | None
    if _is_dated(roles):
        dates = roles.columns["date"]
        date_order = date_order or settle_order([dates], table.source, findings)
        clock, unit, time_role = np.floor(read_dates(dates, date_order, findings)), "day", "date"
    else:
        times = read_times(table, roles, date_order, findings)
        clock, unit, time_role = times.end, times.unit, times.roles[0]
    tags = read_tags_seen(table, roles, findings, repeats=True)
    numbers = tag_numbers([roles.columns[role] for role in tags.roles]) if tags.numbered else None
    for role in tags.roles if numbers else ():
        reject_lost_digits(roles.columns[role], findings)
    animal = np.where(doubtful | ids.missing | vague, -1, codes[ids.codes])
    return LogRows(
        animal=animal,
        names={key: number for number, key in enumerate(keys)},
        doubtful=doubtful,
        clock=clock,
        unit=unit,
        time_role=time_role,
        date_order=date_order,
        tags=tags,
        numbers=np.column_stack(numbers) if numbers else np.full((len(clock), 2), "", object),
        released=_read_released(roles, tags, animal, clock, findings),
        marked=np.ones(len(clock)) if permanent else _read_marks(roles, findings),
        count=read_counts(roles.columns.get("count"), findings),
    )


def _warn_of_unmarked(ids: Column, findings: Findings) -> None:
    words = [label for label in ids.labels if _UNMARKED.fullmatch(label)]
    if words:
        rows = counted(ids.where(words.__contains__).sum(), "row")
        findings.warn(
            "unmarked_taken_as_one",
            f"{quoted(words[0])} was taken as the id of one animal ({rows}). If it stands for "
            "animals with no mark, leave them out with --where "
            f'"{printable(ids.header)}!={printable("|".join(words))}". Abundance then counts only '
            "animals that would have been marked if caught.",
        )


def _is_vague(known: set[str], label: str) -> bool:
    """Such as `unknown`, `A12?` or `A12/A15`, which would otherwise be a new animal."""
    key = id_key(label)
    parts = re.split(r" ?(?:[/,;]| or ) ?", key)
    listed = len(parts) > 1 and known.issuperset(parts)
    return "|" not in key and (listed or "?" in key or key in ("unknown", "unk", "unidentified"))


def _is_dated(roles: Roles) -> bool:
    return "date" in roles.named or ("date" in roles.columns and not roles.layouts(TIME_LAYOUTS))


def _refuse_mixed_layout(table: Table, roles: Roles) -> None:
    for role in ("start", "tags_before", *(DATES if _is_dated(roles) else ())):
        if column := roles.columns.get(role):
            other = f'--ignore "{printable(roles.columns["id"].header)}"'
            if role in DATES:
                other = (
                    f"--column {DATES[role == DATES[0]]}={printable(roles.columns['date'].header)}"
                )
            raise InputError(
                f"{printable(table.source)} looks like a log of sightings, as it has an id and "
                f"the time of each, but {quoted(column.header)} belongs to a table with one "
                f'recapture per row. For a log, add --ignore "{printable(column.header)}". For '
                f"recaptures, give {other}."
            )


def _read_released(
    roles: Roles, tags: TagsSeen, animal: Array, clock: Array, findings: Findings
) -> Array:
    """The tags that each row's animal was released with, or NaN. More than it had are new."""
    column = roles.columns.get("tags_released")
    if column is None or tags.numbered:
        return np.full(len(findings.rows), np.nan)
    released = check_tag_count(column, tag_counts(column), findings)
    findings.reject(
        ~column.missing & ~(released >= tags.present.sum(axis=1)) & (released != 0),
        [column, *(roles.columns[role] for role in tags.roles)],
        "not the tags that the animal had, plus any new ones",
        "give the number of tags that it was released with, or leave that blank.",
    )
    order, seen = np.lexsort((clock, animal)), tags.present.sum(axis=1)
    first = run_starts(animal[order])
    if not (column.is_given or _is_copied(released[order], seen[order], first)):
        return released
    if not column.is_given:
        findings.notes.append(
            f"{quoted(column.header)} was read as the tags put on at first, as no tag that it "
            "would have replaced is ever seen."
        )
    is_first = np.zeros(len(order), dtype=bool)
    is_first[order[first]] = True
    findings.reject(
        is_first & (animal >= 0) & (seen < released) & ~findings.bad,
        [roles.columns[role] for role in ("id", *tags.roles)],
        "an animal's first row is its tagging, but this one lacks a tag that was put on",
        "add the rows of the taggings, or give their date, as in --given release_date=2020-05-01.",
    )
    return np.where(is_first, released, np.nan)


def _is_copied(released: Array, seen: Array, first: Array) -> bool:
    """Whether the number at tagging was filled down, as against lost tags being replaced."""
    goes_on = ~first[1:]
    after_new_tag = goes_on & (released > seen)[:-1]
    regained = after_new_tag & (seen[1:] > seen[:-1])
    constant = (released[1:] == released[:-1])[goes_on].all()
    return bool(constant and after_new_tag.sum() >= _FEWEST_REPLACED and not regained.any())


def _read_marks(roles: Roles, findings: Findings) -> Array:
    column = roles.columns.get("permanent")
    if column is None:
        return np.zeros(len(findings.rows))
    marked = yes_or_no(column)
    unclear = np.isnan(marked) & ~column.missing
    findings.reject(unclear, [column], "neither yes nor no", "write yes or no, or 1 or 0.")
    return marked

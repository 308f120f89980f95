"""The table that papers print: how many animals had two tags, one and none, by time at liberty."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted
from tagloss.data.columns.covariates import is_numeric
from tagloss.data.columns.roles import Roles, assign_roles
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.parsing.values import parse_numbers, read_counts
from tagloss.data.table import Column, Findings, Table
from tagloss.data.trials.reshaped import Reshaped

TAGS_IN = {"two_tags": 2, "one_tag": 1, "no_tags": 0}

_COUNTING = r"(?:(?:n|no|num|number|fish|animals|recaptures|recoveries|returns)_)*(?:with_)?"
_KEPT = r"(?:_(?:left|kept|retained|remaining|present))?"
_HEADERS = {
    "two_tags": re.compile(rf"{_COUNTING}(?:(?:two|both|2)_?tags|two|both|double){_KEPT}|n_?2|dd"),
    "one_tag": re.compile(
        rf"{_COUNTING}(?:(?:one|single|1)_?tags?|one|single){_KEPT}|n_?1|ds|one_(?:tag_)?lost"
    ),
    "no_tags": re.compile(
        rf"{_COUNTING}(?:(?:no|zero|0)_?tags?|none|neither){_KEPT}|n_?0|both_(?:tags_)?lost"
    ),
}
_TOTAL = re.compile(r"(?:(?:n|no|number|total)_)?(?:total|examined|checked|recaptured)|n|count")
_EXAMINED = re.compile(r"^((n|no|number|total)_)?(examined|checked)$")
_WITH_TAG = re.compile(r"(n|no|number)_(with_tags?|retained|retaining(_tags?)?)")
_CLASS = re.compile(r"(\d+(?:\.\d+)?) ?(?:-|\u2013|\u2014|to) ?(\d+(?:\.\d+)?)")
_BELOW = re.compile(r"^(<=?|\u2264) ?")
_OPEN_CLASS = re.compile(r"(>=?|\u2265) ?[\d.]+|[\d.]+ ?\+")
_TIME = re.compile(
    r"(?P<time>[<>\u2264\u2265]?=? ?\d(?:[\d.+]| ?[-\u2013] ?| to )*) ?"
    r"(?P<unit>d|days?|mo|months?|yrs?|years?)?",
    re.IGNORECASE,
)
_UNITS = ("days", "months", "years", "time")
_FEWEST_CHECKS = 3


def from_counts(table: Table, named: Mapping[str, str]) -> Reshaped | None:
    """A row for each cell that holds animals; or None if the table is not of this kind."""
    written, table = table, _transposed(table) or table
    roles = _count_roles(table, named)
    if roles is None:
        return None
    findings = Findings.of(table)
    counts = _counts(table, roles, findings)
    named = {role: header for role, header in named.items() if role not in roles.columns}
    others = _with_midpoints(list(roles.others(table, roles.columns).values()), named, findings)
    made = _implied(table, named, counts, findings)
    _warn_of_same_animals(counts, findings)
    if findings.bad.all():
        raise findings.error(table.source)
    by_tags = np.column_stack(list(counts.values()))
    row, cell = np.nonzero((by_tags > 0) & ~findings.bad[:, None])
    if len(row) == 0:
        raise InputError(f"{printable(table.source)} has no animals: every count is 0.")
    columns = (
        *(column.take(row) for column in (*others, *made)),
        Column("tags", np.array(list(counts))[cell], is_given=True),
        Column("count", by_tags[row, cell], is_given=True),
    )
    reshaped = replace(findings.onto(table), rows=table.rows[row], columns=columns)
    used = {column.header: role for role, column in roles.columns.items()}
    if table is not written:
        used = {c.header: "counts" for c in written.columns if _TIME.fullmatch(c.header)}
    return Reshaped(reshaped, {**named, "tags": "tags", "count": "count"}, used, "counts")


def _transposed(table: Table) -> Table | None:
    """A table with a row for each number of tags and a column for each time, turned over."""
    if len(table.rows) not in (2, 3):
        return None
    times = [(c, parts) for c in table.columns if (parts := _TIME.fullmatch(c.header))]
    rest = [c for c in table.columns if not _TIME.fullmatch(c.header)]
    rest = [c for c in rest if not _TOTAL.fullmatch(name_key(c.header))]
    if not rest or len(times) < 2 or any(map(is_numeric, rest[1:])):
        return None
    first = rest[0]
    of_tags = "tag" in name_key(first.header)
    keys = [name_key(first.labels[code]) + "_tags" * of_tags for code in first.codes]
    keys = [re.sub(r"(_tags?)_tags$", r"\1", key) for key in keys]
    roles = [next((r for r, names in _HEADERS.items() if names.fullmatch(k)), "") for k in keys]
    units = {parts["unit"].casefold()[0] for _, parts in times if parts["unit"]}
    if "" in roles or len(set(roles)) < len(roles) or len(units) > 1:
        return None
    unit = next((name for name in _UNITS if name[0] in units), "time")
    cells = np.array([column.spread(column.labels, object) for column, _ in times])
    style = times[0][0].style
    columns = (
        Column(unit, np.array([parts["time"] for _, parts in times], object)),
        *(Column(role, counts, style=style) for role, counts in zip(roles, cells.T, strict=True)),
    )
    numbers = np.array([table.columns.index(column) + 1 for column, _ in times])
    return replace(table, rows=numbers, columns=columns).noting(
        f"The table was turned over: its headers became the column {unit}, and the number of a "
        "row is that of its column."
    )


def _count_roles(table: Table, named: Mapping[str, str]) -> Roles | None:
    asked = {role: header for role, header in named.items() if role in (*TAGS_IN, "count")}
    is_asked = bool(asked.keys() & TAGS_IN.keys())
    if not is_asked and (table.column("tags") or named.keys() & {"tags", "tag1", "left", "lost"}):
        return None
    taken = set(map(name_key, named.values()))
    free = [key for c in table.columns if (key := name_key(c.header)) not in taken]
    spellings = {role: list(filter(pattern.fullmatch, free)) for role, pattern in _HEADERS.items()}
    if any(map(_EXAMINED.search, free)):  # a trial's totals, beside those that kept their tag
        spellings["one_tag"] += filter(_WITH_TAG.fullmatch, free)
        is_asked |= any(map(_WITH_TAG.fullmatch, free))
    if not is_asked and sum(map(bool, spellings.values())) < 2:
        return None
    spellings["count"] = ["count", *filter(_TOTAL.fullmatch, free)]
    roles = assign_roles(table, spellings, asked)
    if table.column("tags") and "tags" not in taken:
        raise InputError(
            f"{printable(table.source)} has counts of animals by their tags, and also a column "
            "named tags. Leave that out with --ignore tags."
        )
    return roles


def _counts(table: Table, roles: Roles, findings: Findings) -> dict[int, Array]:
    """The animals of each row, by the tags that they had left. A total can stand for one count."""
    counts = {
        TAGS_IN[role]: read_counts(_dashes_as_zero(roles.columns[role]), findings)
        for role in TAGS_IN
        if role in roles.columns
    }
    columns = [roles.columns[role] for role in TAGS_IN if role in roles.columns]
    total = roles.columns.get("count")
    findings.notes.append(
        f"Read as counts of animals by the tags that they had left: "
        f"{listed(quoted(column.header) for column in columns)}."
    )
    if total is None and len(counts) < 2:
        raise InputError(
            f"{printable(table.source)} has only one count of animals, "
            f"{quoted(columns[0].header)}. Point to the others with --column two_tags=HEADER, "
            "one_tag or no_tags; or to their total with --column count=HEADER."
        )
    if total is None:
        return counts
    rest = parse_numbers(total, whole=True) - sum(counts.values())
    if len(counts) == 1:
        counts[_uncounted(table, next(iter(counts)))] = rest
        wrong = ~(rest >= 0)
    else:
        wrong = (rest != 0) & ~total.missing
    remedy = (
        f'correct the row; or, if that is not their total, --ignore "{printable(total.header)}".'
    )
    findings.reject(wrong & ~findings.bad, [total, *columns], "the counts do not add up", remedy)
    return counts


def _uncounted(table: Table, counted_tags: int) -> int:
    """The tags of the animals that a total holds beside the one count that is given."""
    put_on = table.column("tags_released")
    if counted_tags == 2:
        return 1
    if put_on is None or len(put_on.labels) > 1 or (counted_tags, put_on.labels) == (0, ["2"]):
        raise InputError(
            f"{printable(table.source)} has one count and a total, which do not say how many tags "
            "the other animals had. For a trial with one tag, add --given tags_released=1. With "
            "two, add --given tags_released=2 and count the animals that had one left."
        )
    return 1 - counted_tags if put_on.labels == ["1"] else 2


def _dashes_as_zero(column: Column) -> Column:
    if column.labels == [""]:
        return column  # nothing was entered, which is not a count of none
    labels = ["0" if label in ("", "-", "\u2013", "\u2014") else label for label in column.labels]
    return replace(column, cells=column.spread(labels, object))


def _with_midpoints(
    columns: list[Column], named: Mapping[str, str], findings: Findings
) -> list[Column]:
    """A class of time at liberty, such as 31-60, is put at its middle."""
    times = {name_key(header) for role, header in named.items() if role in _UNITS}
    for place, column in enumerate(columns):
        key, meaning = name_key(column.header), meaning_of(column.header)
        is_time = key in times or (meaning.name if meaning else key) in _UNITS
        if not is_time:
            continue
        findings.reject(
            column.where(_OPEN_CLASS.fullmatch),
            [column],
            "a class with no upper end has no midpoint",
            "give its mean time at liberty. Leaving it out costs precision, and causes no bias.",
        )
        classes = [_CLASS.fullmatch(_BELOW.sub("0-", label)) for label in column.labels]
        if any(classes):
            middles = [
                f"{(float(ends[1]) + float(ends[2])) / 2:.10g}" if ends else label
                for ends, label in zip(classes, column.labels, strict=True)
            ]
            columns[place] = Column(column.header, column.spread(middles, object))
            findings.notes.append(
                f"The classes in {quoted(column.header)} were put at their midpoints. Mean times "
                "at liberty are better, as recaptures tend to come early in a wide class."
            )
    return columns


def _implied(
    table: Table, named: Mapping[str, str], counts: Mapping[int, Array], findings: Findings
) -> list[Column]:
    """The columns that go without saying in such a table."""

    def lacks(*roles: str) -> bool:
        return not any(role in named or table.column(role) for role in roles)

    made, ones = [], np.ones(len(table.rows), dtype=int)
    if 2 not in counts and lacks("tags_released", "tags_before"):
        made.append(Column("tags_before", ones))
        findings.notes.append("With no count of two tags, each animal is taken to have had one.")
    if 0 in counts and (2 not in counts or (counts[0] > 0).any()) and lacks("permanent"):
        made.append(Column("permanent", ones))
        findings.notes.append(
            "Animals with no tags are counted, so all are taken to be recognised without them. If "
            "some would be missed, loss comes out too low."
        )
    return made


def _warn_of_same_animals(counts: Mapping[int, Array], findings: Findings) -> None:
    """The same number at each check, with losses that only mount, is one batch seen again."""
    totals, intact = pd.Series(sum(counts.values())), pd.Series(counts[max(counts)])
    goes_on = (totals.diff() <= 0) & (totals > 0.8 * totals.shift()) & (intact.diff() <= 0)
    if len(totals) >= _FEWEST_CHECKS and goes_on.sum() > 0.6 * len(totals):
        findings.warn(
            "same_animals_counted_again",
            "The rows look like one batch of animals checked again and again, but each row is "
            "taken to be of other animals, so the confidence intervals are too narrow. If they "
            "are the same, keep the last check with --where, or give a row for each animal.",
        )

"""A table of releases."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, describe_problems
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.roles import TAG_LAYOUTS, ColumnOption, Roles, assign_roles
from tagloss.data.parsing.dates import read_dates, settle_order
from tagloss.data.parsing.values import read_counts
from tagloss.data.recaptures.mistakes import warn_of_look_alikes
from tagloss.data.table import Findings, Table
from tagloss.data.tags.tag_counts import read_tag_counts
from tagloss.data.tags.tag_states import TAG_SPELLINGS, tag_numbers

PAIRS = TAG_LAYOUTS[:2]
NUMBER_SPELLINGS = {**TAG_SPELLINGS, "tag1": (*TAG_SPELLINGS["tag1"], "tag")}
RELEASE_SPELLINGS = {
    **NUMBER_SPELLINGS,
    "tags": ("tags_released", "tags"),
    "release_date": ("release_date", "date"),
    "count": ("count", "released", "freq", "frequency"),
    "tagger": ("tagger",),
    "cruise": ("cruise",),
}


@dataclass(frozen=True, eq=False)
class Releases:
    """Parallel to the table's rows."""

    table: Table
    roles: Roles
    sides: tuple[str, ...]  # the roles of the columns of tag numbers, if there are any
    numbers: list[Array]
    tags: Array | None  # put on each animal; None where the table does not say
    count: Array
    date: Array | None  # NaN where it cannot be read
    notes: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]


def bad_releases_error(table: Table, findings: Findings) -> InputError:
    return InputError(
        f"{printable(table.source)} has bad rows, and releases are never skipped:\n"
        f"{describe_problems(findings.problems)}",
        findings.problems,
    )


def number_sides(roles: Roles) -> tuple[str, ...]:
    """The roles of the columns that may hold tag numbers."""
    return next(iter(roles.layouts((*PAIRS, ("tag1",)))), ())


def read_releases(table: Table, column: ColumnOption, date_order: str | None) -> Releases:
    roles = assign_roles(table, RELEASE_SPELLINGS, column, stage="release", tag_layouts=PAIRS)
    findings, sides = Findings.of(table), number_sides(roles)
    columns = [roles.columns[role] for role in sides]
    ones, twos = (sum(tag.where(digit.__eq__).sum() for tag in columns) for digit in "12")
    from_one = ones == twos == 1  # the series starts there, so 1 is not a yes
    numbers = (sides and tag_numbers(columns, findings, from_one=from_one)) or []
    sides = sides if numbers else ()
    tags = np.sum([side != "" for side in numbers], axis=0) if numbers else None
    if total := roles.columns.get("tags"):
        numbered, tags = tags, read_tag_counts(total, findings)
        if len(numbers) == 1 and (tags == 2).any():  # both tags bear the one number
            numbers = [*numbers, np.where(tags == 2, numbers[0], "").astype(object)]
        elif len(numbers) == 2:
            findings.reject(
                (tags != numbered) & ~findings.bad,
                [total, *(roles.columns[role] for role in sides)],
                "the count and the tags disagree",
                "correct the one that is wrong. Give a plain tag the number of its partner.",
            )
    count = read_counts(roles.columns.get("count"), findings)
    if findings.problems:  # leaving a release out would change every rate
        raise bad_releases_error(table, findings)
    date = None
    if dates := roles.columns.get("release_date"):
        unused = Findings(table.rows, [], findings.notes, findings.warnings)
        order = date_order or settle_order([dates], table.source, unused)
        date = read_dates(dates, order, unused)  # bad dates are reported by whatever needs them
        roles = replace(
            roles, columns={**roles.columns, "release_date": replace(dates, date_order=order)}
        )
        if len(undated := table.rows[np.isnan(date)]):
            findings.warn(
                "undated_releases",
                f"No date can be read for {counted(len(undated), 'release')} (rows "
                f"{listed(undated, 8)}).",
            )
    findings.notes += roles.notes(roles.columns)
    others = roles.others(table, roles.columns)
    spelled = {h: c for h, c in others.items() if name_key(h) in RELEASE_SPELLINGS["count"]}
    warn_of_look_alikes(spelled, roles, findings, only=("count",))
    findings.warnings += _repeated_numbers(table, numbers, count, date)
    name = printable(table.source)

    def of_releases(text: str) -> str:
        return text if name in text else f"{name}: {text}"

    notes = tuple(map(of_releases, findings.notes))
    warnings = tuple(Diagnostic(w.code, of_releases(w.text)) for w in findings.warnings)
    return Releases(table, roles, sides, numbers, tags, count, date, notes, warnings)


def _repeated_numbers(
    table: Table, numbers: list[Array], count: Array, date: Array | None
) -> Iterator[Diagnostic]:
    """Whether or not they were ever recovered."""
    if not numbers:
        return
    day = np.zeros(len(count)) if date is None else np.floor(date)
    sides = (pd.DataFrame({"number": side, "row": table.rows, "day": day}) for side in numbers)
    tags = (
        pd.concat([side[count == 1] for side in sides])
        .drop_duplicates()
        .sort_values("row", kind="stable")
    )
    tags = tags[tags.duplicated("number", keep=False) & (tags.number != "")]
    tags = tags[np.array(["#" not in number for number in tags.number], bool)]
    twice = tags.duplicated(["number", "day"], keep=False).to_numpy()
    reused = (tags.groupby("number").day.transform("nunique") > 1).to_numpy()
    for repeats, code, what, effect in (
        (
            tags[twice],
            "duplicated_releases",
            "Duplicated",
            "Each row counts as an animal released. Remove any copies.",
        ),
        (
            tags[reused],
            "reused_tag_numbers",
            "Used again on a later date",
            "Each row counts as a new animal with new tags, and a recovery goes to the last "
            "release before it. If an animal was released again with its old tags, give a log.",
        ),
    ):
        if len(repeats):
            examples = [
                f"{quoted(tag.upper())} in rows {listed(repeats.row[repeats.number == tag], 4)}"
                for tag in repeats.number.unique()[:3]
            ]
            yield Diagnostic(
                code,
                f"{what}: {counted(repeats.number.nunique(), 'tag number')}, such as "
                f"{'; '.join(examples)}. {effect}",
            )

"""A table of releases, and its join to a table of recoveries by tag number."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.data.arrays import Array
from tagloss.data.dates import read_dates, settle_order
from tagloss.data.problems import InputError, bad_rows_error, describe_problems
from tagloss.data.roles import ColumnOption, Roles, assign_roles, column_pairs, no_column_error
from tagloss.data.table import Column, Findings, Source, Table, load_table
from tagloss.data.tag_states import TAG_LAYOUTS, TAG_SPELLINGS, check_tag_count, tag_numbers
from tagloss.data.values import read_counts, read_numbers
from tagloss.data.wording import counted, name_key, printable

_NUMBER_LAYOUTS = (*TAG_LAYOUTS[:2], ("tag1",))
_NUMBERS = {**TAG_SPELLINGS, "tag1": (*TAG_SPELLINGS["tag1"], "tag")}
_RELEASE_SPELLINGS = {
    **_NUMBERS,
    "tags": ("tags_released", "tags"),
    "release_date": ("release_date", "date"),
    "count": ("count", "released", "freq", "frequency"),
    "tagger": ("tagger",),
    "cruise": ("cruise",),
}
_RECOVERY_SPELLINGS = {
    **_NUMBERS,
    "tags": ("tags",),
    "recapture_date": ("recapture_date", "recovery_date", "date"),
    "release_date": ("release_date",),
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


@dataclass(frozen=True, eq=False)
class Linked:
    """The recoveries, with their releases' columns if joined, and the roles still to assign."""

    table: Table
    column: Mapping[str, str]
    releases: Releases
    release: Array | None  # each row's, if the tables were joined


def link(data: Source, releases: Source, column: ColumnOption, date_order: str | None) -> Linked:
    """Join the two tables if both hold tag numbers. `--column` serves whichever has the header."""
    table, released = load_table(data), load_table(releases)
    pairs = [(name_key(role), header) for role, header in column_pairs(column)]
    own = _read_releases(released, _pairs_for(released, pairs, _RELEASE_SPELLINGS), date_order)
    roles = assign_roles(table, _RECOVERY_SPELLINGS, _pairs_for(table, pairs, _RECOVERY_SPELLINGS))
    findings = Findings.of(table)
    sides, numbers = _read_numbers(roles, findings)
    if not (sides and own.sides):
        only_there = set(_pairs_for(released, pairs, _RELEASE_SPELLINGS).items())
        only_there -= set(_pairs_for(table, pairs, _RELEASE_SPELLINGS).items())
        return Linked(table, dict(pair for pair in pairs if pair not in only_there), own, None)
    numbers = _with_count(roles, sides, numbers, findings)
    release, found = _match(table, roles, sides, numbers, own, date_order, findings)
    _check_releases_of(release, roles, sides, own, findings)
    if findings.bad.all():
        raise bad_rows_error(table.source, findings.problems, skippable=False)
    joined = _joined(table, roles, own, release, found, findings)
    used = set(_RECOVERY_SPELLINGS)
    return Linked(
        joined,
        {role: header for role, header in pairs if role not in used},
        own,
        release[~findings.bad],
    )


def bad_releases_error(table: Table, findings: Findings) -> InputError:
    return InputError(
        f"{printable(table.source)} has bad rows, and releases are never skipped:\n"
        f"{describe_problems(findings.problems)}",
        findings.problems,
    )


def _pairs_for(
    table: Table, pairs: Sequence[tuple[str, str]], spellings: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    headers = {name_key(column.header) for column in table.columns}
    return {role: name for role, name in pairs if role in spellings and name_key(name) in headers}


def _read_numbers(roles: Roles, findings: Findings) -> tuple[tuple[str, ...], list[Array]]:
    layouts = roles.layouts(_NUMBER_LAYOUTS)
    numbers = tag_numbers([roles.columns[r] for r in layouts[0]], findings) if layouts else None
    return (layouts[0], numbers) if numbers else ((), [])


def _with_count(
    roles: Roles, sides: tuple[str, ...], numbers: list[Array], findings: Findings
) -> list[Array]:
    """Beside one column of numbers, a count says whether there was a second tag."""
    total = roles.columns.get("tags")
    if total is None:
        return numbers
    count = read_numbers(total, findings)
    if len(numbers) == 1:
        numbers = [*numbers, np.where(count == 2, "#", "").astype(object)]
    findings.reject(
        (count != np.sum([own != "" for own in numbers], axis=0)) & ~findings.bad,
        [total, *(roles.columns[role] for role in sides)],
        "the count and the tags disagree",
        "correct the one that is wrong.",
    )
    return numbers


def _check_releases_of(
    release: Array, roles: Roles, sides: tuple[str, ...], releases: Releases, findings: Findings
) -> None:
    name, columns = printable(releases.table.source), [roles.columns[role] for role in sides]
    if releases.date is not None:
        dates = releases.roles.columns["release_date"]
        for own in np.unique(release[np.isnan(releases.date[release]) & ~findings.bad]).tolist():
            why = f"in its release, row {releases.table.rows[own]} of {name}, {dates.describe(own)}"
            findings.reject(release == own, columns, why, "give the release a real date.")
    pairs = releases.tags is not None and (releases.tags[release[~findings.bad]] == 2).any()
    if pairs and len(sides) == 1 and "tags" not in roles.columns:
        findings.warnings.append(
            "The recoveries have one column of tag numbers, so every double-tagged animal counts "
            "as having lost a tag. Add the other as tag2, or the number of tags left as tags."
        )


def _read_releases(table: Table, column: ColumnOption, date_order: str | None) -> Releases:
    roles, findings = assign_roles(table, _RELEASE_SPELLINGS, column), Findings.of(table)
    sides, numbers = _read_numbers(roles, findings)
    if len(table.columns) > 1 and all(c.header.startswith("column_") for c in table.columns[1:]):
        raise no_column_error(table, "the tags or the date of release", "tag1 or date", "tag1")
    tags = np.sum([own != "" for own in numbers], axis=0) if numbers else None
    if total := roles.columns.get("tags"):
        numbered, tags = tags, check_tag_count(total, read_numbers(total, findings), findings)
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
    date = _dates(table, roles.columns.get("release_date"), date_order)
    return Releases(table, roles, sides, numbers, tags, count, date)


def _dates(table: Table, column: Column | None, date_order: str | None) -> Array | None:
    """Bad dates are reported by whatever needs them."""
    if column is None:
        return None
    unused = Findings(table.rows)
    return read_dates(column, date_order or settle_order([column], table.source, unused), unused)


def _match(
    table: Table,
    roles: Roles,
    sides: tuple[str, ...],
    numbers: list[Array],
    releases: Releases,
    date_order: str | None,
    findings: Findings,
) -> tuple[Array, Array]:
    """Each recovery's release, and which of that release's tags it had."""
    holders: dict[str, set[int]] = defaultdict(set)
    for own in releases.numbers:
        for position, number in enumerate(own.tolist()):
            holders[number].add(position)
    dates = _dates(table, roles.columns.get("recapture_date"), date_order)
    release, fault = np.full(len(table.rows), -1), np.full(len(table.rows), "", object)
    found, taken = np.zeros((len(table.rows), 2), dtype=bool), set()
    order = np.arange(len(release)) if dates is None else np.argsort(dates, kind="stable")
    for row in order[~findings.bad[order]]:
        read = [own[row] for own in numbers if own[row]]
        options = [holders.get(number, set()) for number in read if "#" not in number]
        shared = sorted(set.intersection(*options)) if options else []
        if len(shared) > 1 and dates is not None and releases.date is not None:
            # A number used again belongs to its last release before the recovery.
            wait = np.floor(dates[row]) - np.floor(releases.date[shared])
            nearest = wait == wait[wait >= 0].min(initial=np.inf)
            shared = np.array(shared)[nearest].tolist() or shared
        if len(shared) == 1 and len(read) > sum(bool(own[shared[0]]) for own in releases.numbers):
            fault[row] = "mixed"
        elif len(shared) != 1:
            fault[row] = "reused" if shared else "mixed" if any(options) else "unmatched"
        elif shared[0] in taken and releases.count[shared[0]] == 1:
            fault[row] = "again"
        else:
            release[row] = shared[0]
            taken.add(shared[0])
            put_on = [own[shared[0]] for own in releases.numbers]
            hits = [bool(number) and number in read for number in put_on]
            if sum(hits) > len(read):  # the two tags bear one number
                hits = [bool(own[row]) for own in numbers] + [False] * (2 - len(numbers))
            found[row, : len(hits)] = [bool(n) for n in put_on] if len(read) == 2 else hits
    name = printable(releases.table.source)
    faults = {
        "unmatched": (f"no release in {name} has such a tag", "correct it, or add the release."),
        "mixed": ("no one release has both these tags", "correct the number that is wrong."),
        "reused": (
            f"several releases in {name} have this tag",
            "remove the duplicate, or give the dates that tell the releases apart.",
        ),
        "again": (
            "this release was recovered in another row already",
            "remove the duplicate. For repeated sightings, give a log.",
        ),
    }
    for key, (why, remedy) in faults.items():
        findings.reject(fault == key, [roles.columns[role] for role in sides], why, remedy)
    return release, found


def _joined(
    table: Table, roles: Roles, releases: Releases, release: Array, found: Array, findings: Findings
) -> Table:
    """Where both tables have a header, the release's column keeps it."""
    good = ~findings.bad
    release, found = release[good], found[good]
    sides = releases.sides if len(releases.sides) == 2 else TAG_LAYOUTS[0]
    put_on = [own[release] != "" for own in releases.numbers] + [np.zeros(len(release), bool)]
    carried = np.where(put_on[0] & put_on[1], "2", np.where(put_on[0], *sides)).astype(object)
    columns = [
        *(Column(side, 1 * state) for side, state in zip(sides, found.T, strict=True)),
        Column("tags_before", carried),
    ]
    if len(releases.numbers) > len(releases.sides):  # the two tags cannot be told apart
        columns = [Column("tags", found.sum(axis=1)), Column("tags_before", 1 + put_on[1])]
    for source, own, rows in ((releases.table, releases.roles, release), (table, roles, good)):
        role_of = {column.header: role for role, column in own.columns.items()}
        taken = {name_key(column.header) for column in columns}
        for column in source.columns:
            role = role_of.get(column.header)
            header = role if role in ("release_date", "recapture_date") else column.header
            if role not in (*_NUMBERS, "tags", "count") and name_key(header) != "tags":
                header = f"recovery_{header}" if name_key(header) in taken else header
                columns.append(replace(column.take(rows), header=header))
    note = (
        f"Joined by tag number to {counted(releases.count.sum(), 'release')} in "
        f"{printable(releases.table.source)}."
    )
    notes = (*findings.notes, note)
    return Table(
        table.source,
        table.rows[good],
        tuple(columns),
        notes,
        tuple(findings.problems),
        tuple(findings.warnings),
    )

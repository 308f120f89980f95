"""A table of recoveries, joined to its releases by tag number."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, bad_rows_error
from tagloss.base.wording import counted, listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.roles import (
    DATES,
    RANGE,
    TAG_LAYOUTS,
    TIME_LAYOUTS,
    ColumnOption,
    Roles,
    assign_roles,
    column_pairs,
    no_column_error,
    plain_role,
)
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.files.loading import Loader
from tagloss.data.parsing.dates import last_days, settle_order
from tagloss.data.parsing.values import read_numbers
from tagloss.data.recaptures.matching import match
from tagloss.data.recaptures.releases import (
    NUMBER_SPELLINGS,
    PAIRS,
    RELEASE_SPELLINGS,
    Releases,
    number_sides,
    read_releases,
)
from tagloss.data.table import Column, Findings, Source, Table
from tagloss.data.tags.tag_states import loose_number, tag_numbers

_RECOVERY_SPELLINGS = {
    **NUMBER_SPELLINGS,
    "tags": ("tags",),
    "recapture_date": ("recapture_date", "recovery_date", "date"),
    **{role: (role,) for role in ("release_date", *RANGE)},
}

_Pairs = Sequence[tuple[str, str]]


@dataclass(frozen=True, eq=False)
class Linked:
    """The recoveries, with their releases' columns if joined, and the roles still to assign."""

    table: Table
    column: Mapping[str, str]
    releases: Releases
    release: Array | None  # each row's, if the tables were joined


def link(
    data: Source, releases: Source, column: ColumnOption, date_order: str | None, loader: Loader
) -> Linked:
    """Join the two tables if both hold tag numbers. `--column` serves whichever has the header."""
    table, released = loader.load_both(data, releases)
    pairs = [
        (plain_role(plain_role(name_key(role), "release"), "recapture"), header)
        for role, header in column_pairs(column)
        if name_key(header) not in table.absorbed | released.absorbed
    ]
    _require_headers(pairs, table, released)
    theirs = _pairs_for(released, pairs, RELEASE_SPELLINGS)
    known = read_releases(released, theirs, date_order)
    ours = [pair for pair in pairs if pair != (DATES[0], theirs.get(DATES[0]))]
    table = _without_deselected(table, ours, known)
    findings = Findings.of(table)
    findings.notes += known.notes
    findings.warnings += known.warnings
    roles, stands_alone = _recovery_roles(table, ours)
    sides = number_sides(roles) if known.sides else ()
    columns = [roles.columns[role] for role in sides]
    from_one = any((numbers == "1").any() for numbers in known.numbers)
    numbers = sides and tag_numbers(columns, findings, expected=True, from_one=from_one)
    if not numbers:
        needs_releases = "recapture_date" in roles.columns and not stands_alone
        if needs_releases and number_sides(roles) and not known.sides:
            raise no_column_error(released, "the tag numbers", "tag1", "tag1")
        only_there = set(theirs.items()) - set(_pairs_for(table, pairs, RELEASE_SPELLINGS).items())
        table = replace(table, notes=tuple(findings.notes), warnings=tuple(findings.warnings))
        return Linked(table, dict(pair for pair in pairs if pair not in only_there), known, None)
    numbers, dates = _with_count(roles, sides, numbers, findings), None
    if recaptured := roles.columns.get("recapture_date"):
        dated = [roles.columns[role] for role in DATES if role in roles.columns]
        order = date_order or settle_order(dated, table.source, findings)
        settled = {r: replace(c, date_order=order) for r, c in roles.columns.items() if r in DATES}
        roles = replace(roles, columns={**roles.columns, **settled})
        dates = last_days(recaptured, order)
    release, present = match(columns, numbers, dates, known, findings)
    _check_releases_of(release, roles, sides, known, findings)
    if findings.bad.all():
        raise bad_rows_error(table.source, findings.problems, skippable=False)
    joined = _joined(table, roles, known, release, present, findings)
    kept = {name_key(column.header) for column in joined.columns}
    left = {
        r: h
        for r, h in pairs
        if r not in _RECOVERY_SPELLINGS and (name_key(h) in kept or r not in theirs)
    }
    return Linked(joined, left, known, release[~findings.bad])


def _without_deselected(table: Table, pairs: _Pairs, releases: Releases) -> Table:
    """Where `--where` has left out a release, its recovery goes too."""
    left_out, roles = releases.table.left_out, _recovery_roles(table, pairs)[0]
    if left_out is None or not releases.sides or not number_sides(roles):
        return table

    def numbers_in(columns: Iterable[Column | None]) -> list[Array]:
        return tag_numbers(list(filter(None, columns)), expected=True) or []

    gone = numbers_in(left_out.column(releases.roles.columns[s].header) for s in releases.sides)
    gone_keys, kept_keys = (
        {loose_number(number) for side in sides for number in side.tolist()} - {"", "#"}
        for sides in (gone, releases.numbers)
    )
    read = numbers_in(roles.columns[side] for side in number_sides(roles))
    keys = [set(map(loose_number, row)) for row in zip(*read, strict=True)]
    deselected = np.array([bool(row & gone_keys) and not row & kept_keys for row in keys], bool)
    if not deselected.any():
        return table
    if deselected.all():
        raise InputError(f"--where leaves no release that {printable(table.source)} recovers.")
    return table.take(~deselected).noting(
        f"Left out with their releases: {counted(deselected.sum(), 'recovery', 'recoveries')}."
    )


def _require_headers(pairs: _Pairs, table: Table, released: Table) -> None:
    headers = [column.header for column in (*table.columns, *released.columns)]
    for role, header in pairs:
        if role in _RECOVERY_SPELLINGS and name_key(header) not in map(name_key, headers):
            raise InputError(
                f"--column {role}: neither {printable(table.source)} nor "
                f"{printable(released.source)} has a column named {quoted(header)}."
                f"{suggestion(header, headers)} Choose from {listed(dict.fromkeys(headers), 40)}."
            )


def _pairs_for(
    table: Table, pairs: _Pairs, spellings: Mapping[str, Sequence[str]]
) -> dict[str, str]:
    headers = {name_key(column.header) for column in table.columns}
    return {role: name for role, name in pairs if role in spellings and name_key(name) in headers}


def _recovery_roles(table: Table, pairs: _Pairs) -> tuple[Roles, bool]:
    """Also whether the table gives the time since tagging without its releases."""
    named = _pairs_for(table, pairs, _RECOVERY_SPELLINGS)
    times = {role: (role,) for layout in TIME_LAYOUTS for role in layout}
    times |= {"id": ("id",), "date": ("date",)}
    timed = assign_roles(table, times, _pairs_for(table, pairs, times))
    alone = bool(timed.layouts(TIME_LAYOUTS))
    # Beside Recapture tag 1 and 2, columns named just tag1 and tag2 are copied from the release.
    staged = {
        meaning.name: column.header
        for column in table.columns
        if (meaning := meaning_of(column.header))
        and meaning.stage == "recapture"
        and meaning.repeat is None
    }
    for pair in PAIRS:
        if set(pair) <= set(staged) and not named.keys() & NUMBER_SPELLINGS.keys():
            named |= {role: staged[role] for role in pair}
    layouts = TAG_LAYOUTS if alone else PAIRS
    roles = assign_roles(table, _RECOVERY_SPELLINGS, named, tag_layouts=layouts)
    return roles, alone or {"id", "date"} <= timed.columns.keys()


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
        (count != np.sum([side != "" for side in numbers], axis=0)) & ~findings.bad,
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
        for row in np.unique(release[np.isnan(releases.date[release]) & ~findings.bad]).tolist():
            why = f"in its release, row {releases.table.rows[row]} of {name}, {dates.describe(row)}"
            findings.reject(release == row, columns, why, "give the release a real date.")
    pairs = releases.tags is not None and (releases.tags[release[~findings.bad]] == 2).any()
    if pairs and len(sides) == 1 and "tags" not in roles.columns:
        findings.warn(
            "one_tag_column",
            "The recoveries have one column of tag numbers, so every double-tagged animal counts "
            "as having lost a tag. Add the other as tag2, or the number of tags left as tags.",
        )


def _joined(
    table: Table,
    roles: Roles,
    releases: Releases,
    release: Array,
    present: Array,
    findings: Findings,
) -> Table:
    """Where both tables have a header, the release's column keeps it."""
    good = ~findings.bad
    release, present = release[good], present[good]
    sides = releases.sides if len(releases.sides) == 2 else TAG_LAYOUTS[0]
    put_on = [side[release] != "" for side in releases.numbers] + [np.zeros(len(release), bool)]
    carried = np.where(put_on[0] & put_on[1], "2", np.where(put_on[0], *sides)).astype(object)
    columns = [
        *(Column(side, 1 * state) for side, state in zip(sides, present.T, strict=True)),
        Column("tags_before", carried),
    ]
    if len(releases.numbers) > len(releases.sides):  # the two tags cannot be told apart
        columns = [Column("tags", present.sum(axis=1)), Column("tags_before", 1 + put_on[1])]
    for source, its_roles, rows in (
        (releases.table, releases.roles, release),
        (table, roles, good),
    ):
        taken = {name_key(column.header) for column in columns}
        dates = {role: column for role, column in its_roles.columns.items() if role in DATES}
        others = its_roles.others(source, (*NUMBER_SPELLINGS, "tags", "count", *DATES, *RANGE))
        for header, column in (*others.items(), *dates.items()):
            if name_key(header) not in (*NUMBER_SPELLINGS, "tags"):
                header = f"recovery_{header}" if name_key(header) in taken else header
                columns.append(replace(column.take(rows), header=header))
    theirs, ours = (
        listed(quoted(its_roles.columns[role].header) for role in number_sides(its_roles))
        for its_roles in (releases.roles, roles)
    )
    note = (
        f"Joined by tag number to {counted(releases.count.sum(), 'release')} in "
        f"{printable(releases.table.source)}: {ours} to {theirs}."
    )
    notes = (*findings.notes, *roles.notes((*DATES, *RANGE, "tags")), note)
    return Table(
        table.source,
        table.rows[good],
        tuple(columns),
        notes,
        tuple(findings.problems),
        tuple(findings.warnings),
    )

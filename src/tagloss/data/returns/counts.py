"""What wide and long tables of counts share: the size of each release, its tags, and effort."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import name_key, printable, quoted
from tagloss.data.columns.covariates import level_key
from tagloss.data.columns.roles import ColumnOption, Roles, column_pairs
from tagloss.data.parsing.values import read_counts, read_numbers, yes_or_no
from tagloss.data.table import Column, Findings, Table

_WORDS_FOR_FLEETS = {"gear", "sector", "fleet", "fishery", "method", "recovery", "recapture"}


def pairs_for(table: Table, column: ColumnOption, roles: Collection[str]) -> dict[str, str]:
    """The pairs of `--column` that are meant for this table."""
    headers = {name_key(present.header) for present in table.columns}
    return {
        role: header
        for role, header in column_pairs(column)
        if name_key(role) in roles and name_key(header) in headers
    }


def ignoring(column: Column) -> str:
    """The option that leaves a column out, quoted as every shell takes it."""
    return f'--ignore "{printable(column.header)}"'


def refuse_unread_count(column: Column | None, source: str) -> None:
    if column is not None:
        raise InputError(
            f"In {printable(source)}, no two rows have the same release and year of recovery, so "
            f"{quoted(column.header)} seems to count the recoveries. If it does, give --column "
            f'"recovered={printable(column.header)}". If each row is one animal, give --given '
            "recovered=1."
        )


def read_tags(roles: Roles, findings: Findings) -> tuple[Array, Array]:
    """The tags carried at release, and those left at recovery."""
    columns = [roles.columns[role] for role in ("tags_released", "tags") if role in roles.columns]
    if not columns:
        return np.ones(len(findings.rows)), np.ones(len(findings.rows))
    if len(columns) == 1:
        raise InputError(
            f"The column {quoted(columns[0].header)} needs its partner. For double tagging, give "
            "both tags_released and tags, with a row for each pair: 2 and 2, 2 and 1, 1 and 1."
        )
    carried, left = (read_numbers(column, findings) for column in columns)
    findings.reject(
        ~(np.isin(carried, (1, 2)) & np.isin(left, (1, 2)) & (left <= carried)) & ~findings.bad,
        columns,
        "an impossible pair",
        "give 2 and 2, 2 and 1, or 1 and 1. An animal with no tag is never recovered.",
    )
    return carried, left


def level_codes(column: Column) -> Array:
    """Each row's category, with spellings that differ only in case or spacing as one."""
    keys = [level_key(label) for label in column.labels]
    return np.unique(keys, return_inverse=True)[1][column.codes]


def first_rows(release: Array, carried: Array, covariates: Mapping[str, Column]) -> Array:
    """For each row, the first row with the same year of release, tags and covariates."""
    keys = [np.nan_to_num(release), np.nan_to_num(carried), *map(level_codes, covariates.values())]
    group = group_rows(keys, len(release))[0]
    return np.unique(group, return_index=True)[1][group]


def release_sizes(column: Column, first: Array, findings: Findings, why: str, remedy: str) -> Array:
    """The size of each row's release. It stands on its `first` row, and may be repeated."""
    given = np.where(column.missing, first, np.arange(len(first)))
    released = read_counts(column.take(given), findings)
    for row in np.flatnonzero((released != released[first]) & ~findings.bad & ~findings.bad[first]):
        other = f"row {findings.rows[first[row]]} gives {released[first[row]]:,.0f}"
        findings.reject_row(int(row), [column], f"{why} ({other})", remedy)
    return released


def never_recovered(
    roles: Roles, released: Array, recovered: Array, first: Array, findings: Findings
) -> Array:
    """The animals never recovered, on each release's first row. A bad row spoils its release."""
    total = np.bincount(first, np.nan_to_num(recovered), len(first))[first]
    year = roles.columns["release_year"]
    findings.reject(
        (total > released) & ~findings.bad,
        [year, roles.columns["released"]],
        "more were recovered than released",
        "correct the number released or the recoveries. A totals column must go.",
    )
    spoiled = np.isin(first, first[findings.bad]) & ~findings.bad
    findings.reject(spoiled, [year], "another row of its release is bad", "correct the other row.")
    return (released - total) * (first == np.arange(len(first)))


def warn_of_shared_releases(
    release: Array,
    carried: Array,
    released: Array,
    covariates: Mapping[str, Column],
    findings: Findings,
) -> None:
    """Rows that split one release by fleet would each count all its animals again."""
    good = ~findings.bad
    for header, column in covariates.items():
        others = {name: other for name, other in covariates.items() if name != header}
        first, level = first_rows(release, carried, others), level_codes(column)
        divided = np.unique(first[good & (level != level[first])])
        if len(divided) == 0 or (released != released[first])[good].any():
            continue
        # Groups of one size are common by design, but not when that size changes from year to year.
        kinds = len(np.unique(first_rows(release * 0, carried, others)[divided]))
        unplanned = len(set(released[divided])) > 2 * kinds and (released[divided] % 50).any()
        if away := next((h for h, c in others.items() if _are_same_places(c, column)), None):
            findings.warn(
                "release_counted_again",
                f"{quoted(header)} and {quoted(away)} name the same places, and each pair was "
                "taken as a release of its own. If they are the areas of release and of recovery, "
                "fishing comes out too low: give them the roles site and recovery_site, as in "
                f'--column "site={printable(header)}" --column "recovery_site={printable(away)}".',
            )
            return
        if unplanned or _WORDS_FOR_FLEETS.intersection(name_key(header).split("_")):
            findings.warnings.append(
                Diagnostic(
                    "release_counted_again",
                    f"Each {quoted(header)} was taken as a release of its own, yet all have the "
                    "same number released. If the rows divide one release's returns, it is "
                    "counted several times and fishing comes out too low: give "
                    f'--column "fishery={printable(header)}".',
                )
            )


def _are_same_places(first: Column, second: Column) -> bool:
    names = set(map(level_key, first.labels))
    return names == set(map(level_key, second.labels)) and bool(np.isnan(yes_or_no(first)).any())


def by_year(table: Table, column: Column, year: Array, years: Array, good: Array) -> Column:
    """A column that belongs to each row's `year` (from 0), with a cell for each of the `years`."""
    cells = np.full(len(years), "", dtype=object)
    for row in np.flatnonzero(good & ~column.missing).tolist():
        position, label = int(year[row]), column.labels[column.codes[row]]
        if cells[position] not in ("", label):
            raise InputError(
                f"{printable(table.source)}, row {table.rows[row]}: {column.describe(row)}, but an "
                f"earlier row gives {years[position]} another value. Give each year one "
                f"{printable(column.header)}, or give {ignoring(column)}."
            )
        cells[position] = label
    return replace(column, cells=cells)

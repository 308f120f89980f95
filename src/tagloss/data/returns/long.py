"""The long table: a row for each release and year of recovery. A cell with no row is 0."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.covariates import unread_count
from tagloss.data.columns.roles import ColumnOption, Roles, assign_roles, no_column_error
from tagloss.data.parsing.values import read_counts, read_numbers
from tagloss.data.recaptures.releases import bad_releases_error
from tagloss.data.returns import counts
from tagloss.data.returns.rows import NEVER, Fates, Returns, joined, require_few_years, single_tags
from tagloss.data.returns.splits import HARVESTED, RELEASED_ALIVE, SPLITS, read_splits
from tagloss.data.returns.splits import SPELLINGS as SPLIT_SPELLINGS
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.tag_counts import read_tag_counts

SPELLINGS = {
    "recovery_year": (
        *("recovery_year", "recapture_year", "return_year", "year_recovered", "year_recaptured"),
        *("year_of_recovery", "recap_year", "rec_year"),
    ),
    "recovered": (
        *("recovered", "recoveries", "returns", "returned", "recaptures"),
        *("n_recovered", "number_recovered", "tags_recovered", "tags_returned", "tag_returns"),
    ),
    HARVESTED: (HARVESTED, "kept"),
    RELEASED_ALIVE: (RELEASED_ALIVE, "live_releases"),
}
ROLES = ("release_year", "released", "tags_released", "tags", "count", *SPELLINGS, *SPLITS)
_RELEASE_SPELLINGS = {
    "release_year": ("release_year", "year"),
    "released": ("released", "count", "freq", "frequency"),
    "tags_released": ("tags_released", "tags"),
    **{role: SPLIT_SPELLINGS[role] for role in ("site", "reward")},
}
_DISAGREE = "the rows of this release disagree on its size"
_ONE_SIZE = (
    "give the whole number released on each of its rows. If they are separate releases, add a "
    "column that tells them apart; if the column for fishery is of the release, rename it."
)


def read_long(
    table: Table,
    roles: Roles,
    releases: Table | None,
    column: ColumnOption,
    last_year: int | None,
    findings: Findings,
) -> tuple[Returns, Roles]:
    """The roles come back with any that only the table of releases has."""
    if "release_year" not in roles.columns:
        raise no_column_error(table, "the year of release", "release_year", "release_year")
    if releases is None and "released" not in roles.columns:
        raise InputError(
            f"{printable(table.source)} lists recoveries, but not the releases that they came "
            "from. Add a column named released, or give a table of releases with --releases."
        )
    release = _read_years(roles.columns["release_year"], np.ones(len(table.rows), bool), findings)
    by_fate = _read_recoveries(table, roles, findings)
    recovered = np.nan_to_num(sum(by_fate.values()))
    recovery = _read_years(roles.columns["recovery_year"], recovered > 0, findings)
    findings.reject(
        (recovery < release) & (recovered > 0) & ~findings.bad,
        [roles.columns["release_year"], roles.columns["recovery_year"]],
        "a recovery before its release",
        "correct the year that is wrong. Give calendar years in both, not years since release.",
    )
    carried, left = counts.read_tags(roles, findings)
    splits = read_splits(roles.columns, recovered > 0, findings)
    others = roles.others(table, ROLES)
    if roles.columns.keys().isdisjoint({"recovered", "count", HARVESTED}):
        cell = [release, recovery, carried, left, *(split.codes for split in splits.values())]
        counts.refuse_unread_count(unread_count(others.values(), cell), table.source)
    of_years = {
        header: other
        for header, other in others.items()
        if name_key(header) == "effort" or _follows_recovery_year(other, release, recovery)
    }
    others = {header: other for header, other in others.items() if header not in of_years}
    if releases is None:
        covariates = _of_releases(others, release, carried, recovery, findings)
        first = counts.first_rows(release, carried, covariates)
        size_column = roles.columns["released"]
        released = counts.release_sizes(size_column, first, findings, _DISAGREE, _ONE_SIZE)
        cell = [np.nan_to_num(recovery), left, *map(counts.level_codes, splits.values())]
        _reject_stray_labels(covariates, [release, released], cell, findings)
        counts.warn_of_shared_releases(release, carried, released, covariates, findings)
        never = counts.never_recovered(roles, released, recovered, first, findings)
        unseen = Fates(table.rows, release, carried, release * 0 + NEVER, left, never, covariates)
        unseen = unseen.take(~findings.bad & (never > 0))
    else:
        rows = Fates(table.rows, release, carried, recovery, left, recovered, others)
        released_rows, release_roles = _read_releases(releases, column)
        unseen, covariates = _from_releases(
            rows, roles, releases, released_rows, release_roles, findings
        )
        only_there = {r: c for r, c in release_roles.columns.items() if r in ("site", "reward")}
        roles = replace(roles, columns=only_there | dict(roles.columns))
    if findings.bad.all():
        findings.settle(table.source, skip_invalid=False)
    entries = []
    for fate, count in by_fate.items():
        if fate:
            splits = splits | {"fate": Column("fate", np.full(len(count), fate, object))}
        entry = Fates(table.rows, release, carried, recovery, left, count, covariates, splits)
        entries.append(entry.take(~findings.bad & (count > 0)))
    fates = joined([*entries, unseen])
    watched = np.concatenate([fates.release, recovery[~findings.bad & (recovery >= release)]])
    years = _years(table.source, watched, last_year)
    inside = ~findings.bad & (recovery >= years[0]) & (recovery <= years[-1])
    yearly = {
        "effort" if name_key(header) == "effort" else header: counts.by_year(
            table, other, recovery - years[0], years, inside
        )
        for header, other in of_years.items()
    }
    yearly = {name: replace(other, header=name) for name, other in yearly.items()}
    fates = _numbered_from_zero(fates, years, findings)
    return Returns("a long table of tag returns", fates, years, yearly=yearly), roles


def _read_years(column: Column, needed: Array, findings: Findings) -> Array:
    """A release with no returns may leave its year of recovery blank."""
    rows = np.flatnonzero(needed | ~column.missing)
    among = Findings(findings.rows[rows], findings.problems, findings.notes, findings.warnings)
    years = np.full(len(needed), np.nan)
    years[rows] = read_numbers(column.take(rows), among, whole=True)
    findings.bad[rows] |= among.bad
    odd = ((years % 1 > 0) | (years < 0) | (years > 9999)) & ~findings.bad
    findings.reject(odd, [column], "not a year", "give a whole year, such as 1998.")
    return years


def _read_recoveries(table: Table, roles: Roles, findings: Findings) -> dict[str, Array]:
    """The counts by fate; or under "", those of every fate."""
    by_fate = [role for role in (HARVESTED, RELEASED_ALIVE) if role in roles.columns]
    total = roles.columns.get("recovered") or roles.columns.get("count")
    if by_fate == [RELEASED_ALIVE]:
        raise no_column_error(table, "the number harvested", HARVESTED, HARVESTED)
    if by_fate == [HARVESTED] and total:
        raise no_column_error(table, "the number released alive", RELEASED_ALIVE, RELEASED_ALIVE)
    if len(by_fate) == 2:
        fates = {role: read_counts(roles.columns[role], findings) for role in by_fate}
        if total:
            findings.reject(
                (read_counts(total, findings) != sum(fates.values())) & ~findings.bad,
                [total, *(roles.columns[role] for role in by_fate)],
                "the total is not the sum of the two fates",
                "correct the count that is wrong.",
            )
        return fates
    total = total or roles.columns.get(HARVESTED)
    if total is None and "released" in roles.columns:
        raise no_column_error(table, "the number recovered", "recovered", "recovered")
    if total is None:
        findings.notes.append("Each row was taken as one recovery. See --column recovered=HEADER.")
        return {"": 1.0 * ~roles.columns["recovery_year"].empty}
    return {"": read_counts(total, findings)}


def _follows_recovery_year(column: Column, release: Array, recovery: Array) -> bool:
    def is_set_by(year: Array) -> bool:
        year = np.nan_to_num(year)
        return len(group_rows([year, column.codes], len(year))[1]) == len(np.unique(year))

    return is_set_by(recovery) and not is_set_by(release)


def _of_releases(
    columns: Mapping[str, Column],
    release: Array,
    carried: Array,
    recovery: Array,
    findings: Findings,
) -> dict[str, Column]:
    """The columns that describe a release. A row number or a remark would make each row one."""
    year = np.nan_to_num(recovery)
    whole = counts.first_rows(release, carried, {})
    cells = len(group_rows([whole, year], len(year))[1])
    kept = {}
    for header, column in columns.items():
        first = counts.first_rows(release, carried, {header: column})
        groups, grouped_cells = len(np.unique(first)), len(group_rows([first, year], len(year))[1])
        divides = groups > len(np.unique(whole))
        # The groups of one year's release share years of recovery, and each lasts for several.
        lasts = grouped_cells - groups > (cells - len(np.unique(whole))) / 4
        if divides and cells > len(np.unique(whole)) and (grouped_cells == cells or not lasts):
            findings.notes.append(
                f"The column {quoted(header)} changes within a release, so it was passed over."
            )
        else:
            kept[header] = column
    return kept


def _reject_stray_labels(
    covariates: Mapping[str, Column], release: list[Array], cell: list[Array], findings: Findings
) -> None:
    """A label mistyped in one row would make that row a whole new release.

    Such a row is alone in having its label, and fills a gap among the rows of its year and size.
    """

    def alone(*keys: Array) -> Array:
        group = group_rows(map(np.nan_to_num, keys), len(findings.rows))[0]
        return np.bincount(group)[group] == 1

    codes = {header: counts.level_codes(column) for header, column in covariates.items()}
    for header, column in covariates.items():
        others = [*release, *(values for name, values in codes.items() if name != header)]
        stray = alone(codes[header]) & ~alone(*others)
        # Releases of one size in several groups have that cell once each, but for the stray's own.
        group = group_rows(map(np.nan_to_num, others), len(stray))[0]
        for row in np.flatnonzero(stray & ~findings.bad).tolist():
            siblings = (group == group[row]) & ~stray
            same_cell = siblings & np.all([key == key[row] for key in cell], axis=0)
            if len(set(codes[header][same_cell])) < len(set(codes[header][siblings])):
                findings.reject_row(
                    row,
                    [column],
                    "no other row has it, so it would count as another whole release",
                    "correct the spelling. If it is a release, give it a row for another year too.",
                )


def _from_releases(
    rows: Fates,
    roles: Roles,
    releases: Table,
    released: Fates,
    release_roles: Roles,
    findings: Findings,
) -> tuple[Fates, dict[str, Column]]:
    """The animals never recovered; and for each of the `rows`, the covariates of its release."""
    findings.notes += [f"{printable(releases.source)}: {note}" for note in releases.notes]
    findings.warnings += releases.warnings
    ours = {name_key(header): header for header in rows.covariates}
    shared = {h: ours[name_key(h)] for h in released.covariates if name_key(h) in ours}
    for role in ("site", "reward"):
        if role in roles.columns and role in release_roles.columns:
            shared[release_roles.columns[role].header] = roles.columns[role].header
    both = joined(
        [
            replace(rows, covariates={mine: rows.covariates[mine] for mine in shared.values()}),
            replace(released, covariates={m: released.covariates[h] for h, m in shared.items()}),
        ]
    )
    order = np.roll(np.arange(len(both.count)), len(released.count))  # the releases first
    both = both.take(order)
    first = counts.first_rows(both.release, both.tags_released, both.covariates)
    home, release_of = np.split(first, [len(released.count)])
    keys = [roles.columns["release_year"], *(rows.covariates[mine] for mine in shared.values())]
    name = printable(releases.source)
    findings.reject(
        (release_of >= len(home)) & (rows.count > 0) & ~findings.bad,
        keys,
        f"no release in {name} has these values and this number of tags",
        "correct the row, or add the release.",
    )
    release_of = np.where(release_of < len(home), release_of, 0)
    sizes = np.bincount(home, released.count, len(home))
    if size_column := roles.columns.get("released"):
        stated = read_counts(size_column, Findings(findings.rows))
        differs = (stated != sizes[release_of]) & ~size_column.missing & (rows.count > 0)
        findings.reject(
            differs & ~findings.bad, [size_column], f"not its size in {name}", _ONE_SIZE
        )
    never = sizes - np.bincount(release_of, rows.count * ~findings.bad, len(home))
    if (never < 0).any():
        raise InputError(
            f"{name}, row {releases.rows[np.argmax(never < 0)]}: more were recovered than "
            "released. Correct the number released or the recoveries."
        )
    # A column that the recoveries lack is of use only if it has one value in each release.
    covariates = {
        shared.get(header, header): replace(other, header=shared.get(header, header))
        for header, other in released.covariates.items()
        if (counts.level_codes(other) == counts.level_codes(other)[home]).all()
    }
    if unused := [header for header in rows.covariates if header not in covariates]:
        findings.notes.append(f"Not in {name}, and so passed over: {listed(map(quoted, unused))}.")
    unseen = replace(released, count=never, covariates=covariates).take(never > 0)
    return unseen, {header: other.take(release_of) for header, other in covariates.items()}


def _read_releases(table: Table, column: ColumnOption) -> tuple[Fates, Roles]:
    pairs = counts.pairs_for(table, column, _RELEASE_SPELLINGS)
    roles = assign_roles(table, _RELEASE_SPELLINGS, pairs, stage="release")
    if "release_year" not in roles.columns:
        raise no_column_error(table, "the year of release", "release_year", "release_year")
    findings, size = Findings.of(table), len(table.rows)
    if "released" not in roles.columns and size < 200:
        raise no_column_error(table, "the number released", "released", "released")
    year = _read_years(roles.columns["release_year"], np.ones(size, bool), findings)
    released, carried = read_counts(roles.columns.get("released"), findings), single_tags(size)
    if tags := roles.columns.get("tags_released"):
        carried = read_tag_counts(tags, findings)
    if findings.problems:
        raise bad_releases_error(table, findings)
    covariates = roles.others(table, ("release_year", "released", "tags_released"))
    never = np.full(size, NEVER)
    return Fates(table.rows, year, carried, never, single_tags(size), released, covariates), roles


def _years(source: str, watched: Array, last_year: int | None) -> Array:
    first, last = int(watched.min()), int(watched.max()) if last_year is None else last_year
    if last < first:
        raise InputError(f"--last-year {last} is before the first release, in {first}.")
    require_few_years(source, first, last)
    return np.arange(first, last + 1)


def _numbered_from_zero(fates: Fates, years: Array, findings: Findings) -> Fates:
    late, after = fates.period > years[-1], fates.release > years[-1]
    if late.any() or after.any():
        findings.notes.append(
            f"After {years[-1]}, {counted(fates.count[late].sum(), 'recovery', 'recoveries')} and "
            f"{counted(fates.count[after].sum(), 'release')} are left out."
        )
    never = late | (fates.period == NEVER)
    return replace(
        fates,
        release=(fates.release - years[0]).astype(int),
        tags_released=fates.tags_released.astype(int),
        period=np.where(never, NEVER, fates.period - years[0]).astype(int),
        tags=np.where(never, 1, fates.tags).astype(int),
    ).take(~after)

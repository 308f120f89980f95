"""`read_recoveries`: tell the layout, and read it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.wording import counted, listed, name_key, printable
from tagloss.data.columns.roles import (
    DATES,
    ColumnOption,
    Roles,
    assign_roles,
    column_pairs,
    no_column_error,
)
from tagloss.data.columns.synonyms import meaning_of
from tagloss.data.files.loading import Loader
from tagloss.data.options import loader_of
from tagloss.data.recaptures.animals import unfold
from tagloss.data.recaptures.joining import link
from tagloss.data.recaptures.mistakes import warn_of_look_alikes
from tagloss.data.returns import dated, live_dead, long, sense, splits, wide
from tagloss.data.returns.counts import pairs_for
from tagloss.data.returns.options import RecoveriesOptions
from tagloss.data.returns.records import Recoveries
from tagloss.data.returns.rows import Returns
from tagloss.data.returns.seasons import Seasons, checked_month, checked_seasons
from tagloss.data.returns.seeding import SEEDING_SPELLINGS
from tagloss.data.returns.yearly import read_yearly
from tagloss.data.returns.years import tabulate
from tagloss.data.table import Findings, Source, Table
from tagloss.data.tags.tag_states import TAG_SPELLINGS

__all__ = ["SPELLINGS", "Recoveries", "is_long", "read_recoveries"]

SPELLINGS = {
    **{role: (role,) for role in (*wide.ROLES, *dated.ROLES)},
    **TAG_SPELLINGS,
    **splits.SPELLINGS,
    "recapture_date": ("recapture_date", "recovery_date"),
    "history": ("history", "ch", "cap_hist"),
    "count": ("count", "freq", "frequency"),
}
_LONG_SPELLINGS = {role: SPELLINGS.get(role, ()) for role in (*long.ROLES, "site", "reward")}
_LONG_SPELLINGS |= long.SPELLINGS


@dataclass(frozen=True, eq=False)
class _Reading:
    """What the reader of one layout made of a table, and the roles that it `used`."""

    returns: Returns
    seasons: Seasons
    table: Table
    roles: Roles
    used: Collection[str]
    findings: Findings
    sizes_given: bool


@takes(RecoveriesOptions)
def read_recoveries(data: Source, options: RecoveriesOptions) -> Recoveries:
    """Read and check tag returns: a wide or long table, a MARK file, or dated records.

    Args:
        data: The path of a table or a MARK file, or a DataFrame.

    Returns:
        The checked returns, which `fit_recovery` takes in place of a file.

    Raises:
        InputError: The table cannot be understood, or has bad rows.

    Examples:
        >>> import tagloss
        >>> data = tagloss.examples.simulated("returns")
        >>> table = tagloss.read_recoveries(data).to_frame()
    """
    loader = loader_of(options)
    reading = _read_layout(data, options, loader)
    table, roles, used, findings = reading.table, reading.roles, reading.used, reading.findings
    findings.notes += roles.notes(used)
    if "count" in used and used is not long.ROLES:
        warn_of_look_alikes(roles.others(table, used), roles, findings, only=("count",))
    if "fate" not in reading.returns.fates.splits and used is not live_dead.ROLES:
        splits.warn_of_unread_fates(roles.others(table, used).values(), findings)
    skipped = findings.settle(table.source, skip_invalid=options.skip_invalid)
    sense.require_sense(reading.returns, table.source, sizes_given=reading.sizes_given)
    returns = splits.with_role_names(reading.returns, roles)
    if reward := roles.columns.get("reward"):
        returns = splits.with_blank_rewards(returns, reward.header, findings)
    if options.yearly is not None:
        returns = _with_yearly(returns, loader.load(options.yearly, "yearly"), table, findings)
    if options.max_years:
        returns = _limited(returns, options.max_years, table.source, findings)
    splits.check_splits(returns.fates, table.source)
    sites = returns.fates.covariates.get("release_site")
    if "recovery_site" in returns.fates.splits and sites and len(set(sites.labels)) == 1:
        returns = returns.pooled_over("recovery_site")
    findings.warnings += sense.doubts(returns)
    size = len(set(table.rows[~findings.bad].tolist()))
    notes, warnings = tuple(findings.notes), tuple(findings.warnings)
    of_releases = ["reward", *(["site"] if "recovery_site" in returns.fates.splits else [])]
    headers = tuple(
        (header, "period" if used is wide.ROLES and wide.is_period(header) else role)
        for header, role in roles.headers(table, (*used, *of_releases))
    )
    return Recoveries(
        table.source, skipped, notes, warnings, size, returns, reading.seasons, headers
    )


def is_long(table: Table, column: ColumnOption) -> bool:
    """Whether a table gives the year of each recovery, and no date for it."""
    named = {name_key(role) for role, _ in column_pairs(column)}
    keys = {name_key(present.header) for present in table.columns}
    meanings = {meaning.name for c in table.columns if (meaning := meaning_of(c.header))}
    is_wide = sum(key.isdecimal() for key in keys) > 1
    has_years = not keys.isdisjoint(long.SPELLINGS["recovery_year"]) and not is_wide
    return "recovery_year" in named or (has_years and "recapture_date" not in meanings | named)


def _read_layout(data: Source, options: RecoveriesOptions, loader: Loader) -> _Reading:
    column = [
        f"{role}={header}"
        for role, header in column_pairs(options.column)
        if name_key(role) not in SEEDING_SPELLINGS
    ]
    if options.releases is None:
        table, releases = loader.load(data, groups=options.groups), None
    else:
        table, releases = loader.load_both(data, options.releases)
    if table.layout in ("m-array", "live"):
        raise InputError(
            f"--layout {table.layout} is for live recaptures, and tagloss recovery for animals "
            "that come back once. Use tagloss abundance --survival-only."
        )
    if is_long(table, column):
        return _read_long(table, releases, column, options)
    if releases is None:
        roles = assign_roles(table, SPELLINGS, column)
        has_dates = set(DATES) <= set(roles.columns) and "released" not in roles.columns
        if not has_dates and {"release_year", "history"} & set(roles.columns):
            return _read_by_year(table, roles, options)
    return _read_dated(table, releases, column, options, loader)


def _read_long(
    table: Table, releases: Table | None, column: ColumnOption, options: RecoveriesOptions
) -> _Reading:
    _refuse_year_start(table, options)
    of_releases = pairs_for(releases, column, _LONG_SPELLINGS) if releases else {}
    mine = pairs_for(table, column, _LONG_SPELLINGS)
    pairs = {r: h for r, h in column_pairs(column) if r in mine or of_releases.get(r) != h}
    roles, findings = assign_roles(table, _LONG_SPELLINGS, pairs | mine), Findings.of(table)
    by_fate = [role for role in (splits.HARVESTED, splits.RELEASED_ALIVE) if role in roles.columns]
    if len(by_fate) == 1 and (fates := splits.column_of_fates([roles.columns[by_fate[0]]])):
        # It holds yes and no, and not counts.
        roles = replace(roles, columns={"fate": fates, **roles.without(by_fate[0]).columns})
    returns, roles = long.read_long(table, roles, releases, column, options.last_year, findings)
    seasons = checked_seasons(options.parts, options.fouling_months, 1)
    return _Reading(returns, seasons, table, roles, long.ROLES, findings, sizes_given=True)


def _read_by_year(table: Table, roles: Roles, options: RecoveriesOptions) -> _Reading:
    _refuse_year_start(table, options)
    if options.last_year:
        raise InputError(
            f"--last-year is for dated records and long tables. In {printable(table.source)}, "
            "leave out the columns of later years with --ignore."
        )
    findings, is_wide = Findings.of(table), "release_year" in roles.columns
    if is_wide:
        roles = wide.without_unlikely_splits(roles, findings)
        returns = wide.read_wide(table, roles, options.max_years, findings)
    else:
        returns = live_dead.read_live_dead(table, roles, findings)
    seasons = checked_seasons(options.parts, options.fouling_months, returns.per_year)
    used = wide.ROLES if is_wide else live_dead.ROLES
    return _Reading(returns, seasons, table, roles, used, findings, sizes_given=is_wide)


def _read_dated(
    table: Table,
    releases: Table | None,
    column: ColumnOption,
    options: RecoveriesOptions,
    loader: Loader,
) -> _Reading:
    start, order = checked_month(options.year_start), options.date_order
    linked = None if releases is None else link(table, releases, column, order, loader)
    table = linked.table if linked else table
    roles = assign_roles(table, SPELLINGS, linked.column if linked else column)
    undated = np.zeros(len(table.rows), dtype=bool)
    if linked and "recapture_date" in roles.columns:
        undated = roles.columns["recapture_date"].missing
    if not linked and "release_date" in roles.columns and "released" not in roles.columns:
        animals = unfold(table, roles, as_steps=False).first_recaptures()
        table, roles = animals.table, animals.roles(SPELLINGS)
        undated = animals.undated_recaptures
    if linked and "release_date" not in roles.columns:
        expected = "tag1 in both files, or release_date in the recoveries"
        raise no_column_error(table, "the tag numbers or the date of release", expected, "tag1")
    if "release_date" not in roles.columns:
        expected = "release_year, with released and a column for each year of recovery"
        raise no_column_error(table, "the year or date of release", expected, "release_year")
    findings = Findings.of(table)
    seasons = checked_seasons(options.parts, options.fouling_months, None)
    roles = dated.without_unlikely_splits(roles, linked, findings)
    records = dated.one_row_per_animal(table, roles, order, undated, findings)
    findings.settle(table.source, skip_invalid=options.skip_invalid)
    records = dated.with_releases(records, linked, ~findings.bad) if linked else records
    returns = tabulate(records, start, options.last_year, seasons.months, table.source, findings)
    if findings.problems:
        findings.warn("recovery_skipped", "Leaving out a recovery makes recovery rates too low.")
    guessed = frozenset(returns.fates.splits) - roles.named - {"fate"}
    returns = replace(returns, guessed=guessed)
    return _Reading(returns, seasons, table, roles, dated.ROLES, findings, linked is not None)


def _refuse_year_start(table: Table, options: RecoveriesOptions) -> None:
    if options.year_start is not None:
        raise InputError(
            f"--year-start is for dated records, and {printable(table.source)} has years."
        )


def _with_yearly(returns: Returns, yearly: Table, table: Table, findings: Findings) -> Returns:
    by_year = read_yearly(yearly, returns.years)
    findings.notes += [f"{printable(yearly.source)}: {note}" for note in yearly.notes]
    findings.warnings += yearly.warnings
    if twice := set(by_year) & set(returns.yearly):
        raise InputError(
            f"{listed(twice)} is in both {printable(table.source)} and --yearly. Keep one."
        )
    return replace(returns, yearly={**returns.yearly, **by_year})


def _limited(returns: Returns, max_years: int, source: str, findings: Findings) -> Returns:
    limited = returns.limited_to(max_years)
    if not limited.fates.recovered.any():
        raise InputError(
            f"{printable(source)} has no recovery in a release's first {max_years} years. Raise "
            "--max-years."
        )
    if late := returns.fates.recovered.sum() - limited.fates.recovered.sum():
        findings.notes.append(
            f"{counted(late, 'return')} after a release's first {max_years} years count as never "
            "made."
        )
    return limited

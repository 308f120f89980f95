"""Dated releases and recoveries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable, quoted
from tagloss.data.columns.covariates import level_key
from tagloss.data.columns.roles import DATES, RANGE, TAG_LAYOUTS, Roles, no_column_error
from tagloss.data.parsing.dates import REAL_DATE, read_dates, read_recapture_dates, settle_order
from tagloss.data.parsing.values import parse_numbers, read_counts
from tagloss.data.recaptures.joining import Linked
from tagloss.data.recaptures.releases import bad_releases_error
from tagloss.data.returns.rows import Fates, joined, single_tags
from tagloss.data.returns.splits import (
    MOST_FISHERIES,
    MOST_SITES,
    SPLITS,
    read_splits,
    shows_live_release,
)
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.tag_counts import read_tag_counts
from tagloss.data.tags.tag_states import TAG_SPELLINGS, read_tags_seen

_TAG_ROLES = ("tags_released", "tags_before", *(role for pair in TAG_LAYOUTS for role in pair))
ROLES = (*DATES, *RANGE, "count", *_TAG_ROLES, *SPLITS)
_NEVER = ("no", "none", "never", "not recaptured", "not recovered")


@dataclass(frozen=True, eq=False)
class Dated:
    """`fates` has no years yet. Dates are in days, and a recovery that never came is NaN."""

    fates: Fates
    released: Array
    recovered: Array


def one_row_per_animal(
    table: Table, roles: Roles, order: str | None, undated: Array, findings: Findings
) -> Dated:
    """An animal that never came back has a blank recapture date. The `undated` did come back."""
    if "recapture_date" not in roles.columns:
        raise no_column_error(table, "the date of recovery", "recapture_date", "recapture_date")
    first, second = (roles.columns[role] for role in DATES)
    order = order or settle_order([first, second], table.source, findings)
    findings.reject(undated, [second], "the animal was recovered", "fill in the missing date.")
    back = np.flatnonzero(_came_back(second))
    released, recovered = read_dates(first, order, findings), np.full(len(table.rows), np.nan)
    carried, left = single_tags(len(released)), single_tags(len(released))
    among = Findings(table.rows[back], findings.problems, findings.notes, findings.warnings)
    recovered[back] = read_recapture_dates(second.take(back), order, released[back], among)
    if len(back) and roles.layouts(TAG_LAYOUTS):
        returned = replace(roles, columns={r: c.take(back) for r, c in roles.columns.items()})
        left[back] = read_tags_seen(table, returned, among).present.sum(axis=1)
    findings.bad[back] |= among.bad
    if column := roles.columns.get("tags_released"):
        carried = read_tag_counts(column, findings)
    elif column := roles.columns.get("tags_before"):
        sided = column.where(lambda label: label.casefold() in TAG_SPELLINGS)
        carried = np.where(sided | column.missing, 1, parse_numbers(column))
        remedy = "give the number of tags at release as 1 or 2."
        findings.reject(~np.isin(carried, (1, 2)), [column], "not one tag or two", remedy)
    if not roles.layouts(TAG_LAYOUTS) and (carried == 2).any():
        raise no_column_error(table, "the tags left at recovery", "tags", "tags")
    findings.reject(
        ((left < 1) | (left > carried)) & ~findings.bad,
        [roles.columns[role] for role in _TAG_ROLES if role in roles.columns],
        "not tags that it was released with",
        "a recovered animal has one tag or two. Give those at release as tags_released.",
    )
    why, remedy = "a recovery before its release", "correct the date that is wrong."
    findings.reject(np.floor(recovered) < np.floor(released), [first, second], why, remedy)
    count = read_counts(roles.columns.get("count"), findings)
    unset, covariates = np.zeros(len(count), dtype=int), roles.others(table, ROLES)
    splits = read_splits(roles.columns, np.isin(np.arange(len(count)), back), findings)
    _warn_of_lost_dates(covariates, second, findings)
    carried = np.nan_to_num(carried).astype(int)
    fates = Fates(table.rows, unset, carried, unset, left, count, covariates, splits)
    good = ~findings.bad
    return Dated(fates.take(good), released[good], recovered[good])


def _came_back(dates: Column) -> Array:
    return ~dates.empty & ~dates.where(lambda label: label.casefold() in _NEVER)


def without_unlikely_splits(roles: Roles, linked: Linked | None, findings: Findings) -> Roles:
    """A column that only shares the name of a split stays a covariate, unless its values suit."""
    if "recapture_date" not in roles.columns:
        return roles
    back = _came_back(roles.columns["recapture_date"])
    at_release = {column.header for column in linked.releases.table.columns} if linked else set()
    for role in SPLITS:
        if role not in roles.columns or role in roles.named:
            continue
        column = roles.columns[role]
        header = printable(column.header)
        if role == "fate":
            suits = column.header not in at_release and shows_live_release(column, back)
        elif column.header in at_release or (~column.missing & ~back).any():
            suits = False
        else:
            levels = set(map(level_key, column.take(back).labels))
            suits = not column.missing[back].any() and len(levels) <= MOST_FISHERIES
            if role == "recovery_site":
                home = roles.columns.get("site")
                sites = set(map(level_key, home.labels)) if home and not home.missing.any() else ()
                suits &= levels.issubset(sites) and len(sites) <= MOST_SITES
            if not suits:
                findings.notes.append(
                    f"The returns were pooled over {quoted(column.header)}, which cannot "
                    f'serve as {role}. To see why, give --column "{role}={header}".'
                )
        if not suits:
            roles = roles.without(role)
    return roles


def _warn_of_lost_dates(covariates: dict[str, Column], dates: Column, findings: Findings) -> None:
    for header, column in covariates.items():
        filled = ~column.missing
        odd = filled & dates.missing
        if 0 < odd.sum() < dates.missing.sum() / 4 and odd.sum() < (filled & ~odd).sum():
            findings.warnings.append(
                Diagnostic(
                    "recovery_without_date",
                    f"{quoted(header)} is filled in mostly for recoveries, but also in rows "
                    f"{listed(findings.rows[odd].tolist(), 8)}, which have no date of recovery. "
                    "They count as never recovered. If they were, give them a date.",
                )
            )


def with_releases(recoveries: Dated, linked: Linked, good: Array) -> Dated:
    """Add the animals that never came back. `good` marks the recoveries that were not skipped."""
    releases, table = linked.releases, linked.releases.table
    if releases.date is None:
        raise no_column_error(table, "the date of release", "release_date", "release_date")
    tags = single_tags(len(table.rows)) if releases.tags is None else releases.tags.astype(int)
    used = {role for role in releases.roles.columns if role not in ("tagger", "cruise")}
    at_release, back = releases.roles.others(table, used), recoveries.fates
    covariates = {
        header: column for header, column in at_release.items() if header in back.covariates
    }
    count = releases.count.copy()
    if linked.release is not None:
        np.subtract.at(count, linked.release[good], back.count)
    else:
        count = _less_recovered(recoveries, releases.date, tags, count, covariates, linked)
    findings = Findings(table.rows)
    dates = [releases.roles.columns["release_date"]]
    findings.reject(np.isnan(releases.date), dates, "not read as a date", REAL_DATE)
    findings.reject(count < 0, dates, "more were recovered than released", "correct the counts.")
    if findings.problems:
        raise bad_releases_error(table, findings)
    unset = np.zeros(len(count), dtype=int)
    rest = Fates(table.rows, unset, tags, unset, single_tags(len(count)), count, covariates)
    rest, never = rest.take(tags > 0), np.full(np.count_nonzero(tags), np.nan)
    return Dated(
        joined([back, rest]),
        np.concatenate([recoveries.released, releases.date[tags > 0]]),
        np.concatenate([recoveries.recovered, never]),
    )


def _less_recovered(
    recoveries: Dated,
    date: Array,
    tags: Array,
    count: Array,
    covariates: dict[str, Column],
    linked: Linked,
) -> Array:
    """With no tag numbers, a recovery is of the releases with its date, tags and covariates."""

    def keys(days: Array, carried: Array, columns: Sequence[Column]) -> list[tuple[object, ...]]:
        labels = (c.spread([label.casefold() for label in c.labels], object) for c in columns)
        return list(zip(np.floor(days).tolist(), carried.tolist(), *labels, strict=True))

    back = recoveries.fates
    home: dict[object, int] = {}
    pooled = np.zeros(len(count))
    for row, key in enumerate(keys(date, tags, list(covariates.values()))):
        pooled[home.setdefault(key, row)] += count[row]
    theirs = keys(recoveries.released, back.tags_released, [back.covariates[h] for h in covariates])
    for row, key, number in zip(back.number, theirs, back.count, strict=True):
        if key not in home:
            raise InputError(
                f"{printable(linked.table.source)}, row {row}: no release in "
                f"{printable(linked.releases.table.source)} has its release date, tags and groups. "
                "Correct the row, or add the release."
            )
        pooled[home[key]] -= number
    return pooled

"""Dated releases and recoveries, cut into years and their parts."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase

import numpy as np

from tagloss.data.arrays import Array
from tagloss.data.dates import read_dates, settle_order
from tagloss.data.problems import InputError
from tagloss.data.releases import Linked, bad_releases_error
from tagloss.data.returns.rows import MOST_YEARS, NEVER, Fates, Returns, single_tags
from tagloss.data.roles import Roles, no_column_error
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tag_states import TAG_LAYOUTS, check_tag_count, read_tags_seen
from tagloss.data.times import DATES
from tagloss.data.values import read_counts, read_numbers
from tagloss.data.wording import counted, printable

ROLES = (
    *DATES,
    "count",
    "tags_released",
    "tags_before",
    *(r for pair in TAG_LAYOUTS for r in pair),
)
_LATE_MONTHS = 2
_LATE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Dated:
    """`fates` has no years yet. Dates are in days, and a recovery that never came is NaN."""

    fates: Fates
    released: Array
    recovered: Array


def one_row_per_animal(table: Table, roles: Roles, order: str | None, findings: Findings) -> Dated:
    """An animal that never came back has a blank recapture date."""
    if "recapture_date" not in roles.columns:
        raise no_column_error(table, "the date of recovery", "recapture_date", "recapture_date")
    first, second = (roles.columns[role] for role in DATES)
    order = order or settle_order([first, second], table.source, findings)
    back = np.flatnonzero(~second.missing)
    released, recovered = read_dates(first, order, findings), np.full(len(table.rows), np.nan)
    carried, left = single_tags(len(released)), single_tags(len(released))
    among = Findings(table.rows[back], findings.problems, findings.notes, findings.warnings)
    recovered[back] = read_dates(second.take(back), order, among)
    if len(back) and roles.layouts(TAG_LAYOUTS):
        returned = replace(roles, columns={r: c.take(back) for r, c in roles.columns.items()})
        left[back] = read_tags_seen(table, returned, among).present.sum(axis=1)
    findings.bad[back] |= among.bad
    if column := roles.columns.get("tags_released"):
        carried = check_tag_count(column, read_numbers(column, findings), findings)
        if not roles.layouts(TAG_LAYOUTS) and (carried == 2).any():
            raise no_column_error(table, "the tags left at recovery", "tags", "tags")
    elif column := roles.columns.get("tags_before"):
        carried = 1 + column.where(lambda label: label == "2")
    findings.reject(
        ((left < 1) | (left > carried)) & ~findings.bad,
        [roles.columns[role] for role in ROLES[3:] if role in roles.columns],
        "not tags that it was released with",
        "a recovered animal has one tag or two. Give those at release as tags_released.",
    )
    why, remedy = "a recovery before its release", "correct the date that is wrong."
    findings.reject(np.floor(recovered) < np.floor(released), [first, second], why, remedy)
    count = read_counts(roles.columns.get("count"), findings)
    unset, covariates = np.zeros(len(count), dtype=int), roles.others(table, ROLES)
    fates = Fates(
        table.rows, unset, np.nan_to_num(carried).astype(int), unset, left, count, covariates
    )
    good = ~findings.bad
    return Dated(fates.take(good), released[good], recovered[good])


def with_releases(recoveries: Dated, linked: Linked, good: Array) -> Dated:
    """Add the animals that never came back. `good` marks the recoveries that were not skipped."""
    releases, table = linked.releases, linked.releases.table
    if releases.date is None:
        raise no_column_error(table, "the date of release", "release_date", "release_date")
    tags = single_tags(len(table.rows)) if releases.tags is None else releases.tags.astype(int)
    used = {role for role in releases.roles.columns if role not in ("tagger", "cruise")}
    own, back = releases.roles.others(table, used), recoveries.fates
    covariates = {header: column for header, column in own.items() if header in back.covariates}
    count = releases.count.copy()
    if linked.release is not None:
        np.subtract.at(count, linked.release[good], back.count)
    else:
        count = _less_recovered(recoveries, releases.date, tags, count, covariates, linked)
    findings = Findings(table.rows)
    dates = [releases.roles.columns["release_date"]]
    remedy = "write a real date with a four-digit year, such as 2017-02-27."
    findings.reject(np.isnan(releases.date), dates, "not read as a date", remedy)
    findings.reject(count < 0, dates, "more were recovered than released", "correct the counts.")
    if findings.problems:
        raise bad_releases_error(table, findings)
    unset = np.zeros(len(count), dtype=int)
    rest = Fates(table.rows, unset, tags, unset, single_tags(len(count)), count, covariates)
    rest, never = rest.take(tags > 0), np.full(np.count_nonzero(tags), np.nan)
    both = {
        k: np.concatenate([v, getattr(rest, k)]) for k, v in vars(back).items() if k != "covariates"
    }
    joined = {
        header: replace(column, cells=np.concatenate([back.covariates[header].cells, column.cells]))
        for header, column in rest.covariates.items()
    }
    return Dated(
        Fates(**both, covariates=joined),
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


def tabulate(
    dated: Dated, start: int | None, months: Sequence[float], source: str, findings: Findings
) -> Returns:
    """Years begin in the month `start`, and are named after the calendar year they begin in."""
    keep = dated.fates.count > 0
    fates, released, recovered = dated.fates.take(keep), dated.released[keep], dated.recovered[keep]
    back = ~np.isnan(recovered)
    if back.all():
        raise InputError(
            f"In {printable(source)} every animal was recovered, so it lacks those that were not. "
            "Give them rows with a blank recapture date, or give the releases with --releases."
        )
    out, home = (
        _months(released),
        _months(np.where(back, np.maximum(recovered, released), released)),
    )
    if start is None:
        start = 1 + int(np.argmin([fates.count @ ((out - month) % 12) for month in range(12)]))
        findings.notes.append(
            f"Years start in {calendar.month_name[start]}, which suits the releases best. Change "
            "that with --year-start."
        )
    out, home = out - (start - 1), home - (start - 1)
    first, last = int(out.min() // 12), int(home.max() // 12)
    if last - first >= MOST_YEARS:
        raise InputError(
            f"The dates in {printable(source)} span {last - first:,} years. Check them."
        )
    late = float(fates.count @ (out % 12 > _LATE_MONTHS))
    if late > _LATE_SHARE * fates.count.sum():
        findings.warnings.append(
            f"The models take every release to be at the start of its year, but "
            f"{counted(late, 'animal')} of {fates.count.sum():,.0f} went out over {_LATE_MONTHS} "
            "months into it. They had less of that year to be caught or die in, which biases "
            "survival; model 0 is the least affected."
        )
    findings.notes.append(
        f"The last year, {1970 + last}, is taken as whole, though its last recovery is "
        f"{home.max() % 12:.1f} months in. If returns stopped early, its rates are too low."
    )
    part = np.searchsorted(np.cumsum(months)[:-1], home % 12, side="right")
    period = (home // 12 - first).astype(int) * len(months) + part
    fates = replace(
        fates, release=(out // 12 - first).astype(int), period=np.where(back, period, NEVER)
    )
    parts = tuple(ascii_lowercase[: len(months)]) if len(months) > 1 else ()
    years = 1970 + np.arange(first, last + 1)
    return Returns("dated releases and recoveries", fates, years, parts, mixed=True)


def _months(days: Array) -> Array:
    """Calendar months since 1970, with the day as a fraction of its month."""
    day = np.floor(days).astype(np.int64).astype("datetime64[D]")
    month = day.astype("datetime64[M]")
    begins, ends = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]")
    return month.astype(np.int64) + (day - begins) / (ends - begins)

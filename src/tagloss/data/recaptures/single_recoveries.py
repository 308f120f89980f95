"""Recoveries of animals that carried one tag: when each came back, and how many were released."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import InputError, Problem
from tagloss.base.wording import counted, printable, quoted
from tagloss.data.columns.roles import TAG_LAYOUTS, ColumnOption, Roles
from tagloss.data.columns.times import read_times
from tagloss.data.files.loading import Loader
from tagloss.data.parsing.values import read_counts, understood
from tagloss.data.recaptures.animals import Animals, unfold
from tagloss.data.recaptures.joining import Linked, link
from tagloss.data.recaptures.layout import SPELLINGS, recapture_roles_of, reshape
from tagloss.data.recaptures.mistakes import warn_of_look_alikes
from tagloss.data.recaptures.read import Recaptures
from tagloss.data.recaptures.releases import bad_releases_error
from tagloss.data.table import Column, Findings, Source, Table
from tagloss.data.tags.tag_counts import tag_counts
from tagloss.data.tags.tag_states import TAG_SPELLINGS, read_tag_states

_LEAST_UNSEEN = 0.25


@dataclass(frozen=True, eq=False)
class SingleRecoveries:
    """Parallel to the table's rows, bad ones included: `findings` says which those are."""

    source: str
    time: Array
    unit: str | None
    count: Array  # 0 for an animal that was double-tagged
    covariates: Mapping[str, Column]
    released: float | None
    findings: Findings
    may_be_double: bool  # all are taken to have had one tag, though there are signs of two
    headers: tuple[tuple[str, str | None], ...]  # each with its role

    @property
    def skipped(self) -> tuple[Problem, ...]:
        return self.findings.settle(self.source, skip_invalid=True)

    @property
    def notes(self) -> list[str]:
        return self.findings.notes

    @property
    def warnings(self) -> list[Diagnostic]:
        return self.findings.warnings

    @property
    def _headers(self) -> tuple[tuple[str, str | None], ...]:
        return self.headers

    def __len__(self) -> int:
        return int(np.count_nonzero(~self.findings.bad))

    def to_frame(self) -> pd.DataFrame:
        """The usable rows as understood, indexed by their row numbers."""
        columns = {f"{self.unit}s" if self.unit else "time": self.time, "count": self.count}
        columns |= {header: understood(column) for header, column in self.covariates.items()}
        frame = pd.DataFrame(columns, index=pd.Index(self.findings.rows, name="row"))
        return frame[~self.findings.bad]


def read_single_recoveries(
    data: Source | Recaptures,
    releases: Source | None,
    column: ColumnOption,
    date_order: str | None,
    loader: Loader,
    stated: int | None = None,
) -> SingleRecoveries:
    """`stated` is the number released, if the user has given it."""
    if isinstance(data, Recaptures):
        said = data._releases is not None or "tags_before" in dict(data._headers).values()
        data = data.to_frame().drop(columns=[] if said else "tags_before", errors="ignore")
    linked = None if releases is None else link(data, releases, column, date_order, loader)
    table = linked.table if linked else loader.load(data)
    roles, logged = recapture_roles_of(table, linked.column if linked else column)
    if logged:
        raise InputError(
            f"{printable(table.source)} is a log of sightings, but this needs one row for each "
            "animal that was recovered. Leave out the taggings and any earlier sightings."
        )
    if not roles.layouts(TAG_LAYOUTS):
        _refuse_trial(table, roles)
    released = None
    if linked is None:
        animals, released = _recovered(unfold(table, roles).first_recaptures(), stated)
        table, roles = animals.table, animals.roles(SPELLINGS)
    findings = Findings.of(table)
    if (ids := roles.columns.get("id")) and "count" not in roles.columns:
        again = pd.Series(ids.codes).duplicated().to_numpy() & ~ids.missing
        findings.reject(again, [ids], "it was recovered already", "give each animal one row.")
    times = read_times(table, roles, date_order, findings)
    count = read_counts(roles.columns.get("count"), findings)
    doubt = False
    if roles.layouts(TAG_LAYOUTS):
        single, doubt = _single_tagged(table, roles, count, findings)
        count = count * single
    elif "tags_before" in roles.columns:
        count = count * _had_one_tag(roles, findings)
    findings.notes += roles.notes(roles.columns)
    covariates = roles.others(table, {*times.roles, "count"})
    warn_of_look_alikes(covariates, roles, findings, only=("count", "tags_before"))
    if "tags_before" not in roles.columns and (put_on := roles.columns.get("tags_released")):
        doubt |= bool((tag_counts(put_on) == 2).any())
    if times.release_year is not None:
        covariates.setdefault("cohort", Column("cohort", times.release_year, holds_text=True))
    released = _released(linked, findings) if linked else released
    return SingleRecoveries(
        table.source,
        times.end,
        times.unit,
        count,
        covariates,
        released,
        findings,
        doubt,
        roles.headers(table, roles.columns),
    )


def _refuse_trial(table: Table, roles: Roles) -> None:
    """Each row of a retention trial, or of a table of counts, would pass for one recovery."""
    headers = [
        roles.columns[r].header for r in ("lost", "retained", "shed_at") if r in roles.columns
    ]
    if headers := headers or list(reshape(table, roles.pairs(table)).used):
        raise InputError(
            f"In {printable(table.source)}, {quoted(headers[0])} tells of tags lost or kept, so "
            "this looks like a study of retention, which tagloss shedding fits. If every row is "
            f'the recovery of a tag, add --ignore "{printable(headers[0])}".'
        )


def _recovered(animals: Animals, stated: int | None) -> tuple[Animals, float | None]:
    """Where the table has a row for every animal released, also the number with one tag.

    A few blank times are more likely recoveries with no date, and stay as bad rows.
    """
    if animals.undated.mean() < _LEAST_UNSEEN or animals.undated.all():
        return animals, None
    roles, findings = animals.roles(SPELLINGS), Findings(animals.table.rows)
    count = read_counts(roles.columns.get("count"), findings)
    single = float(count @ _had_one_tag(roles, findings))
    if findings.problems:
        raise bad_releases_error(animals.table, findings)
    if stated not in (None, single):
        return animals, None
    return animals.take(~animals.unseen).noting(
        f"Read as a row for each animal: {single:,.0f} were released with one tag, and "
        f"{count.sum() - single:,.0f} others are set aside."
    ), single


def _had_one_tag(roles: Roles, findings: Findings) -> Array:
    column = roles.columns.get("tags_before")
    if column is None:
        return np.ones(len(findings.rows), dtype=bool)
    sided = column.where(lambda label: label.casefold() in TAG_SPELLINGS)
    count = np.where(sided, 1, tag_counts(column))
    remedy = "give the number of tags as 0, 1 or 2."
    findings.reject(~np.isin(count, (0, 1, 2)), [column], "not a number of tags", remedy)
    return count == 1


def _single_tagged(
    table: Table, roles: Roles, count: Array, findings: Findings
) -> tuple[Array, bool]:
    notes = len(findings.notes)
    tags = read_tag_states(table, roles, findings)
    del findings.notes[notes:]  # they are about estimating loss
    single = np.ones(len(count), dtype=bool)
    if "tags_before" in roles.columns:
        single = tags.before.sum(axis=1) == 1
        if doubles := count[~single & ~findings.bad].sum():
            findings.notes.append(
                f"Set aside: {counted(doubles, 'recovery', 'recoveries')} of double-tagged animals."
            )
    wrong = single & (tags.after.sum(axis=1) != 1) & ~findings.bad
    findings.reject(
        wrong,
        [roles.columns[role] for role in tags.roles],
        "not a recovery of one tag",
        "give the recoveries of animals that were released with one tag; or add a column named "
        "tags_before with the number that each was released with.",
    )
    if doubt := bool(tags.after[wrong].all(axis=1).any()):
        findings.warn(
            "double_tagged_among_single",
            "Some animals came back with two tags, so some with one may have been double-tagged "
            "too. Those count as single-tagged here, which makes exploitation too high.",
        )
    return single, doubt


def _released(linked: Linked, findings: Findings) -> float:
    releases, name = linked.releases, printable(linked.releases.table.source)
    if releases.tags is None:
        findings.notes.append(f"{name} does not say how many tags each got, so all count as one.")
        return float(releases.count.sum())
    single = float(releases.count @ (releases.tags == 1))
    if single == 0:
        raise InputError(f"{name} has no animal that was released with one tag. Check its columns.")
    if others := releases.count.sum() - single:
        findings.notes.append(f"Set aside: {counted(others, 'release')} without just one tag.")
    return single

"""Recoveries of animals that carried one tag: when each came back, and how many were released."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.log_rows import is_log
from tagloss.data.mistakes import warn_of_look_alikes
from tagloss.data.problems import InputError
from tagloss.data.recaptures import SPELLINGS, Recaptures
from tagloss.data.releases import Linked, link
from tagloss.data.roles import ColumnOption, Roles, assign_roles
from tagloss.data.table import Column, Findings, Source, Table, load_table
from tagloss.data.tag_states import TAG_LAYOUTS, read_tag_states
from tagloss.data.times import read_times
from tagloss.data.values import read_counts
from tagloss.data.wording import counted, printable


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


def read_single_recoveries(
    data: Source | Recaptures, releases: Source | None, column: ColumnOption, date_order: str | None
) -> SingleRecoveries:
    if isinstance(data, Recaptures):
        said = data._releases is not None or "tags_before" in dict(data._headers).values()
        data = data.to_frame().drop(columns=[] if said else "tags_before", errors="ignore")
    linked = None if releases is None else link(data, releases, column, date_order)
    table = linked.table if linked else load_table(data)
    roles = assign_roles(table, SPELLINGS, linked.column if linked else column)
    findings = Findings.of(table)
    if is_log(table, roles):
        raise InputError(
            f"{printable(table.source)} is a log of sightings, but this needs one row for each "
            "animal that was recovered. Leave out the taggings and any earlier sightings."
        )
    if (ids := roles.columns.get("id")) and "count" not in roles.columns:
        again = pd.Series(ids.codes).duplicated().to_numpy() & ~ids.missing
        findings.reject(again, [ids], "it was recovered already", "give each animal one row.")
    times = read_times(table, roles, date_order, findings)
    count = read_counts(roles.columns.get("count"), findings)
    if roles.layouts(TAG_LAYOUTS):
        count = count * _single_tagged(table, roles, count, findings)
    covariates = roles.others(table, {*times.roles, "count"})
    warn_of_look_alikes(covariates, roles, findings, only=("count",))
    if times.release_year is not None:
        covariates.setdefault("cohort", Column("cohort", times.release_year, holds_text=True))
    released = _released(linked, findings) if linked else None
    return SingleRecoveries(
        table.source, times.end, times.unit, count, covariates, released, findings
    )


def _single_tagged(table: Table, roles: Roles, count: Array, findings: Findings) -> Array:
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
    if tags.after[wrong].all(axis=1).any():
        findings.warnings.append(
            "Some animals came back with two tags, so some with one may have been double-tagged "
            "too. Those count as single-tagged here, which makes exploitation too high."
        )
    return single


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

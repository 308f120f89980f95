"""A table with one recapture per row, as steps."""

from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.wording import name_key
from tagloss.data.columns.roles import RANGE, Roles
from tagloss.data.parsing.times import Times
from tagloss.data.parsing.values import read_counts, read_yes_no
from tagloss.data.recaptures.mistakes import check_repeated_animals, warn_of_late_marks
from tagloss.data.recaptures.steps import Steps
from tagloss.data.recaptures.tag_states import NO_TAGS, NO_TAGS_REMEDY, TagStates
from tagloss.data.table import Column, Findings, Table

OPTIONAL = ("permanent", "count", "start", "tags_before", "id")


def recapture_roles(times: Times, tags: TagStates) -> tuple[str, ...]:
    return (*times.roles, *tags.roles, *OPTIONAL, *RANGE, "tags")


def read_steps(
    table: Table,
    roles: Roles,
    times: Times,
    tags: TagStates,
    later: Array,
    findings: Findings,
    *,
    permanent: bool,
) -> Steps:
    """A step for every row, the bad ones included. A `later` one goes on from the row before."""
    if side_by_side := later.any():
        times, tags = _following_on(roles, times, tags, later, findings)
    marked = np.full(len(table.rows), bool(permanent))
    if "permanent" in roles.columns and not permanent:
        marked = read_yes_no(roles.columns["permanent"], findings)
    count = read_counts(roles.columns.get("count"), findings)
    _check_steps(roles, times, tags, marked, count, findings)
    animal = check_repeated_animals(table, roles, times, tags, findings)
    if side_by_side:
        findings.bad |= np.isin(table.rows, table.rows[findings.bad])
        animal = (~later).cumsum() if animal is None else animal
    covariates = roles.others(table, set(recapture_roles(times, tags)) - {"id"})
    taken = set(map(name_key, covariates))
    if "permanent" not in taken:
        covariates["permanent"] = Column("permanent", np.array(["no", "yes"], object)[1 * marked])
    if times.release_year is not None and "cohort" not in taken:
        covariates["cohort"] = Column("cohort", times.release_year, holds_text=True)
    return Steps(
        number=table.rows,
        start=times.start,
        end=times.end,
        before=tags.before,
        after=tags.after,
        side_unknown=tags.side_unknown,
        permanent=marked,
        count=count,
        covariates=covariates,
        animal=animal,
    )


def _following_on(
    roles: Roles, times: Times, tags: TagStates, later: Array, findings: Findings
) -> tuple[Times, TagStates]:
    start = np.where(later, np.roll(times.end, 1), times.start)
    before = np.where(later[:, None], np.roll(tags.after, 1, axis=0), tags.before)
    columns = [roles.columns[role] for role in (times.roles[-1], *tags.roles)]
    checked, changed = later & ~findings.bad & ~np.roll(findings.bad, 1), before != tags.after
    findings.reject(
        checked & ((times.end < start) | ((times.end == start) & changed.any(axis=1))),
        columns,
        "this recapture is not after the one before it",
        "put the recaptures in order from left to right, and correct the time that is wrong.",
    )
    findings.reject(
        checked & (tags.after & changed).any(axis=1) & ~findings.bad,
        columns,
        "the animal has gained a tag since the recapture before",
        "correct the tags. For overlooked or replaced tags, give a log of sightings.",
    )
    unknown = tags.side_unknown & ~later
    return replace(times, start=start), replace(tags, before=before, side_unknown=unknown)


def _check_steps(
    roles: Roles, times: Times, tags: TagStates, marked: Array, count: Array, findings: Findings
) -> None:
    columns, bare = [roles.columns[role] for role in tags.roles], tags.after.sum(axis=1) == 0
    findings.reject(bare & ~marked & (count > 0) & ~findings.bad, columns, NO_TAGS, NO_TAGS_REMEDY)
    if "start" in roles.columns:
        lost = (tags.before & ~tags.after).any(axis=1) & (count > 0)
        findings.reject(
            lost & (times.start > 0) & (times.start == times.end) & ~findings.bad,
            [roles.columns["start"], *columns],
            "a tag was lost with no time passing since the animal was last seen",
            "correct the times or the tags.",
        )
        if "tags_before" not in roles.columns and (times.start > 0).any():
            findings.notes.append("With no tags_before column, re-releases carry two tags.")
    warn_of_late_marks(marked, bare, findings)

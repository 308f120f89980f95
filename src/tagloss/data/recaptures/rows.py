"""A table with one recapture per row, as steps."""

from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array, run_starts
from tagloss.base.wording import name_key, quoted
from tagloss.data.columns.roles import RANGE, Roles
from tagloss.data.columns.times import Times
from tagloss.data.parsing.values import read_counts, read_yes_no, reject_lost_digits
from tagloss.data.recaptures.mistakes import check_repeated_animals, warn_of_late_marks
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.steps import Steps
from tagloss.data.tags.tag_states import NO_TAGS, NO_TAGS_REMEDY, TagStates

_SIDE_BY_SIDE = (
    "put the recaptures in order from left to right, and correct the time that is wrong."
)
_ONE_CHECK = (
    "give an animal one row for each check. If these are different animals, give them different "
    "ids, or leave the ids out with --ignore. If they are its two tags, add --layout per-tag."
)
_KNOWN_WITHOUT_TAG = (
    "in a trial with one tag, an animal must still be known after losing it: by its tank, a fin "
    "clip or a PIT tag, say. If every animal was, add --permanent."
)

OPTIONAL = ("permanent", "count", "start", "tags_before", "id")


def recapture_roles(times: Times, tags: TagStates, roles: Roles) -> tuple[str, ...]:
    events = ("shed_at", "died_at") if "shed_at" in roles.named else ()
    return (*times.roles, *tags.roles, *OPTIONAL, *RANGE, "tags", *events)


def checks_before(ids: Column, times: Times, findings: Findings) -> Array:
    """For each check of an animal, the row of its check before; or -1."""
    reject_lost_digits(ids, findings)
    rows = np.flatnonzero(~ids.missing & ~findings.bad)
    rows = rows[np.lexsort((times.end[rows], ids.codes[rows]))]
    previous, again = np.full(len(ids.codes), -1), ~run_starts(ids.codes[rows])
    previous[rows[again]] = np.roll(rows, 1)[again]
    if (findings.rows[rows] != np.roll(findings.rows[rows], 1))[again].any():
        findings.notes.append(
            f"Rows with the same {quoted(ids.header)} are checks of one animal, each of which goes "
            "on from the one before."
        )
    return previous


def read_steps(
    table: Table,
    roles: Roles,
    times: Times,
    tags: TagStates,
    previous: Array,
    findings: Findings,
    *,
    permanent: bool,
) -> Steps:
    """A step for every row, the bad ones included. It goes on from its `previous` row, if any."""
    later = previous >= 0
    if later.any():
        times, tags = _following_on(table, roles, times, tags, previous, findings)
    marked = np.full(len(table.rows), bool(permanent))
    if "permanent" in roles.columns and not permanent:
        marked = read_yes_no(roles.columns["permanent"], findings)
    count = read_counts(roles.columns.get("count"), findings)
    _check_steps(roles, times, tags, marked, count, findings)
    animal = check_repeated_animals(table, roles, times, tags, findings)
    if later.any():
        # Finding the tags on at time 0 adds nothing to the next check, which also starts there.
        followed = np.isin(np.arange(len(later)), previous)
        count = np.where(followed & (times.end == 0) & (tags.before == tags.after).all(1), 0, count)
        findings.bad |= np.isin(table.rows, table.rows[findings.bad])
        animal = (~later).cumsum() if animal is None else animal
    covariates = roles.others(table, set(recapture_roles(times, tags, roles)) - {"id"})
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
    table: Table, roles: Roles, times: Times, tags: TagStates, previous: Array, findings: Findings
) -> tuple[Times, TagStates]:
    later = previous >= 0
    start = np.where(later, times.end[previous], times.start)
    before = np.where(later[:, None], tags.after[previous], tags.before)
    columns = [roles.columns[role] for role in (times.roles[-1], *tags.roles)]
    checked, changed = later & ~findings.bad & ~findings.bad[previous], before != tags.after
    too_soon = checked & ((times.end < start) | ((times.end == start) & changed.any(axis=1)))
    why, in_one_row = (
        "this recapture is not after the one before it",
        table.rows == table.rows[previous],
    )
    findings.reject(too_soon & in_one_row, columns, why, _SIDE_BY_SIDE)
    twice = checked & ~in_one_row & (times.end == start)
    findings.reject(twice, columns, "this animal has another row for the same check", _ONE_CHECK)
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
    remedy = NO_TAGS_REMEDY if tags.before.all(axis=1).any() else _KNOWN_WITHOUT_TAG
    findings.reject(bare & ~marked & (count > 0) & ~findings.bad, columns, NO_TAGS, remedy)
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

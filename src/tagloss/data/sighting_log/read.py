"""A log of sightings, checked animal by animal. An animal's earliest row is its tagging."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, latest, run_starts, so_far
from tagloss.base.errors import InputError
from tagloss.base.wording import name_key, printable
from tagloss.data.columns.roles import Roles
from tagloss.data.parsing.dates import calendar_years, needs_order
from tagloss.data.sighting_log.identities import Doubtful, possible_base
from tagloss.data.sighting_log.remarks import log_notes, log_warnings, lost_taggings
from tagloss.data.sighting_log.rows import LogRows, id_key
from tagloss.data.sighting_log.sightings import Sightings
from tagloss.data.sighting_log.tag_spans import Readings, Spans, by_number, by_state, follow
from tagloss.data.table import Column, Findings, Table
from tagloss.data.tags.tag_states import NO_TAGS, NO_TAGS_REMEDY


@dataclass(frozen=True, eq=False)
class Log:
    sightings: Sightings
    doubtful: tuple[Doubtful, ...]
    counts: Mapping[str, int]
    columns: Mapping[str, Column]  # the usable rows as they were read, each under its role
    rows: Array
    dates: Array | None  # as ISO text, if the file's own could be read in another order
    sighting_of_row: Array  # each row of the table's place in `sightings`, or -1


@dataclass(frozen=True, eq=False)
class _Followed:
    """The usable rows in order, with their tags followed."""

    rows: Array
    sighting: Array  # of each of these rows
    head: Array  # each sighting's first row
    tagging: Array  # each sighting's first sighting
    readings: Readings
    spans: Spans
    marked: Array


def build_log(table: Table, roles: Roles, entries: LogRows, findings: Findings) -> Log:
    followed = _follow(table, roles, entries, findings)
    bad_before = -1
    while findings.bad.sum() > bad_before:  # a row left out can change what the others mean
        bad_before = findings.bad.sum()
        _check_histories(roles, entries, followed, findings)
        if findings.bad.sum() > bad_before:
            followed = _follow(table, roles, entries, findings)
    others = roles.others(table, set(entries.roles) - {"id"})
    sightings = _sightings(table, roles.columns["id"], list(others.values()), entries, followed)
    doubtful = tuple(_doubtful(roles, entries, sightings, findings))
    counts = _counts(entries, followed, len(doubtful))
    replaced, added = (sightings.row[tags.any(axis=1)] for tags in _new_tags(followed))
    findings.notes += log_notes(counts, replaced, added)
    findings.warnings += log_warnings(
        counts, sightings, numbered=entries.tags.numbered, dated=entries.unit == "day"
    )
    findings.warnings += lost_taggings(table, roles, entries)
    good = ~findings.bad
    named = zip(roles.headers(table, entries.roles), table.columns, strict=True)
    columns = {role or header: column.take(good) for (header, role), column in named}
    if "tags_released" in columns:
        columns["tags_released"] = Column("tags_released", entries.released[good])
    dates = None
    if entries.time_role == "date" and (
        needs_order(columns["date"]) or columns["date"].serial_shift
    ):
        dates = entries.clock[good].astype(np.int64).astype("M8[D]").astype(str).astype(object)
    sighting_of_row = np.full(len(table.rows), -1)
    sighting_of_row[followed.rows] = followed.sighting
    return Log(sightings, doubtful, counts, columns, table.rows[good], dates, sighting_of_row)


def _follow(table: Table, roles: Roles, entries: LogRows, findings: Findings) -> _Followed:
    rows = _usable_rows(roles, entries, findings)
    if len(rows) == 0 and findings.problems:
        findings.bad[:] = True
        raise findings.error(table.source)
    if len(rows) == 0:
        raise InputError(
            f"In {printable(table.source)} every id holds |, which marks a doubtful identity. "
            "Give each animal's tagging a row with its own id."
        )
    animal, present = entries.animal[rows], entries.tags.present[rows]
    if entries.tags.numbered:
        readings = by_number(animal, present, entries.numbers[rows])
    else:
        readings = by_state(animal, present, entries.released[rows])
    opens = run_starts(animal, entries.clock[rows])
    sighting, tagging = opens.cumsum() - 1, latest(run_starts(animal[opens]))
    spans = follow(readings, sighting, tagging, numbered=entries.tags.numbered)
    marked = so_far(entries.marked[rows] == 1, run_starts(animal))[np.roll(opens, -1)]
    return _Followed(rows, sighting, rows[opens], tagging, readings, spans, marked)


def _usable_rows(roles: Roles, entries: LogRows, findings: Findings) -> Array:
    """In order of animal and time. An animal whose tagging is bad loses all its rows."""
    rows = np.flatnonzero(entries.animal >= 0)
    if len(rows) == 0:
        return rows
    # An unreadable time may be the tagging's, if the animal has no row above it.
    topmost = ~pd.Series(entries.animal[rows]).duplicated().to_numpy()
    clock = np.where(np.isnan(entries.clock[rows]) & topmost, -np.inf, entries.clock[rows])
    rows = rows[np.lexsort((findings.bad[rows], clock, entries.animal[rows]))]
    findings.reject(
        _marks(rows[findings.bad[rows[latest(run_starts(entries.animal[rows]))]]], findings),
        [roles.columns["id"]],
        "this animal's tagging is a bad row, so the age of its tags is unknown",
        "correct the animal's first row.",
    )
    return rows[~findings.bad[rows]]


def _marks(rows: Array, findings: Findings) -> Array:
    """A mask of those `rows` that have no problem yet."""
    return (np.bincount(rows, minlength=len(findings.bad)) > 0) & ~findings.bad


def _check_histories(roles: Roles, entries: LogRows, seen: _Followed, findings: Findings) -> None:
    def reject(sightings: Array, names: tuple[str, ...], why: str, remedy: str) -> None:
        columns = [roles.columns[name] for name in names]
        findings.reject(_marks(seen.rows[sightings[seen.sighting]], findings), columns, why, remedy)

    tags, is_tagging = entries.tags.roles, run_starts(seen.tagging)
    if entries.time_role != "date":
        reject(
            is_tagging & (entries.clock[seen.head] > 0),
            ("id", entries.time_role),
            "the animal has no row at time 0",
            "in a log, times count from each animal's tagging, which needs a row. Add it, or give "
            "dates in a column named date.",
        )
    if "count" in roles.columns:
        count = entries.count[seen.head]
        why = "not the count in the animal's first row"
        reject(count != count[seen.tagging], ("id", "count"), why, "give one id one count.")
    said = np.bincount(seen.sighting, ~np.isnan(entries.marked[seen.rows])) > 0
    if "permanent" in roles.columns:
        remedy = "say in the animal's first row whether it has a permanent mark."
        reject(is_tagging & ~said, ("permanent",), "a value is needed", remedy)
    reject(
        is_tagging & ~seen.spans.departure.any(axis=1) & ~seen.marked,
        ("id", *tags),
        "an animal's first row is its tagging, but this one has no tags",
        "add the row of its tagging, or correct the id.",
    )
    findings.reject(
        _marks(seen.rows[seen.readings.intruding], findings),
        [roles.columns[role] for role in ("id", *tags)],
        "another number is read on that side before and after, or this one is on the other",
        "correct the number or the id; or write # for the characters that are unsure.",
    )
    if not seen.readings.intruding.any():
        bare = ~is_tagging & ~seen.spans.arrival.any(axis=1) & ~np.roll(seen.marked, 1)
        strange = bare & seen.spans.departure.any(axis=1)
        remedy = "check the id and the numbers. If a permanent mark identified it, say so."
        reject(strange, ("id", *tags), "no number is one of this animal's", remedy)
        reject(so_far(bare, is_tagging), tags, NO_TAGS, NO_TAGS_REMEDY)


def _sightings(
    table: Table, ids: Column, others: list[Column], entries: LogRows, seen: _Followed
) -> Sightings:
    clock, animal = entries.clock[seen.head], entries.animal[seen.rows]
    closes = np.roll(run_starts(seen.sighting), -1)
    covariates = {}
    for column in others:
        # A blank takes the animal's last value, or else its first.
        source = pd.Series(seen.rows).mask(column.missing[seen.rows])
        source = source.groupby(animal).ffill().groupby(animal).bfill()
        filled = np.where(source.isna(), seen.rows, source).astype(int)
        covariates[column.header] = column.take(filled[closes])
    taken = set(map(name_key, covariates))
    covariates["permanent"] = Column("permanent", np.array(["no", "yes"], object)[1 * seen.marked])
    if entries.time_role == "date" and "cohort" not in taken:
        years = calendar_years(clock[seen.tagging])
        covariates["cohort"] = Column("cohort", years, holds_text=True)
    return Sightings(
        animal=animal[closes],
        ids=ids.take(seen.head),
        clock=clock,
        tagged=clock[seen.tagging],
        row=table.rows[seen.head],
        arrival=seen.spans.arrival,
        departure=seen.spans.departure,
        applied=clock[seen.spans.put_on],
        number=seen.spans.number,
        permanent=seen.marked,
        count=entries.count[seen.head],
        covariates=covariates,
        counted=len(entries.tags.roles) == 1,
    )


def _doubtful(
    roles: Roles, entries: LogRows, sightings: Sightings, findings: Findings
) -> Iterator[Doubtful]:
    ids, known = roles.columns["id"], set(sightings.animal.tolist())
    unknown, impossible = np.zeros((2, len(findings.bad)), dtype=bool)
    for row in np.flatnonzero(entries.doubtful & ~findings.bad).tolist():
        keys = dict.fromkeys(map(id_key, ids.labels[ids.codes[row]].split("|")))
        animals = [entries.names.get(key, -1) for key in keys]
        clock, tags, numbers = entries.clock[row], entries.tags.present[row], entries.numbers[row]
        possible = (possible_base(sightings, animal, clock, tags, numbers) for animal in animals)
        bases = tuple(base for base in possible if base is not None)
        unknown[row] = not known.issuperset(animals)
        impossible[row] = not bases and not unknown[row]
        if bases and not unknown[row]:
            yield Doubtful(int(findings.rows[row]), clock, tags, bases)
    findings.reject(
        unknown,
        [ids],
        "a candidate has no usable row of its own",
        "list only animals whose tagging is in the log, with | between them.",
    )
    findings.reject(
        impossible,
        [roles.columns[role] for role in ("id", entries.time_role, *entries.tags.roles)],
        "none of these animals could have had those tags then",
        "correct the candidates, the time or the tags.",
    )


def _new_tags(seen: _Followed) -> tuple[Array, Array]:
    """The tags put on after tagging: those that replace one, and those in a place never used."""
    is_tagging, departure = run_starts(seen.tagging), seen.spans.departure
    here = seen.spans.put_on == np.arange(len(seen.tagging))[:, None]
    new = departure & here & ~is_tagging[:, None]
    used = np.roll(np.column_stack([so_far(side, is_tagging) for side in departure.T]), 1, axis=0)
    return new & used, new & ~used


def _counts(entries: LogRows, seen: _Followed, doubtful: int) -> dict[str, int]:
    spans, is_tagging = seen.spans, run_starts(seen.tagging)
    unread = seen.readings.present & (seen.readings.number == "") & entries.tags.numbered
    replaced, added = _new_tags(seen)
    gaps = spans.overlooked & ~np.roll(spans.overlooked, 1, axis=0)
    return {
        "animals": int(entries.count[seen.head][is_tagging].sum()),
        "sightings": int(entries.count[seen.head].sum()) + doubtful,
        "merged_rows": len(seen.rows) - len(seen.head),
        "blanks_read_later": int(spans.overlooked.sum()),
        "gaps": int(gaps.sum()),
        "partly_read": int(unread.sum()),
        "swapped_sides": int(seen.readings.swapped.sum()),
        "replacements": int(replaced.sum()),
        "added_tags": int(added.sum()),
        "doubtful": doubtful,
    }

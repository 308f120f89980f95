"""Checked recaptures of tagged animals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.dates import DATE_ORDERS
from tagloss.data.mistakes import check_repeated_animals, refuse_dated_log, warn_of_look_alikes
from tagloss.data.problems import Problem, bad_rows_error, choose, require_switches
from tagloss.data.roles import ColumnOption, Roles, assign_roles
from tagloss.data.table import Column, Findings, Source, load_table
from tagloss.data.tag_states import TAG_LAYOUTS, TagStates, read_tag_states
from tagloss.data.times import TIME_LAYOUTS, Times, read_times
from tagloss.data.values import read_numbers, read_yes_no
from tagloss.data.wording import name_key, quoted

_OPTIONAL = ("permanent", "count", "start", "tags_before", "id")
_SPELLINGS = {
    **{role: (role,) for layout in (*TIME_LAYOUTS, *TAG_LAYOUTS, _OPTIONAL) for role in layout},
    "tag1": ("tag1", "tag_1"),
    "tag2": ("tag2", "tag_2"),
    "left": ("left", "l"),
    "right": ("right", "r"),
    "count": ("count", "freq", "frequency"),
}
_MOST_ANIMALS = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class RecaptureRows:
    """The usable rows, as parallel arrays."""

    number: Array
    start: Array
    end: Array
    before: Array
    after: Array
    side_unknown: Array
    permanent: Array
    count: Array
    covariates: Mapping[str, Column]

    def take(self, keep: Array) -> "RecaptureRows":
        if keep.all():
            return self
        arrays = {name: value[keep] for name, value in vars(self).items() if name != "covariates"}
        covariates = {name: column.take(keep) for name, column in self.covariates.items()}
        return RecaptureRows(**arrays, covariates=covariates)

    @property
    def lost(self) -> Array:
        """Tags lost by each animal of a row."""
        return (self.before & ~self.after).sum(axis=1)

    def total(self, per_animal: Array) -> int:
        return int(self.count @ per_animal)

    @property
    def informative(self) -> Array:
        """Rows on which a loss could have been seen."""
        return (self.count > 0) & (self.before.sum(axis=1) + self.permanent >= 2)


@dataclass(frozen=True, eq=False)
class Recaptures:
    """Checked recaptures, as `read_recaptures` returns them.

    `skipped` holds the rows left out, `notes` what was assumed and `warnings` what looks wrong.
    """

    source: str
    skipped: tuple[Problem, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _rows: RecaptureRows = field(repr=False)
    _headers: tuple[tuple[str, str | None], ...] = field(repr=False)  # each with its role
    _unit: str | None = field(repr=False)
    _tag_names: tuple[str, ...] = field(repr=False)  # empty where tags cannot be told apart

    def __len__(self) -> int:
        return len(self._rows.number)

    def to_frame(self) -> pd.DataFrame:
        """The rows as understood, indexed by their row numbers, in a layout that reads back."""
        rows, names = self._rows, self._tag_names
        carried = rows.before.sum(axis=1)
        columns: dict[str, Array] = {f"{self._unit}s" if self._unit else "time": rows.end}
        if names:
            columns |= dict(zip(names, rows.after.T.astype(int), strict=True))
            if (named := (carried == 1) & ~rows.side_unknown).any():
                carried = np.where(named, np.where(rows.before[:, 0], *names), carried.astype(str))
        else:
            columns["tags"] = rows.after.sum(axis=1)
        columns |= {"start": rows.start, "tags_before": carried, "permanent": rows.permanent}
        columns["count"] = rows.count.astype(np.int64)
        taken = set(columns)
        for name, column in rows.covariates.items():
            if name_key(name) not in taken:
                columns[name] = column.spread(column.labels, object)
        return pd.DataFrame(columns, index=pd.Index(rows.number, name="row"), copy=True)


def read_recaptures(
    data: Source,
    *,
    permanent: bool = False,
    column: ColumnOption = None,
    date_order: str | None = None,
    skip_invalid: bool = False,
) -> Recaptures:
    """Read and check a table with one row per recapture.

    Args:
        data: The path of a CSV file, or a DataFrame.
        permanent: Every animal would be recognised with no tags.
        column: Roles for columns with other names: `{"days": "liberty"}` or `"days=liberty"`.
        date_order: `"dmy"` or `"mdy"`, where the dates do not settle it.
        skip_invalid: Leave bad rows out and list them in `skipped`.

    Raises:
        InputError: The table cannot be understood, or has bad rows.
    """
    require_switches(permanent=permanent, skip_invalid=skip_invalid)
    date_order = choose("--date-order", date_order, DATE_ORDERS) if date_order else None
    table = load_table(data)
    roles = assign_roles(table, _SPELLINGS, column)
    findings = Findings(table.rows, notes=list(table.notes))
    refuse_dated_log(table, roles)
    times = read_times(table, roles, date_order, findings)
    tags = read_tag_states(table, roles, findings)
    marked = _read_permanent(roles, findings, everyone=permanent)
    count = _read_count(roles, findings)
    _check_steps(roles, times, tags, marked, count, findings)
    check_repeated_animals(table, roles, times, tags, findings)

    used = {*times.roles, *tags.roles, *_OPTIONAL, "tags"}
    role_of = {column.header: role for role, column in roles.columns.items() if role in used}
    covariates = {c.header: c for c in table.columns if role_of.get(c.header) in (None, "id")}
    warn_of_look_alikes(covariates, roles, findings)
    taken = set(map(name_key, covariates))
    if "permanent" not in taken:
        covariates["permanent"] = Column("permanent", np.array(["no", "yes"], object)[1 * marked])
    if times.release_year is not None and "cohort" not in taken:
        covariates["cohort"] = Column("cohort", times.release_year, holds_text=True)
    rows = RecaptureRows(
        table.rows,
        times.start,
        times.end,
        tags.before,
        tags.after,
        tags.side_unknown,
        marked,
        count,
        covariates,
    )
    headers = tuple((column.header, role_of.get(column.header)) for column in table.columns)
    names = tags.roles if len(tags.roles) == 2 else ()
    unchecked = Recaptures(table.source, (), (), (), rows, headers, times.unit, names)
    return apply_findings(unchecked, findings, skip_invalid=skip_invalid)


def apply_findings(records: Recaptures, findings: Findings, *, skip_invalid: bool) -> Recaptures:
    """Stop at the bad rows, or move them to `skipped`."""
    problems = sorted(findings.problems, key=lambda problem: problem.row)
    if problems and (not skip_invalid or findings.bad.all()):
        raise bad_rows_error(records.source, problems, skippable=not findings.bad.all())
    return replace(
        records,
        skipped=tuple(sorted((*records.skipped, *problems), key=lambda problem: problem.row)),
        notes=(*records.notes, *findings.notes),
        warnings=(*records.warnings, *findings.warnings),
        _rows=records._rows.take(~findings.bad),
    )


def _read_permanent(roles: Roles, findings: Findings, *, everyone: bool) -> Array:
    column = roles.columns.get("permanent")
    if column and not everyone:
        return read_yes_no(column, findings)
    if column:
        findings.notes.append(f"--permanent overrides the column {quoted(column.header)}.")
    return np.full(len(findings.rows), bool(everyone))


def _read_count(roles: Roles, findings: Findings) -> Array:
    column = roles.columns.get("count")
    if column is None:
        return np.ones(len(findings.rows))
    count = read_numbers(column, findings)
    findings.reject(
        (count < 0) | (count % 1 > 0) | (count > _MOST_ANIMALS),
        [column],
        "not a possible number of animals",
        f"give a whole number from 0 to {_MOST_ANIMALS:,}.",
    )
    return count


def _check_steps(
    roles: Roles, times: Times, tags: TagStates, marked: Array, count: Array, findings: Findings
) -> None:
    columns = [roles.columns[role] for role in tags.roles]
    findings.reject(
        ~tags.after.any(axis=1) & ~marked & (count > 0) & ~findings.bad,
        columns,
        "no tags on an animal without a permanent mark",
        "with no tag and no permanent mark an animal looks untagged, so it cannot be known as a "
        "recapture. If something else identified it (a tattoo, a brand, a fin clip), put yes in a "
        "column named permanent for every animal that has such a mark, whether or not it lost "
        "tags, or use --permanent if all do. Otherwise correct the row.",
    )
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
    bare = marked & ~tags.after.any(axis=1)
    if bare.sum() >= 5 and (bare == marked).all() and not marked.all():
        findings.warnings.append(
            "Only animals that lost every tag are said to have a permanent mark. If others had "
            "one too, say so in their rows: otherwise tag loss comes out too high."
        )

"""Checked recaptures of tagged animals, from a table of recaptures or a log of sightings."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import (
    InputError,
    count_rows,
    require_whole,
)
from tagloss.base.keywords import takes
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.checked import Checked
from tagloss.data.columns.date_parts import whole_years_warning
from tagloss.data.columns.roles import ColumnOption, Roles, column_pairs
from tagloss.data.columns.times import Times, read_times
from tagloss.data.options import loader_of
from tagloss.data.parsing.values import understood
from tagloss.data.recaptures.animals import Animals, unfold
from tagloss.data.recaptures.joining import Linked, link
from tagloss.data.recaptures.layout import BATCH_ROLES, SPELLINGS, recapture_roles_of, reshape
from tagloss.data.recaptures.mistakes import (
    survivor_comes_first,
    warn_of_look_alikes,
    warn_of_unread_losses,
)
from tagloss.data.recaptures.options import RecapturesOptions
from tagloss.data.recaptures.releases import Releases
from tagloss.data.recaptures.rows import checks_before, read_steps, recapture_roles
from tagloss.data.recaptures.sense import (
    OBJECTIONS,
    cells_taken_as_animals,
    checks_taken_as_animals,
    dead_finds,
    deaths_not_censored,
    implausibilities,
)
from tagloss.data.sighting_log.identities import equal_draws, settled_visits
from tagloss.data.sighting_log.read import Log, build_log
from tagloss.data.sighting_log.rows import read_log_rows
from tagloss.data.table import Findings, Source, Table
from tagloss.data.tags.steps import Steps
from tagloss.data.tags.tag_states import TagStates, read_tag_states
from tagloss.data.trials.checks import TIME_TO_LOSS, is_trial
from tagloss.data.trials.reshaped import Reshaped
from tagloss.data.trials.shed_times import with_event_times

__all__ = ["SPELLINGS", "Recaptures", "read_recaptures", "read_table", "recapture_roles_of"]


@dataclass(frozen=True, eq=False)
class Recaptures(Checked):
    """Checked recaptures, as `read_recaptures` returns them.

    `skipped` holds the rows left out, `notes` what was assumed and `warnings` what looks wrong.
    """

    _rows: Steps = field(repr=False)  # in a log, those between certain sightings
    _headers: tuple[tuple[str, str | None], ...] = field(repr=False)  # each with its role
    _unit: str | None = field(repr=False)
    _tag_names: tuple[str, ...] = field(repr=False)  # empty where tags cannot be told apart
    _batch_headers: tuple[tuple[str, str], ...] = field(repr=False)  # by role; they are covariates
    _log: Log | None = field(repr=False)
    _releases: Releases | None = field(repr=False)

    def _require_sense(self) -> None:
        """Refuse records that a fit of tag loss would turn into a wrong number."""
        for warning in self.warnings:
            if warning.code in OBJECTIONS:
                raise InputError(f"{printable(self.source)}: {warning}")

    def to_frame(self) -> pd.DataFrame:
        """The rows as understood, indexed by their row numbers, in a layout that reads back."""
        if self._log:
            cells = {name: understood(c) for name, c in self._log.columns.items()}
            if self._log.dates is not None:
                cells["date"] = self._log.dates
            if self._log.sightings.permanent.all():
                cells["permanent"] = np.ones(len(self), dtype=bool)
            return pd.DataFrame(cells, index=pd.Index(self._log.rows, name="row"), copy=True)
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
        if rows.exact is not None:
            columns["shed_at"] = np.where(rows.exact, rows.end, np.nan)
        taken = set(columns)
        for name, column in rows.covariates.items():
            if name_key(name) not in taken:
                columns[name] = understood(column)
        return pd.DataFrame(columns, index=pd.Index(rows.number, name="row"), copy=True)


@takes(RecapturesOptions)
def read_recaptures(data: Source, options: RecapturesOptions) -> Recaptures:
    """Read and check a table with a row per recapture, per animal released, or per sighting.

    Args:
        data: The path of a text file or a workbook, `"-"` for standard input, or a DataFrame.

    Returns:
        The checked records, which `fit_shedding` takes in place of a file.

    Raises:
        InputError: The table cannot be understood, or has bad rows.

    Examples:
        >>> import tagloss
        >>> records = tagloss.read_recaptures(tagloss.examples.lake_trout())
        >>> table = records.to_frame()
    """
    loader = loader_of(options)
    column, date_order, skip_invalid = options.column, options.date_order, options.skip_invalid
    releases, permanent = options.releases, options.permanent
    linked = None if releases is None else link(data, releases, column, date_order, loader)
    table, column = (linked.table, linked.column) if linked else (loader.load(data), column)
    is_joined = linked is not None and linked.release is not None

    def read(table: Table) -> tuple[Reshaped, Recaptures]:
        rows = Reshaped(table, dict(column_pairs(column))) if is_joined else reshape(table, column)
        return rows, read_table(
            rows.table,
            rows.column,
            date_order,
            linked,
            permanent=permanent,
            skip_invalid=skip_invalid,
        )

    reshaped, records = read(table)
    assumed = tuple(w for w in records.warnings if w.code == "times_to_loss_assumed")
    if assumed and len(reshaped.table.rows) < len(table.rows):
        # The animals that died were set aside, as at a check. As times to loss, they count too.
        reshaped, records = read(replace(table, layout=TIME_TO_LOSS))
        records = replace(records, warnings=(*records.warnings, *assumed))
    records = replace(records, warnings=(*records.warnings, *_implausibilities(records, reshaped)))
    if not reshaped.kind:
        return records
    usable = set(reshaped.table.rows.tolist()) - {problem.row for problem in records.skipped}
    return replace(records, _size=len(usable), _headers=reshaped.headers(table, records._headers))


def read_table(
    table: Table,
    column: ColumnOption,
    date_order: str | None,
    linked: Linked | None = None,
    *,
    permanent: bool,
    skip_invalid: bool,
) -> Recaptures:
    """Read a loaded table, which has a row for each recapture, animal or sighting."""
    roles, logged = recapture_roles_of(table, column)
    trial, none = is_trial(table, roles), np.zeros(len(table.rows), dtype=bool)
    animals = Animals(table, {}, none, none, none, aligned=True)
    if not logged and (linked is None or linked.release is None):
        animals = _seen_again(table, roles)
        table, roles = animals.table, animals.roles(SPELLINGS)
    findings, log = Findings.of(table), None
    findings.guesses = roles.guesses()
    if linked and linked.release is None:
        findings.notes.append(
            "The releases were not joined: that takes tag numbers in both tables."
        )
    if permanent and (marks := roles.columns.get("permanent")) and not marks.is_given:
        findings.notes.append(f"--permanent overrides the column {quoted(marks.header)}.")
    if logged:
        entries = read_log_rows(table, roles, date_order, findings, permanent=permanent)
        log = build_log(table, roles, entries, findings)
        steps, unit = log.sightings.steps(log.sightings.visits), entries.unit
        used, names = entries.roles, entries.tags.roles
    else:
        times = read_times(table, roles, date_order, findings)
        steps, tags = _read_rows(animals, roles, times, findings, trial=trial, permanent=permanent)
        unit, used, names = times.unit, recapture_roles(times, tags, roles), tags.roles
        if names == ("tag1", "tag2") and not animals.aligned:
            columns = [roles.columns[name] for name in names]
            if survivor_comes_first(steps, columns, findings, numbered=tags.numbered):
                steps, names = steps.as_counts(), ()
    findings.notes += roles.notes((*used, *BATCH_ROLES))
    warn_of_look_alikes(roles.others(table, used), roles, findings)
    warn_of_unread_losses(roles.others(table, used), steps, findings)
    return Recaptures(
        source=table.source,
        skipped=findings.settle(table.source, skip_invalid=skip_invalid),
        notes=tuple(findings.notes),
        warnings=tuple(findings.warnings),
        _size=int(np.count_nonzero(~findings.bad & ~animals.later)),
        _rows=steps,
        _headers=roles.headers(table, used),
        _unit=unit,
        _tag_names=names if len(names) == 2 else (),
        _batch_headers=tuple((r, c.header) for r, c in roles.columns.items() if r in BATCH_ROLES),
        _log=log,
        _releases=linked.releases if linked else None,
    )


def _read_rows(
    animals: Animals,
    roles: Roles,
    times: Times,
    findings: Findings,
    *,
    trial: bool,
    permanent: bool,
) -> tuple[Steps, TagStates]:
    """The steps of the usable rows. In a `trial`, one animal's rows are its checks."""
    table, ids = animals.table, roles.columns.get("id")
    tags = read_tag_states(table, roles, findings)
    previous = np.where(animals.later, np.arange(len(table.rows)) - 1, -1)
    if trial and ids and "start" not in roles.columns and not animals.later.any():
        previous = checks_before(ids, times, findings)
    steps = read_steps(table, roles, times, tags, previous, findings, permanent=permanent)
    if trial:
        steps = with_event_times(table, roles, times, steps, findings)
    return steps.take(~findings.bad), tags


def _implausibilities(records: Recaptures, reshaped: Reshaped) -> Iterator[Diagnostic]:
    steps, log = records._rows, records._log
    roles = {role for _, role in records._headers}
    stated = {"tags_before", "tags_released"} & roles
    unused = {header for header, role in records._headers if role is None}
    yield from implausibilities(steps, unused, two_assumed=log is None and not stated)
    if not log and roles.isdisjoint({"count", "id"}):
        yield from cells_taken_as_animals(steps, unused)
        if not steps.before.all(axis=1).any() and not steps.start.any():
            yield from checks_taken_as_animals(steps, unused)
    if not log and steps.permanent.all() and not steps.before.all(axis=1).any():
        yield from deaths_not_censored(steps, unused)
    if log:
        yield from dead_finds(log.columns, log.rows, reshaped.column.get("dead", "dead"))
        if "date" in log.columns and log.columns["date"].precision == "year":
            yield whole_years_warning()


def _seen_again(table: Table, roles: Roles) -> Animals:
    animals = unfold(table, roles)
    if not animals.unseen.any():
        return animals
    rows = animals.table.rows[animals.unseen]
    if animals.unseen.all():
        raise InputError(
            f"{printable(table.source)} has no recapture: in every row the time of recapture and "
            "the tags left are blank. Check the columns."
        )
    return animals.take(~animals.unseen).noting(
        f"Set aside as never seen again: {counted(len(rows), 'row')} with no recapture (rows "
        f"{listed(rows, 6)})."
    )


def settle_identities(records: Recaptures, matrices: int, seed: int) -> Recaptures:
    """Add the steps that doubtful sightings make, under each of many draws among the candidates."""
    require_whole("--matrices", matrices, 20, 100_000)
    log = records._log
    if log is None or not log.doubtful:
        return records
    random = np.random.default_rng(seed)
    bases = equal_draws(log.sightings, log.doubtful, matrices, random, records.source)
    steps = log.sightings.steps(settled_visits(log.sightings, log.doubtful, bases), matrices)
    return replace(records, _rows=steps)


def apply_findings(records: Recaptures, findings: Findings, *, skip_invalid: bool) -> Recaptures:
    """Stop at the steps found to be bad, or move their rows to `skipped`."""
    problems = findings.settle(records.source, skip_invalid=skip_invalid)
    return replace(
        records,
        skipped=tuple(sorted((*records.skipped, *problems), key=lambda problem: problem.row)),
        _size=records._size - count_rows(problems),
        _rows=records._rows.take(~findings.bad),
    )

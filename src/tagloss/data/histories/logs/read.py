"""A log of sightings, as capture histories."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows, latest, run_starts
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, listed, printable
from tagloss.data.columns.covariates import as_variable
from tagloss.data.histories.covariates import sort_covariates
from tagloss.data.histories.fates import doubt_absences, doubt_final_values
from tagloss.data.histories.layout import HistoryTable
from tagloss.data.histories.logs.columns import LogColumns, read_log_columns
from tagloss.data.histories.logs.occasions import (
    Cut,
    Dates,
    cut_column,
    cut_dates,
    schedule_of,
)
from tagloss.data.histories.options import HistoriesOptions
from tagloss.data.histories.schedule import Schedule, option_words, period_sizes
from tagloss.data.histories.sites import require_few_sites
from tagloss.data.histories.symbols import (
    BOTH,
    FIRST,
    NEITHER,
    SECOND,
    TAGS_OF,
    UNREAD,
    UNSEEN,
    Notation,
    write_histories,
)
from tagloss.data.recaptures.read import read_table
from tagloss.data.returns.seasons import checked_month
from tagloss.data.sighting_log.read import Log
from tagloss.data.sighting_log.sightings import Sightings
from tagloss.data.table import Column, Findings, Table

_STATE_OF_TAGS = np.array([NEITHER, SECOND, FIRST, BOTH], np.int8)  # by the tags, as bits
_FEWEST_ANIMALS = 10


@dataclass(frozen=True, eq=False)
class _Rows:
    """The usable rows, in order of animal and time. `row` is each one's place in the table."""

    row: Array
    animal: Array
    day: Array
    state: Array  # of its tags on arrival, or as first released
    sighting: Array  # its place in the log's own sightings

    def take(self, keep: Array) -> "_Rows":
        return _Rows(**{name: values[keep] for name, values in vars(self).items()})


def read_log(table: Table, options: HistoriesOptions) -> HistoryTable:
    """Cut a log into occasions, with the sites, deaths and covariates of its rows."""
    columns = read_log_columns(table, options)
    table = columns.table
    log, sightings, findings, role_of = _follow_tags(columns, options)
    live, deaths, removed = _part_fates(sightings, columns, findings)
    animal = run_starts(live.animal).cumsum() - 1
    occasion, schedule = _occasions(live, columns, options, findings)
    size = len(schedule.labels)

    # Without retagging, the tags at an occasion's last sighting are those that go on.
    opens = run_starts(animal, occasion)
    chosen = opens if options.retagging else np.roll(opens, -1)
    states = np.full((animal[-1] + 1, size), UNSEEN, np.int8)
    states[animal[chosen], occasion[chosen]] = live.state[chosen]
    _refuse_full_grid(states, table)
    sites, site_names = _sites(columns, live, animal, occasion, size, findings)
    died, dead_state = _deaths(deaths, live, occasion, schedule, columns, findings)
    tags = ("counts" if log.sightings.counted else "pairs") if columns.tagged else "plain"
    notation = Notation(tags, sites is not None, died is not None)
    texts = _texts(tags, states, sites, site_names, died, dead_state)

    others = [c.take(live.row) for c in table.columns if role_of.get(c.header, "") is None]
    covariates = sort_covariates(
        others, animal, occasion, table.rows[live.row], columns.ids.take(live.row)
    )
    doubt_absences(others, findings)
    is_removed = np.isin(live.animal, removed)
    could_return = (occasion < size - 1) & np.roll(opens, -1) & ~is_removed
    changing = [
        column.take(could_return) for column in others if column.header in covariates.varying
    ]
    doubt_final_values(changing, ~np.roll(run_starts(animal), -1)[could_return], findings)
    if not len(removed):
        findings.notes.append(
            "Every animal is taken to have been released. Mark losses on capture in a column named "
            "removed."
        )
    firsts = run_starts(animal)
    first = live.sighting[firsts]
    return HistoryTable(
        Findings(
            table.rows[live.row[firsts]], findings.problems, findings.notes, findings.warnings
        ),
        Column("history", texts),
        np.where(is_removed[firsts], -1, 1) * log.sightings.count[first],
        log.sightings.permanent[first],
        {name: c for name, c in covariates.fixed.items() if name != "cohort"},
        tuple(
            (header, columns.roles.get(header) or role_of.get(header)) for header in columns.headers
        ),
        notation,
        schedule,
        covariates.at_first,
        covariates.by_occasion,
        covariates.varying,
    )


def _follow_tags(
    columns: LogColumns, options: HistoriesOptions
) -> tuple[Log, _Rows, Findings, Mapping[str, str | None]]:
    """Read the log as for shedding. Also the role that this gives each header."""
    table, name = columns.table, printable(columns.table.source)
    read = ~columns.unread_carcass
    records = read_table(
        table if read.all() else table.take(read),
        columns.named,
        columns.date_order,
        permanent=options.permanent,
        skip_invalid=options.skip_invalid,
    )
    log = records._log
    if log is None:
        raise InputError(
            f"With a date of release, {name} is a table of recaptures and not a log of sightings. "
            "For a log, in which an animal's first row is its tagging, leave release_date out of "
            "--column and --given, and give --ignore for any column of that name."
        )
    if log.doubtful:
        raise InputError(
            f"{name} has doubtful identities (rows {listed(one.row for one in log.doubtful)}), "
            "which histories cannot hold. Settle them, or leave those rows out."
        )
    if log.counts["replacements"] and not options.retagging:
        raise InputError(f"In {name}, lost tags were replaced. Add --retagging.")
    findings = Findings(table.rows, [*records.skipped], [*records.notes], [*records.warnings])
    seen = log.sightings
    tags = np.where(run_starts(seen.animal)[:, None], seen.departure, seen.arrival)
    state = _STATE_OF_TAGS[2 * tags[:, 0] + tags[:, 1]]
    if seen.counted:
        state[state == SECOND] = FIRST
    if log.counts["added_tags"]:
        state = _without_added_tags(state, seen, findings)
    usable = log.sighting_of_row >= 0
    row, at = np.flatnonzero(read)[usable], log.sighting_of_row[usable]
    # Carcasses with no tags recorded were kept from the reader, which would take the tags as lost.
    carcass = np.flatnonzero(~read)
    row = np.concatenate([row, carcass])
    sightings = _Rows(
        row,
        columns.animal[row],
        np.concatenate([seen.clock[at], columns.carcass_days]),
        np.concatenate([state[at], np.full(len(carcass), UNREAD, np.int8)]),
        np.concatenate([at, np.full(len(carcass), -1)]),
    )
    order = np.lexsort((row, columns.dead[row], sightings.day, sightings.animal))
    return log, sightings.take(order), findings, dict(records._headers)


def _without_added_tags(state: Array, seen: Sightings, findings: Findings) -> Array:
    """A tag put in a place that never had one is no part of the model.

    Beside a permanent mark it makes no difference to recognition, and can be passed over.
    """
    first = latest(run_starts(seen.animal))
    followed = _STATE_OF_TAGS[TAGS_OF[state] & TAGS_OF[state[first]]]
    passed_over = seen.permanent[first] & (followed != state)
    if passed_over.any():
        findings.notes.append(
            "On animals with a permanent mark, tags put in an empty place after tagging were "
            f"passed over (rows {listed(seen.row[passed_over], 6)})."
        )
    return np.where(passed_over, followed, state)


def _part_fates(
    sightings: _Rows, columns: LogColumns, findings: Findings
) -> tuple[_Rows, _Rows, Array]:
    """The live sightings, the dead recoveries, and the animals that were lost on capture."""

    def reject(faulty: Array, why: str, remedy: str) -> None:
        for row in sightings.row[faulty].tolist():
            findings.reject_row(row, [columns.ids], why, remedy)

    dead, firsts = columns.dead[sightings.row], run_starts(sightings.animal)
    deaths_so_far = pd.Series(dead).groupby(sightings.animal).cumsum().to_numpy()
    after_death = deaths_so_far > dead
    reject(
        after_death,
        "a sighting after death",
        "correct the id or the date, in this row or in the one that says that the animal is dead.",
    )
    reject(
        dead & firsts,
        "found dead, but never released",
        "add the row of its tagging. If it died at its first capture, mark it as removed and not "
        "as dead.",
    )
    dead &= ~after_death & ~firsts
    live = deaths_so_far == 0
    removed = columns.removed[sightings.row] & live
    last_day = pd.Series(np.where(live, sightings.day, -np.inf)).groupby(sightings.animal)
    on_last_day = sightings.day == last_day.transform("max").to_numpy()
    early = removed & (
        ~on_last_day | np.isin(sightings.animal, sightings.animal[dead & ~on_last_day])
    )
    if early.any():
        raise InputError(
            f"{printable(columns.table.source)}, row {findings.rows[sightings.row[early][0]]}: the "
            "animal is removed, but seen later. Correct the row that is wrong."
        )
    on_capture = dead & on_last_day & (columns.precision == "day")
    if on_capture.any():
        findings.notes.append(
            "Dead on the day of a live capture, and taken as losses on capture: "
            f"{counted(on_capture.sum(), 'animal')}."
        )
    if not live.any():
        findings.settle(columns.table.source, skip_invalid=False)
    lost = sightings.animal[removed | on_capture]
    return sightings.take(live), sightings.take(dead & ~np.isin(sightings.animal, lost)), lost


def _occasions(
    live: _Rows, columns: LogColumns, options: HistoriesOptions, findings: Findings
) -> tuple[Array, Schedule]:
    source, dated = columns.table.source, columns.precision != "occasion"
    days = live.day if dated else None
    dates = Dates(
        live.day, columns.precision, checked_month(options.year_start), columns.date_order, source
    )
    periods: Cut | tuple[int, ...] | None = period_sizes(options.periods)
    words = option_words(options.occasions)
    if columns.period:
        periods = cut_column(columns.period, None, source, live.row, days)
    elif periods is None and options.periods is not None and dated:
        periods = cut_dates(dates, option_words(options.periods), "--periods", findings)
        dates = replace(dates, year_start=None)
    if columns.occasion:
        samples = cut_column(columns.occasion, columns.period, source, live.row, days)
    else:
        finest = [columns.precision] if periods else []
        samples = cut_dates(dates, words or finest, "--occasions", findings)
    return schedule_of(samples, periods, days, source, findings)


def _refuse_full_grid(states: Array, table: Table) -> None:
    seen = states >= 0
    followed = seen[:, :-2].any(axis=1).sum()
    if followed >= _FEWEST_ANIMALS and (seen[:, 1:] >= seen[:, :-1]).all():
        raise InputError(
            f"In {printable(table.source)}, every animal has a row at every occasion after its "
            "first, so none is ever missed or dies. If a column says whether it was seen, keep the "
            "sightings alone, as with --where seen=1."
        )


def _sites(
    columns: LogColumns,
    live: _Rows,
    animal: Array,
    occasion: Array,
    occasions: int,
    findings: Findings,
) -> tuple[Array | None, tuple[str, ...]]:
    if columns.site is None:
        return None, ()
    site = as_variable(replace(columns.site.take(live.row), holds_text=True), as_category=True)
    assert site.codes is not None
    header = printable(columns.site.header)
    way_out = f'To pool the sites, give --ignore "{header}".'
    require_few_sites(site.values.tolist(), columns.table.source, f"Merge some. {way_out}")
    findings.notes.append(f"Animals move between the values of {header}. {way_out}")
    opens = run_starts(animal, occasion)
    if (moved := run_starts(site.codes) & ~opens).any():
        findings.warn(
            "two_sites_in_one_occasion",
            f"An animal changes site within an occasion {counted(moved.sum(), 'time')} (rows "
            f"{listed(findings.rows[live.row[moved]], 6)}). Its last site was used.",
        )
    sites, closes = np.full((animal[-1] + 1, occasions), -1), np.roll(opens, -1)
    sites[animal[closes], occasion[closes]] = site.codes[closes]
    return sites, tuple(site.values)


def _deaths(
    deaths: _Rows,
    live: _Rows,
    occasion: Array,
    schedule: Schedule,
    columns: LogColumns,
    findings: Findings,
) -> tuple[Array | None, Array | None]:
    """For each animal, the occasion after which it was found dead, and the tags on its carcass."""
    if len(deaths.row) == 0:
        return None, None
    lasts = np.roll(run_starts(live.animal), -1)
    animal = np.searchsorted(live.animal[lasts], deaths.animal)
    times = pd.Series(live.day).groupby(occasion).median().to_numpy()
    # An animal found dead on the day of a survey died before it.
    before = np.searchsorted(times, deaths.day, "left" if columns.precision == "day" else "right")
    interval = np.maximum(before - 1, occasion[lasts][animal])
    ends = np.cumsum(schedule.periods or [1] * len(times)) - 1
    interval = ends[np.searchsorted(ends, interval)]  # no animal dies within a closed period
    late = deaths.day >= times[-1] + np.median(np.diff(times[ends]))
    findings.notes.append(f"Read as dead recoveries: {counted((~late).sum(), 'row')}.")
    if late.any():
        findings.notes.append(
            "Found dead over an interval after the last occasion, and so taken as never found: "
            f"rows {listed(findings.rows[deaths.row[late]], 6)}."
        )
    if columns.precision != "day":
        findings.notes.append("A death dated like an occasion was put in the interval after it.")
    elif len(deaths.day) >= _FEWEST_ANIMALS and np.isin(deaths.day, live.day).all():
        findings.warn(
            "deaths_on_survey_days",
            "Every dead animal is of a day with live captures, and was taken as found dead. If "
            "they died on capture, give that column the role removed, in place of dead.",
        )
    died, dead_state = np.full(lasts.sum(), -1), np.full(lasts.sum(), UNREAD)
    died[animal[~late]] = interval[~late]
    dead_state[animal[~late]] = deaths.state[~late]
    return died, dead_state


def _texts(
    tags: str,
    states: Array,
    sites: Array | None,
    site_names: tuple[str, ...],
    died: Array | None,
    dead_state: Array | None,
) -> Array:
    """Each animal's history as text, which is written once for all that share it."""
    parts = [part for part in (states, sites, died, dead_state) if part is not None]
    distinct, examples = group_rows((np.column_stack(parts).astype(int) + 2).T, len(states))
    sites, died, dead_state = (
        None if part is None else part[examples] for part in (sites, died, dead_state)
    )
    return write_histories(tags, states[examples], sites, site_names, died, dead_state)[distinct]

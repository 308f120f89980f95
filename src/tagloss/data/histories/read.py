"""`read_histories`: tell the layout and the notation, and check every history."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import run_starts
from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.limits import MOST_OCCASIONS
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.files.program_mark import MarkTable
from tagloss.data.histories.covariates import read_age, read_by_occasion, read_young
from tagloss.data.histories.layout import HistoryTable
from tagloss.data.histories.notation import Clues, tell_notation
from tagloss.data.histories.options import HistoriesOptions
from tagloss.data.histories.records import Histories, HistoryRows
from tagloss.data.histories.schedule import implied_occasions, settle_schedule
from tagloss.data.histories.sites import doubt_sites, require_few_sites, without_releases
from tagloss.data.histories.states import Encounters, HistoryFaults, read_encounters
from tagloss.data.histories.symbols import Notation, SymbolGrid
from tagloss.data.histories.tables import arrange, holds_histories
from tagloss.data.options import loader_of
from tagloss.data.table import Column, Source, Table

__all__ = ["Histories", "HistoryRows", "holds_histories", "read_histories"]

_LONGEST_HISTORY = 40 * MOST_OCCASIONS  # characters, with room for sites' names and separators


@takes(HistoriesOptions)
def read_histories(data: Source, options: HistoriesOptions) -> Histories:
    """Read and check capture histories: in a table or a MARK file, or cut from a log of sightings.

    An m-array and totals by sample are read too, for the few models that need no more.

    Args:
        data: The path of a file, or a DataFrame.

    Returns:
        The checked histories, which `fit_abundance` takes in place of a file.

    Raises:
        InputError: The file cannot be understood, or has bad rows.

    Examples:
        >>> import tagloss
        >>> data = tagloss.examples.simulated("histories")
        >>> table = tagloss.read_histories(data).to_frame()
    """
    loader = loader_of(options)
    table = loader.load(data, groups=options.groups)
    arranged, name = arrange(table, options), printable(table.source)
    findings, count = arranged.findings, arranged.count
    notation, grid = _symbols(arranged, table, options)
    occasions = grid.codes.shape[1] // 2 if notation.live_dead else grid.codes.shape[1]
    if not 2 <= occasions <= MOST_OCCASIONS:
        raise InputError(
            f"{name} has {counted(occasions, 'occasion')}, read as {notation}. It takes 2 to "
            f"{MOST_OCCASIONS}."
        )
    faults = HistoryFaults(arranged.history, count, findings)
    encounters = read_encounters(
        grid, notation, faults, arranged.permanent, table.source, retagging=options.retagging
    )
    periods, intervals = settle_schedule(
        arranged.schedule, occasions, options.periods, options.intervals, name
    )
    if encounters.died is not None:
        faults.reject(
            (encounters.died >= 0) & (np.append(intervals, 1)[encounters.died] == 0),
            "found dead within a closed period",
            "put the recovery after the last sample of that period.",
        )
    rows = _rows(arranged, encounters, options, table.source)
    if rows.sites is not None:
        _check_sites(rows, encounters.site_names, faults, table.source)
    skipped = findings.settle(table.source, skip_invalid=options.skip_invalid)
    rows = rows.take(~findings.bad & (count != 0)).compacted()
    if len(rows.count) == 0:
        raise InputError(f"{name} has no animals: every count is 0.")
    rows, site_names = _with_used_sites(rows, encounters.site_names)
    findings.notes.append(_reading(notation, site_names, occasions))
    if site_names:
        doubt_sites(rows, site_names, findings)

    labels = arranged.schedule.labels
    if len(labels) != occasions:  # live-dead histories have two columns for each
        labels = labels[::2] if len(labels) == 2 * occasions else ()
    by_occasion = _unclaimed(arranged.by_occasion, options)
    if options.by_occasion is not None:
        given = loader.load(options.by_occasion, "by-occasion")
        columns, notes = read_by_occasion(given, labels, occasions, periods)
        _refuse_clashes(columns, rows.covariates, given.source, name)
        by_occasion |= columns
        findings.notes += notes
    usable = ~findings.bad & run_starts(findings.rows)
    return Histories(
        source=table.source,
        skipped=skipped,
        notes=tuple(findings.notes),
        warnings=tuple(findings.warnings),
        _size=len(table.rows) if arranged.aggregated else int(np.count_nonzero(usable)),
        _rows=rows,
        _symbols="plain" if notation.tags == "times" else notation.tags,
        _identical=encounters.identical,
        _retagging=options.retagging,
        _intervals=intervals,
        _headers=arranged.headers,
        _site_names=site_names,
        _periods=periods,
        _by_occasion=by_occasion,
        _varying={
            header: refusal
            for header, refusal in arranged.varying.items()
            if header not in by_occasion and not _is_claimed(header, options)
        },
        _aggregated=arranged.aggregated,
        _occasion_labels=labels,
        _marks_applied=bool(encounters.applied_mark.any()),
        _summary=arranged.summary,
    )


def _symbols(
    arranged: HistoryTable, table: Table, options: HistoriesOptions
) -> tuple[Notation, SymbolGrid]:
    column, name = arranged.history, printable(table.source)
    if not any(column.labels):
        raise InputError(
            f"In {name}, {quoted(column.header)} is blank in every row. Fill in the histories, or "
            "point to them with --column history=HEADER."
        )
    if notation := arranged.notation:
        return notation, SymbolGrid.of(column.labels, np.bincount(column.codes), notation)
    if (longest := max(map(len, column.labels))) > _LONGEST_HISTORY:
        raise InputError(
            f"{name} has a history of {longest:,} characters, and the limit is {MOST_OCCASIONS} "
            "occasions. Pool the occasions into fewer."
        )
    clues = Clues(
        table.source,
        options.symbols,
        table.layout,
        options.retagging,
        implied_occasions(options.periods, options.intervals),
        isinstance(table, MarkTable),
    )
    animals = np.bincount(column.codes, np.nan_to_num(np.abs(arranged.count)), len(column.labels))
    notation, grid = tell_notation(column, animals, clues, arranged.findings)
    if notation.live_dead and grid.codes.shape[1] % 2:
        raise InputError(
            f"In {name}, the histories have {grid.codes.shape[1]} symbols, read as {notation}. "
            "Live-dead histories have two for each occasion: seen alive at it, and found dead "
            "after it. If all are live occasions, leave out --layout live-dead."
        )
    return notation, grid


def _rows(
    arranged: HistoryTable, encounters: Encounters, options: HistoriesOptions, source: str
) -> HistoryRows:
    findings, history, permanent = arranged.findings, arranged.history.codes, arranged.permanent
    at_first = arranged.at_first or arranged.covariates
    if encounters.applied_mark.any():
        permanent = permanent | encounters.applied_mark[history]
    return HistoryRows(
        number=findings.rows,
        history=history,
        count=np.abs(arranged.count),
        removed=arranged.count < 0,
        permanent=permanent,
        covariates=_unclaimed(arranged.covariates, options),
        states=encounters.states,
        sites=encounters.sites,
        died=encounters.died,
        dead_state=encounters.dead_state,
        young=read_young(options.young, at_first, findings, source) if options.young else None,
        age=read_age(options.age, at_first, findings, source) if options.age else None,
    )


def _is_claimed(header: str, options: HistoriesOptions) -> bool:
    """With --young or --age, that name in a formula is the one that changes with time."""
    return bool({"young": options.young, "age": options.age}.get(name_key(header)))


def _unclaimed(columns: Mapping[str, Column], options: HistoriesOptions) -> dict[str, Column]:
    return {header: c for header, c in columns.items() if not _is_claimed(header, options)}


def _check_sites(
    rows: HistoryRows, names: tuple[str, ...], faults: HistoryFaults, source: str
) -> None:
    assert rows.sites is not None
    require_few_sites(names, source, "Merge some. If the symbols are not sites, give --symbols.")
    unreleased = without_releases(rows.take(~faults.findings.bad & (rows.count != 0)), len(names))
    for site in np.flatnonzero(unreleased).tolist():
        faults.reject(
            (rows.sites == site).any(axis=1),
            f"no animal is released at the site {quoted(names[site])} before the last occasion",
            "correct the site if it is a slip. Otherwise merge it with another: with no releases, "
            "its capture cannot be told from the movement to it.",
        )


def _with_used_sites(
    rows: HistoryRows, names: tuple[str, ...]
) -> tuple[HistoryRows, tuple[str, ...]]:
    """Without the sites that only skipped rows had. One site alone is no state."""
    if rows.sites is None:
        return rows, ()
    used = np.bincount(rows.sites[rows.sites >= 0], minlength=len(names)) > 0
    if used.sum() == 1:
        return replace(rows, sites=None), ()
    sites = np.append(used.cumsum() - 1, -1)[rows.sites]
    return replace(rows, sites=sites), tuple(np.array(names, object)[used])


def _reading(notation: Notation, site_names: tuple[str, ...], occasions: int) -> str:
    note = f"The histories were read as {replace(notation, sites=bool(site_names))}"
    if notation.tags == "times":
        note += " caught, of which only seen or not is used"
    if site_names:
        note += f" ({listed(site_names)})"
    if notation.live_dead:
        note += f", live and dead, over {occasions} occasions"
    return f"{note}."


def _refuse_clashes(
    columns: Mapping[str, Column], covariates: Mapping[str, Column], source: str, name: str
) -> None:
    for header in columns:
        if name_key(header) in map(name_key, covariates):
            raise InputError(
                f"Both {name} and {printable(source)} have a column named {quoted(header)}. Leave "
                f'out the first with --ignore "{printable(header)}", or rename one.'
            )

"""`read_histories`: tell the layout and the notation, and check every history."""

from collections.abc import Iterable

import numpy as np

from tagloss.base.arrays import run_starts
from tagloss.base.errors import InputError, require_number
from tagloss.base.keywords import takes
from tagloss.base.limits import MOST_OCCASIONS
from tagloss.base.wording import counted, name_key, printable, quoted, split_numbers
from tagloss.data.columns.covariates import is_numeric
from tagloss.data.columns.roles import assign_roles
from tagloss.data.histories.columns import join_occasions
from tagloss.data.histories.occasions import cut_log
from tagloss.data.histories.options import HistoriesOptions, IntervalsOption
from tagloss.data.histories.records import Histories, HistoryRows
from tagloss.data.histories.states import read_states
from tagloss.data.histories.symbols import (
    FIRST,
    SECOND,
    tell_symbols,
)
from tagloss.data.options import loader_of
from tagloss.data.parsing.values import read_counts, read_yes_no
from tagloss.data.recaptures import read as recaptures
from tagloss.data.recaptures.mistakes import warn_of_look_alikes
from tagloss.data.table import Findings, Source

__all__ = ["SPELLINGS", "Histories", "HistoryRows", "IntervalsOption", "read_histories"]

SPELLINGS = {
    "history": ("history", "ch", "cap_hist"),
    "count": ("count", "freq", "frequency"),
    "permanent": ("permanent",),
}
_LONGEST_HISTORY = 10 * MOST_OCCASIONS  # characters, with room for any separators


@takes(HistoriesOptions)
def read_histories(data: Source, options: HistoriesOptions) -> Histories:
    """Read and check capture histories: a table, a MARK file, bare lines, or a log of sightings.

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
    column, date_order, skip_invalid = options.column, options.date_order, options.skip_invalid
    symbols, permanent, retagging = options.symbols, options.permanent, options.retagging
    table, gaps = loader.load(data, groups=options.groups), None
    if options.occasions is not None:
        switches = {"permanent": permanent, "retagging": retagging, "skip_invalid": skip_invalid}
        roles = assign_roles(table, recaptures.SPELLINGS, column)
        table, symbols, gaps = cut_log(
            table, roles, options.occasions, column, date_order, **switches
        )
    roles = assign_roles(table, SPELLINGS, None if gaps is not None else column)
    findings = Findings.of(table)
    histories, covariates = roles.columns.get("history"), roles.others(table, SPELLINGS)
    if histories is None:
        histories, covariates = join_occasions(table, covariates, date_order, findings)
    count = read_counts(roles.columns.get("count"), findings, signed=True)
    animals = np.bincount(histories.codes, np.nan_to_num(np.abs(count)), len(histories.labels))
    labels = histories.labels
    if not any(labels):
        raise InputError(
            f"In {printable(table.source)}, {quoted(histories.header)} is blank in every row. Fill "
            "in the histories, or point to them with --column history=HEADER."
        )
    if (longest := max(map(len, labels))) > _LONGEST_HISTORY:
        raise InputError(
            f"{printable(table.source)} has a history of {longest:,} characters, and the limit is "
            f"{MOST_OCCASIONS} occasions. Pool the occasions into fewer."
        )
    findings.notes += roles.notes(SPELLINGS)
    symbols = tell_symbols(
        dict(zip(labels, animals, strict=True)), symbols, printable(table.source)
    )
    marked = np.full(len(table.rows), permanent)
    if "permanent" in roles.columns and not permanent:
        marked = read_yes_no(roles.columns["permanent"], findings)
    states = read_states(histories, symbols, marked, count != 0, findings, retagging=retagging)
    if states.shape[1] < 2 or states.shape[1] > MOST_OCCASIONS:
        raise InputError(
            f"{printable(table.source)} has {counted(states.shape[1], 'occasion')}, read as "
            f"{symbols}. It takes 2 to {MOST_OCCASIONS}."
        )
    warn_of_look_alikes(covariates, roles, findings, only=("count", "permanent"))
    if "count" not in roles.columns and len(labels) == len(count) > 2:
        findings.warnings += [
            f"Each row was taken as one animal, though no two have the same history. If "
            f"{quoted(header)} is a number of animals, give --column count=HEADER; groups need a "
            "row each."
            for header, own in covariates.items()
            if is_numeric(own) and name_key(header) != "id"
        ][:1]
    skipped = findings.settle(table.source, skip_invalid=skip_invalid)
    rows = HistoryRows(
        table.rows, histories.codes, np.abs(count), count < 0, marked, covariates, states
    )
    rows = rows.take(~findings.bad & (count != 0))
    if len(rows.count) == 0:
        raise InputError(f"{printable(table.source)} has no animals: every count is 0.")
    identical = symbols in ("plain", "counts") or any("X" in label.upper() for label in labels)
    if identical:
        rows.states[rows.states == SECOND] = FIRST
    return Histories(
        source=table.source,
        skipped=skipped,
        notes=(*findings.notes, f"The histories were read as {symbols}."),
        warnings=tuple(findings.warnings),
        _size=int(np.count_nonzero(~findings.bad & run_starts(table.rows))),
        _rows=rows,
        _symbols=symbols,
        _identical=identical,
        _retagging=retagging,
        _intervals=_checked_intervals(options.intervals, gaps or (1.0,) * (states.shape[1] - 1)),
        _headers=tuple(
            (header, role or (None if header in covariates else "occasion"))
            for header, role in roles.headers(table, SPELLINGS)
        ),
    )


def _checked_intervals(option: IntervalsOption, default: tuple[float, ...]) -> tuple[float, ...]:
    if option is None:
        return default
    given = option if isinstance(option, Iterable) and not isinstance(option, str) else [option]
    texts = split_numbers(given)
    if len(texts) != len(default):
        raise InputError(
            f"--intervals gives {len(texts)}, but {len(default) + 1} occasions have {len(default)} "
            "between them. Give one for each, with a point for decimals, as in 1,0.5,2."
        )
    return tuple(require_number("--intervals", text, above=0) for text in texts)

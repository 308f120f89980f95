"""Covariates that change: by occasion, with age, or within an animal in some other way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, run_starts
from tagloss.base.errors import InputError, bad_rows_error
from tagloss.base.wording import counted, listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.covariates import has_few_values, is_numeric, level_key
from tagloss.data.columns.roles import column_pairs
from tagloss.data.parsing.date_text import parse_date
from tagloss.data.parsing.values import parse_numbers, read_numbers, require_values, word_of
from tagloss.data.table import Column, Findings, Table

_TIME_HEADERS = ("time", "occasion", "period", "year", "date", "season", "month", "sample")


@dataclass(frozen=True)
class LogCovariates:
    """A log's other columns, sorted by how they change. The first two have a cell per animal."""

    fixed: dict[str, Column] = field(default_factory=dict)
    at_first: dict[str, Column] = field(default_factory=dict)
    by_occasion: dict[str, Column] = field(default_factory=dict)
    varying: dict[str, str] = field(default_factory=dict)


def value_codes(column: Column) -> Array:
    """A code for each row, which spellings of one value share; -1 where it is missing."""
    keys = np.array([word_of(level_key(label)) for label in column.labels], object)
    return np.where(column.missing, -1, pd.factorize(keys)[0][column.codes])


def first_values(values: Array, group: Array) -> Array:
    """For each group, its first row with a value; or its first row, if it has none."""
    order = np.lexsort((values < 0, group))
    return order[run_starts(group[order])]


def departures(values: Array, group: Array) -> Array:
    """Whether each row has a value other than the first of its group, which count from 0."""
    return (values >= 0) & (values != values[first_values(values, group)][group])


def sort_covariates(
    columns: Iterable[Column], animal: Array, occasion: Array, rows: Array, ids: Column
) -> LogCovariates:
    """The arguments are parallel, and sorted by animal and time."""
    covariates, first_row = LogCovariates(), np.flatnonzero(run_starts(animal))
    for column in columns:
        header, values = column.header, value_codes(column)
        first = first_values(values, animal)
        in_time = occasion[first] == occasion[first_row]
        covariates.at_first[header] = column.take(np.where(in_time, first, first_row))
        changes = departures(values, animal)
        if not changes.any():
            covariates.fixed[header] = column.take(first)
        elif not departures(values, occasion).any():
            covariates.by_occasion[header] = column.take(first_values(values, occasion))
        else:
            later = int(changes.argmax())
            earlier = first[animal[later]]
            before, after = (column.labels[column.codes[row]] for row in (earlier, later))
            changed = len(np.unique(animal[changes]))
            example = (
                f"changes within {counted(changed, 'animal')}: for "
                f"{quoted(ids.labels[ids.codes[later]])} it is {quoted(before)} in row "
                f"{rows[earlier]} and {quoted(after)} in row {rows[later]}."
            )
            frozen = f"first_{name_key(header)}"
            if is_numeric(column) or has_few_values(column):
                covariates.fixed.setdefault(frozen, replace(column.take(first), header=frozen))
            covariates.varying[header] = f"{example} {_ways_out(column, before, covariates.fixed)}"
    return covariates


def _ways_out(column: Column, first_value: str, fixed: Mapping[str, Column]) -> str:
    header = printable(column.header)
    ways = ["Its value is not known while an animal is unseen, so a formula cannot use it."]
    if (frozen := f"first_{name_key(column.header)}") in fixed:
        ways.append(f"Use {printable(frozen)} for its value at first capture.")
    if is_numeric(column):
        ways.append(f'If it is age, give --age "{header}" and use age.')
        ways.append("If it belongs to the occasion, as effort does, give it with --by-occasion.")
    else:
        ways.append(f'If it is an age class, give --young "{header}=LEVEL" and use young.')
        ways.append(f'If it is a place or a stage, give --column "site={header}" and use site.')
    return " ".join([*ways, f"If {quoted(first_value)} or the other is a slip, correct the row."])


def _named_column(flag: str, header: str, columns: Mapping[str, Column], source: str) -> Column:
    for name, column in columns.items():
        if name_key(name) == name_key(header):
            return column
    choices = f" Choose from {listed(columns, 30)}." if columns else ""
    raise InputError(
        f"{flag}: {printable(source)} has no covariate named {quoted(header)}."
        f"{suggestion(header, columns)}{choices}"
    )


def read_young(
    option: str | Mapping[str, str], columns: Mapping[str, Column], findings: Findings, source: str
) -> Array:
    """Whether each animal was marked as young. `columns` hold the values at first capture."""
    pairs = column_pairs(option, "--young", "COLUMN=LEVEL", "age=juvenile")
    if len(pairs) != 1:
        raise InputError('--young takes one column. Join several levels, as in "age=pup|yearling".')
    header, levels = pairs[0]
    column = _named_column("--young", header, columns, source)
    require_values(column, findings)
    present = {word_of(level_key(label)): label for label in column.take(~column.missing).labels}
    wanted = {word_of(level_key(level)): level for level in levels.split("|")}
    for key, level in wanted.items():
        if key not in present:
            raise InputError(
                f"--young: at first capture, no animal of {printable(source)} has "
                f"{quoted(column.header)} equal to {quoted(level)}."
                f"{suggestion(level, present.values())} Choose from {listed(present.values())}."
            )
    return column.where(lambda label: word_of(level_key(label)) in wanted)


def read_age(header: str, columns: Mapping[str, Column], findings: Findings, source: str) -> Array:
    """Each animal's age at first capture."""
    column = _named_column("--age", header, columns, source)
    if not is_numeric(replace(column, holds_text=False)):
        raise InputError(
            f"--age needs numbers, and {quoted(column.header)} has {listed(column.labels, 4)}. For "
            f'age classes, give --young "{printable(column.header)}=LEVEL".'
        )
    age = read_numbers(column, findings)
    findings.reject(age < 0, [column], "not a possible age", "give the age at first capture.")
    return age


def read_by_occasion(
    table: Table, labels: tuple[str, ...], occasions: int, periods: tuple[int, ...] | None
) -> tuple[dict[str, Column], list[str]]:
    """The file's covariates, with a cell for each occasion; and notes on how its rows were used."""
    name = printable(table.source)
    if table.problems:
        raise bad_rows_error(table.source, table.problems, skippable=False)
    keys = [column for header in _TIME_HEADERS if (column := table.column(header))]
    if not keys:
        raise InputError(
            f"--by-occasion: {name} has no column named time. Add one that numbers the occasions "
            f"from 1 to {occasions}."
        )
    sample = table.column("sample") if periods and len(keys) > 1 else None
    row_of = _rows_by_occasion(keys[0], sample, labels, occasions, periods, table)
    notes = [*table.notes]
    in_order = len(table.rows) == occasions and (np.diff(parse_numbers(keys[0])) > 0).all()
    if in_order and (row_of < 0).all() and not any(label.isdigit() for label in labels):
        row_of = np.arange(occasions)  # such as years, which the histories do not name
        notes.append(f"The rows of {name} were taken as the occasions in order.")
    # The last occasion starts no interval, so a covariate of survival has no value there.
    last = occasions - (periods[-1] if periods else 1)
    if len(absent := np.flatnonzero(row_of[:last] < 0)):
        wanted = labels[absent[0]] if labels else str(absent[0] + 1)
        raise InputError(
            f"--by-occasion: {name} has no row for occasion {absent[0] + 1} ({printable(wanted)}). "
            f"Give {quoted(keys[0].header)} a row for each of the {occasions} occasions, by its "
            "number from 1 or by its name."
        )
    columns = {
        column.header: replace(column, cells=np.append(column.cells.astype(object), "")[row_of])
        for column in table.columns
        if column is not keys[0] and column is not sample
    }
    if not columns:
        raise InputError(f"--by-occasion: {name} has no covariate. Add a column, such as effort.")
    notes.append(f"By occasion, from {name}: {listed(columns)}.")
    if len(unused := np.setdiff1d(np.arange(len(table.rows)), row_of)):
        notes.append(f"Of no occasion, and not used: rows {listed(table.rows[unused])} of {name}.")
    return columns, notes


def _rows_by_occasion(
    time: Column,
    sample: Column | None,
    labels: tuple[str, ...],
    occasions: int,
    periods: tuple[int, ...] | None,
    table: Table,
) -> Array:
    """Each occasion's row, or -1. A row names or numbers an occasion, or numbers a period."""
    numbers = [(str(occasion + 1),) for occasion in range(occasions)]
    readings: list[Sequence[tuple[str, ...]]] = [[(_time_key(label),) for label in labels]]
    readings += [[(label[:4],) for label in labels if label[4:5] == "-"]]  # a date's year
    readings += [numbers]
    if periods:
        places = [(str(p + 1), str(s + 1)) for p, size in enumerate(periods) for s in range(size)]
        readings += [places, [place[:1] for place in places]]
    cells = [
        column.spread([_time_key(label) for label in column.labels], object).tolist()
        for column in (time, sample)
        if column
    ]
    row_of: dict[tuple[str, ...], int] = {}
    for row, key in enumerate(zip(*cells, strict=True)):
        if (earlier := row_of.setdefault(key, row)) != row:
            raise InputError(
                f"--by-occasion: rows {table.rows[earlier]} and {table.rows[row]} of "
                f"{printable(table.source)} are of one occasion ({time.describe(row)}). Keep one."
            )
    if name_key(time.header) == "time" and set(row_of) == set(numbers):
        return np.array([row_of[key] for key in numbers])
    matches = [
        np.array([row_of.get(key, -1) for key in reading])
        for reading in readings
        if len(reading) == occasions
    ]
    best = max(matches, key=lambda rows: (len(set(rows[rows >= 0])), (rows >= 0).sum()))
    if best is matches[-1] or not labels or periods:
        stray = parse_numbers(time)
        if (stray == 0).any() and "0" not in labels:
            raise InputError(
                f"--by-occasion: in {printable(table.source)}, {quoted(time.header)} starts at 0. "
                "Number the occasions from 1."
            )
    return best


def _time_key(label: str) -> str:
    day = np.nan if word_of(label).isdigit() else parse_date(label, "ymd")
    return word_of(level_key(label)) if np.isnan(day) else str(np.datetime64(int(day), "D"))

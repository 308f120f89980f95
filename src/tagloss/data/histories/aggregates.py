"""M-arrays and totals by sample, as histories that have the same likelihood under simple models."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, bad_rows_error
from tagloss.base.limits import MOST_OCCASIONS, require_within
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.roles import ColumnOption, Roles, assign_roles, no_column_error
from tagloss.data.histories.calendar import numbered_columns
from tagloss.data.histories.layout import HistoryTable
from tagloss.data.histories.schedule import Schedule
from tagloss.data.histories.symbols import Notation
from tagloss.data.parsing.values import parse_numbers, read_counts, read_numbers, understood
from tagloss.data.table import Column, Findings, Table

M_ARRAY = {
    "release_year": (
        "release_occasion",
        "release_year",
        "occasion",
        "year",
        "release",
        "time",
        "i",
    ),
    "released": ("released", "releases", "r", "ri", "r(i)", "r_i", "marked"),
    "never_recaptured": ("never_recaptured", "never_seen_again", "never_seen", "never"),
}
_NAMES = {
    "caught": ("caught", "captured", "captures", "catch", "examined", "n2", "c", "ct", "n"),
    "recaptured": ("recaptured", "recaptures", "recaps", "recap", "m2", "r", "rt"),
    "released_marked": (
        *("released_marked", "newly_marked", "new_marks", "marked", "mark", "n1", "m", "mt"),
        *("marked_at_large", "marks_at_large"),
    ),
}
_COUNTING = ("", "number_", "number_of_", "no_", "no_of_", "n_", "total_", "fish_")
TOTALS = {
    role: tuple(
        f"{word}{name}" for word in _COUNTING for name in names if not word or len(name) > 2
    )
    for role, names in _NAMES.items()
} | {"sample": ("sample", "occasion")}
_LOSSES = re.compile(
    r"((n|no|number)_)?(dead|deaths|died|killed|morts?|mortalit(y|ies)|removed|removals|losses)"
    r"(_on_capture)?"
)
_UNMARKED = re.compile(r"un_?(marked|tagged)|new(_.*)?")
_SUMS = re.compile(r"total.*|sum|r_?\(?i\)?|recaptured")


def is_m_array(table: Table) -> bool:
    """Whether the headers say so. Without these, the table could be one of dead recoveries."""
    keys = {name_key(column.header) for column in table.columns}
    return "never_recaptured" in keys and bool(numbered_columns(table.columns))


def is_totals(table: Table, named: set[str]) -> bool:
    """Whether there are numbers caught and recaptured. Zeros and ones are a history's."""
    columns = assign_roles(table, TOTALS, None).columns
    if not {"caught", "recaptured"} <= named | columns.keys():
        return False
    sizes = [c for role, c in columns.items() if role not in {"recaptured", "sample", *named}]
    return all((parse_numbers(column) > 1).any() or column.missing.all() for column in sizes)


def read_m_array(table: Table, column: ColumnOption) -> HistoryTable:
    """Each release becomes a history that ends, as a loss on capture, at its first recapture."""
    roles, findings = (
        _with_last_column(table, assign_roles(table, M_ARRAY, column)),
        Findings.of(table),
    )
    findings.notes += roles.notes(M_ARRAY)
    others = roles.others(table, M_ARRAY)
    run = dict(sorted(numbered_columns(list(others.values())).items()))
    if not run or roles.columns.keys().isdisjoint({"released", "never_recaptured"}):
        expected = "released, beside a numbered column for each occasion of recapture"
        error = no_column_error(table, "the releases of an m-array", expected, "released")
        raise InputError(
            f"{error} If the last column has those never seen again, give --column "
            f'"never_recaptured={printable(table.columns[-1].header)}".'
        )
    require_within(printable(table.source), len(run) + 1, MOST_OCCASIONS, "occasions", "Pool them.")
    recaptured = np.column_stack([_counts(cells, findings) for cells in run.values()])
    stated = {r: read_counts(c, findings) for r, c in roles.columns.items() if r != "release_year"}
    _stop_at_problems(findings, table)
    release, times = _release_occasions(table, roles, np.array(list(run)), recaptured, findings)
    recaptured = recaptured[:, len(run) + 1 - len(times) :]
    returned = recaptured.sum(axis=1)
    released = stated["released"] if "released" in stated else stated["never_recaptured"] + returned
    sizes = [roles.columns[role] for role in stated]
    findings.reject(
        (returned > released)
        | (stated.get("never_recaptured", released - returned) != released - returned),
        sizes,
        "the first recaptures do not fit the number released",
        "count each release once, at its first recapture, and a recapture as released again.",
    )
    findings.reject(
        (recaptured * (np.arange(len(times) - 1) < release[:, None])).sum(axis=1) > 0,
        sizes[:1],
        "recaptures that do not come after the release",
        "put each under the occasion of the recapture, and not under the time since release.",
    )
    _stop_at_problems(findings, table)

    counts = np.column_stack([released - returned, -recaptured])
    row, recapture = np.nonzero(counts)
    seen = np.zeros((len(row), len(times)), dtype=int)
    seen[np.arange(len(row)), release[row]] = 1
    seen[np.flatnonzero(recapture), recapture[recapture > 0]] = 1
    covariates = {
        header: cells
        for header, cells in others.items()
        if cells not in run.values() and not _SUMS.fullmatch(name_key(header))
    }
    labels = tuple(f"{time:.15g}" for time in times)
    summary = {
        "release_occasion": times[release].astype(np.int64),
        "released": released.astype(np.int64),
        **dict(zip(labels[1:], recaptured.T.astype(np.int64), strict=True)),
        "never_recaptured": counts[:, 0].astype(np.int64),
        **{header: understood(cells) for header, cells in covariates.items()},
    }
    findings.notes.append(
        f"Read as an m-array of {counted(released.sum(), 'release')} and "
        f"{counted(returned.sum(), 'first recapture')}, over occasions {labels[0]} to {labels[-1]}."
    )
    role_of = dict.fromkeys((cells.header for cells in run.values()), "first_recaptures")
    return HistoryTable(
        Findings(table.rows[row], [], findings.notes, findings.warnings),
        Column("history", np.array([" ".join(map(str, cells)) for cells in seen.tolist()], object)),
        counts[row, recapture],
        np.zeros(len(row), dtype=bool),
        {header: cells.take(row) for header, cells in covariates.items()},
        tuple((h, role or role_of.get(h)) for h, role in roles.headers(table, M_ARRAY)),
        Notation("plain"),
        Schedule(labels, tuple(np.diff(times).astype(float).tolist())),
        aggregated="m-array",
        summary=pd.DataFrame(summary, index=pd.Index(table.rows, name="row")),
    )


def _with_last_column(table: Table, roles: Roles) -> Roles:
    """A triangle with one column to spare ends in those never seen again, as BUGS code has it."""
    run = list(numbered_columns(table.columns).values())
    if len(run) != len(table.rows) + 1 or roles.columns.keys() - {"release_year"}:
        return roles
    cells = np.nan_to_num(np.column_stack([parse_numbers(c, whole=True) for c in run]))
    if len(run) < 3 or np.tril(cells, -1).any():
        return roles
    columns = {**roles.columns, "never_recaptured": run[-1]}
    return replace(roles, columns=columns, inferred=roles.inferred | {"never_recaptured"})


def _counts(column: Column, findings: Findings) -> Array:
    """Counts in which a blank is 0."""
    filled = Findings(findings.rows[~column.empty], findings.problems)
    counts = np.zeros(len(findings.rows))
    if len(filled.rows):
        counts[~column.empty] = read_counts(column.take(~column.empty), filled)
    return counts


def _stop_at_problems(findings: Findings, table: Table) -> None:
    """A summary with a row left out would be that of another study, so none can be skipped."""
    if findings.problems:
        error = bad_rows_error(table.source, findings.problems, skippable=True)
        text = str(error).rpartition("\n")[0]
        raise InputError(
            f"{text}\nCorrect them: no row of a summary can be left out.", error.problems
        )


def _release_occasions(
    table: Table, roles: Roles, numbers: Array, recaptured: Array, findings: Findings
) -> tuple[Array, Array]:
    """Each row's occasion of release, and the times of all the occasions."""
    column = roles.columns.get("release_year")
    releases = read_numbers(column, findings) if column else np.arange(1.0, len(table.rows) + 1)
    _stop_at_problems(findings, table)
    first = releases.min()
    if numbers[0] == first and not recaptured[:, 0].any():
        numbers = numbers[1:]  # the first occasion has a column, which can only be empty
    times = np.array([first, *numbers])
    if numbers[0] > first and np.isin(releases, times[:-1]).all():
        return np.searchsorted(times, releases), times
    distinct, release = np.unique(releases, return_inverse=True)
    on_one_scale = numbers[0] == first > 1
    if not on_one_scale and len(distinct) == len(numbers) and len(set(np.diff(numbers))) <= 1:
        # The rows and columns are numbered apart, so the first recaptures are on the diagonal.
        step = np.diff(distinct)[-1] if len(distinct) > 1 else 1
        return release, np.array([*distinct, distinct[-1] + step])
    labels = [f"{time:.15g}" for time in distinct]
    raise InputError(
        f"In {printable(table.source)}, the releases ({listed(labels, 6)}) "
        f"and the occasions of recapture ({listed(numbers, 6)}) do not make an m-array, whose "
        "recaptures start at the occasion after the first release. If these are dead recoveries, "
        "use tagloss recovery."
    )


def read_totals(table: Table, column: ColumnOption) -> HistoryTable:
    """Build histories with the totals of each sample, which are all that M0 and Mt depend on."""
    roles, findings = _roles_of_totals(table, column), Findings.of(table)
    findings.notes += roles.notes(TOTALS)
    name, others = printable(table.source), roles.others(table, TOTALS)
    require_within(name, len(table.rows), MOST_OCCASIONS, "samples", "Pool them into fewer.")
    caught = read_counts(roles.columns["caught"], findings)
    recaptured = _counts(roles.columns["recaptured"], findings)
    if _UNMARKED.fullmatch(name_key(header := roles.columns["caught"].header)):
        caught = caught + recaptured
        findings.notes.append(f"The recaptures were added to {quoted(header)}, to give the catch.")
    marks = roles.columns.get("released_marked")
    marks = None if marks is None or marks.missing.all() else marks
    marked = _counts(marks, findings) if marks else caught
    deaths = next((h for h in others if _LOSSES.fullmatch(name_key(h))), None)
    if deaths and not marks:
        marked = caught - _counts(others.pop(deaths), findings)
    _stop_at_problems(findings, table)
    sample = roles.columns.get("sample")
    rows = np.arange(len(table.rows))
    if len(rows) == 1 and marks:  # Petersen's three numbers
        rows, others, sample = np.zeros(2, dtype=int), {}, None
        caught, recaptured = np.append(marked, caught), np.append(0, recaptured)
        marked = caught
    elif marks and (recaptured[0] or (marked[0] and (marked > caught).mean() > 0.5)) and not sample:
        raise _several_studies(table, others)
    elif sample:
        if len(sample.labels) < len(rows):
            raise InputError(
                f"In {name}, {quoted(sample.header)} repeats, so the rows are of several studies. "
                "Keep one with --where."
            )
        if not np.isnan(numbers := parse_numbers(sample)).any():
            rows = np.argsort(numbers)
        caught, recaptured, marked = caught[rows], recaptured[rows], marked[rows]
    released = _released(caught, recaptured, marked, marks, findings)
    at_large = np.cumsum(released - recaptured) - (released - recaptured)
    faults = {
        "more recaptures than animals caught": recaptured > caught,
        "more recaptures than there are marked animals at large": recaptured > at_large,
        "more marked animals released than were caught": (released > caught) | (released < 0),
    }
    for why, faulty in faults.items():
        findings.reject(
            np.isin(np.arange(len(table.rows)), rows[faulty]) & ~findings.bad,
            list(roles.columns.values()),
            why,
            "give a row for each sample from the first on. Count the recaptures among the caught, "
            "and among those released marked.",
        )
    _stop_at_problems(findings, table)
    if losses := (caught - released).sum():
        findings.notes.append(
            f"Caught and not released with a mark, so taken as losses on capture: {losses:,.0f}."
        )
    findings.notes.append(f"Read as the totals of {len(rows)} samples of a closed population.")
    histories = _with_margins(
        *(part.astype(int).tolist() for part in (caught, recaptured, released))
    )
    by_occasion = {h: cells.take(rows) for h, cells in others.items()}
    summary = {"sample": np.arange(1, len(rows) + 1), "caught": caught, "recaptured": recaptured}
    frame = pd.DataFrame(summary | {"released_marked": released}).astype(np.int64)
    return HistoryTable(
        Findings(np.full(len(histories), table.rows[0]), [], findings.notes, findings.warnings),
        Column("history", np.array([" ".join(history) for history, _ in histories], object)),
        np.array([count for _, count in histories], float),
        np.zeros(len(histories), dtype=bool),
        {},
        roles.headers(table, TOTALS),
        Notation("plain"),
        Schedule(tuple(understood(sample)[rows]) if sample else ()),
        by_occasion=by_occasion,
        aggregated="totals",
        summary=frame.assign(**{h: understood(c) for h, c in by_occasion.items()}).set_index(
            pd.Index(table.rows[rows], name="row")
        ),
    )


def _roles_of_totals(table: Table, column: ColumnOption) -> Roles:
    """Where the headers leave a doubt, the values tell the recaptures from the releases."""
    roles = assign_roles(table, TOTALS, column)
    columns, caught = dict(roles.columns), parse_numbers(roles.columns["caught"], whole=True)
    both = ("recaptured", "released_marked")
    if "released_marked" not in columns:
        for other in roles.others(table, TOTALS).values():
            numbers = parse_numbers(other, whole=True)
            if (
                (numbers <= caught)[:-1].all()
                and (numbers == caught).mean() > 0.5
                and len(caught) > 2
            ):
                inferred = roles.inferred | {"released_marked"}
                return replace(roles, columns=columns | {both[1]: other}, inferred=inferred)
    elif roles.named.isdisjoint(both) and [name_key(columns[r].header) for r in both] == ["r", "m"]:
        # Schnabel's R is the recaptures and M the marks. Jolly and Seber have it the other way.
        r, m = (np.nan_to_num(parse_numbers(columns[role], whole=True)) for role in both)
        if m[0] == 0 < r[0]:
            columns |= {both[0]: columns[both[1]], both[1]: columns[both[0]]}
            return replace(roles, columns=columns, inferred=roles.inferred | set(both))
    return roles


def _several_studies(table: Table, others: Mapping[str, Column]) -> InputError:
    conditions = [
        f'--where "{printable(header)}={printable(column.labels[column.codes[0]])}"'
        for header, column in others.items()
        if len(column.labels) > 1
    ]
    example = f", as in {' '.join(conditions[:4])}" if conditions else ""
    return InputError(
        f"In {printable(table.source)}, each row looks like a two-sample study of its own: animals "
        f"marked, and then caught and recaptured. Keep one row with --where{example}. If the rows "
        "are the samples of one study, point to the column that names them, with --column "
        "sample=HEADER."
    )


def _released(
    caught: Array, recaptured: Array, marked: Array, column: Column | None, findings: Findings
) -> Array:
    """The marked animals released from each sample, recaptures included.

    Tables give that, or the newly marked alone, or the marked at large before the sample.
    """
    released, header = marked.copy(), quoted(column.header) if column else ""
    if header and len(marked) > 1 and marked[0] == 0 < marked[1] <= caught[0]:
        released[:-1] = np.diff(marked) + recaptured[:-1]
        findings.notes.append(f"{header} was read as the marked animals at large before a sample.")
    elif header and recaptured[:-1].any() and (marked <= caught - recaptured)[:-1].all():
        released += recaptured
        findings.notes.append(f"{header} was read as the newly marked, without the recaptures.")
    released[-1] = caught[-1]  # what became of the last sample makes no difference
    return released


def _with_margins(
    caught: list[int], recaptured: list[int], released: list[int]
) -> list[tuple[str, int]]:
    """Histories and their signed counts. Which marked animals are the recaptures is arbitrary."""
    at_large: Counter[str] = Counter()
    ended = []
    for sample, totals in enumerate(zip(caught, recaptured, released, strict=True)):
        to_catch, to_lose = totals[1], totals[0] - totals[2]
        in_hand = Counter({"0" * sample + "1": totals[0] - totals[1]})
        missed: Counter[str] = Counter()
        for history, animals in at_large.items():
            in_hand[history + "1"] = min(animals, to_catch)
            missed[history + "0"] = animals - in_hand[history + "1"]
            to_catch -= in_hand[history + "1"]
        for history, animals in in_hand.items():
            if lost := min(animals, to_lose):
                ended.append((history.ljust(len(caught), "0"), -lost))
                in_hand[history], to_lose = animals - lost, to_lose - lost
        at_large = missed + in_hand
    return [*at_large.items(), *ended]

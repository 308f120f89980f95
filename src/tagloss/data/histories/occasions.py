"""A log of sightings, cut into occasions."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, run_starts
from tagloss.base.errors import InputError, bad_rows_error
from tagloss.base.limits import MOST_OCCASIONS, require_within
from tagloss.base.wording import counted, listed, name_key, printable, quoted
from tagloss.data.columns.roles import TAG_LAYOUTS, ColumnOption, Roles
from tagloss.data.parsing.date_text import unordered_fields
from tagloss.data.parsing.dates import read_dates
from tagloss.data.parsing.times import DAYS_IN
from tagloss.data.parsing.values import read_yes_no
from tagloss.data.recaptures.read import read_table
from tagloss.data.sighting_log.rows import id_key
from tagloss.data.table import Column, Findings, Table

OccasionsOption = str | Iterable[str] | None

_UNITS = {"year": "Y", "month": "M", "day": "D"}


def cut_log(
    table: Table,
    roles: Roles,
    occasions: OccasionsOption,
    column: ColumnOption,
    date_order: str | None,
    *,
    permanent: bool,
    retagging: bool,
    skip_invalid: bool,
) -> tuple[Table, str, tuple[float, ...]]:
    """A table of histories, their symbols, and the intervals between occasions."""
    tagged, name = bool(roles.layouts(TAG_LAYOUTS)), printable(table.source)
    if not {"id", "date"} <= set(roles.columns):
        raise InputError(
            f"--occasions cuts a log of sightings, so {name} needs id and date columns. Name them "
            "so, or point to yours, as in --column date=HEADER."
        )
    table, taken = _without_removals(table)
    if not tagged:
        table = replace(
            table, columns=(*table.columns, Column("tags", np.ones(len(table.rows), int)))
        )
    records = read_table(table, column, date_order, permanent=permanent, skip_invalid=skip_invalid)
    log = records._log
    assert log is not None, "an id and a date make a log"
    if log.doubtful:
        raise InputError(
            f"{name} has doubtful identities (rows {listed(one.row for one in log.doubtful)}), "
            "which histories cannot hold. Settle them, or leave those rows out."
        )
    if log.counts["replacements"] and not retagging:
        raise InputError(f"In {name}, lost tags were replaced. Add --retagging.")
    seen = log.sightings
    occasion, intervals, note = _occasions(seen.clock, occasions, date_order)
    remedy = "Pool them into fewer, with --occasions."
    require_within(name, len(intervals) + 1, MOST_OCCASIONS, "occasions", remedy)
    opens = run_starts(seen.animal, occasion)
    firsts = run_starts(seen.animal)
    # Without retagging, the tags at an occasion's last sighting are those that go on.
    chosen = opens if retagging else np.roll(opens, -1)
    tags = np.where(firsts[:, None], seen.departure, seen.arrival)[chosen]
    if seen.counted:
        symbols = np.array(["B", "1", "2"], object)[tags.sum(axis=1)]
    else:
        symbols = np.array(["BB", "01", "10", "11"], object)[2 * tags[:, 0] + tags[:, 1]]
    grid = np.full((firsts.sum(), len(intervals) + 1), "0", dtype=object)
    grid[(firsts.cumsum() - 1)[chosen], occasion[chosen]] = symbols
    first = np.flatnonzero(firsts)
    ids = roles.columns["id"]
    names = ids.spread(list(map(id_key, ids.labels)), object)
    removed = pd.Index(pd.Series(names, table.rows)[seen.row[first]]).isin(names[taken])
    if len(early := np.intersect1d(table.rows[taken], seen.row[~np.roll(firsts, -1)])):
        raise InputError(
            f"{name}, row {early[0]}: the animal is removed, but seen later. Correct the row that "
            "is wrong."
        )
    columns = [
        Column("history", np.array([" ".join(row) for row in grid], object)),
        Column("count", np.where(removed, -1, 1) * seen.count[first]),
        Column("permanent", 1 * seen.permanent[first]),
        *(c.take(first) for h, c in seen.covariates.items() if h not in ("permanent", "cohort")),
    ]
    let_go = "Every animal is taken to have been let go. Mark any other in a column named removed."
    notes = (*records.notes, note, *[let_go] * (not taken.any()))
    cut = Table(
        table.source, seen.row[first], tuple(columns), notes, records.skipped, records.warnings
    )
    return cut, ("counts" if seen.counted else "pairs") if tagged else "plain", intervals


def _without_removals(table: Table) -> tuple[Table, Array]:
    """Also the rows at which the animal was not let go. A blank says that it was."""
    taken, findings = np.zeros(len(table.rows), dtype=bool), Findings(table.rows)
    for column in table.columns:
        if name_key(column.header) == "removed":
            filled = ~column.missing
            findings = Findings(table.rows[filled])
            taken[filled] = read_yes_no(column.take(filled), findings)
    if findings.problems:
        raise bad_rows_error(table.source, findings.problems, skippable=False)
    others = tuple(c for c in table.columns if name_key(c.header) != "removed")
    return replace(table, columns=others), taken


def _occasions(
    days: Array, option: OccasionsOption, date_order: str | None
) -> tuple[Array, tuple[float, ...], str]:
    """Each sighting's occasion. One with no sighting is left out, which lengthens an interval."""
    given = [option] if isinstance(option, str) else list(option or [])
    words = [word for text in given for word in re.split(r"\s*[,;]\s*", str(text).strip())]
    unit = words[0].casefold().removesuffix("s") if len(words) == 1 else "year"
    if len(words) == 1 and unit in _UNITS:
        periods = (
            days.astype(np.int64).astype("datetime64[D]").astype(f"datetime64[{_UNITS[unit]}]")
        )
        starts, occasion = np.unique(periods, return_inverse=True)
        gaps = np.diff(starts.astype(np.int64)).astype(float)
    else:
        findings = Findings(np.arange(len(words)))
        edges = read_dates(Column("", np.array(words, object)), date_order or "dmy", findings)
        ambiguous = not date_order and any(map(unordered_fields, words))
        if (
            findings.problems
            or ambiguous
            or not (np.diff(edges) > 0).all()
            or edges[0] > days.min()
        ):
            raise InputError(
                f"--occasions cannot be {quoted(','.join(words))}. Give year, month or day; or the "
                "date on which each occasion starts, in order and from the first sighting on, as "
                "in 2003-07-01,2004-07-01."
            )
        if len(edges) > 1 and days.max() > edges[-1] + 1.5 * np.diff(edges).max():
            raise InputError(
                f"--occasions ends with {quoted(words[-1])}, but sightings go on until "
                f"{np.datetime64(int(days.max()), 'D')}. Add the later occasions, or remove those "
                "rows."
            )
        used, occasion = np.unique(
            np.searchsorted(edges, days, side="right") - 1, return_inverse=True
        )
        starts, gaps = edges[used].astype(np.int64).astype("datetime64[D]"), np.diff(edges[used])
        gaps = (gaps / DAYS_IN["year"]).round(2 if gaps.min(initial=366) > 360 else 6)
    note = (
        f"Cut into {counted(len(starts), 'occasion')}: {listed(starts, 8)}. Survival and retention "
        f"are per {unit}."
    )
    return occasion, tuple(gaps.tolist()), note

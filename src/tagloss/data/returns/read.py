"""`read_recoveries`: tell the layout, and read it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.keywords import takes
from tagloss.base.wording import listed, printable
from tagloss.data.checked import Checked
from tagloss.data.columns.covariates import has_few_values
from tagloss.data.columns.roles import DATES, assign_roles, no_column_error
from tagloss.data.options import loader_of
from tagloss.data.parsing.values import understood
from tagloss.data.recaptures.animals import unfold
from tagloss.data.recaptures.joining import link
from tagloss.data.recaptures.mistakes import warn_of_look_alikes
from tagloss.data.recaptures.tag_states import TAG_SPELLINGS
from tagloss.data.returns import dated, live_dead, wide
from tagloss.data.returns.options import RecoveriesOptions
from tagloss.data.returns.rows import NEVER, Returns
from tagloss.data.returns.seasons import Seasons, checked_month, checked_seasons
from tagloss.data.returns.yearly import read_yearly
from tagloss.data.returns.years import tabulate
from tagloss.data.table import Findings, Source

SPELLINGS = {
    **{role: (role,) for role in (*wide.ROLES, *dated.ROLES)},
    **TAG_SPELLINGS,
    "recapture_date": ("recapture_date", "recovery_date"),
    "history": ("history", "ch", "cap_hist"),
    "count": ("count", "freq", "frequency"),
}


@dataclass(frozen=True, eq=False)
class Recoveries(Checked):
    """Checked tag returns, as `read_recoveries` returns them.

    `skipped` holds the rows left out, `notes` what was assumed and `warnings` what looks wrong.
    """

    _returns: Returns = field(repr=False)
    _seasons: Seasons = field(repr=False)
    _headers: tuple[tuple[str, str | None], ...] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """The wide table, by each covariate that has up to 30 values. It reads back."""
        returns, fates = self._returns, self._returns.fates
        groups = {h: understood(c) for h, c in fates.covariates.items() if has_few_values(c)}
        keys = [*groups.values(), fates.release, fates.tags_released]
        cohort, examples = group_rows(keys, len(fates.count))
        periods, rows = returns.periods, []
        for number, example in enumerate(examples):
            carried, release = int(fates.tags_released[example]), int(fates.release[example])
            for left in range(carried, 0, -1):
                back = (cohort == number) & (fates.period != NEVER) & (fates.tags == left)
                counts = np.bincount(fates.period[back], fates.count[back], len(periods))
                rows.append(
                    {
                        **{header: values[example] for header, values in groups.items()},
                        "release_year": returns.years[release],
                        "released": int(fates.count[cohort == number].sum()),
                        **(
                            {"tags_released": carried, "tags": left}
                            if 2 in fates.tags_released
                            else {}
                        ),
                        **dict(
                            list(zip(periods, counts, strict=True))[release * returns.per_year :]
                        ),
                    }
                )
        if effort := returns.yearly.get("effort"):
            rows = _with_effort(rows, understood(effort), returns)
        frame = pd.DataFrame(rows, columns=[*(k for k in rows[0] if k not in periods), *periods])
        return frame.astype(dict.fromkeys(periods, "Int64"))


def _with_effort(
    rows: list[dict[str, Any]], effort: Array, returns: Returns
) -> list[dict[str, Any]]:
    """A year with no release needs a row too, to carry its effort."""
    years, periods = returns.years.tolist(), returns.periods
    kept = {key: value for key, value in rows[0].items() if key not in periods}
    kept |= {"released": 0} | {key: 1 for key in ("tags_released", "tags") if key in kept}
    released = {row["release_year"] for row in rows}
    empty = [
        kept | {"release_year": year} | dict.fromkeys(periods[at * returns.per_year :], 0)
        for at, year in enumerate(years)
        if year not in released and effort[at]
    ]
    return [row | {"effort": effort[years.index(row["release_year"])]} for row in rows + empty]


@takes(RecoveriesOptions)
def read_recoveries(data: Source, options: RecoveriesOptions) -> Recoveries:
    """Read and check tag returns: a wide table, a MARK file, live-dead histories or dated records.

    Args:
        data: The path of a table or a MARK file, or a DataFrame.

    Returns:
        The checked returns, which `fit_recovery` takes in place of a file.

    Raises:
        InputError: The table cannot be understood, or has bad rows.

    Examples:
        >>> import tagloss
        >>> data = tagloss.examples.simulated("returns")
        >>> table = tagloss.read_recoveries(data).to_frame()
    """
    loader = loader_of(options)
    column, date_order, skip_invalid = options.column, options.date_order, options.skip_invalid
    start, releases = checked_month(options.year_start), options.releases
    linked = None if releases is None else link(data, releases, column, date_order, loader)
    table = linked.table if linked else loader.load(data, groups=options.groups)
    roles = assign_roles(table, SPELLINGS, linked.column if linked else column)
    undated = np.zeros(len(table.rows), dtype=bool)
    if linked and "recapture_date" in roles.columns:
        undated = roles.columns["recapture_date"].missing
    if not linked and "release_date" in roles.columns and "released" not in roles.columns:
        animals = unfold(table, roles, as_steps=False).first_recaptures()
        table, roles = animals.table, animals.roles(SPELLINGS)
        undated = animals.undated_recaptures
    findings = Findings.of(table)
    has_dates = set(DATES) <= set(roles.columns) and "released" not in roles.columns
    if linked or has_dates or not {"release_year", "history"} & set(roles.columns):
        if linked and "release_date" not in roles.columns:
            expected = "tag1 in both files, or release_date in the recoveries"
            raise no_column_error(table, "the tag numbers or the date of release", expected, "tag1")
        if "release_date" not in roles.columns:
            expected = "release_year, with released and a column for each year of recovery"
            raise no_column_error(table, "the year or date of release", expected, "release_year")
        used, seasons = dated.ROLES, checked_seasons(options.parts, options.fouling_months, None)
        records = dated.one_row_per_animal(table, roles, date_order, undated, findings)
        findings.settle(table.source, skip_invalid=skip_invalid)
        records = dated.with_releases(records, linked, ~findings.bad) if linked else records
        returns = tabulate(
            records, start, options.last_year, seasons.months, table.source, findings
        )
        if findings.problems:
            findings.warnings.append("Leaving out a recovery makes recovery rates too low.")
    elif start or options.last_year:
        raise InputError(
            f"--year-start and --last-year are for dated records, and {printable(table.source)} "
            "has years."
        )
    else:
        is_wide = "release_year" in roles.columns
        used = wide.ROLES if is_wide else live_dead.ROLES
        returns = (wide.read_wide if is_wide else live_dead.read_live_dead)(table, roles, findings)
        seasons = checked_seasons(options.parts, options.fouling_months, returns.per_year)
    findings.notes += roles.notes(used)
    if "count" in used:
        warn_of_look_alikes(roles.others(table, used), roles, findings, only=("count",))
    skipped = findings.settle(table.source, skip_invalid=skip_invalid)
    if not (returns.fates.period != NEVER).any():
        raise InputError(f"{printable(table.source)} has no recovery, so there is nothing to fit.")
    if options.yearly is not None:
        years = loader.load(options.yearly, "yearly")
        by_year = read_yearly(years, returns.years)
        findings.notes += [f"{printable(years.source)}: {note}" for note in years.notes]
        findings.warnings += years.warnings
        if twice := set(by_year) & set(returns.yearly):
            raise InputError(
                f"{listed(twice)} is in both {printable(table.source)} and --yearly. Keep one."
            )
        returns = replace(returns, yearly={**returns.yearly, **by_year})
    size = len(set(table.rows[~findings.bad].tolist()))
    notes, warnings = tuple(findings.notes), tuple(findings.warnings)
    headers = tuple(
        (header, "period" if used == wide.ROLES and wide.is_period(header) else role)
        for header, role in roles.headers(table, used)
    )
    return Recoveries(table.source, skipped, notes, warnings, size, returns, seasons, headers)

"""Checked tag returns, and the wide table that shows them."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.data.checked import Checked
from tagloss.data.columns.covariates import has_few_values
from tagloss.data.parsing.values import understood
from tagloss.data.returns.rows import NEVER, Returns
from tagloss.data.returns.seasons import Seasons


@dataclass(frozen=True, eq=False)
class Recoveries(Checked):
    """Checked tag returns, as `read_recoveries` returns them.

    `skipped` holds the rows left out, `notes` what was assumed and `warnings` what looks wrong.
    """

    _returns: Returns = field(repr=False)
    _seasons: Seasons = field(repr=False)
    _headers: tuple[tuple[str, str | None], ...] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        """Give the wide table, by each covariate that has up to 30 values. It reads back."""
        returns, periods = self._returns, self._returns.periods
        rows = _rows(returns)
        if effort := returns.yearly.get("effort"):
            rows = _with_effort(rows, understood(effort), returns)
        frame = pd.DataFrame(rows, columns=[*(k for k in rows[0] if k not in periods), *periods])
        return frame.astype(dict.fromkeys(periods, "Int64"))


def _rows(returns: Returns) -> list[dict[str, Any]]:
    """A row for each release, number of tags left, and way of being recovered."""
    fates, periods, back = returns.fates, returns.periods, returns.fates.period != NEVER
    groups = {h: understood(c) for h, c in fates.covariates.items() if has_few_values(c)}
    splits = {role: understood(column) for role, column in fates.splits.items()}
    outcomes = list(product(*(sorted(set(labels[back])) for labels in splits.values())))
    keys = [*groups.values(), fates.release, fates.tags_released]
    cohort, examples = group_rows(keys, len(fates.count))
    doubles, rows = 2 in fates.tags_released, []
    for number, example in enumerate(examples):
        carried, release = int(fates.tags_released[example]), int(fates.release[example])
        members = np.flatnonzero(cohort == number)
        head = {header: values[example] for header, values in groups.items()}
        head |= {"release_year": returns.years[release]}
        head |= {"released": int(fates.count[members].sum())}
        end = (release + (returns.max_years or len(returns.years))) * returns.per_year
        for left, outcome in product(range(carried, 0, -1), outcomes):
            chosen = members[back[members] & (fates.tags[members] == left)]
            for labels, label in zip(splits.values(), outcome, strict=True):
                chosen = chosen[labels[chosen] == label]
            counts = np.bincount(fates.period[chosen], fates.count[chosen], len(periods))
            cells = list(zip(periods, counts, strict=True))[release * returns.per_year : end]
            tags = {"tags_released": carried, "tags": left} if doubles else {}
            rows.append(head | tags | dict(zip(splits, outcome, strict=True)) | dict(cells))
    return rows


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

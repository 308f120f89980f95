"""Retention at given tag ages, with its joint uncertainty, for models of tag returns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.columns.times import DAYS_IN
from tagloss.models.shedding.correction.draws import (
    categories_among,
    combinations_of,
    draw_retention,
    positions_of,
)
from tagloss.models.shedding.correction.stored import Level, Retention

_DRAWS = 10_000


@dataclass(frozen=True, eq=False)
class RetentionByAge:
    """One tag's retention, immediate loss included, averaged over models and tag positions."""

    levels: Sequence[Level]
    estimate: Array  # (levels, ages)
    draws: Array  # (draws, levels, ages), which vary together as the fit's estimates do


def retention_by_age(
    retention: Retention, years: Array, columns: Collection[str] | None = None
) -> RetentionByAge:
    """Draw retention at these tag ages, with a fixed seed, for each group that the fit has.

    If the `columns` of the returns are given, groups that the default set chose and that the
    returns cannot tell apart are averaged over.
    """
    times = np.asarray(years, dtype=float) * DAYS_IN["year"] / DAYS_IN[retention.per]
    lacking = [] if columns is None else categories_among(retention, columns)[1]
    levels = combinations_of(retention, without=lacking)
    positions, random = positions_of(retention, None), np.random.default_rng(0)
    with np.errstate(all="ignore"):
        draws = draw_retention(retention, positions, _DRAWS, random)
        kept, drawn = zip(*(draws.at(level, times) for level in levels), strict=True)
    return RetentionByAge(levels, np.stack(kept), np.stack(drawn, axis=1))

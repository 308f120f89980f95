"""Exploitation and total mortality from single-tag recoveries, and survival.

A recovery at time t stands for w = 1 / (Q(t) x reporting) animals. With N the sum of w,

    exploitation = N / released,      Z = (N - 1) / N / (the mean of t, weighted by w),

the second being Chapman's estimator (Gaertner and Hallier 2015, section 2.2.3).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.shedding.correction.draws import RetentionDraws
from tagloss.models.shedding.correction.reporting import Reporting
from tagloss.models.shedding.correction.stored import Level

_ELEMENTS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Group:
    """The recoveries that share their covariates, by distinct time."""

    level: Level
    times: Array
    counts: Array


@dataclass(frozen=True, eq=False)
class Drawn:
    """A value, its draws as the corrections vary, and its draws as the recoveries vary too."""

    value: Array
    corrections: Array
    everything: Array


def weighted_totals(
    groups: Sequence[Group],
    released: float,
    retention: RetentionDraws,
    reporting: Reporting,
    to_fit_unit: float,
    random: np.random.Generator,
) -> list[Drawn]:
    """Give [the sum of w, the sum of w t]: uncorrected, corrected for shedding, and in full.

    The recoveries vary as the released animals' fates would: multinomially.
    """
    size = retention.size
    stages = [Drawn(np.zeros(2), np.zeros((size, 2)), np.zeros((size, 2))) for _ in range(3)]
    unspent, left = np.full(size, round(released)), released
    step = max(1, _ELEMENTS_AT_ONCE // size)
    for group in groups:
        reported, reported_draws = reporting.at(group.level)
        for begin in range(0, len(group.times), step):
            times, counts = group.times[begin : begin + step], group.counts[begin : begin + step]
            again = random.multinomial(
                unspent, np.append(counts, max(0, left - counts.sum())) / left
            )
            again, unspent, left = again[:, :-1], again[:, -1], left - counts.sum()
            kept, draws = retention.at(group.level, times * to_fit_unit)
            both = np.column_stack([np.ones(len(times)), times])
            draws = np.maximum(draws, 1e-12)
            divisors: list[tuple[Array | float, Array | float]] = [
                (1.0, 1.0),
                (kept, draws),
                (kept * reported, draws * reported_draws[:, None]),
            ]
            for totals, (estimate, drawn) in zip(stages, divisors, strict=True):
                totals.value[:] += counts / estimate @ both
                totals.corrections[:] += counts / drawn @ both
                totals.everything[:] += again / drawn @ both
    return stages


def rates_from(totals: Drawn, released: float) -> dict[str, Drawn]:
    exploitation, mortality = [], []
    for total in (totals.value, totals.corrections, totals.everything):
        recovered, time = total[..., 0], total[..., 1]
        exploitation.append(recovered / released)
        mortality.append(np.where(recovered > 0, (recovered - 1) / time, np.nan))
    return {"exploitation": Drawn(*exploitation), "total_mortality": Drawn(*mortality)}


def beta_draws(mean: float, sd: float, size: int, random: np.random.Generator) -> Array:
    """Draw from the beta distribution with this mean and standard deviation."""
    if sd == 0:
        return np.full(size, mean)
    total = mean * (1 - mean) / sd**2 - 1
    return random.beta(mean * total, (1 - mean) * total, size)


def corrected_survival(
    apparent: tuple[float, Array], retention: RetentionDraws, level: Level, period: float
) -> list[Drawn]:
    """Divide apparent survival by retention (Fabrizio et al. 1999), in the first two periods."""
    stated, draws = apparent
    kept, drawn = retention.at(level, period * np.array([1.0, 2.0]))
    kept[1], drawn[:, 1] = kept[1] / kept[0], np.fmin(drawn[:, 1] / drawn[:, 0], 1)
    return [
        Drawn(stated / kept[age], stated / drawn[:, age], draws / drawn[:, age]) for age in (0, 1)
    ]

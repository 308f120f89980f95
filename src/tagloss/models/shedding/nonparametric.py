"""The retention curve of greatest likelihood among all that never rise.

H is a sum of jumps at the ages seen, and tags are lost independently. With one recapture per animal
this is the isotonic regression of the outcomes on age. The jumps are found by adding those that the
score asks for and solving a non-negative least-squares problem for the step, until none is wanted.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.data.columns.covariates import Variable
from tagloss.data.tags.steps import Steps
from tagloss.inference import complex_step as cs
from tagloss.inference.design.levels import describe_level, frame_of
from tagloss.inference.links import LOG_LOG
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.targets import build_targets
from tagloss.models.shedding.likelihood.two_tags import (
    as_observed,
    independent_outcomes,
    outcome_of,
    step_data,
)
from tagloss.models.shedding.sample import SheddingData

_MOST_AGES = 2000
_MOST_ROUNDS = 500


def beside_fitted(
    result: Result, data: SheddingData, categories: Sequence[Variable]
) -> pd.DataFrame:
    """Give each group's two curves at the jumps, at the last age, and at the reported times."""
    recorded = [(v, v.codes) for v in categories if v.codes is not None]
    by_tag = any(v.codes is None and v.name == "tag" for v in categories)
    group, examples = group_rows([codes for _, codes in recorded], len(data.rows.count))
    levels = frame_of([v for v, _ in recorded], [c[examples] for _, c in recorded], len(examples))
    retention, tables = result.model.family.derived[0], []
    numeric = [v for v in result.variables(retention) if not v.categorical and v.codes is not None]
    for number in range(len(examples)):
        inside = group == number
        rows = data.rows.take(inside)
        ages, jumps = monotone_curve(rows, data, by_tag=by_tag)
        means = {v.name: np.average(v.values[v.codes][inside], weights=rows.count) for v in numeric}
        for tag, tag_jumps in enumerate(jumps):
            level = dict(levels.iloc[number]) | ({"tag": data.tag_names[tag]} if by_tag else {})
            within = [time for time in retention.times or () if ages[0] <= time <= ages[-1]]
            times = np.unique([*ages[tag_jumps > 0], ages[-1], *within])
            frame = pd.DataFrame([level | means])
            # Re-releases say nothing of the time before them, so that is taken from the fit.
            begins = float(rows.ages[0].min() * data.time_scale)
            fitted = build_targets(result.model, retention, frame, [begins, *times]).predictors
            kept = LOG_LOG.natural(
                fitted.value(fitted.linear(result.maxima.coefficients[:1]))[0, 0]
            )
            free = np.exp(-tag_jumps.cumsum())[np.searchsorted(ages, times, "right") - 1]
            table = {
                "level": describe_level(level),
                "time": times,
                "nonparametric": free * (kept[0] if begins else 1),
                "fitted": kept[1:],
            }
            tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def monotone_curve(rows: Steps, data: SheddingData, *, by_tag: bool) -> tuple[Array, Array]:
    """The ages, and the jump in H at each: a row for each tag, or one for both."""
    start, end = (np.broadcast_to(a * data.time_scale, (2, len(rows.count))) for a in rows.ages)
    ages = np.unique(end)
    ages = ages[np.unique(np.linspace(0, len(ages) - 1, _MOST_AGES).round().astype(int))]
    high = np.searchsorted(ages, end) + 1
    low = np.where(start > 0, np.searchsorted(ages, start, side="right"), 0)
    low = np.minimum(low, high - (end > start))
    shift = by_tag * len(ages) * np.arange(2)[:, None]
    outcome = outcome_of(rows.after)
    keys = [*low, *high, outcome, outcome_of(rows.before), rows.permanent]
    cell, first = group_rows(keys, len(outcome))
    known = step_data(
        start[:, first],
        end[:, first],
        rows.before[first],
        rows.permanent[first],
        identical=data.identical,
        reporting_ratio=data.reporting_ratio,
    )
    counts, seen = np.bincount(cell, rows.count), (outcome[first], np.arange(len(first)))
    low, high, size = low[:, first] + shift, high[:, first] + shift, (1 + by_tag) * len(ages)

    def loss_from(jumps: Array) -> Array:
        total = np.append(0, jumps.cumsum())
        return total[high] - total[low]

    def log_probabilities(loss: Array) -> Array:
        return as_observed(independent_outcomes(loss, known["carried"]), known)

    def loglik(jumps: Array) -> float:
        return float(counts @ log_probabilities(loss_from(jumps))[seen])

    def derivatives(jumps: Array) -> Array:
        moved = cs.join(loss_from(jumps), cs.STEP * np.eye(2)[:, :, None])
        return log_probabilities(moved)[:, seen[0], seen[1]].imag / cs.STEP

    from scipy.optimize import nnls

    jumps = _first_jumps(low, high, (rows.before & ~rows.after)[first].T, size)
    height = loglik(jumps)
    for _ in range(_MOST_ROUNDS):
        by_tag_loss = derivatives(jumps)
        pushes = [
            np.bincount(edge.ravel(), (by_tag_loss * counts).ravel(), size + 1)
            for edge in (low, high)
        ]
        score = (pushes[0] - pushes[1]).cumsum()[:-1]
        around = np.pad(score, 1, constant_values=-np.inf)
        wanted = (score > 0) & (score >= around[:-2]) & (score > around[2:])
        support = np.flatnonzero((jumps > 0) | wanted)
        if len(support) == 0:
            break
        covers = (low[:, :, None] <= support) & (support < high[:, :, None])
        jacobian = (covers * by_tag_loss[:, :, None]).sum(axis=0) * np.sqrt(counts)[:, None]
        step = -jumps
        goal = jacobian @ jumps[support] + np.sqrt(counts)
        step[support] += nnls(jacobian, goal, maxiter=50 * len(support))[0]
        trials = [jumps + step * 0.5**halvings for halvings in range(12)]
        heights = np.nan_to_num([loglik(trial) for trial in trials], nan=-np.inf)
        if heights.max() < height + 1e-11:
            break
        jumps, height = trials[int(heights.argmax())], heights.max()
    return ages, np.where(jumps > 1e-9, jumps, 0).reshape(-1, len(ages))


def _first_jumps(low: Array, high: Array, lost: Array, size: int) -> Array:
    """As few jumps as give every lost tag a chance of being lost."""
    jumps, last = np.zeros(size), -1
    for end, begin in sorted(zip(high[lost].tolist(), low[lost].tolist(), strict=True)):
        if last < begin:
            last = end - 1
            jumps[last] = 1
    return 0.3 * jumps / max(1, jumps.sum())

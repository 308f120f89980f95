"""Sparse cells pooled, so that the statistics of a test of fit are near their chi-square."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tagloss.base.arrays import Array

_MOST_POOLS = 100  # in a group; more would only blunt the test


@dataclass(frozen=True, eq=False)
class Pools:
    """A pool is a run of strata. Each has one pooled cell or more."""

    cell_of: Array  # (outcomes, strata)
    first: Array  # for each pooled cell, the first stratum of its pool
    last: Array
    holds: Array  # (pooled cells, outcomes)

    @property
    def free(self) -> int:
        """The cells that the pools' totals do not determine."""
        return len(self.first) - len(set(self.first.tolist()))

    def total(self, values: Array) -> Array:
        """Sum (batch, outcomes, strata) into (batch, pooled cells)."""
        flat, size = self.cell_of.ravel(), len(self.first)
        totals = [np.bincount(flat, member.ravel(), size) for member in values]
        return np.array(totals).reshape(len(values), size)


def pool(expected: Array, groups: Array, least: float) -> Pools:
    """Pool (outcomes, strata) until each cell expects `least`. `groups` must be sorted.

    Neighbouring strata are pooled first. An outcome too rare in its whole group joins the next
    rarest.
    """
    cell_of = np.zeros(expected.shape, dtype=np.int64)
    spans: list[tuple[int, int]] = []
    holds = []
    edges = np.flatnonzero(np.diff(groups, prepend=-1, append=-1)).tolist()
    for begin, end in pairwise(edges):
        for low, high in _runs(expected[:, begin:end], least):
            strata = slice(begin + low, begin + high)
            totals = expected[:, strata].sum(axis=1)
            for outcomes in _merge_outcomes(totals, least):
                cell_of[outcomes, strata] = len(spans)
                spans.append((strata.start, strata.stop - 1))
                holds.append(np.isin(np.arange(len(totals)), outcomes) & (totals > 0))
    first, last = np.array(spans).T
    return Pools(cell_of, first, last, np.array(holds))


def _runs(expected: Array, least: float) -> list[tuple[int, int]]:
    size, totals = expected.shape[1], expected.sum(axis=1)
    running = expected[totals >= least].cumsum(axis=1)
    needed = np.maximum(least, totals[totals >= least] / _MOST_POOLS) - 1e-9
    ends = [0]
    while len(running) > 1:
        so_far = running[:, ends[-1] - 1] if ends[-1] else 0
        end = int(max(map(np.searchsorted, running, so_far + needed))) + 1
        if end > size:
            break
        ends.append(end)
    ends = [*(ends[:-1] or [0]), size]  # what is left over joins the last pool
    return list(pairwise(ends))


def _merge_outcomes(totals: Array, least: float) -> list[list[int]]:
    merged: list[list[int]] = [[]]
    expected = 0.0  # in the last of them
    for outcome in np.argsort(totals.round(9), kind="stable").tolist():
        if merged[-1] and expected >= least - 1e-6:
            merged.append([])
            expected = 0.0
        merged[-1].append(outcome)
        expected += totals[outcome]
    if len(merged) > 1 and expected < least - 1e-6:
        merged[-2:] = [merged[-2] + merged[-1]]
    return sorted(merged, key=lambda outcomes: outcomes[-1])

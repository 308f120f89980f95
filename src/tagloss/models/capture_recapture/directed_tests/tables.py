"""Tests of one table of counts, and the verdict on their sum."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Check
from tagloss.inference.distributions import chi_square_tail

FAILS_BELOW = 0.01  # several tests are run on every data set, each in two ways

_LEAST_EXPECTED = 2
_LEAST_FOR_MIXTURE = 5
# What a failure points to, where z is negative and where it is positive.
_POINTS_TO = {
    "3.SR": ("tags that wear, or animals that age", "transients, or young that survive less"),
    "3.Sm": ("unequal catchability",) * 2,
    "2.CT": ("trap-happiness, temporary emigration or unequal catchability", "trap-shyness"),
    "2.CL": ("temporary emigration, or a trap response that lasts several occasions",) * 2,
    "capture frequencies": ("a trap response, or arrivals and departures", "unequal catchability"),
}


@dataclass(frozen=True)
class Component:
    """The test of one table."""

    chi_squared: float = 0
    df: int = 0
    sign: float = 0


def judged(name: str, statistic: float, df: int, z: float) -> Check:
    p = chi_square_tail(statistic, df) if df else 1.0
    fails = p < FAILS_BELOW or math.erfc(abs(z) / math.sqrt(2)) < FAILS_BELOW
    points_to = _POINTS_TO[name][bool(z > 0)] if fails else ""
    return Check(name, float(statistic), df, p, float(z), points_to)


def _expected(table: Array) -> Array:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def independence(table: Array) -> Component:
    """Pearson's test of a table of two rows; or Fisher's, if pooling leaves it sparse."""
    if not table.sum(axis=1).all():
        return Component()
    pooling_left = False  # the late columns go first, and then whichever end is lighter
    while table.shape[1] > 2 and _expected(table).min() < _LEAST_EXPECTED:
        starts = np.delete(np.arange(table.shape[1]), 1 if pooling_left else -1)
        table = np.add.reduceat(table, starts, axis=1)
        left, right = table[:, 0].sum(), table[:, -1].sum()
        pooling_left = pooling_left if left == right else left < right
    if table.shape[1] < 2 or not table.sum(axis=0).all():
        return Component()
    expected = _expected(table)
    if expected.min() < _LEAST_EXPECTED:
        chi_squared = NormalDist().inv_cdf(_fisher_p(table) / 2) ** 2
    else:
        chi_squared = ((table - expected) ** 2 / expected).sum()
    return Component(float(chi_squared), table.shape[1] - 1, np.sign(table[0, 0] - expected[0, 0]))


def _fisher_p(table: Array) -> float:
    """The chance, given the margins, of a 2 by 2 table that is no likelier than this one."""
    shift = np.arange(-min(table[0, 0], table[1, 1]), min(table[0, 1], table[1, 0]) + 1)
    tables = table.ravel() + shift[:, None] * np.array([1, -1, -1, 1])
    log_weights = -np.vectorize(math.lgamma)(tables + 1).sum(axis=1)
    weights = np.exp(log_weights - log_weights.max())
    p = weights[weights <= weights[shift == 0] * (1 + 1e-7)].sum() / weights.sum()
    return float(np.clip(p, 1e-300, 1))


def mixture(table: Array) -> Component:
    """Test 2 for several sites, where those missed at an occasion were at sites that are not known.

    They must then be a mixture of those seen at each site (Pradel, Wintrebert and Gimenez 2003).
    Of those seen at site i, A[i, j] are next seen soon at j, and b[i] later. Of those missed, x[j]
    and y are. The mixture has weights w = x A⁻¹, and so predicts y = w b. The difference is scaled
    by its delta-method variance, with the counts as Poisson. The table is [[A, b], [x, y]].
    """
    a, b, x, y = table[:-1, :-1], table[:-1, -1], table[-1, :-1], table[-1, -1]
    margins = np.concatenate([table.sum(axis=0), table.sum(axis=1)])
    if margins.min() < _LEAST_FOR_MIXTURE or np.linalg.matrix_rank(a) < len(a):
        return Component()
    weights, odds = np.linalg.solve(a.T, x), np.linalg.solve(a, b)
    predicted = weights @ b
    variance = (y + abs(predicted)) / 2 + x @ odds**2 + weights**2 @ (b + a @ odds**2)
    return Component(float((y - predicted) ** 2 / variance), 1, np.sign(predicted - y))

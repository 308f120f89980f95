"""Goodness of fit: G = 2 sum O log(O / E) and Pearson's sum (O - E)^2 / E, over pooled cells.

G / df estimates the overdispersion, c-hat (Fabrizio et al. 1999).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows, run_starts
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.family import TestLayout
from tagloss.inference.goodness_of_fit.pooling import Pools, pool
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.maxima.boundaries import flat_below
from tagloss.inference.maxima.search import LocalMaxima
from tagloss.inference.model import Model
from tagloss.inference.records import Records
from tagloss.inference.uncertainty.bootstrap import in_batches, refit

LEAST_EXPECTED = 5.0
_MOST_IMPUTATIONS = 20  # enough for the mean of a statistic


@dataclass(frozen=True)
class Simulated:
    """The parametric bootstrap: where the statistics fall among refits to simulated counts."""

    g_p: float = math.nan
    pearson_p: float = math.nan
    c_hat: float = math.nan
    replicates: int = 0
    failed: int = 0


@dataclass(frozen=True, eq=False)
class DevianceTest:
    """`records` splits the model's strata by whatever else the layout tells apart."""

    model: Model
    maxima: LocalMaxima
    layout: TestLayout
    records: Records
    examples: Array  # a record of each of its strata
    least: float

    @property
    def g(self) -> float:
        return float(self._observed[0])

    @property
    def pearson(self) -> float:
        return float(self._observed[1])

    @cached_property
    def df(self) -> int:
        """Free cells, less the parameters that still bear on them after pooling.

        A random effect counts only so far as it is not shrunk to 0.
        """
        d_log_p = self.model.likelihood.jacobian(self._maximum)[0]
        moves = (np.nan_to_num(row)[:, self._source] * self._expected for row in d_log_p)
        jacobian = np.array([self._pools.total(move[None])[0] for move in moves])
        expected = self._pools.total(self._expected[None])[0]
        jacobian = jacobian.reshape(-1, len(expected)) / np.sqrt(np.maximum(expected, 1e-300))
        information = jacobian @ jacobian.T
        precision = self.model.penalty.precision if self.model.penalty else np.zeros(len(jacobian))
        sizes, axes = np.linalg.eigh(information + np.diag(precision))
        felt = sizes > flat_below(self.maxima.loglik[0])
        shrinkage = (precision @ axes[:, felt] ** 2 / sizes[felt]).sum()
        return max(0, self._pools.free - round(felt.sum() - shrinkage))

    @property
    def g_p(self) -> float:
        return chi_square_tail(self.g, self.df)

    @property
    def pearson_p(self) -> float:
        return chi_square_tail(self.pearson, self.df)

    @property
    def c_hat(self) -> float:
        return self.g / self.df if self.df else math.nan

    def cells(self) -> pd.DataFrame:
        pools, names = self._pools, np.array(self.layout.outcomes)
        observed, expected = pools.total(np.stack([self.records.counts, self._expected]))
        labels = self.layout.describe(self.examples[pools.first], self.examples[pools.last])
        return labels.assign(
            outcome=[" or ".join(names[held]) for held in pools.holds],
            observed=observed,
            expected=expected,
            residual=(observed - expected) / np.sqrt(expected),
        )

    def simulate(self, settings: IntervalSettings) -> Simulated:
        """Each stratum keeps its number of animals, and draws their outcomes from the fit."""
        if self.df == 0:
            return Simulated()
        shares = self._shares(self._maximum)[0].T
        shares = shares / shares.sum(axis=1, keepdims=True)

        def work(numbers: Array, random: np.random.Generator) -> Array:
            trials = self.records.in_imputations(numbers % self.records.imputations).sum(axis=1)
            counts = random.multinomial(trials.round().astype(np.int64), shares)
            return self._refitted(counts.transpose(0, 2, 1).astype(float))

        total = settings.replicates
        statistics = np.concatenate(in_batches(work, total, self.records.counts.size, settings))
        if len(statistics) == 0:
            return Simulated(replicates=total, failed=total)
        g_p, pearson_p = (1 + (statistics >= self._observed - 1e-9).sum(axis=0)) / (
            1 + len(statistics)
        )
        c_hat = self.g / statistics[:, 0].mean()
        return Simulated(float(g_p), float(pearson_p), float(c_hat), total, total - len(statistics))

    @property
    def _maximum(self) -> Array:
        return self.maxima.coefficients[:1]

    @cached_property
    def _source(self) -> Array:
        return self.model.records.stratum[self.examples]

    def _shares(self, coefficients: Array) -> Array:
        return np.exp(self.model.likelihood.log_probabilities(coefficients))[..., self._source]

    @cached_property
    def _expected(self) -> Array:
        return self._shares(self._maximum)[0] * self.records.counts.sum(axis=0)

    @cached_property
    def _pools(self) -> Pools:
        return pool(self._expected, self.records.groups, self.least)

    @cached_property
    def _observed(self) -> Array:
        """Averaged counts would look too smooth, so imputations are tested one by one."""
        if self.records.imputation is None:
            return self._statistics(self.records.counts[None], self._maximum)[0]
        numbers = np.arange(min(_MOST_IMPUTATIONS, self.records.imputations))
        statistics = self._refitted(self.records.in_imputations(numbers))
        return statistics.mean(axis=0) if len(statistics) else np.full(2, np.nan)

    def _refitted(self, counts: Array) -> Array:
        """The statistics of those data sets whose refit converged."""
        order = np.argsort(self._source)
        starts = np.flatnonzero(run_starts(self._source[order]))
        gathered = np.add.reduceat(counts[..., order], starts, axis=2)
        optimum = refit(self.model, self.maxima, self.model.likelihood.with_counts(gathered))
        return self._statistics(counts[optimum.converged], optimum.coefficients[optimum.converged])

    def _statistics(self, counts: Array, coefficients: Array) -> Array:
        observed = self._pools.total(counts)
        expected = self._pools.total(self._shares(coefficients) * counts.sum(axis=1, keepdims=True))
        g = 2 * np.where(observed > 0, observed * np.log(observed / expected), 0).sum(axis=1)
        pearson = np.where(expected > 0, (observed - expected) ** 2 / expected, 0).sum(axis=1)
        return np.column_stack([np.maximum(g, 0), pearson])


def fit_test(
    model: Model, maxima: LocalMaxima, least: float = LEAST_EXPECTED
) -> DevianceTest | None:
    """For a model whose strata are each one multinomial. None if the family has no test."""
    layout, records = model.family.test_layout(model.designs), model.records
    if layout is None:
        return None
    group = group_rows(layout.groups, len(records.count))[0]
    stratum, examples = group_rows([group, *layout.order, records.stratum], len(group))
    finer = replace(records, stratum=stratum, groups=group[examples])
    test = DevianceTest(model, maxima, layout, finer, examples, least)
    with np.errstate(all="ignore"):
        _ = test.g, test.df
    return test

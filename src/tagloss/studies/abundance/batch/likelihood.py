"""The Jolly-Seber likelihood with tag loss, for constant rates and entries free by time.

This is a fast path for studies; fits use `models/chain/cells.py`. It has the likelihood of
Malcolm-White et al. (2020) in cell form, with a term for recycling:

    log L = sum over recapture cells of n log(probability) + sum over j of (u[j] log m[j] - m[j])

The first captures u are Poisson with means m = c + A m, or m = (I - A)^-1 c, where c is the
entrants times capture and A is `CellProbabilities.carry_over`. A point holds the logs of survival,
capture and retention, and then c by group and occasion. Unless an entry is held at 0, c fits the
first captures exactly, so the recaptures alone give the rates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.bounded import BoundedOptimum, Box, maximise_within
from tagloss.studies.abundance.batch.probabilities import FIRST, SECOND, CellProbabilities
from tagloss.studies.abundance.batch.statistics import SufficientStatistics

LOWEST = np.log(1e-6)


@dataclass(frozen=True, eq=False)
class FirstCaptures:
    """The expected first captures m, as (batch, groups, occasions), and their parts."""

    carried: Array  # A, with its derivatives
    inverse: Array  # (I - A)^-1
    means: Array

    @classmethod
    def at(cls, carried: Array, points: Array) -> "FirstCaptures":
        inverse = np.linalg.inv(np.eye(carried.shape[-1]) - carried[0])
        entries = points[:, 3:].reshape(*inverse.shape[:3], 1)
        return cls(carried, inverse, np.maximum((inverse @ entries)[..., 0], 0))

    @cached_property
    def jacobian(self) -> Array:
        """dm = (I - A)^-1 (dc + dA m), as (batch, groups, occasions, coordinates)."""
        batch, groups, occasions = self.means.shape
        by_rate = (self.inverse @ (self.carried[FIRST] @ self.means[..., None]))[..., 0]
        by_entry = self.inverse[:, :, :, None] * np.eye(groups)[:, None, :, None]
        by_entry = by_entry.reshape(batch, groups, occasions, -1)
        return np.concatenate([np.moveaxis(by_rate, 0, -1), by_entry], axis=-1)

    def log_likelihood(self, counts: Array) -> tuple[Array, Array, Array]:
        """Give the Poisson log-likelihood, its score and its observed information.

        With r = u / m - 1, the score is r' dm and the information is dm' diag(u / m^2) dm - r' d2m,
        where d2m = (I - A)^-1 (d2A m + dA dm + dA dm).
        """
        ratio = np.where(counts > 0, counts / self.means, 0)
        value = (np.where(counts > 0, counts * np.log(self.means), 0) - self.means).sum(axis=(1, 2))
        flat = self.jacobian.reshape(len(counts), counts[0].size, -1)
        score = ((ratio - 1).reshape(len(counts), 1, -1) @ flat)[:, 0]
        information = outer_sum(flat, np.where(counts > 0, ratio / self.means, 0))
        residual_terms = (ratio - 1)[:, :, None] @ self.inverse @ self.carried[1:]
        residual_terms = residual_terms.reshape(9, len(counts), -1).swapaxes(0, 1)
        mixed = residual_terms[:, :3] @ flat
        information[:, :3] -= mixed
        information[:, :, :3] -= mixed.swapaxes(1, 2)
        curvature = (residual_terms @ self.means.reshape(len(counts), -1, 1))[..., 0]
        information[:, :3, :3] -= curvature[:, SECOND - 1]
        return value, score, information


@dataclass(frozen=True, eq=False)
class ConstantRates:
    """A batch of data sets and one model of them. Without `loses_tags`, retention is held at 1."""

    statistics: SufficientStatistics
    marks: Array
    recycled: bool
    loses_tags: bool

    @property
    def recycles(self) -> Array:
        return ~self.marks & self.recycled

    @cached_property
    def doubles(self) -> Array:
        """The share given two tags. An occasion with no first capture takes that of all."""
        firsts, doubles = self.statistics.firsts, self.statistics.doubles
        overall = doubles.sum(axis=2, keepdims=True) / np.maximum(firsts.sum(2, keepdims=True), 1)
        return np.where(firsts > 0, doubles / firsts, overall)

    def probabilities(self, points: Array, orders: int = 10) -> CellProbabilities:
        return CellProbabilities(points[:, :3], self.marks, self.statistics.firsts.shape[2], orders)

    def recapture_log_likelihood(self, points: Array, members: Array) -> tuple[Array, Array, Array]:
        return self._recaptures(self.probabilities(points), members)

    def log_likelihood(self, points: Array, members: Array) -> tuple[Array, Array, Array]:
        """Give the value, the score and the observed information for these members of the batch."""
        probabilities = self.probabilities(points)
        firsts = FirstCaptures.at(
            probabilities.carry_over(self.doubles[members], self.recycles), points
        )
        value, score, information = firsts.log_likelihood(self.statistics.firsts[members])
        recaptures = self._recaptures(probabilities, members)
        score[:, :3] += recaptures[1]
        information[:, :3, :3] += recaptures[2]
        return value + recaptures[0], score, information

    def fit_rates(self) -> Array:
        """Estimate the logs of the rates from the recaptures alone."""
        by_lag = self.statistics.steps.sum(axis=(1, 2, 3))
        capture = (by_lag.sum(axis=1) + 1) / (by_lag @ np.arange(1, by_lag.shape[1] + 1) + 2)
        start = np.log(np.column_stack(np.broadcast_arrays(0.6, 0.8 * capture, 0.6)))
        return maximise_within(self.recapture_log_likelihood, start, self.box(3)).point

    def fit(self, log_rates: Array) -> BoundedOptimum:
        carried = self.probabilities(log_rates, 1).carry_over(self.doubles, self.recycles)[0]
        entries = self.statistics.firsts - (carried @ self.statistics.firsts[..., None])[..., 0]
        start = np.hstack([log_rates, entries.reshape(len(entries), -1)])
        return maximise_within(self.log_likelihood, start, self.box(start.shape[1]))

    def box(self, size: int) -> Box:
        entries = np.ones(size - 3)
        return Box(
            lower=np.append([LOWEST, LOWEST, LOWEST * self.loses_tags], 0 * entries),
            upper=np.append(np.zeros(3), np.inf * entries),
            longest=np.append(np.ones(3), np.inf * entries),
        )

    def _recaptures(
        self, probabilities: CellProbabilities, members: Array
    ) -> tuple[Array, Array, Array]:
        counts, kinds, starts = self._cells
        counts, cells = counts[members], probabilities.of_recaptures(kinds, starts)
        ratio = np.where(counts > 0, counts / cells[0], 0)
        value = np.where(counts > 0, counts * np.log(cells[0]), 0).sum(axis=1)
        derivatives = np.einsum("obc,bc->bo", cells[1:], ratio)
        outer = outer_sum(
            np.moveaxis(cells[FIRST], 0, -1), np.where(counts > 0, ratio / cells[0], 0)
        )
        return value, derivatives[:, :3], outer - derivatives[:, SECOND - 1]

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        """The counts of the cells that can occur, and which those are.

        A step has the same probability in any group that can show it, so the groups are summed.
        """
        carries = (np.arange(3) > 0) | self.marks[:, None]
        shown = carries.any(axis=0)
        kinds, starts = (
            np.array(np.nonzero(np.tril(np.outer(shown, shown)))),
            np.array(np.nonzero(carries)),
        )
        counts = [self.statistics.steps.sum(axis=1)[:, *kinds], self.statistics.never[:, *starts]]
        return np.hstack(counts).reshape(len(self.statistics.never), -1), kinds, starts


def outer_sum(derivatives: Array, weights: Array) -> Array:
    """Sum weighted outer products, from (batch, ..., coordinates) and (batch, ...)."""
    derivatives = derivatives.reshape(len(derivatives), -1, derivatives.shape[-1])
    return (derivatives * weights.reshape(len(derivatives), -1, 1)).swapaxes(1, 2) @ derivatives

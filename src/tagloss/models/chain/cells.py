"""The likelihood of capture histories, by a forward pass, and its score, by a backward one.

    log L = sum over r, j, o of  m(r, j, o) log q(r, j, o)  +  sum over r of  n(r) log chi(r)
          + sum over groups g and occasions j of  u(g, j) log( f(g, j) / sum over i of f(g, i) )

Of release r, m(r, j, o) animals are next seen at occasion j with outcome o, and n(r) never again.
With a(r) the filtered distribution of their state, M the m-array and E the emission matrix,

    q(r, j, o) = a(r) M(occasion of r, j) E(o),        chi(r) = 1 - sum over j, o of q(r, j, o).

The first line alone is the Cormack-Jolly-Seber likelihood. In the second, u counts the first
captures and f is their expected number (`population.py`), by site too where there are sites.

Together they are the likelihood of Malcolm-White, McMahon and Cowen (2020) given the number of
histories, n. The superpopulation is then estimated, as they do, by n / (1 - P0). In their terms:

    psi x p                              f, at the occasion of a history's first capture
    the products over p, phi and lambda  the q of each of its segments
    chi                                  chi, at its last capture
    1 - P0                               the sum of f, for entry probabilities b that sum to 1

Their T, the share that is double-tagged, is taken as given here. So are the losses on capture.
"""

import operator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.m_array import MArray
from tagloss.models.chain.matrices import Matrices
from tagloss.models.chain.population import Population, by_cohort
from tagloss.models.chain.releases import TINY, Releases, by_row
from tagloss.models.chain.states import StateSpace
from tagloss.models.chain.sums import product, sum_rows, transposed


@dataclass(frozen=True, eq=False)
class ForwardPass:
    """The parts of the likelihood that do not depend on which releases occurred."""

    space: StateSpace
    matrices: Matrices
    base: "ForwardPass | None" = None  # one that differs only in its entries

    @cached_property
    def m_array(self) -> MArray:
        return MArray.forward(self.space, self.matrices)

    @cached_property
    def caught(self) -> Array:
        return self.m_array.caught if self.base is None else self.base.caught

    @cached_property
    def population(self) -> Population:
        return Population.forward(self.space, self.matrices)

    @cached_property
    def newly_marked(self) -> Array:
        """(..., groups, occasions, classes, states): the weights of the states at first capture.

        Where first captures are not modelled, they are those of an animal that enters.
        """
        sampling = self.space.sampling
        if sampling.first_captures:
            return self.population.first_captures
        occasions = np.arange(sampling.occasions)
        cohorts = np.minimum(occasions, sampling.cohorts - 1)
        return by_cohort(self.space, self.matrices).initial[..., cohorts, occasions, :, :]

    @cached_property
    def first_captures(self) -> Array:
        """f, as (..., groups, occasions x sites)."""
        by_site = product(self.population.first_captures.sum(axis=-2), self.space.at_site)
        return by_site.reshape(*by_site.shape[:-2], -1)

    @cached_property
    def first_capture_cells(self) -> Array:
        return self.first_captures / self.first_captures.sum(axis=-1, keepdims=True)

    @cached_property
    def outcomes(self) -> Array:
        """M E, as (..., rows of the m-array, classes x marked states, recapture cells)."""
        if self.base is not None:
            return self.base.outcomes
        rows = by_row(self.caught)
        outcomes = rows.reshape(-1, rows.shape[-1]) @ self.space.emission
        return outcomes.reshape(*rows.shape[:-4], -1, self.space.sampling.recapture_cells)

    def filtered(self, releases: Releases) -> Array:
        if not releases.hidden.any():
            return releases.generic
        return releases.filtered(self.caught, self.newly_marked)

    def release_cells(self, releases: Releases) -> Array:
        """q and then chi, as (..., releases, cells)."""
        return _with_never(releases.times(_flat(self.filtered(releases)), self.outcomes))

    def release_slopes(self, releases: Releases) -> tuple[Array, Array]:
        """The same for a first axis of complex steps: the cells, and their imaginary parts."""
        filtered, outcomes = _flat(self.filtered(releases)), self.outcomes
        real_filtered = np.ascontiguousarray(filtered[(0,) * (filtered.ndim - 3)].real)
        real_outcomes = np.ascontiguousarray(outcomes[(0,) * (outcomes.ndim - 4)].real)
        cells = _with_never(releases.times(real_filtered, real_outcomes))
        terms = []  # of the product rule
        if np.iscomplexobj(filtered):
            terms.append(releases.times(filtered.imag.copy(), real_outcomes))
        if np.iscomplexobj(outcomes):
            terms.append(releases.times(real_filtered, outcomes.imag.copy()))
        slopes = reduce(operator.iadd, terms) if terms else np.zeros((1, *cells.shape))
        slopes[..., -1] = -np.einsum("...c->...", slopes)
        return cells, slopes

    def log_likelihood(self, releases: Releases, recaptures: Array, first_captures: Array) -> Array:
        occupied = _Occupied(releases, recaptures, _flat(self.filtered(releases)), self.outcomes)
        return occupied.log_likelihood + self._of_first_captures(first_captures)

    def backward(
        self, releases: Releases, recaptures: Array, first_captures: Array
    ) -> tuple[Array, Matrices]:
        """log L and its derivatives in the matrices, for these counts and one batch axis.

        With a `base`, only those in the entries are found.
        """
        filtered, adjoint = self.filtered(releases), self._no_adjoint()
        occupied = _Occupied(releases, recaptures, _flat(filtered), self.outcomes)
        d_caught, d_marked = None, np.zeros(())
        if self.base is None:
            d_outcomes = occupied.d_outcomes().reshape(-1, len(self.space.sampling.outcomes))
            d_caught = (d_outcomes @ self.space.emission.T).reshape(self.caught.shape)
        if releases.hidden.any():
            d_filtered = occupied.d_filtered().reshape(filtered.shape)
            d_marked = releases.backward(
                self.caught, self.newly_marked, filtered, d_filtered, d_caught
            )
        if d_caught is not None:
            self.m_array.backward(d_caught, adjoint)
        self._back_to_entry(d_marked, first_captures, adjoint)
        return occupied.log_likelihood + self._of_first_captures(first_captures), adjoint

    def backward_from_first_captures(self, first_captures: Array) -> Matrices:
        """The derivatives of the second line of log L alone."""
        adjoint = self._no_adjoint()
        self._back_to_entry(np.zeros(()), first_captures, adjoint)
        return adjoint

    def _no_adjoint(self) -> Matrices:
        sampling = self.space.sampling
        leading = (max(map(len, self.matrices)), sampling.units, sampling.occasions)
        return Matrices(*(np.zeros((*leading, *part.shape[-2:])) for part in self.matrices))

    def _back_to_entry(self, d_marked: Array, first_captures: Array, adjoint: Matrices) -> None:
        """Add what follows from the derivatives in `newly_marked`, and from any first captures."""
        sampling = self.space.sampling
        if sampling.first_captures:
            expected = self.first_captures
            histories = first_captures.sum(axis=-1, keepdims=True)
            d_first = _ratio(first_captures, expected) - histories / expected.sum(-1, keepdims=True)
            d_first = d_first.reshape(*d_first.shape[:2], sampling.occasions, 1, sampling.sites)
            self.population.backward(d_marked + product(d_first, self.space.at_site.T), adjoint)
        else:
            occasions = np.arange(sampling.occasions)
            cohorts = np.minimum(occasions, sampling.cohorts - 1)
            units = np.arange(sampling.groups)[:, None] * sampling.cohorts + cohorts
            adjoint.initial[:, units, occasions] += d_marked

    def _of_first_captures(self, counts: Array) -> Array | float:
        if not self.space.sampling.first_captures:
            return 0.0
        return _weighted_logs(counts, self.first_capture_cells).sum(axis=(-2, -1))


class _Occupied:
    """The first line of log L, from just those cells that hold an animal. Most hold none."""

    def __init__(self, releases: Releases, counts: Array, filtered: Array, outcomes: Array) -> None:
        self.releases, self.shape = releases, outcomes.shape
        self.release, cell = np.nonzero(counts.any(axis=0))
        self.counts, never = counts[:, self.release, cell], cell == outcomes.shape[-1]
        self.place = releases.row[self.release] * counts.shape[-1] + cell
        # The cell "never" is 1 less the sum of the others.
        by_cell = np.empty((*outcomes.shape[:2], counts.shape[-1], outcomes.shape[2]))
        by_cell[:, :, :-1] = transposed(outcomes)
        by_cell[:, :, -1] = -np.einsum("...c->...", outcomes)
        self.outcomes = by_cell.reshape(len(by_cell), -1, by_cell.shape[-1])[:, self.place]
        self.filtered = filtered[..., self.release, :]
        sums = np.einsum("...s,...s->...", self.filtered, self.outcomes)
        self.probability = np.maximum(never + sums, 0)
        self.log_likelihood = _weighted_logs(self.counts, self.probability).sum(axis=-1)

    def d_filtered(self) -> Array:
        d_cells = _ratio(self.counts, self.probability)[..., None]
        return sum_rows(d_cells * self.outcomes, self.release, len(self.releases), 1)

    def d_outcomes(self) -> Array:
        (batch, rows, states, cells), d_cells = self.shape, _ratio(self.counts, self.probability)
        by_cell = sum_rows(d_cells[..., None] * self.filtered, self.place, rows * (cells + 1), 1)
        by_cell = transposed(by_cell.reshape(batch, rows, cells + 1, states))
        return np.subtract(by_cell[..., :-1], by_cell[..., -1:], order="C")


def _weighted_logs(counts: Array, probabilities: Array) -> Array:
    return counts * np.log(np.where(counts > 0, probabilities, 1))


def _with_never(cells: Array) -> Array:
    cells[..., -1] = np.maximum(1 - cells.sum(axis=-1), 0)
    return cells


def _flat(filtered: Array) -> Array:
    return filtered.reshape(*filtered.shape[:-2], filtered.shape[-2] * filtered.shape[-1])


def _ratio(counts: Array, probabilities: Array) -> Array:
    return counts / np.maximum(probabilities, TINY)

"""The likelihood of capture histories, with its score and its expected information.

    log L = sum over r, j, o of  m(r, j, o) log q(r, j, o)  +  sum over r of  never(r) log chi(r)
          + sum over groups g and occasions j of  u(g, j) log( f(g, j) / sum over i of f(g, i) )

Of release r, m(r, j, o) animals are next seen at occasion j with outcome o, and the rest never
again. Their probabilities q and chi are defined in `recursions/m_array.py`, and found for log L by
`recursions/forward_backward.py`. The first line alone is the Cormack-Jolly-Seber likelihood. In the
second, u counts the first captures and f is their expected number (`recursions/population.py`), by
site too where there are sites.

Together they are the likelihood of Malcolm-White, McMahon and Cowen (2020) given the number of
histories, n. With P0 the probability of never being caught, they estimate the superpopulation by
n / (1 - P0), and so does `capture_recapture/totals/table.py`. In their terms:

    phi, p, lambda, b                    survival, capture, tags and entry, in `models/components`
    psi x p                              f, at the occasion of a history's first capture
    the products over p, phi and lambda  the q of each of its segments
    chi                                  chi, at its last capture
    1 - P0                               the sum of f, for entry probabilities b that sum to 1

Under the correction for recycling, that sum is the expected number of histories of one animal.
Their T_d, the share that is double-tagged, is taken as given here, as are the losses on capture.
So log L has no factor for either, and no multinomial coefficients.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.matrices import Chain
from tagloss.models.chain.recursions.arrays import Matrices, Segments
from tagloss.models.chain.recursions.forward_backward import Pass, backward, forward
from tagloss.models.chain.recursions.m_array import TINY, m_array
from tagloss.models.chain.recursions.outer_product import outer_product
from tagloss.models.chain.recursions.population import (
    Population,
    run_population,
    run_population_back,
)
from tagloss.models.chain.releases import Releases


@dataclass(frozen=True, eq=False)
class Counts:
    """Each array has a first axis of data sets."""

    releases: Releases
    segments: Segments  # they include every recapture cell that holds an animal
    recaptured: Array  # m, by segment
    never: Array  # by release
    first_captures: Array  # u, as (groups, occasions x sites)
    every_cell: Array  # m and then never, as (releases, cells)

    @classmethod
    def of(cls, releases: Releases, every_cell: Array, first_captures: Array) -> "Counts":
        release, cell = np.nonzero(every_cell[..., :-1].any(axis=0))
        segments, place = releases.segments(release, cell)
        recaptured = np.zeros((len(every_cell), len(segments.child)))
        recaptured[:, place] = every_cell[:, release, cell]
        every_cell = np.ascontiguousarray(every_cell, dtype=float)
        return cls(
            releases, segments, recaptured, every_cell[..., -1].copy(), first_captures, every_cell
        )

    @cached_property
    def steps(self) -> int:
        """About how many steps from one occasion to the next a forward pass takes."""
        sampling = self.releases.space.sampling
        return sampling.units * sampling.occasions + len(self.releases) + len(self.segments.child)


@dataclass(frozen=True, eq=False)
class ForwardPass:
    """The chain at one set of parameter values. Its matrices hold dual numbers, of any length."""

    chain: Chain
    matrices: Matrices

    @cached_property
    def width(self) -> int:
        """That of the longest dual numbers: 1, and the number of derivatives."""
        return max(matrix.shape[-1] for matrix in self.matrices)

    @cached_property
    def population(self) -> Population:
        space, sampling = self.chain.space, self.chain.space.sampling
        by_state = np.zeros((4, sampling.units, sampling.occasions, *space.shape, self.width))
        by_site = np.zeros((sampling.groups, sampling.occasions, sampling.sites, self.width))
        population = Population(by_state[0], by_state[1], by_state[2], by_state[3], by_site)
        work = self.work(sampling.units * sampling.occasions, self.width)
        run_population(work)(space.handling, self.chain.moves, self.matrices, population)
        return population

    @property
    def newly_marked(self) -> Array:
        """The weights of the states at first capture, as (units or 1, occasions, classes, states).

        Where first captures are not modelled, they are those of an animal that enters.
        """
        if self.chain.space.sampling.first_captures:
            return self.population.newly_marked
        return self.matrices.initial

    @property
    def entered(self) -> Array:
        """The entrants, as (groups, occasions, classes, states)."""
        sampling, initial = self.chain.space.sampling, self.matrices.initial
        occasions = np.arange(sampling.occasions)
        units = np.arange(sampling.groups)[:, None] * sampling.cohorts + sampling.cohort_of(
            occasions
        )
        return initial[np.minimum(units, len(initial) - 1), occasions]

    @property
    def first_captures(self) -> Array:
        """f, as (groups, occasions x sites)."""
        by_site = self.population.first_captures
        return by_site.reshape(len(by_site), -1, self.width)

    def work(self, steps: float, width: int = 1) -> float:
        """About the multiplications in so many steps."""
        classes, states = self.chain.space.shape
        return steps * classes * (len(self.chain.moves.source) + 2 * states) * (width + 1)

    def log_likelihood(self, counts: Counts, data_set: int, adjoint: Matrices | None) -> float:
        """log L. Its derivatives in the matrices' values are added to any `adjoint`."""
        chain, handling, releases = self.chain, self.chain.space.handling, counts.releases
        matrices = Matrices(*(matrix[..., 0] for matrix in self.matrices))
        arrays = handling, chain.marked_moves, matrices, counts.segments
        values, totals = _empty_pass(counts), np.ones(len(releases))
        values.filtered[:] = releases.certain
        forward(self.work(counts.steps))(*arrays, self.newly_marked[..., 0], values, totals)

        m, never = counts.recaptured[data_set], counts.never[data_set]
        log_likelihood = _weighted_logs(m, values.q) + _weighted_logs(never, values.chi)
        if modelled := chain.space.sampling.first_captures:
            u, f = counts.first_captures[data_set], self.first_captures[..., 0]
            all_f = f.sum(axis=1, keepdims=True)
            log_likelihood += _weighted_logs(u, f / all_f)
        if adjoint is None:
            return log_likelihood

        d = _empty_pass(counts)
        d.q[:], d.chi[:] = m / np.maximum(values.q, TINY), never / np.maximum(values.chi, TINY)
        work = 2 * self.work(counts.steps)
        if not modelled:
            backward(work)(*arrays, values, totals, d, adjoint, adjoint.initial)
            return log_likelihood
        population = Population(*(part[..., 0] for part in self.population))
        d_population = Population(*(np.zeros(part.shape) for part in population))
        backward(work)(*arrays, values, totals, d, adjoint, d_population.newly_marked)
        d_f = u / np.maximum(f, TINY) - u.sum(axis=1, keepdims=True) / all_f
        d_population.first_captures[:] = d_f.reshape(population.first_captures.shape)
        run_population_back(0)(handling, chain.moves, matrices, population, d_population, adjoint)
        return log_likelihood

    def release_cells(self, releases: Releases) -> Array:
        """q and then chi, as (releases, cells)."""
        cells = self.chain.space.sampling.recapture_cells + 1
        return self._m_array(releases, np.zeros((0, cells)), len(releases), 1)[0]

    def first_capture_cells(self) -> Array:
        """f over its sum."""
        f = self.first_captures
        total = f.sum(axis=1, keepdims=True)
        cells = f / total[..., :1]
        cells[..., 1:] -= cells[..., :1] * total[..., 1:] / total[..., :1]
        return cells

    def expected_information(
        self, releases: Releases, every_cell: Array, first_captures: Array, groups: int
    ) -> tuple[Array, Array]:
        """The score and the information, along the dual numbers' directions.

        They are for each of the `groups`, or summed if that is 1.
        """
        score, half = self._m_array(releases, every_cell, 1, groups)[1:]
        return self._with_first_captures(score, half, first_captures, expected=True)

    def outer_product(self, counts: Counts, data_set: int, groups: int) -> tuple[Array, Array]:
        """The same, with the outer product of the scores for the information."""
        sampling, size = self.chain.space.sampling, self.width - 1
        newly_marked, filtered = self._unfiltered(counts.releases)
        score, half = np.zeros((groups, size)), np.zeros((groups, size, size))
        outer_product(self.work(counts.steps, filtered.shape[-1]))(
            self.chain.space.handling,
            self.chain.marked_moves,
            self.matrices,
            counts.segments,
            newly_marked,
            counts.recaptured[data_set],
            counts.never[data_set],
            filtered,
            np.zeros((sampling.units, sampling.occasions, *filtered.shape[1:])),
            np.zeros((4, *filtered.shape[1:])),
            score,
            half,
        )
        return self._with_first_captures(
            score, half, counts.first_captures[data_set], expected=False
        )

    def _with_first_captures(
        self, score: Array, half: Array, counts: Array, *, expected: bool
    ) -> tuple[Array, Array]:
        information, groups = half + np.tril(half, -1).swapaxes(1, 2), len(score)
        if self.chain.space.sampling.first_captures:
            cells = self.first_capture_cells()
            weights = counts.sum(axis=1, keepdims=True) * cells[..., 0] if expected else counts
            scores = log_derivatives(cells).reshape(groups, counts.size // groups, self.width - 1)
            score += (counts.reshape(groups, 1, -1) @ scores)[:, 0]
            information += (scores * weights.reshape(groups, -1, 1)).swapaxes(1, 2) @ scores
        return score, information

    def _unfiltered(self, releases: Releases) -> tuple[Array, Array]:
        """`newly_marked` where it matters, and a where it is certain.

        The entries are many and come last, so where they do not matter the dual numbers stop short.
        """
        by_entries = releases.depend_on_entries
        width = max(matrix.shape[-1] for matrix in self.matrices[0 if by_entries else 1 :])
        filtered = np.zeros((*releases.certain.shape, width))
        filtered[..., 0] = releases.certain
        return self.newly_marked if by_entries else self.matrices.initial, filtered

    def _m_array(
        self, releases: Releases, counts: Array, kept: int, groups: int
    ) -> tuple[Array, Array, Array]:
        space, size = self.chain.space, self.width - 1
        newly_marked, filtered = self._unfiltered(releases)
        cells = np.zeros((kept, counts.shape[1], filtered.shape[-1]))
        score, half = np.zeros((groups, size)), np.zeros((groups, size, size))
        m_array(self.work(len(releases) * space.sampling.occasions / 2, filtered.shape[-1]))(
            space.handling,
            self.chain.marked_moves,
            self.matrices,
            releases.links,
            newly_marked,
            counts,
            filtered,
            np.zeros((3, *filtered.shape[1:])),
            cells,
            score,
            half,
        )
        return cells, score, half


def log_derivatives(duals: Array) -> Array:
    """The derivatives of the logarithms, which are taken as 0 for a value of 0."""
    value = duals[..., :1]
    return duals[..., 1:] * np.where(value > TINY, 1 / np.maximum(value, TINY), 0)


def _empty_pass(counts: Counts) -> Pass:
    sampling, shape = counts.releases.space.sampling, counts.releases.certain.shape
    return Pass(
        q=np.zeros(len(counts.segments.child)),
        chi=np.zeros(shape[0]),
        filtered=np.zeros(shape),
        seen_again=np.zeros((sampling.units, sampling.occasions, *shape[1:])),
        arrived=np.zeros((sampling.occasions, *shape[1:])),
        waiting=np.zeros((sampling.occasions, *shape[1:])),
    )


def _weighted_logs(counts: Array, probabilities: Array) -> float:
    return float(np.vdot(counts, np.log(np.where(counts > 0, probabilities, 1))))

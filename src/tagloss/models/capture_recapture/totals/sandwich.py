"""The sandwich variance of a composite likelihood, for any components.

With H the expected information and J the variance of the score over whole animals, the covariance
of the estimates is H^-1 J H^-1 (Godambe 1960; Varin, Reid and Firth 2011). Both are exact sums over
the fitted population (`chain/moments.py`), which takes every tag to be read.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.likelihood import ChainLikelihood
from tagloss.models.chain.matrices import Matrices
from tagloss.models.chain.moments import ForwardMoments, InfluenceTerms, Moments
from tagloss.models.chain.parts import CellScores, Part
from tagloss.models.chain.segments import EveryRelease, every_release

_RIDGE = 1e-10
_RELEASES_OF_A_KIND = 250  # in all the occasions; past that, the nearest are merged


@dataclass(frozen=True, eq=False)
class WholePopulation:
    """A model with every release that could occur, for the numbers of `histories` in its groups."""

    observed_parts: tuple[Part, ...]
    histories: Array

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return tuple(part.with_every_tag_read() for part in self.observed_parts)

    @cached_property
    def every(self) -> tuple[EveryRelease, ...]:
        most = max(6, _RELEASES_OF_A_KIND // self.parts[0].sampling.occasions)
        return tuple(every_release(part.chain.space, *part.generic, most) for part in self.parts)

    def likelihood(self, counts: Array) -> ChainLikelihood:
        releases = tuple(every.releases for every in self.every)
        return ChainLikelihood(
            self.parts[0].predictors, counts, counts.shape[1], self.parts, releases
        )

    def sandwich(self, coefficients: Array, free: Array) -> Array:
        """The covariance along the `free` directions, in which the observed information is 1.

        It is the inverse of the observed information, times the factor by which J exceeds H.
        """
        space = self.parts[0].chain.space
        by_group, by_state = (
            np.zeros((len(self.histories), 0)),
            np.zeros((space.sampling.occasions, space.shape[1], 0)),
        )
        information, moments = self.moments(
            coefficients, InfluenceTerms(by_group, by_state, by_state, by_group)
        )
        sizes, axes = np.linalg.eigh(free.T @ information @ free)
        bread = free @ (axes / np.sqrt(np.maximum(sizes, _RIDGE))) @ (free @ axes).T
        return bread.T @ moments.score @ bread

    def moments(self, coefficients: Array, terms: InfluenceTerms) -> tuple[Array, Moments]:
        """H, and the variances of the score and of the counts that `terms` define."""
        linear = self.parts[0].predictors.linear(coefficients[None])
        information, by_part = np.zeros((len(coefficients),) * 2), []
        for part, every in zip(self.parts, self.every, strict=True):
            forward, histories = part.forward(linear), self.histories[part.groups]
            recaptures, first_captures = part.scores(every.releases, linear)
            assert first_captures is not None, "only a population has moments"
            scores = [
                _in_every_column(cells, len(coefficients)) for cells in (recaptures, first_captures)
            ]
            matrices = Matrices(*(matrix[0] for matrix in forward.matrices))
            run = ForwardMoments(every, matrices, scores[0], scores[1], terms.take(part.groups))
            by_part.append(run.run(histories / forward.first_captures[0].sum(axis=-1)))
            for cells, trials in ((recaptures, run.released), (first_captures, histories)):
                flat = cells.scores[0].reshape(len(cells.columns), cells.probability.size)
                expected = (trials[:, None] * cells.probability[0]).ravel()
                information[np.ix_(cells.columns, cells.columns)] += (flat * expected) @ flat.T
        return information, sum(by_part[1:], by_part[0])


def inverse(information: Array) -> Array:
    """The inverse, leaving out any ridge."""
    scaling = 1 / np.sqrt(np.maximum(np.diag(information), 1e-300))
    scaled = np.linalg.pinv(information * np.outer(scaling, scaling), _RIDGE, hermitian=True)
    return scaled * np.outer(scaling, scaling)


def _in_every_column(cells: CellScores, size: int) -> Array:
    scores = np.zeros((*cells.probability.shape[1:], size))
    scores[..., cells.columns] = np.moveaxis(cells.scores[0], 0, -1)
    return scores

"""The sandwich variance of a composite likelihood, for any components.

With H the expected information and J the variance of the score over whole animals, the covariance
of the estimates is H^-1 J H^-1 (Godambe 1960; Varin, Reid and Firth 2011). Both are exact sums over
the fitted population (`chain/recursions/moments.py`), which takes every tag to be read.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.capture_recapture.totals.table import TotalsTable
from tagloss.models.chain.likelihood import ChainLikelihood
from tagloss.models.chain.moments import Moments, population_moments
from tagloss.models.chain.parts import Part
from tagloss.models.chain.segments import EveryRelease, every_release

_RIDGE = 1e-10
_RELEASES_OF_A_KIND = 250  # in all the occasions; past that, the nearest are merged


@dataclass(frozen=True, eq=False)
class WholePopulation:
    """A model with every release that could occur, for the numbers of histories in its groups."""

    table: TotalsTable
    _moments: dict[bytes, list[Moments]] = field(default_factory=dict)

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return tuple(part.with_every_tag_read() for part in self.table.parts)

    @cached_property
    def every(self) -> tuple[EveryRelease, ...]:
        most = max(6, _RELEASES_OF_A_KIND // self.parts[0].sampling.occasions)
        return tuple(every_release(part.generic, most) for part in self.parts)

    def likelihood(self, counts: Array) -> ChainLikelihood:
        releases = tuple(every.releases for every in self.every)
        return ChainLikelihood(
            self.parts[0].predictors, counts, counts.shape[1], self.parts, releases
        )

    def sandwich(self, coefficients: Array, free: Array) -> Array:
        """The covariance along the `free` directions, in which the observed information is 1.

        It is the inverse of the observed information, times the factor by which J exceeds H.
        """
        information, score_variance = self.information_and_score_variance(coefficients)
        sizes, axes = np.linalg.eigh(free.T @ information @ free)
        bread = free @ (axes / np.sqrt(np.maximum(sizes, _RIDGE))) @ (free @ axes).T
        return bread.T @ score_variance @ bread

    def information_and_score_variance(self, coefficients: Array) -> tuple[Array, Array]:
        """H and J."""
        information, score_variance = np.zeros((2, len(coefficients), len(coefficients)))
        for part, moments in zip(self.parts, self.moments(coefficients), strict=True):
            information += part.directions.total_variance(moments.information)
            score_variance += part.directions.total_variance(moments.score)
        return information, score_variance

    def moments(self, coefficients: Array) -> list[Moments]:
        """Those of each part."""
        if (key := coefficients.tobytes()) not in self._moments:
            histories, counted = self.table.groups.histories, self.table.counted
            self._moments[key] = [
                population_moments(part, every, coefficients, histories[part.groups], counted)
                for part, every in zip(self.parts, self.every, strict=True)
            ]
        return self._moments[key]

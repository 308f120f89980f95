"""A model of the chain, and how its likelihood is maximised."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import (
    IterationLimits,
    Objective,
    OptimiseResult,
    maximise,
)
from tagloss.models.capture_recapture.specification.starts import WarmStart
from tagloss.models.chain.climb import BoundedScale, Climb
from tagloss.models.chain.likelihood import ChainLikelihood

# A departure that the data lack leaves a long flat valley, and any point along it will do.
AMONG_MANY = IterationLimits(most_iterations=60, patience=14, rough=1e-4)
_AS_GOOD = 0.01  # in the log-likelihood


@dataclass(frozen=True, eq=False, kw_only=True)
class ChainModel(Model):
    """If it `climbs`, a `Climb` goes most of the way. A small model gains nothing by that."""

    likelihood: ChainLikelihood
    from_values: Callable[[Mapping[str, float]], Array]
    climbs: bool
    warm_start: WarmStart | None
    maxima: list[OptimiseResult] = field(default_factory=list, init=False)  # those found so far

    def coefficients_for(self, values: Mapping[str, float]) -> Array:
        return self.from_values(values)

    def maximise(
        self, objective: Objective, starts: Array, members: Array, slack: float = 0.0
    ) -> OptimiseResult:
        one_data_set = isinstance(objective, ChainLikelihood) and len(objective.counts) == 1
        if not (self.climbs and one_data_set and starts.size):
            return super().maximise(objective, starts, members, slack)
        assert isinstance(objective, ChainLikelihood)
        maxima = self.maxima if objective is self.likelihood and not slack else []
        if self.warm_start and maxima is self.maxima and not maxima:
            ends = [self._from_warm(objective, start, self.warm_start) for start in starts]
        else:
            ends = [self._ascend(objective, start, slack, maxima) for start in starts]
        return OptimiseResult(
            **{name: np.concatenate([getattr(end, name) for end in ends]) for name in vars(ends[0])}
        )

    def _from_warm(
        self, likelihood: ChainLikelihood, start: Array, warm: WarmStart
    ) -> OptimiseResult:
        ends = []
        for displacement in warm.displacements:
            ends.append(self._ascend(likelihood, start + displacement, 0, self.maxima))
            if any(end.value[0] > warm.loglik - _AS_GOOD for end in (*ends, *self.maxima)):
                break
        return max(ends, key=lambda end: end.value[0])

    def _ascend(
        self, likelihood: ChainLikelihood, start: Array, slack: float, maxima: list[OptimiseResult]
    ) -> OptimiseResult:
        """A cheap climb, which the exact information finishes unless it nears one of `maxima`."""
        # The climb feels an entry's slope at 0, so bringing it back inside would show nothing new.
        rates = np.repeat([d.name != "entry" for d in self.designs], [d.size for d in self.designs])
        for maximum in maxima:
            if rates.any() and np.array_equal(start[rates], maximum.coefficients[0, rates]):
                return maximum
        limits, rough = self.iteration_limits, slack
        if limits == AMONG_MANY:
            limits, rough = replace(limits, patience=0), max(slack, limits.rough / 100)
        climb = Climb(likelihood, self._scale, start, self.likelihood)
        if reached := climb.run(rough, maxima):
            return reached
        end = maximise(likelihood, climb.point[None], np.zeros(1, int), self.typical, slack, limits)
        if end.converged[0]:
            maxima.append(end)
        return end

    @cached_property
    def _scale(self) -> BoundedScale:
        return BoundedScale.of(self.designs, self.typical)

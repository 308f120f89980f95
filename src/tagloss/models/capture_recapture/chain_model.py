"""A model of the chain, and how its likelihood is maximised."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.maxima.search import restart_points
from tagloss.inference.model import Model
from tagloss.inference.optimise.box_scale import BoxScale
from tagloss.inference.optimise.optimiser import (
    IterationLimits,
    Objective,
    OptimiseResult,
    maximise,
)
from tagloss.inference.optimise.quasi_newton import approach_maximum
from tagloss.models.capture_recapture.specification.starts import WarmStart
from tagloss.models.chain.likelihood import ChainLikelihood, Steered

# A departure that the data lack leaves a long flat valley, and any point along it will do.
AMONG_MANY = IterationLimits(most_iterations=60, patience=14, rough=1e-4)
_AS_GOOD = 0.01  # in the log-likelihood
_STEERED_SLACK = 1e-7  # with a rough information, scoring would creep on for smaller gains


@dataclass(frozen=True, eq=False, kw_only=True)
class ChainModel(Model):
    """A quasi-Newton method goes most of the way to a maximum, and Fisher scoring finishes.

    A small model with one start and no ridge gains nothing by that, so it has `scoring_only`.
    """

    likelihood: ChainLikelihood
    from_values: Callable[[Mapping[str, float]], Array]
    scoring_only: bool
    warm_start: WarmStart | None
    maxima: list[OptimiseResult] = field(default_factory=list, init=False)  # those found so far

    def coefficients_for(self, values: Mapping[str, float]) -> Array:
        return self.from_values(values)

    @property
    def rough_objective(self) -> Objective:
        return self.objective if self.penalty else _steered(self.likelihood)

    def maximise(
        self, objective: Objective, starts: Array, members: Array, slack: float = 0.0
    ) -> OptimiseResult:
        one_data_set = isinstance(objective, ChainLikelihood) and len(objective.counts) == 1
        if self.scoring_only or not (one_data_set and starts.size):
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
        """A start that leads to one of `maxima` gives that one. A new one joins them."""
        # A slope is felt at the sides of the box, so a start that differs only there shows nothing.
        for maximum in maxima:
            moved = start != maximum.coefficients[0]
            if self._is_restart(start, maximum) and self._scale.bounded[moved].all():
                return maximum
        limits, rough = self.iteration_limits, 0.0
        if limits == AMONG_MANY:
            limits, rough = replace(limits, patience=0), limits.rough
        near = approach_maximum(
            likelihood, self._scale, start, slack, max(slack, rough / 100), maxima
        )
        for maximum in maxima:
            if np.array_equal(near, maximum.coefficients[0]):
                return maximum
        objective = _steered(likelihood)
        slack = max(slack, rough, 0 if objective is likelihood else _STEERED_SLACK)
        end = maximise(objective, near[None], np.zeros(1, int), self.typical, slack, limits)
        if end.converged[0]:
            maxima.append(end)
        return end

    def _is_restart(self, start: Array, maximum: OptimiseResult) -> bool:
        return np.array_equal(start, restart_points(self, maximum.coefficients)[0])

    @cached_property
    def _scale(self) -> BoxScale:
        return BoxScale.of(self.designs, self.typical)


def _steered(likelihood: ChainLikelihood) -> Objective:
    """Hidden states make many releases, and most of their cells are empty."""
    hidden = any(releases.hidden.any() for releases in likelihood.releases)
    return Steered(likelihood) if hidden and likelihood.is_costly else likelihood

"""Fits that go with a model: simpler or altered ones of the same data, made when first needed."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.maxima.search import maximise_with_restarts
from tagloss.inference.model import Model
from tagloss.inference.result import Result, fit_model

Candidate = TypeVar("Candidate", bound=Hashable)


@dataclass(frozen=True, eq=False)
class AuxiliaryFits(Generic[Candidate]):
    build: Callable[[Candidate], Model]
    _fitted: dict[object, Result] = field(default_factory=dict)

    def fit(self, candidate: Candidate, settings: IntervalSettings) -> Result:
        if (candidate, settings) not in self._fitted:
            with np.errstate(all="ignore"):
                self._fitted[candidate, settings] = fit_model(self.build(candidate), settings)
        return self._fitted[candidate, settings]


def can_match(rich: Result, simple: Result, likelihood: Likelihood) -> bool:
    """Whether the richer model, by this likelihood, gives the counts that the simpler expects."""
    counts = simple.model.likelihood.counts
    if not np.array_equal(counts, likelihood.counts):
        return False
    log_p = simple.model.likelihood.log_probabilities(simple.identifiability.generic[None])
    expected = np.exp(log_p) * counts.sum(axis=1, keepdims=True)
    starts, one = rich.model.typical[None], np.zeros(1, dtype=int)
    reached = maximise_with_restarts(
        rich.model, likelihood.with_counts(expected), starts, one
    ).value[0]
    return bool(reached > np.where(expected > 0, expected * log_p, 0).sum() - 1e-5)

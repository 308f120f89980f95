"""A model of one sample: its designs, its likelihood and its starting values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.design_matrix import Design, Grouping
from tagloss.inference.family import Family
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.optimise.optimiser import (
    STEADY,
    IterationLimits,
    Objective,
    OptimiseResult,
    maximise,
)
from tagloss.inference.penalty import Penalised, Penalty
from tagloss.inference.records import Records
from tagloss.inference.sample import Sample


def generic_point(typical: Array) -> Array:
    """Coefficients inside the boundaries, with no two alike. The seed is fixed."""
    return typical + np.random.default_rng(0).uniform(-0.3, 0.3, len(typical))


@dataclass(frozen=True, eq=False)
class Model:
    """`starts` holds natural values by parameter; the first should be typical of the data.

    `unimodal` says that the likelihood is known to have one maximum, so one start is enough.
    Without `scatter`, random starts join the `starts` only if none of those converges.
    `sandwich` takes the coefficients, and the directions in which they are free, scaled so that
    the observed information along them is the identity.
    """

    name: str
    family: Family[Any]
    sample: Sample
    designs: tuple[Design, ...]
    likelihood: Likelihood
    starts: tuple[Mapping[str, float], ...]
    unimodal: bool
    records: Records
    iteration_limits: IterationLimits = STEADY
    sandwich: Callable[[Array, Array], Array] | None = None  # a composite likelihood's covariance
    widening: Callable[[float], float] | None = None  # of intervals in a small sample, by level
    scatter: bool = True
    penalty: Penalty | None = None  # for any random effects; fitting sets it

    @cached_property
    def objective(self) -> Objective:
        """What is maximised: the likelihood, with the density of any random effects."""
        return self.penalised(self.likelihood)

    @property
    def rough_objective(self) -> Objective:
        """The same, with an information that need only be good enough to steer by."""
        return self.objective

    def penalised(self, likelihood: Likelihood) -> Objective:
        return Penalised(likelihood, self.penalty) if self.penalty else likelihood

    @cached_property
    def groupings(self) -> list[tuple[Design, Grouping, slice]]:
        """Each random effect, with its design and its coefficients."""
        groupings = []
        for design, columns in zip(self.designs, self.likelihood.predictors.columns, strict=True):
            start = columns.start + len(design.kept)
            for grouping in design.groupings:
                groupings.append((design, grouping, slice(start, start + len(grouping.levels))))
                start += len(grouping.levels)
        return groupings

    def maximise(
        self, objective: Objective, starts: Array, members: Array, slack: float = 0.0
    ) -> OptimiseResult:
        return maximise(objective, starts, members, self.typical, slack, self.iteration_limits)

    def coefficients_for(self, values: Mapping[str, float]) -> Array:
        """The coefficients that come nearest to giving each parameter one value everywhere."""
        working = [d.term.parameter.link.forward(np.array(values[d.name])) for d in self.designs]
        pairs = zip(self.projectors, working, strict=True)
        return np.concatenate([projector.sum(axis=1) * value for projector, value in pairs])

    @cached_property
    def typical(self) -> Array:
        return self.coefficients_for(self.starts[0])

    @cached_property
    def projectors(self) -> list[Array]:
        """For each design, the least-squares map from its patterns' predictors to coefficients.

        It leaves random effects at 0.
        """
        projectors = [d.matrix.T / (d.matrix**2).sum(axis=0)[:, None] for d in self.designs]
        for design, projector in zip(self.designs, projectors, strict=True):
            projector[len(design.kept) :] = 0
        return projectors

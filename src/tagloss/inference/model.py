"""What a family hands to the core: its data, and a model of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.data.arrays import Array
from tagloss.data.problems import Problem
from tagloss.inference.design import Design
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.links import Scale
from tagloss.inference.predictors import Function
from tagloss.inference.specification import Parameter


@dataclass(frozen=True, eq=False)
class Sample:
    """The data behind a fit. Fits can be compared only if their fingerprints match."""

    source: str
    description: str
    rows: int
    weights: Array  # the animals on each record that informs the fit
    longest_time: float  # estimates beyond it are extrapolated
    fingerprint: str
    skipped: tuple[Problem, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def size(self) -> int:
        """The n of AICc and BIC."""
        return int(self.weights.sum())


@dataclass(frozen=True, eq=False)
class Quantity:
    """A function of the parameters. It returns its value on the working side of `scale`.

    The function finds the time asked for, if it takes `times`, in `data["time"]`.
    """

    name: str
    scale: Scale
    function: Function
    times: tuple[float, ...] | None = None
    complement: str | None = None  # the name under which one minus it is reported as well
    averaged: bool = True  # whether it means the same in every model of the family


@dataclass(frozen=True, eq=False)
class Family:
    """What only the family knows about a model."""

    command: str
    form: Mapping[str, str]  # the choices that give the parameters their meaning, such as the curve
    time_unit: str
    times_were_chosen: bool  # by the user, who then wants to see them all
    parameters: Sequence[Parameter]  # all that this form can have, the optional ones included
    derived: Sequence[Quantity]  # the first is what `predict` gives by default
    warnings: Sequence[str]


@dataclass(frozen=True, eq=False)
class Model:
    """`starts` holds natural values by parameter; the first should be typical of the data.

    `single_peak` says that the likelihood is known to have one, so one start is enough.
    `groups` numbers the strata that a bootstrap resamples together.
    """

    name: str
    family: Family
    sample: Sample
    designs: tuple[Design, ...]
    likelihood: Likelihood
    starts: tuple[Mapping[str, float], ...]
    single_peak: bool
    groups: Array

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
        """For each design, the least-squares map from its patterns' predictors to coefficients."""
        return [d.matrix.T / (d.matrix**2).sum(axis=0)[:, None] for d in self.designs]

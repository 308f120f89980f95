"""A component: one part of an animal's state, and the small matrices that govern it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import NEITHER
from tagloss.inference import complex_step as cs
from tagloss.inference.design.specification import Parameter
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.chain.sampling import Sampling

UNMARKED = NEITHER + 1  # as the label `tags`


@dataclass(frozen=True)
class ChainParameter(Parameter):
    """A parameter of a component.

    It `acts` over an interval, at a capture, or on an animal as it enters. It has a trailing axis
    for each variable that it `spans`. `start` is its starting value.
    """

    acts: Literal["interval", "capture", "entry"] = "interval"
    spans: tuple[str, ...] = ()
    start: float = 0.5


@dataclass(frozen=True)
class Structure:
    """What one model holds: its parameters, the variables in its formulas, and its mixture."""

    parameters: Collection[str]
    variables: Collection[str]
    heterogeneity: str | None = None


@dataclass(frozen=True, eq=False)
class Component:
    """The chain's matrices are the products of its components' own.

    A method gets each parameter on its link scale, as (..., contexts) and then the axes that it
    spans, with `values["interval"]` beside them. A context is a combination of the other
    components' states that the formulas tell apart. It returns (..., contexts, states), or a
    matrix over the states. It is differentiated by being called with complex numbers, so it takes
    its elementary functions from `inference/complex_step.py`.
    """

    sampling: Sampling
    structure: Structure

    parameters: ClassVar[tuple[ChainParameter, ...]] = ()
    static: ClassVar[bool] = False  # its state never changes, and only capture may depend on it

    @property
    def applies(self) -> bool:
        return any(parameter.name in self.structure.parameters for parameter in self.parameters)

    @property
    def size(self) -> int:
        """The number of its states."""
        return 1

    @property
    def labels(self) -> Mapping[str, Sequence[int] | Array]:
        """What each state says of the animal: the level of a formula's variable, or a fact.

        The chain reads the facts `site`, `away`, `dead`, `tags` and `mark`.
        """
        return {}

    @property
    def after_capture(self) -> Sequence[int] | Array:
        """The state into which a capture puts an animal in each state."""
        return range(self.size)

    @property
    def after_miss(self) -> Sequence[int] | Array:
        return range(self.size)

    def initial(self, values: Values) -> Array:
        """The weight of each state in an animal that enters."""
        return np.eye(self.size)[0]

    def detection(self, values: Values) -> Array:
        """The factor on the probability of capture in each state."""
        return np.ones(self.size)

    def transition(self, values: Values) -> Array:
        """The probabilities over one interval, as (..., state before, state after)."""
        return np.eye(self.size)


@dataclass(frozen=True, eq=False)
class Marks(Component, ABC):
    """The component by which animals are recognised. Its last state is that of one never tagged."""

    @property
    @abstractmethod
    def recognisable(self) -> int:
        """The number of states in which some animal is recognised. They come first."""

    @abstractmethod
    def put_on(self, tagging: int) -> int:
        """The state of an animal that has just been marked in this way."""


def vector(*entries: Array | float) -> Array:
    """The entries along a new last axis."""
    return np.stack(np.broadcast_arrays(*entries), axis=-1)


def matrix(*rows: Sequence[Array | float]) -> Array:
    """The rows along two new last axes."""
    entries = vector(*(entry for row in rows for entry in row))
    return entries.reshape(*entries.shape[:-1], len(rows), -1)


def odds(logarithm: Array) -> Array:
    """exp(x), held finite and above 0 so that ratios of odds stay defined."""
    return LOG.inverse(cs.clip(logarithm, 225))


def multinomial_logit(predictors: Array) -> Array:
    """Probabilities along the last axis, in proportion to exp(predictor)."""
    weights = odds(predictors)
    return weights / weights.sum(axis=-1, keepdims=True)


def log_over_interval(logit: Array, interval: Array) -> Array:
    """log(rate ^ interval), for a rate per unit of time.

    The logit is not capped as a link's is, since a long unit of time makes the rate tiny.
    """
    return -cs.softplus(cs.at_most(-logit, 1e9)) * interval

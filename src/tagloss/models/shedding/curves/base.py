"""What a retention curve is. One tag is kept to age t with probability initial x exp(-H(t))."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.specification import Parameter
from tagloss.inference.links import LOG, LOGIT, log_expit
from tagloss.inference.predictors import Values

Life = Callable[[Values], Array]

RATE = Parameter("rate", LOG, of_loss=True)
INITIAL = Parameter("initial", LOGIT, neutral=1.0, may_be_zero=False, of_loss=True)
SHAPE = Parameter("shape", LOG, may_be_zero=False)
DEPENDENCE = Parameter("dependence", LOG, neutral=1.0)  # a hazard ratio, not an odds ratio
FRAILTY = Parameter("frailty", LOG, neutral=0.0)
JOINT_LOSS = Parameter("joint_loss", LOG, neutral=0.0, of_loss=True)


@dataclass(frozen=True)
class Crude:
    """The hazard that a tag meets in a typical step, that step's length, and the greatest age."""

    loss: float
    time: float
    longest: float

    @property
    def rate(self) -> float:
        return self.loss / self.time


@dataclass(frozen=True)
class Curve:
    """A cumulative hazard H(t) and the area under exp(-H), from parameters on their link scales.

    `life` is the logarithm of that area. Where it may be infinite, `life` is its reciprocal
    instead, which goes on smoothly below zero. `starts` gives starting values, the most usual
    first. `constant_at` holds the values that make the hazard constant, if any do.
    """

    name: str
    parameters: tuple[Parameter, ...]
    hazard: Callable[[Values, Array], Array]
    starts: Callable[[Crude], Sequence[Mapping[str, float]]]
    life: Life | None = None
    life_may_be_infinite: bool = False
    constant_at: Mapping[str, float] | None = None
    breaks: tuple[float, ...] = ()
    long_ridges: bool = False  # too long to walk, so `starts` includes their ends
    one_pass: bool = False  # it is quicker given all its complex steps in one call

    def hazards(self, values: Values, ages: Sequence[Array]) -> Sequence[Array]:
        """Give H at several ages. A curve may override this to share work between them."""
        return [self.hazard(values, age) for age in ages]

    def uses(self, parameter: Parameter, values: Values) -> bool:
        """Say whether an optional parameter is in the model. A user's curve may reuse its name."""
        return parameter.name in values and parameter in self.parameters


def with_optional(*parameters: Parameter) -> tuple[Parameter, ...]:
    """Add the parameters that every curve may have to a curve's own."""
    taken = {parameter.name for parameter in parameters}
    shared = [parameter for parameter in (FRAILTY, JOINT_LOSS) if parameter.name not in taken]
    return (*parameters[:1], INITIAL, *parameters[1:], DEPENDENCE, *shared)


def immediate_loss(values: Values) -> Array:
    """Give -log(initial), which adds to H. It is zero in a model without immediate loss."""
    if "initial" not in values:
        return np.zeros(())
    return -log_expit(values["initial"])

"""Retention curves. One tag is kept to time t with probability initial x exp(-H(t))."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tagloss.data.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import HUGE_EXPONENT, LOG, LOGIT
from tagloss.inference.predictors import Values
from tagloss.inference.specification import Parameter

RATE = Parameter("rate", LOG)
INITIAL = Parameter("initial", LOGIT, neutral=1.0, may_be_zero=False)
SHAPE = Parameter("shape", LOG, may_be_zero=False)


@dataclass(frozen=True)
class Curve:
    """A cumulative hazard H(t) and the area under exp(-H), from parameters on their link scales.

    `life` is the logarithm of that area. Where it may be infinite, `life` is its reciprocal
    instead, which goes on smoothly below zero. `shapes` are starting values, the most usual first.
    """

    name: str
    parameters: tuple[Parameter, ...]
    hazard: Callable[[Values, Array], Array]
    life: Callable[[Values], Array]
    life_may_be_infinite: bool = False
    shapes: tuple[float, ...] = (1.0,)


def immediate_loss(values: Values) -> Array:
    """-log(initial), which adds to H. Zero in a model without it."""
    if "initial" not in values:
        return np.zeros(())
    return cs.softplus(cs.at_most(-values["initial"], HUGE_EXPONENT))


def _constant_hazard(values: Values, time: Array) -> Array:
    """H = rate t. Model A of Gaertner and Hallier (2015); equation 1 of Venerus et al. (2013)."""
    return LOG.inverse(values["rate"]) * time


def _constant_log_life(values: Values) -> Array:
    return -values["rate"]


def _gamma_hazard(values: Values, time: Array) -> Array:
    """H = shape log(1 + rate t / shape): tags' rates follow a gamma distribution with mean `rate`.

    Model B of Gaertner and Hallier (2015), after Kirkwood (1981).
    """
    log_scaled, started = _log_rate_times(values, time)
    log_shape = _log_shape(values)
    return np.where(started, cs.exp(log_shape) * cs.softplus(log_scaled - log_shape), 0)


def _gamma_reciprocal_life(values: Values) -> Array:
    return -LOG.inverse(values["rate"]) * cs.expm1(-_log_shape(values))


def _weibull_hazard(values: Values, time: Array) -> Array:
    """H = (rate t)^shape. Loss slows with tag age if shape < 1, and quickens if shape > 1."""
    log_scaled, started = _log_rate_times(values, time)
    return np.where(started, LOG.inverse(cs.exp(_log_shape(values)) * log_scaled), 0)


def _weibull_log_life(values: Values) -> Array:
    return cs.log_gamma(1 + cs.exp(-_log_shape(values))) - values["rate"]


def _log_rate_times(values: Values, time: Array) -> tuple[Array, Array]:
    """log(rate t), and where that product is above zero.

    It stays a logarithm because a small shape goes with a rate beyond the range of a float.
    """
    log_scaled = values["rate"] + np.log(time)
    started = log_scaled.real > -np.inf
    return cs.clip(np.where(started, log_scaled, 0), 1e150), started


def _log_shape(values: Values) -> Array:
    return cs.clip(values["shape"], HUGE_EXPONENT)


CURVES: Mapping[str, Curve] = {
    curve.name: curve
    for curve in (
        Curve("constant", (RATE, INITIAL), _constant_hazard, _constant_log_life),
        Curve(
            "gamma",
            (RATE, INITIAL, SHAPE),
            _gamma_hazard,
            _gamma_reciprocal_life,
            life_may_be_infinite=True,
            shapes=(1.0, 0.1, 10.0),
        ),
        Curve(
            "weibull",
            (RATE, INITIAL, SHAPE),
            _weibull_hazard,
            _weibull_log_life,
            shapes=(1.0, 0.5, 3.0),
        ),
    )
}

"""The constant, gamma and Weibull curves."""

import math

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import HUGE_EXPONENT, LOG
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import RATE, SHAPE, Crude, Curve, with_optional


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


def _constant_starts(crude: Crude) -> list[dict[str, float]]:
    return [{"rate": crude.rate}]


def _gamma_starts(crude: Crude) -> list[dict[str, float]]:
    return [{"rate": crude.rate, "shape": shape} for shape in (1.0, 0.1, 10.0)]


def _weibull_starts(crude: Crude) -> list[dict[str, float]]:
    return [{"rate": crude.loss ** (1 / k) / crude.time, "shape": k} for k in (1.0, 0.5, 3.0)]


CONSTANT = Curve(
    "constant", with_optional(RATE), _constant_hazard, _constant_starts, _constant_log_life
)
GAMMA = Curve(
    "gamma",
    with_optional(RATE, SHAPE),
    _gamma_hazard,
    _gamma_starts,
    _gamma_reciprocal_life,
    life_may_be_infinite=True,
    constant_at={"shape": math.inf},
)
WEIBULL = Curve(
    "weibull",
    with_optional(RATE, SHAPE),
    _weibull_hazard,
    _weibull_starts,
    _weibull_log_life,
    constant_at={"shape": 1.0},
)

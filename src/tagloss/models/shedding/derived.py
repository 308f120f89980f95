"""Retention, the share lost and mean tag life."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.columns.times import DAYS_IN
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG, LOG_LOG, Scale
from tagloss.inference.predictors import Values
from tagloss.inference.quantity import Quantity
from tagloss.models.shedding.candidates import Candidate
from tagloss.models.shedding.curves.base import (
    DEPENDENCE,
    FRAILTY,
    JOINT_LOSS,
    Curve,
    Life,
    immediate_loss,
)
from tagloss.models.shedding.curves.step import AGE_CLASS
from tagloss.models.shedding.likelihood.frailty import marginal_loss

_ROUND_DAYS = (1, 7, 14, 30, 90, 180, *(DAYS_IN["year"] * n for n in (1, 2, 3, 5, 10, 20, 50)))
_MOST_TIMES = 4


def derived_quantities(
    candidate: Candidate, times: tuple[float, ...], typical_rate: float, *, screened: bool
) -> tuple[Quantity, ...]:
    """In the default set, which is `screened`, retention is profiled only if it is itself loose."""
    curve = candidate.curve
    spans = AGE_CLASS if curve.breaks else None
    kept = partial(
        Quantity, scale=LOG_LOG, times=times, spans=spans, wald=LOG_LOG if screened else None
    )
    retention = kept("retention", function=partial(log_loss, curve), complement="lost")
    if candidate.has(DEPENDENCE):  # a tag's life would depend on its partner's
        alone = partial(_log_loss_alone, curve)
        return retention, kept("retention_alone", function=alone, averaged=False)
    if curve.life is None or not candidate.independent or (screened and len(candidate.terms) > 1):
        return (retention,)
    if curve.life_may_be_infinite:
        # Like a logarithm for short lives, but passing smoothly through an infinite one.
        scale = Scale("reciprocal", partial(_life_from_working, typical_rate), (np.inf, 0.0))
        life = partial(_working_reciprocal_life, curve.life, typical_rate)
    else:
        scale, life = LOG, partial(_log_life, curve.life)
    # A mean life is mostly the curve's unseen tail, so one long-tailed model would rule an average.
    return retention, Quantity("mean_life", scale, life, averaged=False, spans=spans)


def useful_times(ages: Array, per: str) -> tuple[float, ...]:
    """Choose a few round times within the data, and a year unless it is far off, in `per`."""
    shortest, longest = float(ages.min()), float(ages.max())
    days, year = DAYS_IN[per], DAYS_IN["year"]
    inside = [time for time in _ROUND_DAYS if 0.99 * shortest <= time / days <= 1.01 * longest]
    annual = {year} if longest * days >= year / 2 else set()
    others = [time for time in inside if time not in annual]
    chosen = sorted({*annual, *others[len(annual) - _MOST_TIMES :]})
    return tuple(time / days for time in chosen) or (longest,)


def headline_time(times: Sequence[float], longest: float, per: str) -> float:
    """Choose a year if the data reach it, and otherwise the last of the times that they do."""
    inside = [time for time in times if time <= 1.01 * longest]
    year = [time for time in inside if math.isclose(time * DAYS_IN[per], DAYS_IN["year"])]
    return max(year or inside or [min(times)])


def log_loss(curve: Curve, values: Values, data: Values) -> Array:
    """Give log(-log Q(t)), the scale on which a constant rate's interval carries over exactly.

    Under frailty, Q is the mean over animals: initial x (1 + v H)^(-1/v).
    """
    hazard = curve.hazard(values, data["time"])
    if curve.uses(FRAILTY, values):
        hazard = marginal_loss(LOG.inverse(values["frailty"]), hazard)
    return cs.log(hazard + _other_loss(curve, values, data))


def _log_loss_alone(curve: Curve, values: Values, data: Values) -> Array:
    hazard = LOG.inverse(values["dependence"]) * curve.hazard(values, data["time"])
    return cs.log(hazard + _other_loss(curve, values, data))


def _other_loss(curve: Curve, values: Values, data: Values) -> Array:
    """Immediate loss and joint loss add to the curve's cumulative hazard."""
    if curve.uses(JOINT_LOSS, values):
        return immediate_loss(values) + LOG.inverse(values["joint_loss"]) * data["time"]
    return immediate_loss(values)


def _log_life(life: Life, values: Values, _data: Values) -> Array:
    """Mean life is the area under Q, so tags lost at once count with a life of zero."""
    return life(values) - immediate_loss(values)


def _working_reciprocal_life(life: Life, unit: float, values: Values, _data: Values) -> Array:
    return cs.arcsinh(life(values) * cs.exp(immediate_loss(values)) / unit)


def _life_from_working(unit: float, working: Array) -> Array:
    return np.where(working.real > 1e-7, 1 / (unit * np.sinh(working)), np.inf)

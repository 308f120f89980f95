"""The exact time-at-liberty likelihood of one step, from one sighting to the next."""

from tagloss.base.arrays import Array
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import FRAILTY, JOINT_LOSS, Curve, immediate_loss
from tagloss.models.shedding.likelihood.dependence import dependent_outcomes
from tagloss.models.shedding.likelihood.frailty import frail_outcomes
from tagloss.models.shedding.likelihood.two_tags import (
    as_observed,
    independent_outcomes,
    with_common_shock,
)


def log_probabilities(curve: Curve, values: Values, data: Values) -> Array:
    """Give the log probabilities of `OUTCOMES` as they are seen, as (..., 4, strata)."""
    return as_observed(log_fates(curve, values, data), data)


def log_fates(curve: Curve, values: Values, data: Values) -> Array:
    """Give the log probabilities of `OUTCOMES`, whether or not the animal could be recognised."""
    if "dependence" in values:
        fates = dependent_outcomes(curve, values, data)
    elif curve.uses(FRAILTY, values):
        fates = frail_outcomes(curve, values, data)
    else:
        fates = independent_outcomes(step_loss(curve, values, data), data["carried"])
    if not curve.uses(JOINT_LOSS, values):
        return fates
    length = (data["end"] - data["start"])[0]
    return with_common_shock(fates, LOG.inverse(values["joint_loss"]) * length)


def step_loss(curve: Curve, values: Values, data: Values) -> Array:
    """Give -log q for independent tags, as (..., 1 or 2 tags, strata).

    A tag carried at tag age s is kept to age t with probability q = Q(t) / Q(s), where
    Q = initial x exp(-H), and Q(0) counts as 1.
    """
    values = {name: _once_if_constant(by_stratum) for name, by_stratum in values.items()}
    if data["start"].any():
        later, earlier = curve.hazards(values, [data["end"], data["start"]])
        loss = later - earlier
    else:
        loss = curve.hazard(values, data["end"])
    if "initial" in values:
        loss = loss + immediate_loss(values) * (data["start"] == 0)
    return loss


def _once_if_constant(by_stratum: Array) -> Array:
    """Most parameters are the same in every stratum, and what they alone decide is needed once."""
    first = by_stratum[..., :1]
    return first if (by_stratum == first).all() else by_stratum

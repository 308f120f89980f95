"""Intervals for numbers of animals."""

from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.predictors import Predictors
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.inference.uncertainty.targets import Targets
from tagloss.models.capture_recapture.likelihood import StepsLikelihood

NONE = 1e-6  # of the histories: a number below this is 0
_NEAR_ONE = 6.0  # as a logit


def log_limits(
    value: Array | float, se: Array | float, certain: Array | float, z: float
) -> tuple[Array, Array]:
    """On a log scale, for the animals beyond those that are `certain`. With none, it is linear."""
    excess = np.subtract(value, certain)
    factor = np.exp(z * np.sqrt(np.log1p((se / excess) ** 2)))
    some = excess > NONE * value
    return (
        np.where(some, certain + excess / factor, value - z * se),
        np.where(some, certain + excess * factor, value + z * se),
    )


def lowest_capture(
    result: Result, likelihood: StepsLikelihood, settings: IntervalSettings
) -> Array:
    """(groups, occasions): the lower limit of a capture that is estimated at 1, and otherwise 1.

    There, the curvature says that no animal was missed, which a few recaptures cannot show.
    """
    study, predictors = likelihood.study, likelihood.predictors
    strata = study.untagged(np.arange(predictors.strata).reshape(study.shape), lag=1)
    logits = likelihood.named(predictors.linear(result.maxima.coefficients[:1]))["capture"]
    near, lowest = logits[0, 0, strata] > _NEAR_ONE, np.ones(strata.shape)
    if near.any() and (capture := result.quantity("capture")):
        blocks = [
            replace(block, matrix=block.matrix[:1], offset=block.offset[:1])
            if block.name == "capture"
            else replace(block, matrix=0 * block.matrix[:1], offset=np.zeros((1, near.sum())))
            for block in predictors.take(strata[near]).blocks
        ]
        own = Predictors(tuple(blocks), capture.function, {})
        found = result.estimate(Targets(capture, own, near[near]), settings)
        lowest[near] = [estimate.lower if estimate.boundary else 1 for estimate in found]
    return lowest

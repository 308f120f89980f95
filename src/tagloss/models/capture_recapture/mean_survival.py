"""Mean survival: over all the animals and intervals, and for each level of a covariate."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.design.levels import plain
from tagloss.inference.estimate import Estimate, Labels
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import LOGIT
from tagloss.inference.predictors import Block, Predictors, Values
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.freed import by_observed_information, inverse, just_inside
from tagloss.inference.uncertainty.intervals import SKEWED_SE, WEAK_SE
from tagloss.inference.uncertainty.targets import Targets, build_targets
from tagloss.models.capture_recapture.specification.designs import Layout

_CLOCKS = ("time", "cohort", "sample")


def mean_survival(result: Result, layout: Layout, settings: IntervalSettings) -> list[Estimate]:
    """The mean for all, and then any levels'. Intervals that are not identifiable are left out."""
    quantity = result.quantity("survival")
    assert quantity is not None, "a closed population has a number of animals to lead with"
    variables = result.variables(quantity, groups=True)
    named, frame = layout.places(variables, None)
    if len(frame) == 1:
        return result.evaluate(quantity, frame, None, settings)
    targets = build_targets(result.model, quantity, frame, None)
    each = result.estimate(targets, replace(settings, method="wald", profiles=False))
    weights = layout.weights(variables) * [not np.isnan(estimate.estimate) for estimate in each]
    if not weights.any():
        return [Estimate("survival")]
    grouped = {name for design in result.model.designs for name in design.term.formula.groups}
    names = [v.name for v in named if v.categorical and v.name not in {*_CLOCKS, *grouped}]
    levels, members = zip(((), np.ones(len(frame))), *_levels(frame, names), strict=True)
    shares = (np.array(members) * weights)[:, weights > 0]
    shares /= shares.sum(axis=1, keepdims=True)
    places = targets.predictors.take(weights > 0)
    estimates = []
    for level, share in zip(levels, shares, strict=True):
        blocks = tuple(_as_slots(block, used=block.name == "survival") for block in places.blocks)
        mean = replace(
            quantity,
            name=f"mean survival {level}",
            function=partial(_logit_of_mean, share),
            wald=LOGIT,
        )
        target = Targets(mean, Predictors(blocks, mean.function, {}), np.ones(1, bool))
        # A level only serves the contrast, so a rougher interval will do for it.
        estimate = _with_boundaries_free(result, target, settings, WEAK_SE if level else SKEWED_SE)
        if estimate is None:
            (estimate,) = result.estimate(target, settings)
        estimates.append(replace(estimate, parameter="survival", level=level))
    return estimates


def _with_boundaries_free(
    result: Result, mean: Targets, settings: IntervalSettings, largest_se: float
) -> Estimate | None:
    """Among many intervals, survival often reaches 1 in some. If their mean is well determined all
    the same, it has a Wald interval that allows for them, and needs no profile."""
    (rough,) = result.estimate(mean, replace(settings, profiles=False))
    model, identifiability = result.model, result.identifiability
    if rough.interval != "profile" or rough.boundary or settings.method not in ("auto", "wald"):
        return None
    if model.groupings or len(result.maxima.within(settings.critical_value)) > 1:
        return None
    inside = just_inside(model, identifiability, result.maxima.coefficients[0])[None]
    information = model.objective.derivatives(inside, np.zeros(1, int), observed=False)[1][0]
    gradient = mean.predictors.gradients(mean.predictors.linear(inside))[1]
    variance = (gradient @ inverse(information) @ gradient.T)[0]
    variance = by_observed_information(variance, gradient, information, identifiability)
    se = math.sqrt(max(variance[0], 0) * settings.inflation)
    if not se > 0 or (se > largest_se and settings.method == "auto"):
        return None
    logit = LOGIT.forward(np.array(rough.estimate))
    lower, upper = LOGIT.natural(logit + settings.z * se * np.array([-1, 1])).tolist()
    natural_se = se * float(LOGIT.slope(logit))
    return replace(rough, se=natural_se, lower=lower, upper=upper, interval="wald", weak=False)


def _levels(frame: pd.DataFrame, names: list[str]) -> Iterator[tuple[Labels, Array]]:
    for name in names:
        for value in frame[name].unique():
            yield ((name, plain(value)),), (frame[name] == value).to_numpy()


def _as_slots(block: Block, *, used: bool) -> Block:
    """One stratum with a slot for each place."""
    places = slice(None) if used else slice(1)
    return Block(block.name, block.matrix[0].T[places, :, None], block.offset[0, places, None])


def _logit_of_mean(share: Array, values: Values, _data: Values) -> Array:
    logit = values["survival"]
    return cs.log(share[None] @ LOGIT.inverse(logit)) - cs.log(share[None] @ LOGIT.inverse(-logit))

"""Mean survival: over all the animals and intervals, and for each level of a covariate."""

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
    each = result.estimate(targets, replace(settings, method="wald"))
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
        (estimate,) = result.estimate(
            Targets(mean, Predictors(blocks, mean.function, {}), np.ones(1, bool)), settings
        )
        estimates.append(replace(estimate, parameter="survival", level=level))
    return estimates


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

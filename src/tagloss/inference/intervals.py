"""Estimates with standard errors and intervals, by a method that is valid for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.data.arrays import Array
from tagloss.inference.bootstrap import Replicates
from tagloss.inference.estimate import Estimate
from tagloss.inference.geometry import Geometry, loads
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors
from tagloss.inference.profile import profile_limits
from tagloss.inference.search import Peaks
from tagloss.inference.settings import IntervalSettings
from tagloss.inference.targets import Targets

# Standard errors on the link scale. Past the first, which about ten losses give, Wald intervals
# cover too seldom (see benchmarks/accuracy.py). The second is what about two losses give.
_SKEWED_SE = 0.3
_WEAK_SE = 0.75
MOST_FAILED = 0.2
_SIDES = np.array([-1.0, 1.0])


@dataclass(frozen=True, eq=False)
class _Standing:
    """How well the data pin down each target. Values are on the working scale."""

    value: Array
    se: Array
    fixed: Array
    unknown: Array
    boundary: Array
    built_on_boundary: Array  # it, or a parameter in it, is at a boundary
    leaning: Array  # it is correlated with a parameter at one
    loosest: Array  # the largest standard error among the parameters in it


def estimate_targets(
    model: Model,
    peaks: Peaks,
    geometry: Geometry,
    targets: Targets,
    settings: IntervalSettings,
    replicates: Callable[[], Replicates],
) -> list[Estimate]:
    scale, predictors = targets.quantity.scale, targets.predictors
    standing = _assess(model, geometry, targets, peaks.coefficients[0])
    limits = standing.value[:, None] + settings.z * standing.se[:, None] * _SIDES
    method = np.full(len(limits), "wald" if settings.method == "auto" else settings.method, object)
    if settings.method == "auto":
        open_ended = np.isinf(scale.natural(limits)).any(axis=1)
        skewed = (standing.loosest > _SKEWED_SE) | standing.leaning | open_ended
        method[skewed | (len(peaks.within(settings.z)) > 1)] = "profile"
    method[standing.built_on_boundary] = "profile"
    method[standing.fixed | standing.unknown] = None
    limits[standing.fixed] = standing.value[standing.fixed, None]

    if (chosen := method == "bootstrap").any():
        centre = standing.value[chosen]
        limits[chosen] = _percentiles(predictors.take(chosen), centre, replicates(), settings)
        # A group with too few distinct records gives much the same resample every time.
        collapsed = limits[:, 1] - limits[:, 0] < settings.z * standing.se / 2
        method[chosen & collapsed] = "profile"
    wanted = np.outer(method == "profile", [True, True])
    at_end = standing.boundary[:, None] & (scale.natural(standing.value)[:, None] == scale.ends)
    rows, ends = np.nonzero(wanted & ~at_end)
    if len(rows):
        se = np.where(standing.boundary, np.nan, standing.se)[rows]
        limits[rows, ends] = profile_limits(
            model, peaks, predictors.take(rows), _SIDES[ends], se, settings.z
        )
    limits = np.where(at_end, _SIDES * np.inf, limits)

    natural = scale.natural(np.column_stack([standing.value, limits]))
    se = np.abs(scale.slope(standing.value)) * standing.se
    se[standing.built_on_boundary | standing.fixed | standing.unknown] = np.nan
    natural[standing.unknown] = np.nan
    lower, upper = (1, 2) if scale.ends[0] < scale.ends[1] else (2, 1)
    return [
        Estimate(
            parameter=targets.quantity.name,
            estimate=float(natural[row, 0]),
            se=float(se[row]),
            lower=float(natural[row, lower]),
            upper=float(natural[row, upper]),
            boundary=bool(standing.boundary[row]),
            fixed=bool(standing.fixed[row]),
            interval=method[row],
            weak=bool(
                standing.loosest[row] > _WEAK_SE and method[row] and not standing.boundary[row]
            ),
        )
        for row in range(len(limits))
    ]


def _assess(model: Model, geometry: Geometry, targets: Targets, coefficients: Array) -> _Standing:
    predictors, scale = targets.predictors, targets.quantity.scale
    generic_gradient = predictors.gradients(predictors.linear(geometry.generic[None]))[1]
    linear = predictors.linear(coefficients[None])
    built_on_boundary = np.zeros(predictors.strata, dtype=bool)
    loosest = np.zeros(predictors.strata)
    for position, (block, own) in enumerate(
        zip(predictors.blocks, predictors.columns, strict=True)
    ):
        rows = np.zeros(generic_gradient.shape)
        rows[:, own] = block.matrix[0].T
        matters = generic_gradient[:, own].any(axis=1)
        side = geometry.side_of(model, position, rows[:, own])
        linear[position] = np.where(side != 0, side * np.inf, linear[position])
        built_on_boundary |= matters & (side != 0)
        loosest = np.maximum(loosest, matters * geometry.standard_errors(rows))
    value, gradient = predictors.gradients(linear)
    # Links stop short of infinity, which leaves a huge value where an infinite one is meant.
    value = np.where(built_on_boundary & (np.abs(value) > 100), value * np.inf, value)
    gradient = np.where(np.abs(gradient) < 1e-50, 0.0, gradient)

    fixed = ~generic_gradient.any(axis=1) & targets.reachable
    at_end = np.isin(scale.natural(value), scale.ends)
    unknown = ~targets.reachable | geometry.on_ridge(generic_gradient) | np.isnan(value)
    unknown |= geometry.on_flat(gradient) & ~(at_end & built_on_boundary)
    boundary = at_end & ~fixed & ~unknown
    return _Standing(
        value=value,
        se=geometry.standard_errors(gradient),
        fixed=fixed,
        unknown=unknown,
        boundary=boundary,
        built_on_boundary=built_on_boundary | boundary,
        loosest=loosest,
        leaning=geometry.leans_on_flat(generic_gradient),
    )


def _percentiles(
    targets: Predictors, centre: Array, replicates: Replicates, settings: IntervalSettings
) -> Array:
    if replicates.failed > MOST_FAILED * settings.replicates:
        return np.full((targets.strata, 2), np.nan)
    draws = np.array(targets.value(targets.linear(replicates.coefficients))[:, 0])
    for draw, coefficients, flat in zip(
        draws, replicates.coefficients, replicates.flat, strict=True
    ):
        if flat.size:  # where the optimiser stopped on its way to a boundary means nothing
            ran_off = loads(targets.gradients(targets.linear(coefficients[None]))[1], flat)
            draw[ran_off] = np.where(draw > centre, np.inf, -np.inf)[ran_off]
    ordered = np.sort(draws, axis=0)
    beyond = max(0, int((len(draws) + 1) * (1 - settings.level) / 2 + 1e-9) - 1)
    return np.column_stack([ordered[beyond], ordered[-1 - beyond]])

"""Estimates with standard errors and intervals, by a method that is valid for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.progress import announce
from tagloss.inference.estimate import Estimate, ImputationVariance
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import Link
from tagloss.inference.maxima.search import LocalMaxima
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors
from tagloss.inference.uncertainty.bootstrap import Replicates, percentiles
from tagloss.inference.uncertainty.few_events import FEW, exact_critical_value
from tagloss.inference.uncertainty.identifiability import Identifiability
from tagloss.inference.uncertainty.profile import profile_limits
from tagloss.inference.uncertainty.targets import Targets

# Standard errors on the link scale. Past the first, which about ten losses give, Wald intervals
# cover too seldom (see benchmarks/accuracy.py). The second is what about two losses give.
SKEWED_SE = 0.3
WEAK_SE = 0.75
MOST_FAILED = 0.2
_SIDES = np.array([-1.0, 1.0])


@dataclass(frozen=True, eq=False)
class _Part:
    """One slot of one parameter, in each target."""

    position: int
    rows: Array
    direction: Array  # the sign of its effect on the target, or 0 if it has none
    boundary: Array  # the side at which it is at one, or 0


@dataclass(frozen=True, eq=False)
class _Assessment:
    """How well the data pin down each target. Values are on the working scale."""

    value: Array
    se: Array
    sharpness: Array  # its ratio to what the curvature suggests, which a profile has to allow for
    fixed: Array
    unknown: Array
    boundary: Array
    built_on_boundary: Array  # it, or a parameter in it, is at a boundary
    leaning: Array  # it is correlated with a parameter at one
    loosest: Array  # the largest standard error among the parameters in it
    gradient: Array
    over_groups: Array  # it is a mean over the groups of a random effect
    parts: list[_Part]


def estimate_targets(
    model: Model,
    maxima: LocalMaxima,
    identifiability: Identifiability,
    targets: Targets,
    settings: IntervalSettings,
    replicates: Callable[[], Replicates],
    imputations: Replicates | None,
) -> list[Estimate]:
    """`imputations` holds the refits under each imputation of doubtful identities, if any."""
    scale, predictors = targets.quantity.scale, targets.predictors
    assessed = _assess(model, identifiability, targets, maxima.coefficients[0])
    no_se = assessed.built_on_boundary | assessed.fixed | assessed.unknown
    unit_se = np.where(no_se, np.nan, np.abs(scale.slope(assessed.value)) * assessed.se)
    sampling_se = unit_se * settings.inflation**0.5
    se, parts = sampling_se, None
    if imputations is not None:
        draws = scale.natural(imputations.values(predictors, assessed.value))
        se, parts = add_imputation_variance(sampling_se, draws, settings.level)
    # Overdispersion and imputation both act by moving the edge of the confidence region outwards.
    critical = np.where(
        np.isfinite(se / unit_se), settings.z * se / unit_se, settings.critical_value
    )
    widening = model.widening(settings.level) if model.widening else 1.0
    critical = critical * widening * identifiability.widening(assessed.gradient, settings.level)
    loosest = assessed.loosest * settings.inflation**0.5
    limits = assessed.value[:, None] + (critical * assessed.se)[:, None] * _SIDES
    if (link := targets.quantity.wald) and isinstance(scale, Link):
        centre = link.forward(scale.natural(assessed.value))
        spread = np.nan_to_num(unit_se / np.abs(link.slope(centre)))
        ends = link.natural(centre[:, None] + (critical * spread)[:, None] * _SIDES)
        limits, loosest = (
            scale.forward(np.clip(ends, min(scale.ends), max(scale.ends))),
            spread * settings.inflation**0.5,
        )
    method = np.full(len(limits), "wald" if settings.method == "auto" else settings.method, object)
    if settings.method == "auto":
        open_ended = np.isinf(scale.natural(limits)).any(axis=1)
        skewed = (loosest > SKEWED_SE) | assessed.leaning | open_ended
        method[skewed | (len(maxima.within(settings.critical_value)) > 1)] = "profile"
    method[assessed.over_groups] = "wald"  # a profile would be of these groups alone
    method[assessed.built_on_boundary] = "profile"
    method[assessed.fixed | assessed.unknown] = None
    limits[assessed.fixed] = assessed.value[assessed.fixed, None]

    if (chosen := method == "bootstrap").any():
        centre = assessed.value[chosen]
        wald_width = np.ptp(scale.natural(limits), axis=1)
        limits[chosen] = _percentiles(predictors.take(chosen), centre, replicates(), settings)
        stretch = widening * settings.inflation**0.5
        limits[chosen] = centre[:, None] + (limits[chosen] - centre[:, None]) * stretch
        # A group with too few distinct records gives much the same resample every time.
        collapsed = limits[:, 1] - limits[:, 0] < settings.critical_value * assessed.se / 2
        if link:
            collapsed = np.ptp(scale.natural(limits), axis=1) < wald_width / 4
        method[chosen & collapsed] = "profile"
    wanted = np.outer(method == "profile", [True, True])
    at_end = assessed.boundary[:, None] & (scale.natural(assessed.value)[:, None] == scale.ends)
    rows, ends = np.nonzero(wanted & ~at_end)
    limits[rows, ends] = np.nan
    if len(rows) and settings.profiles:
        announce(f"Finding profile intervals for {targets.quantity.name}: {model.name}")
        guide = np.where(assessed.boundary, np.nan, assessed.se)[rows]
        coarseness = _for_few_events(model, identifiability, assessed, settings)[rows, ends]
        cut_offs = (critical * assessed.sharpness)[rows] * coarseness
        limits[rows, ends] = profile_limits(
            model, maxima, predictors.take(rows), _SIDES[ends], guide, cut_offs
        )
    limits = np.where(at_end, _SIDES * np.inf, limits)

    natural = scale.natural(np.column_stack([assessed.value, limits]))
    natural[assessed.unknown] = np.nan
    lower, upper = (1, 2) if scale.ends[0] < scale.ends[1] else (2, 1)
    return [
        Estimate(
            parameter=targets.quantity.name,
            estimate=float(natural[row, 0]),
            se=float(se[row]),
            lower=float(natural[row, lower]),
            upper=float(natural[row, upper]),
            boundary=bool(assessed.boundary[row]),
            fixed=bool(assessed.fixed[row]),
            interval=method[row],
            weak=bool(loosest[row] > WEAK_SE and method[row] and not assessed.boundary[row]),
            imputation_variance=parts[row] if parts and method[row] else None,
        )
        for row in range(len(limits))
    ]


def add_imputation_variance(
    sampling_se: Array, draws: Array, level: float
) -> tuple[Array, list[ImputationVariance]]:
    """Rubin's rule: the variance between the M imputations counts 1 + 1/M times."""
    if len(draws) < 2:
        draws = np.full((2, len(sampling_se)), np.nan)
    spread = (draws - draws[0]).std(axis=0, ddof=1)  # exactly 0 where they all agree
    parts = np.column_stack([sampling_se, spread, percentiles(draws, level)])
    total = np.sqrt(sampling_se**2 + (1 + 1 / len(draws)) * spread**2)
    return total, [ImputationVariance(*row) for row in parts.tolist()]


def _assess(
    model: Model, identifiability: Identifiability, targets: Targets, coefficients: Array
) -> _Assessment:
    predictors, scale = targets.predictors, targets.quantity.scale
    generic = predictors.linear(identifiability.generic[None])
    generic_gradient = predictors.gradients(generic)[1]
    linear = predictors.linear(coefficients[None])
    built_on_boundary = np.zeros(predictors.strata, dtype=bool)
    loosest, parts = np.zeros(predictors.strata), []
    for position, (block, columns, derivatives) in enumerate(
        zip(predictors.blocks, predictors.columns, predictors.derivatives(generic)[1], strict=True)
    ):
        for slot, matrix in enumerate(block.matrix):
            rows = np.zeros(generic_gradient.shape)
            rows[:, columns] = matrix.T
            matters = (derivatives[slot, 0, 0] != 0) & matrix.any(axis=0)
            side = identifiability.side_of(model, position, rows[:, columns])
            linear[position][0, slot, side != 0] = side[side != 0] * np.inf
            direction = matters * np.sign(np.nan_to_num(derivatives[slot, 0, 0]))
            parts.append(_Part(position, matrix.T, direction, side))
            built_on_boundary |= matters & (side != 0)
            loosest = np.maximum(loosest, matters * identifiability.standard_errors(rows))
    value, gradient = predictors.gradients(linear)
    # Links stop short of infinity, which leaves a huge value where an infinite one is meant.
    value = np.where(built_on_boundary & (np.abs(value) > 100), value * np.inf, value)
    gradient = np.where(np.abs(gradient) < 1e-50, 0.0, gradient)

    fixed = ~generic_gradient.any(axis=1) & targets.reachable
    at_end = np.isin(scale.natural(value), scale.ends)
    unknown = ~targets.reachable | identifiability.on_ridge(generic_gradient) | np.isnan(value)
    unknown |= identifiability.on_flat(gradient) & ~(at_end & built_on_boundary)
    boundary = at_end & ~fixed & ~unknown
    over_groups = np.zeros(predictors.strata, dtype=bool)
    if identifiability.groups:
        gradient, over_groups = identifiability.groups.of_a_population(gradient)
    se = identifiability.standard_errors(gradient)
    curved = np.sqrt(((gradient @ identifiability.curvature.inverse) * gradient).sum(axis=1))
    return _Assessment(
        value=value,
        se=se,
        sharpness=np.where((curved > 0) & ~(built_on_boundary | boundary), se / curved, 1),
        fixed=fixed,
        unknown=unknown,
        boundary=boundary,
        built_on_boundary=built_on_boundary | boundary,
        loosest=loosest,
        leaning=identifiability.leans_on_flat(generic_gradient),
        gradient=gradient,
        over_groups=over_groups,
        parts=parts,
    )


def _for_few_events(
    model: Model,
    identifiability: Identifiability,
    assessed: _Assessment,
    settings: IntervalSettings,
) -> Array:
    """The factor on the cut-off of each profile limit, as (targets, 2).

    A target rests on few events only if every parameter in it does.
    """
    most, sides = np.zeros(len(assessed.value)), np.zeros(len(assessed.value))
    parts = [part for part in assessed.parts if part.direction.any()]
    counts_losses = settings.method == "auto" and any(
        model.designs[part.position].term.parameter.of_loss for part in parts
    )
    for part in parts if counts_losses or assessed.built_on_boundary.any() else ():
        events, side = identifiability.counter.events(part.position, part.rows, part.boundary)
        events = events * (part.direction != 0)
        leads = (side * part.direction != 0) & ((events > most) | (sides == 0))
        sides, most = np.where(leads, side * part.direction, sides), np.fmax(most, events)
    factors = np.ones((len(most), 2))
    for row in np.flatnonzero((sides != 0) & (most < (FEW if counts_losses else 1))):
        exact = exact_critical_value(round(most[row]), settings.level)
        factors[row, int(sides[row] > 0)] = exact / settings.z
    return factors


def _percentiles(
    targets: Predictors, centre: Array, replicates: Replicates, settings: IntervalSettings
) -> Array:
    if replicates.failed > MOST_FAILED * settings.replicates:
        return np.full((targets.strata, 2), np.nan)
    return percentiles(replicates.values(targets, centre), settings.level)

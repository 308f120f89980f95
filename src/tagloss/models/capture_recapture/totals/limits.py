"""Confidence intervals for numbers of animals."""

import math
from dataclasses import replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.predictors import Predictors
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.targets import Targets
from tagloss.models.capture_recapture.totals.table import ALL_SITES, SUPERPOPULATION, TotalsTable

NONE = 1e-6  # of the histories: a number below this is 0
_NEAR_ONE = 6.0  # as a logit
_SKEWED = 0.5  # past this error over the estimate, a log scale is absurd for a number that may be 0


def log_limits(
    value: Array | float, se: Array | float, certain: Array | float, z: Array | float
) -> tuple[Array, Array]:
    """The log-normal interval for the animals beyond those that are `certain` (Chao 1987).

    Where there are none, it is linear.
    """
    excess = np.subtract(value, certain)
    factor = np.exp(z * np.sqrt(np.log1p((se / excess) ** 2)))
    some = excess > NONE * value
    return (
        np.where(some, certain + excess / factor, value - z * se),
        np.where(some, certain + excess * factor, value + z * se),
    )


def wald_limits(table: TotalsTable, value: Array, se: Array, z: Array) -> Array:
    """(rows, 2)."""
    known = known_alive(table)
    shifted = (table.named("superpopulation") | (not table.is_open)) & (not table.recycling)
    lower, upper = log_limits(value, se, known * shifted, z)
    linear = ~table.named("superpopulation", "abundance", "growth") & (se >= _SKEWED * value)
    lower, upper = np.where(linear, value - z * se, lower), np.where(linear, value + z * se, upper)
    return possible(table, known, value, lower, upper)


def possible(table: TotalsTable, known: Array, value: Array, lower: Array, upper: Array) -> Array:
    """No limit is below the animals `known` to have been there, unless the estimate is too."""
    ceiling = np.where(table.named("entry"), 1, math.inf)
    return np.column_stack(
        [np.maximum(lower, np.minimum(known, value)), np.minimum(np.maximum(upper, known), ceiling)]
    )


def known_alive(table: TotalsTable) -> Array:
    """For each row, the fewest animals that the histories allow."""
    groups, context = table.groups, table.groups.context
    animals, seen, time = groups.animals, groups.animals.encounters, np.arange(table.times)
    live = ~seen.dead
    present = np.zeros((1 + groups.sampling.sites, len(animals.count), table.times), dtype=bool)
    for site in (ALL_SITES, 1 + seen.site[live]):
        present[site, seen.animal[live], context.period[seen.occasion[live]]] = True
    first = present[ALL_SITES].argmax(axis=1)[:, None]
    last = table.times - 1 - present[ALL_SITES, :, ::-1].argmax(axis=1)[:, None]
    if not (table.is_open or table.recycling):
        first, last = 0 * first, np.where(animals.removed[:, None], last, table.times)
    if not table.space.label("away").any():
        present[ALL_SITES] = (first <= time) & (time <= last)
    alive = (table.members[1][:, animals.group] * animals.count) @ present
    histories = table.members[1] @ groups.histories
    superpopulation = alive[ALL_SITES].max(axis=1) if table.recycling else histories
    return np.array(
        [
            alive[row.site, row.member, row.time]
            if row.name == "abundance"
            else superpopulation[row.member]
            if row.name == "superpopulation"
            else 0.0
            for row in table.rows
        ]
    )


def unbounded(result: Result, table: TotalsTable) -> Array:
    """Whether each row holds a category whose capture has a parameter of its own, and in which no
    animal was caught twice. Any number of such animals could have been missed."""
    groups, position = (
        table.groups,
        [design.name for design in result.model.designs].index("capture"),
    )
    design, sampling, seen = (
        result.model.designs[position],
        groups.sampling,
        groups.animals.encounters,
    )
    again = np.bincount(groups.animals.group[seen.animal], ~seen.first & ~seen.dead) > 0
    if again.all() or design.pattern_of.shape[1] == sampling.occasions:
        return np.zeros(len(table.rows), dtype=bool)
    patterns = design.pattern_of.reshape(len(design.pattern_of), sampling.groups, -1).swapaxes(0, 1)
    informed = design.matrix[np.unique(patterns[again])]
    unexplained = design.matrix - design.matrix @ np.linalg.pinv(informed.T @ informed) @ (
        informed.T @ informed
    )
    free = (np.abs(unexplained).max(axis=1, initial=0) > 1e-6)[patterns].all(axis=(1, 2))
    return (table.members[1] @ free > 0)[[row.member for row in table.rows]]


def with_capture_at_its_lower_limit(
    result: Result, table: TotalsTable, settings: IntervalSettings
) -> Array:
    """The rows if each capture that is estimated at 1 were at its lower limit, and otherwise 0.

    At 1, the curvature says that no animal was missed, which a few recaptures cannot show.
    """
    if table.space.label("away").any():  # gaps in the histories then say how many were missed
        return np.zeros(len(table.rows))
    lowest = _lowest_capture(result, table, settings)
    if (lowest == 1).all():
        return np.zeros(len(table.rows))
    if not table.is_open:  # any one occasion bounds the whole population
        lowest = np.broadcast_to(
            np.abs(np.where(lowest < 1, lowest, -1).max(axis=1, keepdims=True)), lowest.shape
        )
    by_group = table.per_history(
        result.model.likelihood.predictors.linear(result.maxima.coefficients[:1])
    )[0]
    by_group[:, 2:] /= np.tile(np.maximum(lowest, 1e-300), (by_group.shape[1] - 2) // table.times)
    entrants = table.column("entrants", 0)
    by_group[:, SUPERPOPULATION] = by_group[:, entrants : entrants + table.times].sum(axis=1)
    values = table.values(table.sums(by_group * table.groups.histories[:, None]))
    return np.where(table.named("superpopulation", "abundance", "entrants"), values, 0)


def _lowest_capture(result: Result, table: TotalsTable, settings: IntervalSettings) -> Array:
    """(groups, times): the lower limit where an untagged animal's capture is at 1 in every
    state."""
    sampling, context, predictors = (
        table.groups.sampling,
        table.groups.context,
        result.model.likelihood.predictors,
    )
    position = [block.name for block in predictors.blocks].index("capture")
    block, samples = (
        predictors.blocks[position],
        np.searchsorted(context.period, np.arange(table.times)),
    )
    units = np.arange(sampling.groups)[:, None] * sampling.cohorts + sampling.cohort_of(samples)
    strata = (units * sampling.occasions + samples) % block.offset.shape[1]
    logits = predictors.linear(result.maxima.coefficients[:1])[position][0].min(axis=0)
    near, lowest = (
        (logits[strata] > _NEAR_ONE) & sampling.sampled[:, samples],
        np.ones(strata.shape),
    )
    if near.any() and (capture := result.quantity("capture")):
        size = int(near.sum())
        blocks = [
            replace(
                other, matrix=np.zeros((1, other.matrix.shape[1], size)), offset=np.zeros((1, size))
            )
            for other in predictors.blocks
        ]
        blocks[position] = replace(
            block, matrix=block.matrix[:1, :, strata[near]], offset=block.offset[:1, strata[near]]
        )
        targets = Targets(capture, Predictors(tuple(blocks), capture.function, {}), near[near])
        lowest[near] = [e.lower if e.boundary else 1 for e in result.estimate(targets, settings)]
    return lowest

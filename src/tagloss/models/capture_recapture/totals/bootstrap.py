"""A parametric bootstrap of whole populations, for numbers of animals."""

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.bootstrap import in_batches, percentiles, refit
from tagloss.inference.uncertainty.intervals import MOST_FAILED
from tagloss.models.capture_recapture.totals.limits import known_alive
from tagloss.models.capture_recapture.totals.sandwich import WholePopulation
from tagloss.models.capture_recapture.totals.table import SUPERPOPULATION, TotalsTable
from tagloss.models.chain.simulation import FateChain, Populations


def bootstrap_limits(
    result: Result,
    table: TotalsTable,
    population: WholePopulation,
    value: Array,
    settings: IntervalSettings,
) -> tuple[Array, int]:
    """The limits, and the refits that failed. Each estimate is held against its population's truth.

    The limits are percentiles. Reflected ones cover far too seldom with survival near 1.
    """
    predictors, histories = result.model.likelihood.predictors, table.groups.histories
    linear = predictors.linear(result.maxima.coefficients[:1])
    size = table.per_history(linear)[0, :, SUPERPOPULATION] * histories
    chains = [
        FateChain(every, part.at(result.maxima.coefficients[0]))
        for part, every in zip(population.parts, population.every, strict=True)
    ]
    relative = table.named("superpopulation", "abundance")

    def work(numbers: Array, random: np.random.Generator) -> Array:
        sizes = np.floor(size + random.random((len(numbers), len(size)))).astype(np.int64)
        drawn = [
            chain.draw(sizes[:, part.groups], random)
            for part, chain in zip(population.parts, chains, strict=True)
        ]
        run = Populations(
            *(
                np.concatenate(arrays, axis=1)
                for arrays in zip(*(vars(d).values() for d in drawn), strict=True)
            )
        )
        optimum = refit(result.model, result.maxima, population.likelihood(_counts(run)))
        per_history = table.per_history(predictors.linear(optimum.coefficients))
        estimate = table.values(
            table.sums(per_history * run.first_captures.sum(axis=-1, keepdims=True))
        )
        truth = _truth(table, run, per_history.shape[-1])
        truth = np.where(np.isnan(truth), value, truth)
        return np.where(relative, value * estimate / truth, value + estimate - truth)[
            optimum.converged
        ]

    draws = np.concatenate(
        in_batches(work, settings.replicates, _elements(table, population), settings)
    )
    failures = settings.replicates - len(draws)
    if failures > MOST_FAILED * settings.replicates:
        return np.full((len(value), 2), np.nan), failures
    limits = (
        value[:, None]
        + (percentiles(draws, settings.level) - value[:, None]) * settings.inflation**0.5
    )
    return np.maximum(limits, np.fmin(value, known_alive(table))[:, None]), failures


def _counts(run: Populations) -> Array:
    """(populations, cells, strata)."""
    (size, releases, cells), (groups, first_cells) = (
        run.recaptures.shape,
        run.first_captures.shape[1:],
    )
    counts = np.zeros((size, cells + first_cells, releases + groups))
    counts[:, :cells, :releases] = run.recaptures.swapaxes(1, 2)
    counts[:, cells:, releases:] = run.first_captures.swapaxes(1, 2)
    return counts


def _truth(table: TotalsTable, run: Populations, columns: int) -> Array:
    """NaN for what the draws do not follow: recycling, and where an animal is between captures.

    Those are held against their expected value, which can only widen their intervals.
    """
    period, truth = table.groups.context.period, np.full((*run.alive.shape[:2], columns), np.nan)
    truth[..., SUPERPOPULATION] = run.entered.sum(axis=-1)
    for time in range(table.times):
        samples = np.flatnonzero(period == time)
        truth[..., table.column("entrants", time)] = run.entered[..., samples].sum(axis=-1)
        if not table.space.label("away").any():
            truth[..., table.column("abundance", time)] = run.alive[..., samples[0]]
    return np.where(table.named("entry"), np.nan, table.values(table.sums(truth)))


def _elements(table: TotalsTable, population: WholePopulation) -> int:
    """The size of one population's arrays, by which the replicates are cut into batches."""
    sampling, space = population.parts[0].sampling, table.space
    if any(every.releases.hidden.any() for every in population.every):
        return (
            sum(len(every.releases) for every in population.every)
            * space.shape[0]
            * space.marked**2
            * 4
        )
    strata = sampling.cohorts * sampling.occasions * len(sampling.outcomes) + 1
    return sampling.cells * len(table.groups.histories) * strata

"""Refits to other counts over the same cells: resamples, simulations, or settled identities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.progress import announce
from tagloss.base.runner import run_tasks
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.maxima.boundaries import flat_directions, loads
from tagloss.inference.maxima.search import (
    LocalMaxima,
    keep_better,
    maximise_with_restarts,
    restart_points,
)
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import OptimiseResult
from tagloss.inference.predictors import Predictors

# Batches are cut by the size of the data alone, so that results do not depend on --jobs.
_CELLS_PER_BATCH = 2_000_000
_MOST_PER_BATCH = 250

Outcome = TypeVar("Outcome")


@dataclass(frozen=True, eq=False)
class Replicates:
    """The refits that converged, and the number that did not."""

    coefficients: Array
    units: Array  # the optimiser's, at each
    flat: tuple[Array, ...]  # for each, the directions in which it ran to a boundary
    failed: int

    def values(self, targets: Predictors, centre: Array) -> Array:
        """Give (replicates, targets) on the working scale. One that ran off is infinite."""
        draws = np.array(targets.value(targets.linear(self.coefficients))[:, 0])
        ran = np.flatnonzero([flat.size for flat in self.flat])
        if len(ran):  # where the optimiser stopped on its way to a boundary means nothing
            jacobian = targets.chain(targets.derivatives(targets.linear(self.coefficients[ran]))[1])
            for row, gradients in zip(ran, np.nan_to_num(jacobian[:, :, 0]), strict=True):
                ran_off = loads(gradients.T * self.units[row], self.flat[row])
                draws[row, ran_off] = np.where(draws[row] > centre, np.inf, -np.inf)[ran_off]
        return draws


def in_batches(
    work: Callable[[Array, np.random.Generator], Outcome],
    total: int,
    cells: int,
    settings: IntervalSettings,
) -> list[Outcome]:
    """Call `work` on runs of the replicates' numbers, each with its own random stream."""
    size = int(np.clip(_CELLS_PER_BATCH // cells, 1, _MOST_PER_BATCH))
    runs = np.split(np.arange(total), range(size, total, size))
    seeds = np.random.SeedSequence(settings.seed).spawn(len(runs))

    def on_run(batch: tuple[Array, np.random.SeedSequence]) -> Outcome:
        return work(batch[0], np.random.default_rng(batch[1]))

    batches = list(zip(runs, seeds, strict=True))
    done: dict[int, Outcome] = {}
    for position, outcome in run_tasks(
        on_run, batches, settings.jobs, settings.scheduler, brief=True
    ):
        done[position] = outcome
        announce(f"Refitted {min(len(done) * size, total):,} of {total:,} replicates")
    return [done[position] for position in range(len(batches))]


def refit(model: Model, maxima: LocalMaxima, likelihood: Likelihood) -> OptimiseResult:
    objective, members = model.penalised(likelihood), np.arange(len(likelihood.counts))
    best, *others = (
        maximise_with_restarts(model, objective, np.tile(start, (len(members), 1)), members)
        for start in restart_points(model, maxima.coefficients)
    )
    for other in others:
        keep_better(best, other, members)
    return best


def require_no_groups(model: Model) -> None:
    if model.groupings:
        raise InputError(
            "--ci bootstrap resamples animals and not groups, so it cannot serve a random effect"
            ".\nUse --ci auto."
        )


def bootstrap(model: Model, maxima: LocalMaxima, settings: IntervalSettings) -> Replicates:
    require_no_groups(model)

    def counts(numbers: Array, random: np.random.Generator) -> Array:
        return model.records.resample(len(numbers), random)

    return _replicate(model, maxima, counts, settings.replicates, settings)


def refit_imputations(model: Model, maxima: LocalMaxima, settings: IntervalSettings) -> Replicates:
    """One refit for each imputation of the doubtful identities."""

    def counts(numbers: Array, _random: np.random.Generator) -> Array:
        return model.records.in_imputations(numbers)

    return _replicate(model, maxima, counts, model.records.imputations, settings)


def percentiles(draws: Array, level: float) -> Array:
    """The limits of each column, as (columns, 2). They are draws, so they may be infinite."""
    ordered = np.sort(draws, axis=0)
    beyond = max(0, int((len(draws) + 1) * (1 - level) / 2 + 1e-9) - 1)
    return np.column_stack([ordered[beyond], ordered[-1 - beyond]])


def _replicate(
    model: Model,
    maxima: LocalMaxima,
    draw: Callable[[Array, np.random.Generator], Array],
    total: int,
    settings: IntervalSettings,
) -> Replicates:
    def work(numbers: Array, random: np.random.Generator) -> Replicates:
        likelihood = model.likelihood.redrawn(draw(numbers, random), random)
        optimum = refit(model, maxima, likelihood)
        kept = np.flatnonzero(optimum.converged)
        points = optimum.coefficients[kept]
        information = model.penalised(likelihood).derivatives(points, kept, observed=False)[1]
        units, axes, is_flat = flat_directions(model, points, information, float(maxima.loglik[0]))
        flat = tuple(each[:, chosen] for each, chosen in zip(axes, is_flat, strict=True))
        return Replicates(points, units, flat, len(numbers) - len(kept))

    batches = in_batches(work, total, model.likelihood.counts.size, settings)
    return Replicates(
        np.concatenate([batch.coefficients for batch in batches]),
        np.concatenate([batch.units for batch in batches]),
        tuple(flat for batch in batches for flat in batch.flat),
        sum(batch.failed for batch in batches),
    )

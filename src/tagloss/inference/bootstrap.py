"""The nonparametric bootstrap: replicates are more counts over the same cells."""

from dataclasses import dataclass

import numpy as np

from tagloss.data.arrays import Array
from tagloss.inference.geometry import flat_below
from tagloss.inference.model import Model
from tagloss.inference.search import Peaks, climb, keep_better, pull_in

# Batches are cut by the size of the data alone, so that results do not depend on --jobs.
_CELLS_PER_BATCH = 2_000_000
_MOST_PER_BATCH = 250


@dataclass(frozen=True, eq=False)
class Replicates:
    """The refits that converged, and the number that did not."""

    coefficients: Array
    flat: tuple[Array, ...]  # for each, the directions in which it ran to a boundary
    failed: int


def bootstrap(
    model: Model, peaks: Peaks, replicates: int, seed: int, jobs: int | None
) -> Replicates:
    from joblib import Parallel, delayed

    size = int(np.clip(_CELLS_PER_BATCH // model.likelihood.counts.size, 1, _MOST_PER_BATCH))
    sizes = [min(size, replicates - done) for done in range(0, replicates, size)]
    seeds = np.random.SeedSequence(seed).spawn(len(sizes))
    batches = Parallel(n_jobs=jobs or -1, prefer="threads")(
        delayed(_refit)(model, peaks, *batch) for batch in zip(sizes, seeds, strict=True)
    )
    return Replicates(
        np.concatenate([batch.coefficients for batch in batches]),
        tuple(flat for batch in batches for flat in batch.flat),
        sum(batch.failed for batch in batches),
    )


def resample(counts: Array, groups: Array, size: int, random: np.random.Generator) -> Array:
    """Draw records with replacement. Each group keeps its size, so no level can vanish."""
    draws = np.zeros((size, *counts.shape))
    for group in np.unique(groups):
        cells = (counts > 0) & (groups == group)
        total = counts[cells].sum()
        draws[:, cells] = random.multinomial(int(total), counts[cells] / total, size)
    return draws


def _refit(model: Model, peaks: Peaks, size: int, seed: np.random.SeedSequence) -> Replicates:
    counts = resample(model.likelihood.counts[0], model.groups, size, np.random.default_rng(seed))
    likelihood, members = model.likelihood.with_counts(counts), np.arange(size)
    with np.errstate(all="ignore"):  # each thread has its own setting
        best, *others = (
            climb(model, likelihood, np.tile(start, (size, 1)), members)
            for start in pull_in(model, peaks.coefficients)
        )
        for other in others:
            keep_better(best, other, members)
        kept = members[best.converged]
        information = likelihood.derivatives(best.coefficients[kept], kept, observed=False)[1]
    sizes, axes = np.linalg.eigh(np.nan_to_num(information))
    is_flat = sizes < flat_below(float(peaks.loglik[0]))
    flat = tuple(own[:, chosen] for own, chosen in zip(axes, is_flat, strict=True))
    return Replicates(best.coefficients[kept], flat, size - len(kept))

"""The covariance of a composite likelihood's estimates, from one animal's Markov chain."""

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.capture_recapture.likelihood import StepsLikelihood
from tagloss.models.capture_recapture.paths import Paths, Rewards, Run, every_release
from tagloss.models.capture_recapture.population import course

_RIDGE = 1e-10


def sandwich(
    likelihood: StepsLikelihood, histories: Array, coefficients: Array, free: Array
) -> Array:
    """The covariance of the coefficients along the `free` directions.

    It is the inverse of the observed information, times the factor by which the score's variance
    exceeds the expected information. Where that is 1, it is the usual covariance.
    """
    paths, expected, scores = fitted_paths(likelihood, histories, coefficients)
    sizes, axes = np.linalg.eigh(information(expected, scores @ free))
    bread = (axes / np.sqrt(np.maximum(sizes, _RIDGE))) @ (free @ axes).T
    nothing = np.zeros((*expected.alive.shape, len(coefficients)))
    return paths.covariance(expected, Rewards(scores @ free @ bread, nothing, nothing))


def fitted_paths(
    likelihood: StepsLikelihood, histories: Array, coefficients: Array
) -> tuple[Paths, Run, Array]:
    """The chain, its expected run, and each cell's score as (cells, strata, coefficients)."""
    paths = Paths(every_release(likelihood), coefficients)
    values = likelihood.named(likelihood.predictors.linear(coefficients[None]))
    per_animal = course(
        likelihood.study, values, follow_tagged=likelihood.study.recycling
    ).first_captures
    expected = paths.expect(histories / per_animal[0].sum(axis=-1))
    return (
        paths,
        expected,
        np.nan_to_num(paths.likelihood.jacobian(coefficients[None])[0].transpose(1, 2, 0)),
    )


def information(expected: Run, scores: Array) -> Array:
    flat = scores.reshape(expected.counts.size, scores.shape[-1])
    return (flat * expected.counts.reshape(-1, 1)).T @ flat


def inverse(matrix: Array) -> Array:
    """Leaving out any ridge."""
    scaling = 1 / np.sqrt(np.maximum(np.diag(matrix), 1e-300))
    scaled = np.linalg.pinv(matrix * np.outer(scaling, scaling), _RIDGE, hermitian=True)
    return scaled * np.outer(scaling, scaling)

"""The test of capture frequencies in a closed population."""

import math
from functools import reduce

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Check
from tagloss.data.histories.states import shows_losses
from tagloss.models.capture_recapture.directed_tests.releases import (
    Captures,
    Releases,
    alike_at,
    releases_of,
    strata_of,
)
from tagloss.models.capture_recapture.directed_tests.tables import judged


def capture_frequencies(captures: Captures) -> Check:
    """Test a closed population for unequal catchability, allowing capture to vary by time.

    Where animals differ, more are caught often, and more once only, than model Mt expects. z is
    then positive. It takes three occasions.
    """
    score = variance = 0.0
    for stratum in strata_of(captures):
        recognised = stratum.permanent is not None and stratum.permanent.all()
        leaves_early = stratum.removed & (stratum.states[:, -1] < 0)
        if leaves_early.any() or (shows_losses(stratum.states) and not recognised):
            terms = _score_of_past_captures(releases_of(stratum))
        else:
            terms = _score_of_pairs(stratum.states >= 0, stratum.counts)
        score, variance = score + terms[0], variance + terms[1]
    if variance < 1e-6:
        return judged("capture frequencies", 0, 0, 0)
    return judged("capture frequencies", score**2 / variance, 1, score / math.sqrt(variance))


def _score_of_pairs(seen: Array, counts: Array) -> tuple[float, float]:
    """The score for θ at 0 and its variance, in the quasi-symmetry model of Darroch et al. (1993):

        P(history x) ∝ exp(Σ β[j] x[j] + θ T),  with T = f (f - 1) / 2 for an animal caught f times

    It is conditional on being caught at all, and θ = 0 is model Mt.
    """
    animals, caught = counts.sum(), counts @ seen
    times_caught = seen.sum(axis=1)
    p = caught[caught > 0] / _schnabel_size(animals, caught)
    if len(p) < 3 or caught.sum() == animals:
        return 0, 0

    def frequencies(chances: Array) -> Array:
        return reduce(np.convolve, ([1 - chance, chance] for chance in chances), np.ones(1))

    f = np.arange(len(p) + 1)
    pairs, distribution = f * (f - 1) / 2, frequencies(p)
    ever = distribution[1:].sum()
    mean_pairs, mean_x = distribution @ pairs / ever, p / ever
    with_x = np.array([frequencies(np.delete(p, j)) @ pairs[1:] for j in range(len(p))]) * mean_x
    covariance = with_x - mean_x * mean_pairs
    information = (np.outer(p, p) + np.diag(p * (1 - p))) / ever - np.outer(mean_x, mean_x)
    explained = covariance @ np.linalg.pinv(information, hermitian=True) @ covariance
    variance = distribution @ pairs**2 / ever - mean_pairs**2 - explained
    return counts @ pairs[times_caught] - animals * mean_pairs, animals * variance


def _schnabel_size(animals: float, caught: Array) -> float:
    """The N of model Mt, which solves 1 - animals / N = Π (1 - caught[j] / N)."""
    low, high = math.log(animals), 2 * math.log(caught.sum())
    for _ in range(60):
        size = math.exp(middle := (low + high) / 2)
        too_small = (
            -np.expm1(np.log1p(-np.minimum(caught / size, 1 - 1e-16)).sum()) < animals / size
        )
        low, high = (middle, high) if too_small else (low, middle)
    return size


def _score_of_past_captures(releases: Releases) -> tuple[float, float]:
    """The covariance, within like releases, of the captures so far with how soon the next comes.

    Its variance is that over permutations. Lost tags and losses on capture leave it valid, as both
    only end a history.
    """
    score = variance = 0.0
    for time in range(1, releases.occasions - 1):
        for alike in alike_at(releases, time):
            animals = releases.animals[alike]
            if (total := animals.sum()) > 1:
                past, soon = releases.earlier[alike], -np.log(releases.next_time[alike] - time)
                past, soon = past - animals @ past / total, soon - animals @ soon / total
                score += animals @ (past * soon)
                variance += (animals @ past**2) * (animals @ soon**2) / (total - 1)
    return score, variance

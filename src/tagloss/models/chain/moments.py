"""The variances, over whole animals, of the score and of the numbers that were really there."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tagloss.base.arrays import Array
from tagloss.models.chain.cells import log_derivatives
from tagloss.models.chain.parts import Part
from tagloss.models.chain.recursions.moments import Fates, InfluenceTerms, second_moments
from tagloss.models.chain.segments import EveryRelease


class Counted(NamedTuple):
    """The counts to which an animal adds 1. Each is (occasions, states, counts)."""

    alive: Array
    entering: Array


@dataclass(frozen=True, eq=False)
class Moments:
    """For each group, with scores along its part's directions.

    The counts are its number of histories, and then those that are `Counted`.
    """

    information: Array  # expected, as (groups, directions, directions)
    score: Array  # its variance, likewise
    cross: Array  # the covariance of the score and the counts, as (groups, directions, counts)
    counts: Array  # their covariance, as (groups, counts, counts)


def population_moments(
    part: Part, every: EveryRelease, coefficients: Array, histories: Array, counted: Counted
) -> Moments:
    """For a population that is expected to give each group this number of `histories`."""
    space, sampling, releases = part.chain.space, part.sampling, every.releases
    forward = next(part.with_derivatives(part.predictors.linear(coefficients[None])))
    cells, first_cells = forward.release_cells(releases), forward.first_capture_cells()
    scores, first_scores = log_derivatives(cells), log_derivatives(first_cells)
    first_terms = np.concatenate([first_scores, np.ones((*first_scores.shape[:2], 1))], axis=-1)
    by_outcome = (len(releases), sampling.occasions, len(sampling.outcomes), scores.shape[-1])
    terms = InfluenceTerms(
        release=scores[:, -1].copy(),
        recapture=(scores[:, :-1] - scores[:, -1:]).reshape(by_outcome),
        first_capture=first_terms.reshape(sampling.groups, sampling.occasions, sampling.sites, -1),
        first_count=forward.width + 1,
        entering=counted.entering,
        alive=counted.alive,
    )
    fates = Fates(
        unit=releases.unit,
        first_at=np.searchsorted(releases.occasion, np.arange(sampling.occasions + 1)),
        outcome=space.emission.argmax(axis=1),
        after_recapture=every.after_recapture,
        after_tagging=every.after_tagging,
    )
    width, plain = terms.first_count + counted.alive.shape[-1], part.at(coefficients)
    scale = histories / forward.first_captures[..., 0].sum(axis=1)
    untagged = np.zeros((sampling.groups, sampling.occasions, *space.shape, width))
    released = np.zeros((len(releases), *space.shape, width))
    scratch = np.zeros((4, *space.shape, width))
    half = np.zeros((sampling.groups, width, width))
    second_moments(plain.work(len(releases) * sampling.occasions, width))(
        space.handling,
        part.chain.moves,
        plain.matrices,
        fates,
        terms,
        scale,
        untagged,
        released,
        scratch,
        half,
    )

    expected = released[..., 0].sum(axis=(1, 2))[:, None] * cells[..., 0]
    information = forward.expected_information(
        releases, expected, histories[:, None] * first_cells[..., 0], sampling.groups
    )[1]
    of_score, of_counts = slice(1, forward.width), slice(forward.width, None)
    products, sums = half + half.swapaxes(1, 2), half[:, of_counts, :1]
    # The score has a mean of 0, but the counts need not.
    animals = scale * plain.entered.sum(axis=(1, 2, 3, 4))
    means = sums / animals[:, None, None]
    return Moments(
        information=information,
        score=products[:, of_score, of_score],
        cross=products[:, of_score, of_counts],
        counts=products[:, of_counts, of_counts] - sums * means.swapaxes(1, 2),
    )

"""The histories as counts in the chain's cells."""

from collections.abc import Sequence

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.data.histories.symbols import READ_OF
from tagloss.inference.records import Records
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.chain.parts import Part
from tagloss.models.chain.releases import Releases
from tagloss.models.chain.sampling import WITH_MARK
from tagloss.models.chain.segments import Captures, observed_releases


def cut_histories(groups: Groups, parts: Sequence[Part]) -> tuple[tuple[Releases, ...], Records]:
    """Each part's releases; and a record for each segment, and for each first capture if
    modelled."""
    animals, sampling, seen = groups.animals, groups.sampling, groups.animals.encounters
    outcome_of = np.zeros((2, sampling.sites, len(READ_OF)), dtype=int)
    for number, outcome in enumerate(sampling.outcomes):
        outcome_of[int(outcome.dead), outcome.site, outcome.tags] = number
    outcome = outcome_of[1 * seen.dead, seen.site * ~seen.dead, seen.tags]
    tagging = np.searchsorted(
        sampling.taggings, seen.tags + WITH_MARK * animals.marked[seen.animal]
    )
    event = np.where(seen.first, seen.site * len(sampling.taggings) + tagging, outcome)
    group = animals.group[seen.animal]
    unit = group * sampling.cohorts + sampling.cohort_of(animals.first)[seen.animal]
    captures = Captures(unit, seen.occasion, seen.first, event)

    released = ~(seen.removed | seen.dead) & (seen.occasion < sampling.occasions - 1)
    releases: list[Releases] = []
    stratum, group_of_stratum = np.zeros(len(group), dtype=int), []
    for part in parts:
        rows = np.flatnonzero(released & (group >= part.groups.start) & (group < part.groups.stop))
        of_part = captures.take(rows, part.groups.start * sampling.cohorts)
        distinct, release = observed_releases(part.generic, of_part)
        stratum[rows] = sum(map(len, releases)) + release
        releases.append(distinct)
        group_of_stratum.append(part.groups.start + distinct.unit // sampling.cohorts)

    next_cell = np.roll(seen.occasion * len(sampling.outcomes) + outcome, -1)
    cell = np.where(seen.last, sampling.recapture_cells, next_cell)[released]
    stratum, animal = stratum[released], seen.animal[released]
    if sampling.first_captures:
        first = (seen.occasion * sampling.sites + seen.site)[seen.first]
        cell = np.append(cell, sampling.recapture_cells + 1 + first)
        stratum = np.append(stratum, sum(map(len, releases)) + animals.group)
        animal = np.append(animal, np.arange(len(first)))
        group_of_stratum.append(np.arange(sampling.groups))
    kinds = _kinds(groups)[np.concatenate(group_of_stratum)]
    return tuple(releases), Records(
        cell, stratum, animals.count[animal], sampling.cells, kinds, animal=animal
    )


def _kinds(groups: Groups) -> Array:
    """The categories whose sizes a bootstrap keeps: groups that were tagged alike."""
    sampling = groups.sampling
    return group_rows(
        [*sampling.tagged.reshape(sampling.groups, -1).T, sampling.permanent], sampling.groups
    )[0]

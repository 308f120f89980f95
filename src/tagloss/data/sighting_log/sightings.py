"""Checked sightings of known animals, and the steps between them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array, run_starts, so_far
from tagloss.data.table import Column
from tagloss.data.tags.steps import EVERY_IMPUTATION, Steps


@dataclass(frozen=True, eq=False)
class Visits:
    """Sightings in order, each with the certain one (`base`) that it is or that it follows."""

    base: Array
    clock: Array
    row: Array
    arrival: Array
    departure: Array
    matrix: Array

    def take(self, which: Array) -> "Visits":
        return Visits(**{name: values[which] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Sightings:
    """One entry for each animal and day, sorted. The tags' arrays are (sightings, 2)."""

    animal: Array
    ids: Column
    clock: Array  # the date in days, or the time since tagging
    tagged: Array  # the clock at the animal's tagging
    row: Array
    arrival: Array
    departure: Array
    applied: Array  # the clock when each departing tag was put on
    number: Array
    permanent: Array
    count: Array
    covariates: Mapping[str, Column]
    counted: bool  # the two tags cannot be told apart

    @property
    def visits(self) -> Visits:
        size = len(self.animal)
        everywhere = np.full(size, EVERY_IMPUTATION)
        return Visits(
            np.arange(size), self.clock, self.row, self.arrival, self.departure, everywhere
        )

    def steps(self, visits: Visits, matrices: int = 1) -> Steps:
        new = run_starts(visits.matrix, self.animal[visits.base])
        ends = np.flatnonzero(~new & run_starts(visits.clock))
        first, last = visits.take(ends - 1), visits.take(ends)
        tagged, before = self.tagged[first.base], first.departure
        applied = self.applied[first.base] - tagged[:, None]
        # An empty place takes its partner's age, so that it splits no cell.
        applied = np.where(before, applied, np.where(before[:, ::-1], applied[:, ::-1], 0))
        animal, in_doubt = self.animal[first.base], first.matrix != EVERY_IMPUTATION
        age_unknown = None
        if self.counted and applied.any():
            either = (applied[:, 0] != applied[:, 1]) & (last.arrival.sum(axis=1) == 1)
            same_tag = run_starts(first.matrix, animal, applied[:, 0])
            age_unknown = np.roll(so_far(either, same_tag), 1) & ~same_tag
        return Steps(
            number=last.row,
            start=first.clock - tagged,
            end=last.clock - tagged,
            before=before,
            after=last.arrival,
            side_unknown=np.zeros(len(ends), dtype=bool),
            permanent=self.permanent[first.base],
            count=self.count[first.base] / np.where(in_doubt, matrices, 1),
            covariates={name: column.take(first.base) for name, column in self.covariates.items()},
            animal=animal,
            opening=self.row[first.base],
            applied=applied if applied.any() else None,
            age_unknown=age_unknown,
            matrix=first.matrix if in_doubt.any() else None,
            matrices=matrices if in_doubt.any() else 1,
        )

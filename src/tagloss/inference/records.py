"""How a sample's records fall into a model's cells, and the other counts they could have given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.data.tags.steps import EVERY_IMPUTATION, Steps


@dataclass(frozen=True, eq=False)
class Records:
    """A record is some animals in one cell of one stratum.

    Where identities are in doubt, there are several `imputations`, each one way of settling them. A
    record that belongs to one of them has its share of a count, so that totals are averages.
    """

    cell: Array
    stratum: Array
    count: Array
    cells: int
    groups: Array  # of each stratum. A bootstrap keeps each group's size, so no level can vanish
    animal: Array | None = None  # None where no animal has two records
    imputation: Array | None = None
    imputations: int = 1

    @classmethod
    def of(cls, steps: Steps, cell: Array, stratum: Array, cells: int, groups: Array) -> "Records":
        """A record for each step."""
        return cls(
            cell, stratum, steps.count, cells, groups, steps.animal, steps.matrix, steps.matrices
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells, len(self.groups)

    @cached_property
    def counts(self) -> Array:
        """The counts, as (cells, strata)."""
        return self._total(slice(None), self.count)

    def in_imputations(self, numbers: Array) -> Array:
        """The counts under each of these imputations, as (imputations, cells, strata)."""
        return np.stack([self._total(rows, self._whole[rows]) for rows in map(self._of, numbers)])

    def resample(self, size: int, random: np.random.Generator) -> Array:
        """Draw whole animals with replacement, each time from an imputation taken at random."""
        if self.animal is None:
            return self._resample_cells(size, random)
        unit, copies, groups = self._animals
        draws = []
        for number in random.integers(self.imputations, size=size):
            drawn = np.zeros(len(copies))
            for members in groups:
                total = copies[members].sum()
                drawn[members] = random.multinomial(int(total), copies[members] / total)
            rows = self._of(number)
            draws.append(self._total(rows, drawn[unit[rows]]))
        return np.stack(draws)

    def _resample_cells(self, size: int, random: np.random.Generator) -> Array:
        draws = np.zeros((size, *self.shape))
        for group in np.unique(self.groups):
            cells = (self.counts > 0) & (self.groups == group)
            total = self.counts[cells].sum()
            draws[:, cells] = random.multinomial(int(total), self.counts[cells] / total, size)
        return draws

    def _total(self, rows: Array | slice, weights: Array) -> Array:
        cells, strata = self.shape
        flat = self.cell[rows] * strata + self.stratum[rows]
        return np.bincount(flat, weights, cells * strata).reshape(self.shape)

    @cached_property
    def _whole(self) -> Array:
        if self.imputation is None:
            return self.count
        return np.where(self.imputation == EVERY_IMPUTATION, 1, self.imputations) * self.count

    @cached_property
    def _by_imputation(self) -> list[Array]:
        """The records of every imputation, and then those of each."""
        imputation = (
            np.full(len(self.count), EVERY_IMPUTATION)
            if self.imputation is None
            else self.imputation
        )
        order = np.argsort(imputation, kind="stable")
        return np.split(order, np.searchsorted(imputation[order], np.arange(self.imputations)))

    def _of(self, number: int) -> Array:
        return np.concatenate([self._by_imputation[0], self._by_imputation[number + 1]])

    @cached_property
    def _animals(self) -> tuple[Array, Array, list[Array]]:
        """Each record's animal, the copies of each animal, and the animals of each group."""
        assert self.animal is not None
        copies = self._whole.round()
        unit, example = group_rows([self.animal, copies], len(copies))
        group = self.groups[self.stratum[example]]
        return unit, copies[example], [np.flatnonzero(group == g) for g in np.unique(group)]

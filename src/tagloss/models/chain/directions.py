"""The directions in which the predictors are differentiated.

Groups are independent, so one direction can move them all. Survival by 20 groups then takes one
direction, and not 20: each coefficient's score in a group is a multiple of that direction's.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array

_REDUNDANT = 1e-12


@dataclass(frozen=True, eq=False)
class SharedDirections:
    rows: dict[str, Array]  # by parameter, as (units or 1, occasions, slots, directions)
    loadings: (
        Array  # (groups, coefficients, directions); one group stands for all if they are alike
    )

    @classmethod
    def of(cls, designs: Mapping[str, Array], groups: int, cohorts: int) -> "SharedDirections":
        """Each design is (coefficients, units or 1, occasions, slots)."""
        rows, blocks = {}, []
        for name, design in designs.items():
            rows[name], loadings = design, np.eye(len(design))[None]
            if groups > 1 and design.shape[1] > 1 and len(design) > 1:
                by_group = design.reshape(len(design) * groups, -1)
                sizes, basis = np.linalg.svd(by_group, full_matrices=False)[1:]
                basis = basis[sizes > _REDUNDANT * sizes[0]]
                if 0 < len(basis) < len(design):
                    in_a_group = basis.reshape(len(basis), cohorts, *design.shape[2:])
                    rows[name] = np.tile(in_a_group, (1, groups, 1, 1))
                    loadings = (by_group @ basis.T).reshape(len(design), groups, -1).swapaxes(0, 1)
            blocks.append(loadings)
        ends = np.cumsum([(0, 0), *(block.shape[1:] for block in blocks)], axis=0)
        loadings = np.zeros((max(map(len, blocks)), *ends[-1]))
        for block, start, stop in zip(blocks, ends, ends[1:], strict=False):
            loadings[:, start[0] : stop[0], start[1] : stop[1]] = block
        return cls({name: np.moveaxis(row, 0, -1).copy() for name, row in rows.items()}, loadings)

    def total(self, by_group: Array) -> Array:
        """From (groups, directions, ...) to the sum over the groups, as (coefficients, ...)."""
        if len(self.loadings) == 1:
            return by_group.sum(axis=0)
        return np.tensordot(self.loadings, by_group, ([0, 2], [0, 1]))

    def total_variance(self, by_group: Array) -> Array:
        """The same for (groups, directions, directions)."""
        if len(self.loadings) == 1:
            return by_group.sum(axis=0)
        return self.total(by_group @ self.loadings.swapaxes(1, 2))

    def by_coefficient(self, derivatives: Array, group: Array) -> Array:
        """From (rows, cells, the first few directions) to (rows, cells, coefficients)."""
        loadings = self.loadings[:, :, : derivatives.shape[-1]].swapaxes(1, 2)
        return derivatives @ (loadings if len(loadings) == 1 else loadings[group])

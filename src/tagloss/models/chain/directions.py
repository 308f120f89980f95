"""The directions in which the predictors are stepped to find their derivatives.

Groups are independent, so one step can move them all. Survival by 20 groups then takes one step,
and not 20: each coefficient's score in a group is a multiple of that step's.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array

_REDUNDANT = 1e-12


@dataclass(frozen=True, eq=False)
class SharedDirections:
    rows: dict[str, Array]  # by parameter, as (directions, units or 1, occasions, slots)
    loadings: Array  # (groups, coefficients, directions)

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
        loadings = np.zeros((groups, *ends[-1]))
        for block, start, stop in zip(blocks, ends, ends[1:], strict=False):
            loadings[:, start[0] : stop[0], start[1] : stop[1]] = block
        return cls(rows, loadings)

    @property
    def are_fewer(self) -> bool:
        return bool(self.loadings.shape[2] < self.loadings.shape[1])

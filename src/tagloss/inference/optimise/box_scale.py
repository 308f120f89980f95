"""A scale on which a rate at its boundary still has a slope.

Entries often run to 0, and other rates to 0 or 1. On a link scale that takes many steps, and there
is no way back. So where each pattern of a design has a coefficient of its own, its predictor's
distance d from the typical value is replaced by

    x = d    up to an edge e,        x = e + 1 - exp(e - d)    beyond it,

and likewise below. Near a boundary x is linear in the rate, and ends at a side of a box. Other
designs keep their coefficients, in units that move no predictor by more than 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.design_matrix import Design

# Distances, on a link scale. A small capture trades against abundance on the log scale, and large
# entries against the share there at first. The first captures are linear in small entries.
_EDGES, _EDGES_OF_ENTRIES = (-3.0, 2.0), (-1.0, 5.0)
_STILL_FELT = 12.0  # beyond that, rounding hides a predictor's information
_AT_A_BOUNDARY = 33.0


@dataclass(frozen=True, eq=False)
class BoxScale:
    typical: Array
    to_distance: Array  # (coefficients, coefficients)
    edges: Array  # (2, coefficients), infinite where the coefficients are kept

    @classmethod
    def of(cls, designs: Sequence[Design], typical: Array) -> "BoxScale":
        size, start = len(typical), 0
        to_distance, edges = np.zeros((size, size)), np.tile([[-np.inf], [np.inf]], size)
        for design in designs:
            block = slice(start, start := start + design.size)
            patterns = {row.round(9).tobytes(): row for row in design.matrix + 0.0 if row.any()}
            if len(patterns) == design.size > 0:
                to_distance[block, block] = list(patterns.values())
                edges[:, block].T[:] = _EDGES_OF_ENTRIES if design.name == "entry" else _EDGES
            else:
                to_distance[block, block] = np.diag(np.abs(design.matrix).max(axis=0, initial=0))
        return cls(typical, to_distance, edges)

    @cached_property
    def bounded(self) -> Array:
        """Whether each coefficient is in a design that has a box."""
        return np.isfinite(self.edges[0])

    @cached_property
    def box(self) -> Array:
        """The lowest and the highest x."""
        sides = np.array([[-1.0], [1.0]])
        return np.where(self.bounded, self._from_distance(sides * _STILL_FELT), sides * np.inf)

    def point(self, coefficients: Array) -> Array:
        distance = self.to_distance @ (coefficients - self.typical)
        return np.clip(self._from_distance(distance), *self.box)

    def coefficients(self, point: Array) -> tuple[Array, Array]:
        """And their derivatives in the point."""
        distance, slope = self._distance(point)
        return self.typical + self._from_distances @ distance, self._from_distances / slope

    def at_boundaries(self, point: Array) -> Array:
        """The coefficients, with the patterns at a side of the box sent on to their boundary."""
        distance = self._distance(point)[0]
        at_a_side = (point <= self.box[0]) | (point >= self.box[1])
        distance = np.where(at_a_side, np.sign(distance) * _AT_A_BOUNDARY, distance)
        return self.typical + self._from_distances @ distance

    @cached_property
    def _from_distances(self) -> Array:
        return np.linalg.inv(self.to_distance)

    def _from_distance(self, distance: Array) -> Array:
        inside = np.clip(distance, *self.edges)
        return inside - np.sign(distance - inside) * np.expm1(-np.abs(distance - inside))

    def _distance(self, point: Array) -> tuple[Array, Array]:
        """d, and dx / dd."""
        inside = np.minimum(np.maximum(point, self.edges[0]), self.edges[1])
        slope = 1 - np.abs(point - inside)
        return inside - np.sign(point - inside) * np.log(slope), slope

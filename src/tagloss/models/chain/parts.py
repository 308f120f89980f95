"""A run of groups that is worked on at once. Groups are independent, so memory need not grow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.model import generic_point
from tagloss.inference.predictors import Predictors
from tagloss.models.chain.cells import Counts, ForwardPass
from tagloss.models.chain.directions import SharedDirections
from tagloss.models.chain.matrices import Chain, Linearised
from tagloss.models.chain.recursions.arrays import Matrices
from tagloss.models.chain.sampling import Sampling

_STATES_IN_A_PART = 30_000  # over its units and occasions


@dataclass(frozen=True, eq=False)
class Part:
    """A block's strata are (units, occasions), or just the occasions if all units share it."""

    chain: Chain
    predictors: Predictors
    groups: slice
    generic_coefficients: Array

    @classmethod
    def split(cls, chain: Chain, predictors: Predictors, typical: Array) -> tuple["Part", ...]:
        sampling = chain.space.sampling
        step = max(1, _STATES_IN_A_PART * sampling.groups // chain.space.size)
        runs = [
            slice(at, min(at + step, sampling.groups)) for at in range(0, sampling.groups, step)
        ]
        whole = cls(chain, predictors, slice(0, sampling.groups), generic_point(typical))
        return tuple(replace(whole._under(sampling.take(run)), groups=run) for run in runs)

    @property
    def sampling(self) -> Sampling:
        return self.chain.space.sampling

    def with_every_tag_read(self) -> "Part":
        sampling = self.sampling.with_every_tag_read()
        return self if sampling.outcomes == self.sampling.outcomes else self._under(sampling)

    @cached_property
    def generic(self) -> ForwardPass:
        return self.at(self.generic_coefficients)

    def at(self, coefficients: Array) -> ForwardPass:
        return next(self.forward(self.predictors.linear(coefficients[None])))

    def forward(self, linear: Sequence[Array]) -> Iterator[ForwardPass]:
        """A pass with no derivatives, for each member of the batch."""
        return self._passes(self.chain.matrices(self._values(linear)), len(linear[0]))

    def with_derivatives(self, linear: Sequence[Array]) -> Iterator[ForwardPass]:
        """The same with derivatives along the `directions`."""
        linearised = Linearised(self.chain, self._values(linear))
        for member in range(len(linear[0])):
            yield ForwardPass(self.chain, linearised.duals(member, self.directions.rows))

    def value_and_score(
        self, linear: Sequence[Array], counts: Counts, data_sets: Array
    ) -> tuple[Array, Array]:
        linearised, batch = Linearised(self.chain, self._values(linear)), len(data_sets)
        adjoint = Matrices(*(np.zeros((batch, *part.shape[1:])) for part in linearised.matrices))
        value = np.empty(batch)
        for member, forward in enumerate(self._passes(linearised.matrices, batch)):
            of_member = Matrices(*(part[member] for part in adjoint))
            value[member] = forward.log_likelihood(counts, data_sets[member], of_member)
        gradient = linearised.gradient(adjoint)
        scores = [gradient[name].reshape(batch, -1) @ rows for name, rows in self._columns.items()]
        return value, np.concatenate(scores, axis=1)

    @cached_property
    def directions(self) -> SharedDirections:
        return SharedDirections.of(self._rows, self.sampling.groups, self.sampling.cohorts)

    def _under(self, sampling: Sampling) -> "Part":
        space = replace(self.chain.space, sampling=sampling)
        return replace(self, chain=replace(self.chain, space=space))

    def _passes(self, matrices: Matrices, batch: int) -> Iterator[ForwardPass]:
        for member in range(batch):
            duals = (part[min(member, len(part) - 1), ..., None] for part in matrices)
            yield ForwardPass(self.chain, Matrices(*duals))

    def _values(self, linear: Sequence[Array]) -> dict[str, Array]:
        """The predictors of these groups, as (batch, units or 1, occasions, slots)."""
        blocks = zip(self.predictors.blocks, linear, strict=True)
        return {block.name: self._of_groups(predictor) for block, predictor in blocks}

    @cached_property
    def _rows(self) -> dict[str, Array]:
        """Each design matrix, as (coefficients, units or 1, occasions, slots)."""
        blocks = self.predictors.blocks
        return {block.name: self._of_groups(block.matrix.swapaxes(0, 1)) for block in blocks}

    @cached_property
    def _columns(self) -> dict[str, Array]:
        """The same, as (units x occasions x slots, coefficients)."""
        return {
            name: rows.reshape(len(rows), math.prod(rows.shape[1:])).T
            for name, rows in self._rows.items()
        }

    def _of_groups(self, values: Array) -> Array:
        cohorts, occasions = self.sampling.cohorts, self.sampling.occasions
        values = values.reshape(*values.shape[:2], values.shape[2] // occasions, occasions)
        if values.shape[2] > 1:
            values = values[:, :, self.groups.start * cohorts : self.groups.stop * cohorts]
        return values.transpose(0, 2, 3, 1)

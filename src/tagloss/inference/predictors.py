"""Functions of a few linear predictors, and their exact derivatives in the coefficients.

A stratum is a set of cells that share their predictors. A parameter has one or more slots in each
stratum: one for each tag position, say, or for each year. Derivatives are taken with respect to
the slots, and the design matrices are applied afterwards, so more coefficients cost little.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs

_FEW_ELEMENTS = 4000

Values = Mapping[str, Array]
"""Arrays by name: parameters on their link scale as (..., slots, strata), or data as (..., strata).

A parameter at a boundary, or fixed at one, is infinite.
"""

Function = Callable[[Values, Values], Array]
"""A pure function of (parameters, data) that returns (..., outputs, strata)."""


@dataclass(frozen=True, eq=False)
class Block:
    """One parameter's linear predictors: matrix (slots, coefficients, strata) and offset."""

    name: str
    matrix: Array
    offset: Array


@dataclass(frozen=True, eq=False)
class Predictors:
    """A function, with the blocks that lead from a batch of coefficients to its arguments."""

    blocks: tuple[Block, ...]
    function: Function
    data: Values
    one_pass: bool = False  # the function is quicker given all its complex steps in one call

    @cached_property
    def columns(self) -> list[slice]:
        ends = np.cumsum([0, *(block.matrix.shape[1] for block in self.blocks)]).tolist()
        return list(map(slice, ends[:-1], ends[1:]))

    @property
    def size(self) -> int:
        return self.columns[-1].stop

    @property
    def strata(self) -> int:
        return self.blocks[0].offset.shape[-1]

    def take(self, strata: Array | slice) -> "Predictors":
        blocks = tuple(
            replace(block, matrix=block.matrix[..., strata], offset=block.offset[..., strata])
            for block in self.blocks
        )
        data = {name: values[..., strata] for name, values in self.data.items()}
        return replace(self, blocks=blocks, data=data)

    def linear(self, coefficients: Array) -> list[Array]:
        """Give each block's predictors as (batch, slots, strata), from (batch, coefficients)."""
        return [
            (coefficients[:, columns] @ block.matrix).transpose(1, 0, 2) + block.offset
            for block, columns in zip(self.blocks, self.columns, strict=True)
        ]

    def paired(self, coefficients: Array) -> list[Array]:
        """Give `linear` as a batch of one, where row i of the coefficients meets stratum i."""
        return [
            (np.einsum("jrs,sr->js", block.matrix, coefficients[:, columns]) + block.offset)[None]
            for block, columns in zip(self.blocks, self.columns, strict=True)
        ]

    def value(self, linear: Sequence[Array]) -> Array:
        """Evaluate the function, as (batch, outputs, strata)."""
        return self.function(self._arguments(linear), self.data)

    def derivatives(self, linear: Sequence[Array]) -> tuple[Array, list[Array]]:
        """The value, and for each block its derivatives as (slots, batch, outputs, strata)."""
        ends = np.cumsum([0, *(predictor.shape[1] for predictor in linear)]).tolist()
        blocks = list(range(len(linear)))
        # For a few strata the cost is in the calls; for many, in the complex arithmetic.
        small = self.one_pass or ends[-1] * len(linear[0]) * self.strata <= _FEW_ELEMENTS
        derivatives = []
        for together in [blocks] if small else [[block] for block in blocks]:
            first, arguments = ends[together[0]], list(linear)
            steps = cs.STEP * np.eye(ends[together[-1] + 1] - first)[:, None, :, None]
            slots = [slice(ends[block] - first, ends[block + 1] - first) for block in together]
            for block, slot in zip(together, slots, strict=True):
                arguments[block] = cs.join(linear[block], steps[:, :, slot])
            result = self.value(arguments)
            result = np.broadcast_to(result, (len(steps), len(linear[0]), *result.shape[-2:]))
            derivative = np.where(np.isfinite(result.real), result.imag / cs.STEP, 0.0)
            derivatives += [derivative[slot] for slot in slots]
        return result[0].real, derivatives

    def chain(self, derivatives: Sequence[Array]) -> Array:
        """Derivatives in the slots to (batch, coefficients, outputs, strata)."""
        jacobian = np.empty((derivatives[0].shape[1], self.size, *derivatives[0].shape[2:]))
        for block, columns, derivative in zip(self.blocks, self.columns, derivatives, strict=True):
            np.einsum("jbcs,jrs->brcs", derivative, block.matrix, out=jacobian[:, columns])
        return jacobian

    def gradients(self, linear: Sequence[Array]) -> tuple[Array, Array]:
        """Give one output's values (strata,) and gradients (strata, size), for a batch of one."""
        value, derivatives = self.derivatives(linear)
        return value[0, 0], np.nan_to_num(self.chain(derivatives)[0, :, 0].T, posinf=0, neginf=0)

    def _arguments(self, linear: Sequence[Array]) -> dict[str, Array]:
        return {block.name: values for block, values in zip(self.blocks, linear, strict=True)}

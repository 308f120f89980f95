"""The things to be estimated: a parameter or a derived quantity, at rows of covariate values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Parameter
from tagloss.inference.model import Model
from tagloss.inference.predictors import Block, Predictors, Values
from tagloss.inference.quantity import Quantity


@dataclass(frozen=True, eq=False)
class Targets:
    """One stratum of `predictors` for each row, with one slot for each parameter.

    A parameter has more where it varies with the variable that the quantity spans.
    """

    quantity: Quantity
    predictors: Predictors
    reachable: Array  # False where the formulas say nothing of a row

    def signatures(self) -> list[bytes]:
        """Equal for rows that are the same function of the coefficients."""
        parts = [self.reachable[None], *(data[None] for data in self.predictors.data.values())]
        for block in self.predictors.blocks:
            parts += [*block.matrix, block.offset]
        return [row.tobytes() for row in np.vstack(parts).T.round(10) + 0.0]

    def take(self, rows: Array) -> "Targets":
        return Targets(self.quantity, self.predictors.take(rows), self.reachable[rows])


def parameter_quantity(parameter: Parameter) -> Quantity:
    return Quantity(
        parameter.name,
        parameter.link,
        partial(_pick, parameter.name),
        uses=(parameter.name,),
        wald=parameter.wald,
    )


def designs_behind(model: Model, quantity: Quantity) -> list[Design]:
    return [d for d in model.designs if quantity.uses is None or d.name in quantity.uses]


def build_targets(
    model: Model, quantity: Quantity, frame: pd.DataFrame, times: Sequence[float] | None
) -> Targets:
    """Targets for each row of `frame`, and within it for each of the `times`."""
    repeats = len(times) if times else 1
    size = len(frame) * repeats
    used = designs_behind(model, quantity)
    blocks, reachable = [], np.ones(size, dtype=bool)
    for design in model.designs:
        matrix, offset = np.zeros((1, size, design.size)), np.zeros((1, size))
        if design in used:
            by_slot = zip(*map(design.rows, _slot_frames(design, quantity, frame)), strict=True)
            matrix, offset, inside = (np.stack(part).repeat(repeats, axis=1) for part in by_slot)
            reachable &= inside.all(axis=0)
        blocks.append(Block(design.name, matrix.transpose(0, 2, 1), offset))
    data = {"time": np.tile(np.array(times, dtype=float), len(frame))} if times else {}
    data |= {name: frame[name].to_numpy(float).repeat(repeats) for name in quantity.given}
    predictors = Predictors(tuple(blocks), quantity.function, data)
    return Targets(quantity, predictors, reachable)


def _slot_frames(design: Design, quantity: Quantity, frame: pd.DataFrame) -> list[pd.DataFrame]:
    values = {variable.name: variable.values for variable in design.variables}
    names = [name for name in quantity.spanned if name in values]
    if not names:
        return [frame]
    combinations = product(*(values[name] for name in names))
    return [frame.assign(**dict(zip(names, chosen, strict=True))) for chosen in combinations]


def _pick(name: str, values: Values, _data: Values) -> Array:
    return values[name]

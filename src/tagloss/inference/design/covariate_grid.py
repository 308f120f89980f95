"""Covariates laid out by slot, unit and time, for families whose rates change over time.

A unit is a set of animals that share their rates. A parameter is `active` where it has an effect.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.design_matrix import Design, build_design
from tagloss.inference.design.levels import match_value, plain
from tagloss.inference.design.specification import Term

MISSING = -1


@dataclass(frozen=True, eq=False)
class GriddedVariable:
    """A variable, with codes that broadcast to (slots, units, times)."""

    variable: Variable
    codes: Array
    follows_time: bool = False  # a number or a class that is set by the time


@dataclass(frozen=True, eq=False)
class CovariateGrid:
    variables: Mapping[tuple[str, bool], GriddedVariable]  # by name and use as a category
    weights: Array  # the animals in each unit
    clock: str  # the name of the variable for time

    def design(self, term: Term, active: Array) -> Design:
        """Where the parameter has no effect, it borrows the covariates of a place where it has."""
        grids = [self.variables[name, name in term.categories] for name in term.names]
        if all(grid.codes.ndim < 3 for grid in grids):
            active = np.any(active, axis=0)[None]
        variables = []
        codes: dict[str, Array] = {}
        for name, grid in zip(term.names, grids, strict=True):
            used, inverse = np.unique(self.codes(grid, active)[active], return_inverse=True)
            variables.append(replace(grid.variable, values=grid.variable.values[used]))
            filled = np.full(active.shape, inverse[0])
            filled[active] = inverse
            codes[name] = filled.reshape(len(active), -1)
        weights = active.any(axis=0) * self.weights[:, None]
        return build_design(term, variables, codes, weights.ravel())

    def codes(self, grid: GriddedVariable, active: Array) -> Array:
        given = grid.codes[: len(active)] if grid.codes.ndim == 3 else grid.codes
        codes = np.broadcast_to(given, active.shape)
        if (gaps := ((codes == MISSING) & active).any(axis=(0, 1))).any():
            times = self.variables[self.clock, False].variable.values[gaps]
            raise InputError(
                f"{printable(grid.variable.name)} has no value for {listed(map(plain, times))}. "
                "Give it for every year, with --yearly FILE or in rows with 0 released."
            )
        return codes

    def places(
        self, active: Array, variables: Sequence[Variable], newdata: pd.DataFrame | None = None
    ) -> tuple[list[Variable], pd.DataFrame]:
        """Each combination of categories that occurs; by time too, if a variable follows it."""
        known = self.variables
        grids = [known.get((v.name, v.categorical)) or known[v.name, False] for v in variables]
        if any(grid.follows_time for grid in grids) and self.clock not in [
            v.name for v in variables
        ]:
            grids.insert(0, known[self.clock, False])
        codes = [self.codes(grid, active)[active] for grid in grids]
        weights = np.broadcast_to(self.weights[:, None], active.shape)[active]
        keys = [code for grid, code in zip(grids, codes, strict=True) if grid.variable.categorical]
        group, examples = group_rows(keys, len(weights))
        columns = {}
        for grid, code in zip(grids, codes, strict=True):
            values = grid.variable.values[code]
            if grid.variable.categorical or grid.follows_time:
                columns[grid.variable.name] = values[examples]
            else:
                totals = np.bincount(group, weights * values)
                columns[grid.variable.name] = totals / np.bincount(group, weights)
        named = [grid.variable for grid in grids]
        frame = pd.DataFrame(columns, index=pd.RangeIndex(len(examples)))
        return named, frame if newdata is None else chosen_places(named, frame, newdata)


def chosen_places(
    variables: Sequence[Variable], frame: pd.DataFrame, newdata: pd.DataFrame
) -> pd.DataFrame:
    """For each row of `newdata`, the places with its categories, and with its numbers put in."""
    given = {name_key(str(header)): column for header, column in newdata.items()}
    parts = []
    for row in range(len(newdata)):
        places = frame
        for variable in variables:
            if (column := given.get(name_key(variable.name))) is not None:
                value, name = match_value(variable, column.iloc[row], "newdata"), variable.name
                if variable.categorical:
                    places = places[places[name] == value]
                else:
                    places = places.assign(**{name: value})
        if len(places) == 0:
            raise InputError(f"newdata, row {row}: the model has no such rate. Check its time.")
        parts.append(places)
    return pd.concat(parts, ignore_index=True)

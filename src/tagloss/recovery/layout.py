"""Where in the table of releases and years each of a model's parameters has an effect."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array, group_rows
from tagloss.data.covariates import Variable
from tagloss.data.problems import InputError
from tagloss.data.wording import listed, name_key, printable
from tagloss.inference.design import Design, build_design
from tagloss.inference.levels import match_value
from tagloss.inference.specification import Term
from tagloss.recovery.candidates import Candidate
from tagloss.recovery.cohorts import MISSING, Cohorts, Gridded
from tagloss.recovery.parameters import INSTANTANEOUS


@dataclass(frozen=True, eq=False)
class Layout:
    cohorts: Cohorts
    candidate: Candidate

    @cached_property
    def clean(self) -> Array:
        """Where a tag is not yet fouled, as (parts, releases, years)."""
        seasons, parts, age = self.cohorts.seasons, self.cohorts.returns.per_year, self.cohorts.age
        windows = {"1": 0, "0": seasons.clean_years * parts}
        periods = age * parts + np.arange(parts)[:, None, None]
        return (age >= 0) & (periods < windows.get(self.candidate.model, seasons.clean_periods))

    @cached_property
    def elapsed(self) -> Array:
        """Retention is taken at the start of each part, as `initial` or the recovery rate holds the
        loss within it. With neither, it is taken at the middle."""
        lengths = np.array(self.cohorts.seasons.months) / 12
        middle = self.candidate.model == INSTANTANEOUS and not self.cohorts.double.any()
        return lengths.cumsum() - lengths * (0.5 if middle else 1)

    def active(self, name: str) -> Array:
        """(slots, releases, years). A parameter that varies by part has a slot for each."""
        age, clean, candidate = self.cohorts.age, self.clean, self.candidate
        alive, goes_on = age >= 0, age < age.max(axis=1, keepdims=True)
        fouled = alive & ~(clean.all(axis=0) & candidate.has("recovery_new"))
        masks = {
            "survival": alive & (goes_on | (candidate.model == INSTANTANEOUS)),
            "recovery": fouled,
            "season": np.tile(fouled, (len(clean) - 1, 1, 1)),
            "recovery_new": clean if candidate.model == "0prime" else clean[0],
            "season_new": clean[:-1],
            "visibility": (alive & ~clean if candidate.model == INSTANTANEOUS else clean).any(
                axis=0
            ),
            "retention": alive & (goes_on | self.elapsed.any()),
            "initial": age == 0,
        }
        mask = masks.get(name, fouled)
        return mask if mask.ndim == 3 else mask[None]

    def design(self, term: Term) -> Design:
        """Where the parameter has no effect, it borrows the covariates of a place where it has."""
        active = self.active(term.parameter.name)
        if "part" not in term.names:
            active = np.any(active, axis=0)[None]
        variables = []
        codes: dict[str, Array] = {}
        for name in term.names:
            gridded = self.cohorts.variables[name, name in term.categories]
            own = self.codes(gridded, active)
            used, inverse = np.unique(own[active], return_inverse=True)
            variables.append(replace(gridded.variable, values=gridded.variable.values[used]))
            codes[name] = np.full(active.shape, inverse[0])
            codes[name][active] = inverse
            codes[name] = codes[name].reshape(len(active), -1)
        weights = active.any(axis=0) * self.cohorts.released[:, None]
        return build_design(term, variables, codes, weights.ravel())

    def codes(self, gridded: Gridded, active: Array) -> Array:
        codes = np.broadcast_to(gridded.codes, self.clean.shape)[: len(active)]
        if (gaps := ((codes == MISSING) & active).any(axis=(0, 1))).any():
            raise InputError(
                f"{printable(gridded.variable.name)} has no value for "
                f"{listed(self.cohorts.returns.years[gaps])}. Give it for every year, with "
                "--yearly FILE or in rows with 0 released."
            )
        return codes

    def places(
        self, active: Array, variables: Sequence[Variable]
    ) -> tuple[list[Variable], pd.DataFrame]:
        """Each combination of categories that occurs; by year too, if a number follows it."""
        grids = [
            self.cohorts.variables.get((v.name, v.categorical))
            or self.cohorts.variables[v.name, False]
            for v in variables
        ]
        if any(grid.yearly for grid in grids) and "year" not in [v.name for v in variables]:
            grids.insert(0, self.cohorts.variables["year", False])
        codes = [self.codes(grid, active)[active] for grid in grids]
        weights = np.broadcast_to(self.cohorts.released[:, None], active.shape)[active]
        keys = [own for grid, own in zip(grids, codes, strict=True) if grid.variable.categorical]
        group, examples = group_rows(keys, len(weights))
        frame = pd.DataFrame(index=pd.RangeIndex(len(examples)))
        for grid, own in zip(grids, codes, strict=True):
            values = grid.variable.values[own]
            if grid.variable.categorical or grid.yearly:
                frame[grid.variable.name] = values[examples]
            else:
                frame[grid.variable.name] = np.bincount(group, weights * values) / np.bincount(
                    group, weights
                )
        return [grid.variable for grid in grids], frame


def chosen_places(
    variables: Sequence[Variable], frame: pd.DataFrame, newdata: pd.DataFrame
) -> pd.DataFrame:
    """For each row of `newdata`, the places with its categories, and with its numbers put in."""
    given = {name_key(str(header)): column for header, column in newdata.items()}
    parts = []
    for row in range(len(newdata)):
        own = frame
        for variable in variables:
            if (column := given.get(name_key(variable.name))) is not None:
                value = match_value(variable, column.iloc[row], "newdata")
                own = (
                    own[own[variable.name] == value]
                    if variable.categorical
                    else own.assign(**{variable.name: value})
                )
        if len(own) == 0:
            raise InputError(f"newdata, row {row}: the model has no such rate. Check the year.")
        parts.append(own)
    return pd.concat(parts, ignore_index=True)

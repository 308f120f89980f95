"""Where in the table of releases and years each of a model's parameters has an effect."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.covariate_grid import CovariateGrid, GriddedVariable
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Term
from tagloss.models.tag_return.candidates import Candidate
from tagloss.models.tag_return.cohorts import Cohorts
from tagloss.models.tag_return.context import COMPONENT
from tagloss.models.tag_return.outside.retention import RetentionCurve
from tagloss.models.tag_return.parameters import INSTANTANEOUS, clean_periods

# A parameter's slots run through these four axes. Two names share one only if they never meet,
# or mean the same.
_AXES = {
    "site": 0,
    "recovery_site": 0,
    "fishery": 1,
    "to_site": 1,
    "fate": 2,
    "part": 3,
    COMPONENT: 3,
}


@dataclass(frozen=True, eq=False)
class Layout:
    cohorts: Cohorts
    candidate: Candidate

    @cached_property
    def clean(self) -> Array:
        """Where a tag is not yet fouled, as (parts, releases, years)."""
        seasons, parts, age = self.cohorts.seasons, self.cohorts.returns.per_year, self.cohorts.age
        periods = age * parts + np.arange(parts)[:, None, None]
        return self.cohorts.followed & (periods < clean_periods(self.candidate.model, seasons))

    @cached_property
    def elapsed(self) -> Array:
        """Retention is taken at the start of each part, as `initial` or the recovery rate holds the
        loss within it. With neither, it is taken at the middle."""
        lengths = np.array(self.cohorts.seasons.months) / 12
        middle = self.candidate.model == INSTANTANEOUS and not self.cohorts.double.any()
        return lengths.cumsum() - lengths * (0.5 if middle else 1)

    def shape(self, names: Collection[str]) -> tuple[int, int, int]:
        """The slots, along all axes but the last, of a parameter that varies with these names."""
        outcomes = self.cohorts.context.outcomes
        sizes = {_AXES[name]: len(outcomes[name].values) for name in names if name in outcomes}
        return sizes.get(0, 1), sizes.get(1, 1), sizes.get(2, 1)

    def design(self, term: Term) -> Design:
        grid, active = self._grid(term.parameter.name, term.names)
        return grid.design(term, active)

    def places(
        self, name: str, variables: Sequence[Variable], newdata: pd.DataFrame | None = None
    ) -> tuple[list[Variable], pd.DataFrame]:
        grid, active = self._grid(name, [variable.name for variable in variables])
        return grid.places(active, variables, newdata)

    def codes(self, parameter: str, variable: GriddedVariable) -> Array:
        """A yearly variable's codes, which must be known wherever the parameter has an effect."""
        grid, active = self._grid(parameter, ())
        return grid.codes(variable, active)

    def _grid(self, parameter: str, names: Collection[str]) -> tuple[CovariateGrid, Array]:
        """The covariates by slot, release and year, and where the parameter has an effect."""
        cohorts, active = self.cohorts, self._active(parameter)
        by_slot = {name: self._by_slot[name] for name in names if name in self._by_slot}
        if COMPONENT in by_slot:
            active = active.repeat(len(by_slot[COMPONENT].values), axis=0)
        elif "part" not in by_slot:
            active = np.any(active, axis=0, keepdims=True)
        shape = (*self.shape(names), len(active))
        positions = np.indices(shape).reshape(len(shape), -1, 1, 1)
        variables = dict(cohorts.variables) | {
            (name, as_category): GriddedVariable(variable, positions[_AXES[name]])
            for name, variable in by_slot.items()
            for as_category in (False, True)
        }
        active = np.tile(active, (math.prod(shape[:-1]), 1, 1))
        return CovariateGrid(variables, cohorts.released, "year"), active

    @cached_property
    def _by_slot(self) -> dict[str, Variable]:
        context = self.cohorts.context
        values = {"part": np.array(self.cohorts.returns.parts or ["a"], object)}
        if isinstance(context.retention, RetentionCurve):
            values[COMPONENT] = np.arange(len(context.retention.loadings)) + 1.0
        return context.outcomes | {n: Variable(n, v, None, True, True) for n, v in values.items()}

    def _active(self, name: str) -> Array:
        """Say where a parameter acts, as (parts or 1, releases, years)."""
        age, alive, clean = self.cohorts.age, self.cohorts.followed, self.clean
        candidate, instantaneous = self.candidate, self.candidate.model == INSTANTANEOUS
        goes_on = age < (age * alive).max(axis=1, keepdims=True)
        fouled = alive & ~(clean.all(axis=0) & candidate.has("recovery_new"))
        masks = {
            "survival": alive & (goes_on | instantaneous),
            "season": np.tile(fouled, (len(clean) - 1, 1, 1)),
            "recovery_new": clean if candidate.model == "0prime" else clean[0],
            "season_new": clean[:-1],
            "visibility": (alive & ~clean if instantaneous else clean).any(axis=0),
            "retention": alive & (goes_on | self.elapsed.any()),
            **dict.fromkeys(("initial", "mixing"), age == 0),
            **dict.fromkeys(("reporting", "movement", "retention_error"), alive),
        }
        mask = masks.get(name, fouled)
        return mask if mask.ndim == 3 else mask[None]

"""The variables of a parameter's formula, laid out by slot, unit and occasion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows, run_starts
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.covariate_grid import MISSING, CovariateGrid, GriddedVariable
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Term
from tagloss.inference.design.uses import Use, uses_in
from tagloss.models.capture_recapture.specification.context import OF_TRAPPING, Context
from tagloss.models.capture_recapture.specification.dataset import Dataset
from tagloss.models.capture_recapture.specification.groups import NO_YES, Groups
from tagloss.models.chain.component import ChainParameter
from tagloss.models.components.entry import entry_times

# Dead animals may be found after the last occasion, when nothing else is seen.
_SHOWN_BY_THE_DEAD = ("survival", "dead_recovery", "retention", "dependence")


def state_levels(context: Context, heterogeneity: str | None) -> dict[str, Array]:
    """The levels of the variables that belong to an animal's state. Each has its own slot."""
    sites, classes = (
        np.array(context.sites, object),
        int(heterogeneity) if heterogeneity in ("2", "3") else 1,
    )
    levels = {
        "tag": np.array(["tag1", "tag2"], object),
        "site": sites,
        "to_site": sites,
        "class": np.arange(classes) + 1.0,
        **dict.fromkeys(("alone", *OF_TRAPPING), NO_YES),
    }
    return {name: values for name, values in levels.items() if name in context.built_in}


@dataclass(frozen=True, eq=False)
class Layout:
    """One parameter in one set of groups. Times count from 0 here, and from 1 in formulas."""

    dataset: Dataset
    groups: Groups
    parameter: ChainParameter
    levels: dict[str, Array]

    def design(self, term: Term) -> Design:
        grid, active = self._grid(uses_in([term]))
        if not any(variable.codes.ndim == 2 for variable in grid.variables.values()):
            grid = replace(grid, weights=grid.weights.sum(keepdims=True))
            active = active.max(axis=1, keepdims=True)
        if not active.any():
            raise InputError(
                f"{printable(self.dataset.sample.source)} has too few occasions for "
                f"{self.parameter.name}. Leave it out, or use --closed if no animal arrived or "
                "died."
            )
        return grid.design(term, active)

    def places(
        self, variables: Sequence[Variable], newdata: pd.DataFrame | None
    ) -> tuple[list[Variable], pd.DataFrame]:
        grid, active = self._grid([(variable.name, variable.categorical) for variable in variables])
        return grid.places(active, variables, newdata)

    def weights(self, variables: Sequence[Variable]) -> Array:
        """For each of those `places`, its animals and occasions, with sites as often as they were
        used."""
        grid, active = self._grid([(variable.name, variable.categorical) for variable in variables])
        gridded = [grid.variables[variable.name, variable.categorical] for variable in variables]
        weights = active * grid.weights[:, None]
        if ("site", True) in grid.variables and "site" in self.levels:
            seen = self.groups.animals.encounters
            weights = (
                weights * np.bincount(seen.site, seen.count)[grid.variables["site", True].codes]
            )
        if any(one.follows_time for one in gridded) and "time" not in [v.name for v in variables]:
            gridded.insert(0, grid.variables["time", False])
        keys = [grid.codes(one, active)[active] for one in gridded if one.variable.categorical]
        return np.bincount(group_rows(keys, int(active.sum()))[0], weights[active])

    def _grid(self, uses: Sequence[Use]) -> tuple[CovariateGrid, Array]:
        slotted = [name for name in dict.fromkeys(name for name, _ in uses) if name in self.levels]
        slots = np.indices([len(self.levels[name]) for name in slotted])
        variables = {("time", False): self._variable("time", as_category=False)}
        for name, as_category in uses:
            if name in slotted:
                variable = Variable(name, self.levels[name], None, True, True)
                codes = slots[slotted.index(name)].reshape(-1, 1, 1)
                variables[name, as_category] = GriddedVariable(variable, codes)
            else:
                variables[name, as_category] = self._variable(name, as_category=as_category)
        weights = self.groups.histories.repeat(self.groups.sampling.cohorts)
        active = np.broadcast_to(self.active, (int(np.prod(slots.shape[1:])), *self.active.shape))
        return CovariateGrid(variables, weights, "time"), active

    @cached_property
    def active(self) -> Array:
        """Where the parameter has an effect, as (units, occasions)."""
        context, sampling, name = self.groups.context, self.groups.sampling, self.parameter.name
        time, cohort = np.arange(sampling.occasions), self._cohort
        if self.parameter.acts == "capture":
            caught = (time > cohort) | ((time == cohort) & sampling.first_captures)
            return caught & sampling.sampled.repeat(sampling.cohorts, axis=0)
        if self.parameter.acts == "interval":
            last = (sampling.occasions if name in _SHOWN_BY_THE_DEAD else context.samples) - 1
            return (time >= cohort) & (time < last) & (sampling.intervals > 0)
        first, elapsed = entry_times(sampling.intervals, sampling.sampled.max(axis=0))
        if name == "entry":
            enters = elapsed > 0
        elif name == "site_share" or context.closed:
            enters = first
        elif context.survival_only:
            enters = time < context.samples - 1
        else:
            enters = first | (elapsed > 0)
        if name == "transients":
            enters = enters & (self._period < context.period[-1])
        return enters & (cohort == sampling.cohort_of(time))

    @cached_property
    def _cohort(self) -> Array:
        sampling = self.groups.sampling
        return np.tile(np.arange(sampling.cohorts), sampling.groups)[:, None]

    @cached_property
    def _period(self) -> Array:
        period = self.groups.context.period
        return np.append(period, period[-1] + 1)[: self.groups.sampling.occasions]

    def _variable(self, name: str, *, as_category: bool) -> GriddedVariable:
        context, sampling = self.groups.context, self.groups.sampling
        if name in context.by_occasion:
            return self._by_occasion(name, as_category=as_category)
        if name in context.covariates or name == "permanent":
            variable = self.groups.variables.get((name, as_category)) or self.groups.variable(name)
            return GriddedVariable(replace(variable, codes=None), self._of_units(variable))
        time, period, clock = (
            np.arange(sampling.occasions),
            self._period,
            np.append(0, sampling.intervals[:-1].cumsum()),
        )
        cohort, at_capture = self._cohort, self.parameter.acts == "capture"
        if at_capture:  # untagged animals have the rates of the most recently tagged
            cohort = np.minimum(cohort, np.maximum(time - 1, 0))
        # A capture closes the interval that gives a tag its age; the other rates open it.
        tag_age = np.maximum(period - period[cohort] - at_capture, 0)
        if name == "young":
            young = self._of_units(self.groups.variable(name)) * (tag_age == 0)
            return GriddedVariable(Variable(name, NO_YES, None, True, True), young)
        counts = {
            "time": period,
            "sample": time - np.maximum.accumulate(time * run_starts(period)),
            "cohort": period[cohort],
            "tag_age": tag_age,
        }
        if name in counts:
            return GriddedVariable(Variable(name, time + 1.0, None, True, True), counts[name])
        numbers = clock if name == "trend" else np.maximum(clock - clock[cohort], 0)
        if name == "age":
            at_first = self.groups.variable(name)
            numbers = numbers + at_first.values[self._of_units(at_first)]
        values, codes = np.unique(numbers, return_inverse=True)
        variable = Variable(name, values, None, as_category)
        return GriddedVariable(variable, codes.reshape(numbers.shape), follows_time=name == "trend")

    def _by_occasion(self, name: str, *, as_category: bool) -> GriddedVariable:
        variable = self.dataset.by_occasion(name, as_category=as_category)
        codes = np.append(np.asarray(variable.codes), MISSING)[: self.groups.sampling.occasions]
        if len(gaps := np.flatnonzero((codes == MISSING) & self.active.any(axis=0))):
            raise InputError(
                f"{printable(name)} has no value at occasion {listed(gaps + 1)}, where "
                f"{self.parameter.name} needs one. Give it with --by-occasion FILE."
            )
        return GriddedVariable(replace(variable, codes=None), codes, follows_time=True)

    def _of_units(self, variable: Variable) -> Array:
        return np.repeat(np.asarray(variable.codes), self.groups.sampling.cohorts)[:, None]

"""A fitted model. It never changes; costly parts are worked out when first asked for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.covariates import Variable
from tagloss.inference.bootstrap import Replicates, bootstrap
from tagloss.inference.estimate import Estimate, labelled, with_complements
from tagloss.inference.geometry import Geometry, examine
from tagloss.inference.intervals import estimate_targets
from tagloss.inference.levels import merge_variables, reference_frame
from tagloss.inference.model import Model, Quantity
from tagloss.inference.search import Peaks, find_peaks
from tagloss.inference.settings import IntervalSettings
from tagloss.inference.targets import build_targets, designs_behind, parameter_quantity


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The formulas' own coefficients, on the link scale. NaN where the data do not set them."""

    names: tuple[tuple[str, str], ...]  # (parameter, term)
    values: Array
    covariance: Array


@dataclass(frozen=True, eq=False)
class Result:
    model: Model
    peaks: Peaks
    geometry: Geometry
    settings: IntervalSettings
    _estimated: dict[object, Estimate] = field(default_factory=dict)
    _replicates: dict[object, Replicates] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return self.peaks.converged and self.geometry.is_maximum

    @property
    def loglik(self) -> float:
        return float(self.peaks.loglik[0]) if self.converged else math.nan

    @property
    def k(self) -> int:
        return self.geometry.rank

    @cached_property
    def estimates(self) -> tuple[Estimate, ...]:
        return self.parameter_estimates(self.settings)

    @cached_property
    def derived(self) -> tuple[Estimate, ...]:
        return tuple(
            estimate
            for quantity in self.model.family.derived
            for estimate in with_complements(quantity, self.at_reference(quantity, self.settings))
        )

    @cached_property
    def parameters(self) -> tuple[Quantity, ...]:
        return tuple(parameter_quantity(design.term.parameter) for design in self.model.designs)

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (*self.parameters, *self.model.family.derived)

    def parameter_estimates(self, settings: IntervalSettings) -> tuple[Estimate, ...]:
        return tuple(found for q in self.parameters for found in self.at_reference(q, settings))

    def quantity(self, name: str) -> Quantity | None:
        return next((quantity for quantity in self.quantities if quantity.name == name), None)

    def variables(self, quantity: Quantity) -> list[Variable]:
        designs = designs_behind(self.model, quantity)
        return merge_variables(variable for design in designs for variable in design.variables)

    def at_reference(self, quantity: Quantity, settings: IntervalSettings) -> list[Estimate]:
        variables = self.variables(quantity)
        frame = reference_frame(variables, self.model.sample.weights)
        estimates = self.evaluate(quantity, frame, quantity.times, settings)
        return labelled(estimates, variables, frame, quantity.times)

    def evaluate(
        self,
        quantity: Quantity,
        frame: pd.DataFrame,
        times: Sequence[float] | None,
        settings: IntervalSettings,
    ) -> list[Estimate]:
        """Unlabelled estimates for each row of `frame`, and within it for each of the `times`."""
        if not self.converged:
            return [Estimate(quantity.name)] * (len(frame) * len(times or [None]))
        with np.errstate(all="ignore"):
            targets = build_targets(self.model, quantity, frame, times)
            keys = [(quantity.name, settings, key) for key in targets.signatures()]
            new = {key: row for row, key in enumerate(keys) if key not in self._estimated}
            if new:
                estimates = estimate_targets(
                    self.model,
                    self.peaks,
                    self.geometry,
                    targets.take(np.array(list(new.values()))),
                    settings,
                    partial(self.replicates, settings),
                )
                self._estimated.update(zip(new, estimates, strict=True))
        return [self._estimated[key] for key in keys]

    def replicates(self, settings: IntervalSettings) -> Replicates:
        key = (settings.replicates, settings.seed)
        if key not in self._replicates:
            self._replicates[key] = bootstrap(self.model, self.peaks, *key, settings.jobs)
        return self._replicates[key]

    @cached_property
    def coefficients(self) -> Coefficients:
        designs, geometry = self.model.designs, self.geometry
        to_formula = np.zeros(geometry.covariance.shape)
        for design, own in zip(designs, self.model.likelihood.predictors.columns, strict=True):
            to_formula[own, own] = design.to_formula
        undetermined = geometry.on_flat(to_formula) | geometry.on_ridge(to_formula)
        to_formula[undetermined | (not self.converged)] = np.nan
        return Coefficients(
            tuple((design.name, term) for design in designs for term in design.coefficient_names),
            to_formula @ self.peaks.coefficients[0],
            to_formula @ geometry.covariance @ to_formula.T,
        )


def fit_model(model: Model, settings: IntervalSettings) -> Result:
    # Trial steps overflow, and impossible cells have a log of minus infinity, by design.
    with np.errstate(all="ignore"):
        peaks = find_peaks(model)
        geometry = examine(model, peaks.coefficients[0], float(peaks.loglik[0]))
    return Result(model, peaks, geometry, settings)

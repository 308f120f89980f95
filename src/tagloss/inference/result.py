"""A fitted model. It never changes; costly parts are worked out when first asked for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.levels import merge_variables, reference_frame
from tagloss.inference.estimate import Estimate, labelled, with_complements
from tagloss.inference.goodness_of_fit.deviance import DevianceTest, fit_test
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import Link
from tagloss.inference.maxima.search import LocalMaxima, find_maxima
from tagloss.inference.misfit import Misfit
from tagloss.inference.model import Model
from tagloss.inference.quantity import Quantity
from tagloss.inference.random_effects.laplace import maximise_marginal
from tagloss.inference.uncertainty.bootstrap import (
    Replicates,
    bootstrap,
    refit_imputations,
    require_no_groups,
)
from tagloss.inference.uncertainty.identifiability import (
    Identifiability,
    allow_for_groups,
    assess_identifiability,
)
from tagloss.inference.uncertainty.intervals import estimate_targets
from tagloss.inference.uncertainty.targets import (
    Targets,
    build_targets,
    designs_behind,
    parameter_quantity,
)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The formulas' own coefficients, on the link scale. NaN where the data do not set them."""

    names: tuple[tuple[str, str], ...]  # (parameter, term)
    values: Array
    covariance: Array
    widening: Array  # of each one's interval, in a small sample


@dataclass(frozen=True, eq=False)
class Result:
    model: Model
    maxima: LocalMaxima
    identifiability: Identifiability
    settings: IntervalSettings
    _estimated: dict[object, Estimate] = field(default_factory=dict)
    _totals: dict[object, tuple[Estimate, ...]] = field(default_factory=dict)
    _overall: dict[object, Sequence[tuple[Estimate, Link]]] = field(default_factory=dict)
    _replicates: dict[object, Replicates] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return self.maxima.converged and self.identifiability.curvature.is_maximum

    @property
    def loglik(self) -> float:
        return self.unchecked_loglik if self.converged else math.nan

    @property
    def unchecked_loglik(self) -> float:
        """Without the costly check that the optimiser stopped at a maximum, and not at a saddle."""
        return float(self.maxima.loglik[0]) if self.maxima.converged else math.nan

    @property
    def k(self) -> int:
        return self.identifiability.rank

    @cached_property
    def estimates(self) -> tuple[Estimate, ...]:
        return self.parameter_estimates(self.settings)

    @cached_property
    def rough_estimates(self) -> tuple[Estimate, ...]:
        """The `estimates` without their profile-likelihood limits, which are most of their cost."""
        return self.parameter_estimates(replace(self.settings, profiles=False))

    @cached_property
    def derived(self) -> tuple[Estimate, ...]:
        family = self.model.family
        estimates = (
            estimate
            for quantity in family.derived
            for estimate in with_complements(quantity, self.at_reference(quantity, self.settings))
            if not (family.names_its_ridges and math.isnan(estimate.estimate))
        )
        return (*self.totals(self.settings), *self.derived_totals, *estimates)

    @cached_property
    def derived_totals(self) -> tuple[Estimate, ...]:
        with np.errstate(all="ignore"):
            return tuple(self.model.family.derived_totals(self, self.settings))

    @cached_property
    def parameters(self) -> tuple[Quantity, ...]:
        parameters = (design.term.parameter for design in self.model.designs)
        return tuple(
            parameter_quantity(parameter) for parameter in parameters if parameter.reported
        )

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (*self.parameters, *self.model.family.derived)

    def parameter_estimates(self, settings: IntervalSettings) -> tuple[Estimate, ...]:
        estimates = [e for q in self.parameters for e in self.at_reference(q, settings)]
        reported = self.model.family.reported(self, estimates, settings)
        with np.errstate(all="ignore"):
            groups = self.identifiability.groups
            deviations = groups.estimates(settings) if groups and self.converged else []
        return (*reported, *deviations, *self.totals(replace(settings, profiles=True)))

    def totals(self, settings: IntervalSettings) -> tuple[Estimate, ...]:
        if settings not in self._totals:
            with np.errstate(all="ignore"):
                self._totals[settings] = tuple(self.model.family.totals(self, settings))
        return self._totals[settings]

    def overall(self, settings: IntervalSettings) -> Sequence[tuple[Estimate, Link]]:
        """The family's estimates for the headline, each with the scale for averaging it."""
        if settings not in self._overall:
            with np.errstate(all="ignore"):
                self._overall[settings] = self.model.family.overall(self, settings)
        return self._overall[settings]

    def quantity(self, name: str) -> Quantity | None:
        return next((quantity for quantity in self.quantities if quantity.name == name), None)

    def variables(self, quantity: Quantity, *, groups: bool = False) -> list[Variable]:
        """Those that a quantity depends on. Without `groups`, it is for a typical random group."""
        designs = designs_behind(self.model, quantity)
        used = (v for d in designs for v in (d.variables if groups else d.reported_variables))
        return merge_variables(v for v in used if v.name not in quantity.spanned)

    def at_reference(self, quantity: Quantity, settings: IntervalSettings) -> list[Estimate]:
        variables, frame = self.model.family.places(
            self.model.sample, quantity.name, self.variables(quantity), None
        )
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
            return self.estimate(build_targets(self.model, quantity, frame, times), settings)

    def estimate(self, targets: Targets, settings: IntervalSettings) -> list[Estimate]:
        with np.errstate(all="ignore"):
            keys = [(targets.quantity.name, settings, key) for key in targets.signatures()]
            new = {key: row for row, key in enumerate(keys) if key not in self._estimated}
            if new:
                estimates = estimate_targets(
                    self.model,
                    self.maxima,
                    self.identifiability,
                    targets.take(np.array(list(new.values()))),
                    settings,
                    partial(self.replicates, settings),
                    self.imputations,
                )
                self._estimated.update(zip(new, estimates, strict=True))
        return [self._estimated[key] for key in keys]

    def replicates(self, settings: IntervalSettings) -> Replicates:
        key = (settings.replicates, settings.seed)
        if key not in self._replicates:
            self._replicates[key] = bootstrap(self.model, self.maxima, settings)
        return self._replicates[key]

    @cached_property
    def imputations(self) -> Replicates | None:
        """The refits under each imputation of doubtful identities, if there are any."""
        if self.model.records.imputation is None or not self.converged:
            return None
        return refit_imputations(self.model, self.maxima, self.settings)

    @cached_property
    def fit_test(self) -> DevianceTest | None:
        return fit_test(self.model, self.maxima) if self.converged else None

    @cached_property
    def misfit(self) -> Misfit | None:
        """The overall test of fit: the family's, or else the deviance test."""
        if not self.converged:
            return None
        with np.errstate(all="ignore"):
            misfit = self.model.family.misfit(self)
        if misfit is None and (test := self.fit_test):
            misfit = Misfit(test.g, test.df, split_by=test.layout.split_by)
        return misfit if misfit and misfit.df else None

    @cached_property
    def covariance(self) -> Array:
        """Of the working coefficients, with overdispersion and doubtful identities allowed for."""
        covariance = self.settings.inflation * self.identifiability.covariance
        if self.imputations is None or (size := len(self.imputations.coefficients)) < 2:
            return covariance
        return covariance + (1 + 1 / size) * np.cov(self.imputations.coefficients.T)

    @cached_property
    def correlation(self) -> Array:
        """Between the `estimates`. One with no variance is correlated with no other."""
        gradients = []
        for quantity in self.parameters:
            frame = reference_frame(self.variables(quantity), self.model.sample.weights)
            with np.errstate(all="ignore"):
                targets = build_targets(self.model, quantity, frame, None).predictors
                gradients.append(targets.gradients(targets.linear(self.maxima.coefficients[:1]))[1])
        gradients.append(np.zeros((len(self.model.groupings), len(self.covariance))))
        rows = np.vstack(gradients) * [[math.isfinite(e.se)] for e in self.estimates]
        covariance = rows @ self.covariance @ rows.T
        spread = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), np.inf))
        correlation = covariance / np.outer(spread, spread)
        np.fill_diagonal(correlation, 1)
        return correlation

    @cached_property
    def coefficients(self) -> Coefficients:
        designs, identifiability = self.model.designs, self.identifiability
        to_formula = np.eye(len(identifiability.covariance))
        for design, columns in zip(designs, self.model.likelihood.predictors.columns, strict=True):
            fixed = slice(columns.start, columns.start + len(design.kept))
            to_formula[fixed, fixed] = design.to_formula
        with np.errstate(all="ignore"):
            widening = identifiability.widening(to_formula, self.settings.level)
        if self.model.widening:
            widening = widening * self.model.widening(self.settings.level)
        undetermined = identifiability.on_flat(to_formula) | identifiability.on_ridge(to_formula)
        to_formula[undetermined | (not self.converged)] = np.nan
        return Coefficients(
            tuple((design.name, term) for design in designs for term in design.coefficient_names),
            to_formula @ self.maxima.coefficients[0],
            to_formula @ self.covariance @ to_formula.T,
            widening,
        )


def fit_model(model: Model, settings: IntervalSettings) -> Result:
    if settings.method == "bootstrap":
        require_no_groups(model)
    # Trial steps overflow, and impossible cells have a log of minus infinity, by design.
    with np.errstate(all="ignore"):
        if model.groupings:
            model, maxima, fitted = maximise_marginal(model)
        else:
            maxima, fitted = find_maxima(model), None
        identifiability = assess_identifiability(
            model, maxima.coefficients[0], float(maxima.loglik[0])
        )
        if fitted and maxima.converged:
            identifiability = allow_for_groups(identifiability, fitted)
    return Result(model, maxima, identifiability, settings)

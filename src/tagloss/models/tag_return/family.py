"""What the shared core asks of a tag-return model, and what its fit offers besides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import pandas as pd

from tagloss.data.columns.covariates import Variable, has_few_values
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import merge_variables
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.estimate import Estimate
from tagloss.inference.family import Family
from tagloss.inference.goodness_of_fit.layout import TestLayout
from tagloss.inference.result import Result, fit_model
from tagloss.inference.sample import Sample
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits, can_match
from tagloss.inference.selection.ranking import Ranking
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.tag_return.candidates import Candidate, with_one_ratio, without_fouling
from tagloss.models.tag_return.fouling import Fouling, assess_fouling
from tagloss.models.tag_return.layout import Layout
from tagloss.models.tag_return.likelihood import ReturnsLikelihood
from tagloss.models.tag_return.products import with_products
from tagloss.models.tag_return.rates import Brownie, Instantaneous
from tagloss.report.recovery.tables import (
    cell_names,
    describe_releases,
)

_CONFLICT = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class Recovery(Family[Result]):
    layout: Layout
    rates: Brownie | Instantaneous
    auxiliary_fits: AuxiliaryFits[Candidate]

    headline = "survival"
    more_data = "more years of releases"
    has_grid = True
    names_its_ridges = True

    def places(
        self, sample: Sample, name: str, variables: Sequence[Variable], newdata: pd.DataFrame | None
    ) -> tuple[Sequence[Variable], pd.DataFrame]:
        if any(quantity.given for quantity in self.derived if quantity.name == name):
            effort = self.layout.cohorts.variables["effort", False].variable
            variables = merge_variables([*variables, effort])
        return self.layout.cohorts.grid.places(self.layout.active(name), variables, newdata)

    def reported(
        self, result: Result, estimates: Sequence[Estimate], settings: IntervalSettings
    ) -> Sequence[Estimate]:
        if isinstance(self.rates, Brownie):
            return with_products(result, self.layout, self.rates, estimates, settings)
        return [*estimates, *(e for q in self.derived for e in result.at_reference(q, settings))]

    def diagnose(self, result: Result) -> list[str]:
        """Where retention is both stated and seen in double tags, the two are compared."""
        own = cast(ReturnsLikelihood, result.model.likelihood)
        if own.evidence is None or not own.double.any():
            return []
        alone = fit_model(
            replace(result.model, likelihood=replace(own, evidence=None)), result.settings
        )
        statistic = max(0.0, 2 * (alone.loglik - result.loglik)) / result.settings.inflation
        if not chi_square_tail(statistic, len(own.evidence.rows)) < _CONFLICT:
            return []
        return [
            "The double tags here contradict the retention that was given, so the estimate is a "
            "compromise and its interval too narrow. Leave out --retention or --fit to see theirs."
        ]

    def contains(self, rich: Result, simple: Result) -> bool:
        own = cast(ReturnsLikelihood, rich.model.likelihood)
        return can_match(rich, simple, replace(own, evidence=None))

    def test_layout(self, designs: Sequence[Design]) -> TestLayout:
        cohorts = self.layout.cohorts
        stratum = cohorts.records.stratum
        labels = describe_releases(cohorts)

        covariates = {} if cohorts.returns.mixed else cohorts.returns.fates.covariates
        used = {name for name, _ in cohorts.variables}
        others = {h: c.codes for h, c in covariates.items() if h not in used and has_few_values(c)}
        return TestLayout.by_labels(labels, stratum, cell_names(cohorts), others)

    @staticmethod
    def fouling_in(ranking: Ranking) -> Fouling | None:
        """From the best of the models that allow for it."""
        for result in ranking.results:
            family = _family(result)
            candidate = family.layout.candidate
            if result.converged and (candidate.has("recovery_new") or candidate.has("visibility")):
                others = (without_fouling(candidate), with_one_ratio(candidate))
                return assess_fouling(
                    result, *(family.auxiliary_fits.fit(own, result.settings) for own in others)
                )
        return None


def _family(result: Result) -> Recovery:
    return cast(Recovery, result.model.family)

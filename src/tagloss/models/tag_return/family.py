"""What the shared core asks of a tag-return model, and what its fit offers besides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import pandas as pd

from tagloss.base.diagnostics import Assumption, Check, Diagnostic
from tagloss.data.columns.covariates import Variable, has_few_values
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import merge_variables
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.estimate import Estimate
from tagloss.inference.family import Family, TestLayout
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import LOG, LOGIT, Link
from tagloss.inference.result import Result, fit_model
from tagloss.inference.sample import Sample
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits, can_match
from tagloss.inference.selection.ranking import Ranking
from tagloss.models.tag_return.brownie import Brownie
from tagloss.models.tag_return.candidates import (
    FIRST_YEAR,
    Candidate,
    with_one_ratio,
    without_first_year,
)
from tagloss.models.tag_return.estimates.assumptions import assumptions
from tagloss.models.tag_return.estimates.derived import DESTINATION, all_fishing
from tagloss.models.tag_return.estimates.fouling import Fouling, assess_fouling, first_year_check
from tagloss.models.tag_return.estimates.means import YearlyMeans
from tagloss.models.tag_return.estimates.products import with_products
from tagloss.models.tag_return.instantaneous import Instantaneous
from tagloss.models.tag_return.layout import Layout
from tagloss.models.tag_return.likelihood import ReturnsLikelihood
from tagloss.models.tag_return.parameters import MIXING, VISIBILITY
from tagloss.models.tag_return.support import obstacle

_CONFLICT = 0.01
_SUSPECT = 0.1
_MOST_LEVELS_CONTRASTED = 12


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
        cohorts = self.layout.cohorts
        if name == "movement":
            sites = cohorts.context.outcomes["to_site"]
            named, frame = self.layout.places(name, [*variables, sites], newdata)
            position = pd.Index(sites.values).get_indexer(pd.Index(frame["to_site"]))
            return named, frame.assign(**{DESTINATION: position})
        if any(quantity.given for quantity in self.derived if quantity.name == name):
            variables = merge_variables([*variables, cohorts.variables["effort", False].variable])
        return self.layout.places(name, variables, newdata)

    def reported(
        self, result: Result, estimates: Sequence[Estimate], settings: IntervalSettings
    ) -> Sequence[Estimate]:
        derived = self.derived
        if isinstance(self.rates, Brownie):
            derived = [quantity for quantity in derived if quantity.name == "movement"]
            if not derived:
                return with_products(result, self.layout, self.rates, estimates, settings)
        return [*estimates, *(e for q in derived for e in result.at_reference(q, settings))]

    def overall(
        self, result: Result, settings: IntervalSettings
    ) -> Sequence[tuple[Estimate, Link]]:
        survival = self._means(result, "survival")
        scale = LOG if self.layout.cohorts.context.unbounded else LOGIT
        fixed = {variable.name for variable in result.variables(survival.quantity)}
        levels = [
            {name: value}
            for name, values in survival.groups.items()
            if name in fixed and 1 < len(values) <= _MOST_LEVELS_CONTRASTED
            for value in values
        ]
        means = [(survival.estimate(settings, level), scale) for level in (None, *levels)]
        return [*means, *self._mortality(result, settings), *self._reporting(result, settings)]

    def checks(self, result: Result) -> Sequence[Check]:
        candidate, brownie = self.layout.candidate, isinstance(self.rates, Brownie)
        with_ratio = with_one_ratio(candidate, VISIBILITY if brownie else MIXING)
        if obstacle(self.layout.cohorts.context, with_ratio.model, by_year=False):
            return []
        pair = [self._fit(result, model) for model in (without_first_year(candidate), with_ratio)]
        # Overdispersion that is left in the richer model would make this test fail too often.
        misfit = (result if any(map(candidate.has, FIRST_YEAR)) else pair[1]).misfit
        left_over = misfit.c_hat if misfit and misfit.p < _SUSPECT else 1.0
        inflation = max(result.settings.inflation, left_over)
        check = first_year_check(pair[0], pair[1], inflation)
        return [check] if check else []

    def assumptions(self, result: Result) -> Sequence[Assumption]:
        return list(assumptions(self.layout.cohorts.context, self.layout.candidate))

    def diagnose(self, result: Result) -> list[Diagnostic]:
        """Where retention is both stated and seen in double tags, the two are compared."""
        likelihood = _likelihood(result)
        stated = [e for e in likelihood.evidence if e.parameter.startswith("retention")]
        if not (stated and self.layout.cohorts.double.any()):
            return []
        others = tuple(e for e in likelihood.evidence if e is not stated[0])
        alone = fit_model(
            replace(result.model, likelihood=replace(likelihood, evidence=others)), result.settings
        )
        statistic = max(0.0, 2 * (alone.loglik - result.loglik)) / result.settings.inflation
        if not chi_square_tail(statistic, len(stated[0].rows)) < _CONFLICT:
            return []
        text = (
            "The double tags here contradict the retention that was given, so the estimate is a "
            "compromise and its interval too narrow. Leave out --retention or --fit to see theirs."
        )
        return [Diagnostic("retention_contradicted", text)]

    def contains(self, rich: Result, simple: Result) -> bool:
        return can_match(rich, simple, replace(_likelihood(rich), evidence=()))

    def test_layout(self, designs: Sequence[Design]) -> TestLayout:
        cohorts = self.layout.cohorts
        covariates = {} if cohorts.returns.mixed else cohorts.returns.fates.covariates
        used = {name for name, _ in cohorts.variables}
        used |= {cohorts.context.young.column} if cohorts.context.young else set()
        others = {h: c.codes for h, c in covariates.items() if h not in used and has_few_values(c)}
        stratum = cohorts.records.stratum
        return TestLayout.by_labels(cohorts.labels, stratum, cohorts.cell_names, others)

    @staticmethod
    def fouling_in(ranking: Ranking) -> Fouling | None:
        """The test for fouling, from the best of the models that allow for it."""
        for result in ranking.results:
            family = cast(Recovery, result.model.family)
            candidate = family.layout.candidate
            if result.converged and (candidate.has("recovery_new") or candidate.has("visibility")):
                others = (without_first_year(candidate), with_one_ratio(candidate))
                return assess_fouling(result, *(family._fit(result, other) for other in others))
        return None

    def _fit(self, result: Result, candidate: Candidate) -> Result:
        mine = self.layout.candidate
        if (candidate.model, candidate.terms) == (mine.model, mine.terms):
            return result
        return self.auxiliary_fits.fit(candidate, result.settings)

    def _means(self, result: Result, name: str) -> YearlyMeans:
        quantity = result.quantity(name)
        if isinstance(self.rates, Instantaneous) and name in ("fishing", "release_fishing"):
            quantity = all_fishing(self.rates, name)
        assert quantity is not None
        return YearlyMeans(result, self.layout, quantity)

    def _mortality(
        self, result: Result, settings: IntervalSettings
    ) -> Iterator[tuple[Estimate, Link]]:
        if isinstance(self.rates, Instantaneous):
            live = ("release_fishing", "total_mortality") if self.rates.sizes.fates > 1 else ()
            for name in ("fishing", "natural", *live):
                yield self._means(result, name).estimate(settings), LOG

    def _reporting(
        self, result: Result, settings: IntervalSettings
    ) -> Iterator[tuple[Estimate, Link]]:
        """That of the lowest reward, in each fishery if it differs by fishery."""
        if not self.layout.candidate.has("reporting"):
            return
        means = self._means(result, "reporting")
        rewards = self.layout.cohorts.context.reporting.rewards
        levels = means.groups.get("reward", [])
        lowest = [{"reward": level} for level in levels if not rewards or str(level) == rewards[0]]
        fisheries = [{"fishery": level} for level in means.groups.get("fishery", [])]
        for level in (a | b for a in lowest or [{}] for b in fisheries or [{}]):
            if not (estimate := means.estimate(settings, level)).fixed:
                yield estimate, LOGIT


def _likelihood(result: Result) -> ReturnsLikelihood:
    return cast(ReturnsLikelihood, result.model.likelihood)

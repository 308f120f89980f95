"""What the inference core asks of a model of capture histories, beyond its likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tagloss.base.diagnostics import Assumption, Check
from tagloss.data.columns.covariates import Variable
from tagloss.data.histories.symbols import NOT_SAMPLED, UNSEEN
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Term
from tagloss.inference.design.uses import uses_in
from tagloss.inference.estimate import Estimate
from tagloss.inference.family import Family, TestLayout
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import LOG, LOGIT, Link, shifted_log
from tagloss.inference.records import Records
from tagloss.inference.result import Result
from tagloss.inference.sample import Sample
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits, can_match
from tagloss.models.capture_recapture.assumptions import untestable
from tagloss.models.capture_recapture.directed_tests import (
    Captures,
    capture_frequencies,
    directed_tests,
)
from tagloss.models.capture_recapture.layout import deviance_layout
from tagloss.models.capture_recapture.mean_survival import mean_survival
from tagloss.models.capture_recapture.recycling import Recycling
from tagloss.models.capture_recapture.shares import CHOSEN, SPANS
from tagloss.models.capture_recapture.specification.candidates import Candidate
from tagloss.models.capture_recapture.specification.dataset import Dataset
from tagloss.models.capture_recapture.specification.designs import Layout, state_levels
from tagloss.models.capture_recapture.specification.groups import Groups
from tagloss.models.capture_recapture.totals.chao import chao_bound
from tagloss.models.capture_recapture.totals.estimates import Totals
from tagloss.models.capture_recapture.totals.sandwich import WholePopulation
from tagloss.models.capture_recapture.warnings import total_warnings
from tagloss.models.chain.likelihood import ChainLikelihood
from tagloss.models.components import registry


@dataclass(frozen=True, eq=False, kw_only=True)
class CaptureRecapture(Family[Result]):
    dataset: Dataset
    groups: Groups
    candidate: Candidate
    likelihood: ChainLikelihood
    records: Records
    population: WholePopulation
    auxiliary_fits: AuxiliaryFits[Candidate]
    _numbers: dict[IntervalSettings, tuple[list[Estimate], int]] = field(default_factory=dict)

    has_grid = True
    more_data = "more occasions"

    def places(
        self, sample: Sample, name: str, variables: Sequence[Variable], newdata: pd.DataFrame | None
    ) -> tuple[Sequence[Variable], pd.DataFrame]:
        layout = self._layout(name, variables)
        if name not in SPANS:
            return layout.places(variables, newdata)
        levels = layout.levels[SPANS[name]]
        named, frame = layout.places(
            [*variables, Variable(SPANS[name], levels, None, True)], newdata
        )
        return named, frame.assign(
            **{CHOSEN: pd.Index(levels).get_indexer(pd.Index(frame[SPANS[name]]))}
        )

    def reported(
        self, result: Result, estimates: Sequence[Estimate], settings: IntervalSettings
    ) -> Sequence[Estimate]:
        shares = (
            share for quantity in self.derived for share in result.at_reference(quantity, settings)
        )
        return [*estimates, *shares]

    def totals(self, result: Result, settings: IntervalSettings) -> Sequence[Estimate]:
        return [
            number
            for number in self._estimates(result, settings)[0]
            if number.parameter != "growth"
        ]

    def derived_totals(self, result: Result, settings: IntervalSettings) -> Sequence[Estimate]:
        context = self.dataset.context
        if context.closed and context.samples > 2 and not context.records._aggregated:
            return [chao_bound(self.groups.animals, settings)]
        return [
            number
            for number in self._estimates(result, settings)[0]
            if number.parameter == "growth"
        ]

    def overall(
        self, result: Result, settings: IntervalSettings
    ) -> Sequence[tuple[Estimate, Link]]:
        if self.dataset.context.survival_only:
            layout = self._layout("survival", ())
            return [(estimate, LOGIT) for estimate in mean_survival(result, layout, settings)]
        superpopulation, *others = result.totals(settings)
        scale = shifted_log(self._fewest)
        if math.isnan(superpopulation.estimate):
            lower = self._least(settings)
            superpopulation = replace(superpopulation, lower=lower, upper=math.inf)
        superpopulation = replace(
            superpopulation,
            estimate=float(np.maximum(superpopulation.estimate, self._fewest)),
            lower=max(superpopulation.lower, self._fewest),
        )
        abundance = [e for e in others if e.parameter == "abundance" and len(e.level) == 1]
        latest = [
            e for e in abundance if math.isfinite(e.estimate) and not self.dataset.context.closed
        ][-1:]
        return [(superpopulation, scale), *((estimate, LOG) for estimate in latest)]

    def checks(self, result: Result) -> Sequence[Check]:
        """The directed tests, within each category of the model. They ask of the plain model."""
        context, animals = self.dataset.context, self.groups.animals
        aggregated = context.records._aggregated
        if aggregated == "totals" or len(context.times) < 3:
            return []
        states = animals.states.copy()
        states[animals.found_dead, animals.last[animals.found_dead]] = UNSEEN
        states = np.where(self.groups.sampling.sampled[animals.group], states, NOT_SAMPLED)
        captures = Captures(
            states=states[:, : context.samples],
            counts=animals.count,
            removed=animals.removed,
            stratum=self.population.table.members[1][::-1].argmax(axis=0)[animals.group],
            permanent=self.groups.sampling.permanent[animals.group] | animals.marked,
            sites=animals.sites[:, : context.samples] if context.sites else None,
            retagging=context.records._retagging,
        )
        if context.closed:
            return [capture_frequencies(captures)]
        if context.records._periods:
            captures = captures.by_period(context.records._periods)
        return [
            check
            for check in directed_tests(captures)
            if not aggregated or check.name.startswith("2")
        ]

    def assumptions(self, result: Result) -> Sequence[Assumption]:
        def answer_of(candidate: Candidate) -> float:
            fitted = result
            if candidate is not self.candidate:
                fitted = self.auxiliary_fits.fit(candidate, replace(result.settings, method="wald"))
            return family_of(fitted).point_estimate(fitted)

        return list(untestable(result, self.groups, self.candidate, answer_of))

    def diagnose(self, result: Result) -> list[str]:
        numbers, failures = self._estimates(result, result.settings)
        return list(total_warnings(numbers[0], failures)) if numbers else []

    def contains(self, rich: Result, simple: Result) -> bool:
        """Under recycling, a likelihood ratio is no chi-square where the entries differ."""
        first, second = (family_of(result).candidate for result in (rich, simple))
        entries = {str(c.terms[-1]) for c in (first, second) if c.has("entry")}
        if (first.recycled or second.recycled) and (
            len(entries) > 1 or first.recycled != second.recycled
        ):
            return False
        if np.array_equal(rich.model.likelihood.counts, simple.model.likelihood.counts):
            return can_match(rich, simple, rich.model.likelihood)
        return _adds_terms(first, second)

    def test_layout(self, designs: Sequence[Design]) -> TestLayout | None:
        if self.dataset.context.records._aggregated == "totals":
            return None
        return deviance_layout(self.groups, self.likelihood, self.records)

    def recycling(self, result: Result) -> Recycling | None:
        if not (self.candidate.recycled and result.converged):
            return None
        context = self.dataset.context
        rests = (
            context.marks == {False} and context.doubles and not self.candidate.has("dependence")
        )
        return Recycling(result, self.candidate, self.auxiliary_fits, rests)

    def point_estimate(self, result: Result) -> float:
        """The headline's main quantity, without the work of its variance."""
        if not result.maxima.converged:
            return math.nan
        if self.dataset.context.survival_only:
            return result.overall(replace(result.settings, profiles=False))[0][0].estimate
        return float(self._totals(result).value[0])

    @cached_property
    def _fewest(self) -> float:
        """The animals that there must have been, under any model of the set. Histories without a
        permanent mark are certain to be of different animals only if they were caught together."""
        animals = self.groups.animals
        if not self.candidate.recycled:
            return float(animals.count.sum())
        marked = self.groups.sampling.permanent[animals.group]
        together = (animals.count * ~marked) @ (animals.states >= 0)
        return float(animals.count @ marked + together.max())

    def _totals(self, result: Result) -> Totals:
        return Totals(result, self.population.table, self.population, self.candidate.assumed)

    def _estimates(self, result: Result, settings: IntervalSettings) -> tuple[list[Estimate], int]:
        if self.dataset.context.survival_only:
            return [], 0
        if settings not in self._numbers:
            with np.errstate(all="ignore"):
                self._numbers[settings] = self._totals(result).estimates(settings)
        return self._numbers[settings]

    def _least(self, settings: IntervalSettings) -> float:
        """A lower limit where the data give no upper one. Unequal capture can only raise it."""
        if self.candidate.heterogeneity:
            fitted = self.auxiliary_fits.fit(self.candidate.without_heterogeneity(), settings)
            if fitted.converged:
                return fitted.overall(settings)[0][0].lower
        return self._fewest

    def _layout(self, name: str, variables: Sequence[Variable]) -> Layout:
        """The variables may be those of another model of the set."""
        uses = [*uses_in(self.candidate.terms), *((v.name, v.categorical) for v in variables)]
        levels = state_levels(self.dataset.context, self.candidate.heterogeneity)
        levels |= {v.name: v.values for v in variables if v.name == "class" and v.name in levels}
        return Layout(self.dataset, self.dataset.groups(uses), registry.parameter(name), levels)


def family_of(result: Result) -> CaptureRecapture:
    assert isinstance(result.model.family, CaptureRecapture)
    return result.model.family


def _adds_terms(rich: Candidate, simple: Candidate) -> bool:
    """Whether the richer model only adds terms or optional parameters. Where two models cut the
    histories differently, that is the only nesting that is looked for."""
    terms = {term.parameter.name: term for term in rich.terms}

    def is_kept(term: Term) -> bool:
        other = terms.get(term.parameter.name)
        if other is None or other.fixes != term.fixes or not set(other.ties) <= set(term.ties):
            return False
        parts, more = (
            {*t.formula.text.removeprefix("~ ").split(" + ")} - {"1"} for t in (term, other)
        )
        return parts <= more and "-" not in term.formula.text + other.formula.text

    # Under the simpler model, a mixture's classes or an absent animal's return have no meaning, so
    # the likelihood ratio is no chi-square.
    vanishing = any(
        rich.has(name) and not simple.has(name) for name in ("class_share", "emigration")
    )
    return (
        not vanishing
        and simple.heterogeneity in (None, rich.heterogeneity)
        and all(map(is_kept, simple.terms))
    )

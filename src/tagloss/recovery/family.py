"""What the shared core asks of a tag-return model, and what its fit offers besides."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.covariates import Variable, has_few_values
from tagloss.inference.estimate import Estimate
from tagloss.inference.levels import merge_variables
from tagloss.inference.model import Family, Model, Sample, TestLayout
from tagloss.inference.ranking import Ranking
from tagloss.inference.result import Result, fit_model
from tagloss.inference.search import climb
from tagloss.inference.settings import IntervalSettings
from tagloss.recovery.candidates import Candidate, with_one_ratio, without_fouling
from tagloss.recovery.fouling import Fouling, assess_fouling
from tagloss.recovery.layout import Layout, chosen_places
from tagloss.recovery.likelihood import ReturnsLikelihood
from tagloss.recovery.products import with_products
from tagloss.recovery.rates import Brownie, Instantaneous
from tagloss.recovery.tables import cell_names, describe_releases, expected_table, side_by_side
from tagloss.report.estimate_text import interval_header
from tagloss.report.results import Fit
from tagloss.report.text import bullets


class RecoveryFit(Fit):
    @property
    def expected(self) -> pd.DataFrame:
        """Observed and expected returns by release and period, with Pearson residuals."""
        return expected_table(self._result, _family(self._result).layout)

    @property
    def fouling(self) -> Fouling | None:
        """The test for fouling and the ratio of reporting, if a model of this set allows for it."""
        return fouling_in(self._shown)


@dataclass(frozen=True, eq=False, kw_only=True)
class Recovery(Family):
    layout: Layout
    rates: Brownie | Instantaneous
    build: Callable[[Candidate], Model]  # another model of the same data
    _companions: dict[object, Result] = field(default_factory=dict)

    headline = "survival"
    fit_type = RecoveryFit
    names_its_ridges = True

    def label(self, name: str) -> str:
        return f"{name} (per year)" if name in ("fishing", "natural") else name

    def places(
        self, sample: Sample, name: str, variables: Sequence[Variable], newdata: pd.DataFrame | None
    ) -> tuple[Sequence[Variable], pd.DataFrame]:
        if any(quantity.given for quantity in self.derived if quantity.name == name):
            effort = self.layout.cohorts.variables["effort", False].variable
            variables = merge_variables([*variables, effort])
        named, frame = self.layout.places(self.layout.active(name), variables)
        return named, frame if newdata is None else chosen_places(named, frame, newdata)

    def reported(
        self, result: Result, estimates: Sequence[Estimate], settings: IntervalSettings
    ) -> Sequence[Estimate]:
        if isinstance(self.rates, Brownie):
            return with_products(result, self.layout, self.rates, estimates, settings)
        return [*estimates, *(e for q in self.derived for e in result.at_reference(q, settings))]

    def contains(self, rich: Result, simple: Result) -> bool:
        """Whether the richer model can match the counts that the simpler one expects."""
        counts = simple.model.likelihood.counts
        if not np.array_equal(counts, rich.model.likelihood.counts):
            return False
        log_p = simple.model.likelihood.log_probabilities(simple.geometry.generic[None])
        expected = np.exp(log_p) * counts.sum(axis=1, keepdims=True)
        exact = replace(
            cast(ReturnsLikelihood, rich.model.likelihood), counts=expected, evidence=None
        )
        reached = climb(rich.model, exact, rich.model.typical[None], np.zeros(1, dtype=int)).value[
            0
        ]
        return bool(reached > np.where(expected > 0, expected * log_p, 0).sum() - 1e-5)

    def answer(self, ranking: Ranking) -> list[list[str]]:
        fouling, level = fouling_in(ranking), interval_header(ranking.results[0].settings)
        return [
            side_by_side(ranking),
            bullets("Fouling", fouling.sentences(level) if fouling else []),
        ]

    def footnotes(self, result: Result, shown: Sequence[Estimate]) -> list[str]:
        notes = {
            "*": "Rates joined by * cannot be told apart: only their product can be estimated.",
            "season": "season is a part's share of the year's fishing that is still to come.",
        }
        return [note for mark, note in notes.items() if any(mark in e.parameter for e in shown)]

    def overview(self, ranking: Ranking) -> dict[str, object]:
        fouling = fouling_in(ranking)
        expected = expected_table(ranking.results[0], self.layout).to_dict("records")
        return {"fouling": fouling and asdict(fouling), "expected": expected}

    def test_layout(self, model: Model) -> TestLayout:
        cohorts = self.layout.cohorts
        stratum = cohorts.records.stratum
        labels = describe_releases(cohorts)

        covariates = {} if cohorts.returns.mixed else cohorts.returns.fates.covariates
        used = {name for name, _ in cohorts.variables}
        others = {h: c.codes for h, c in covariates.items() if h not in used and has_few_values(c)}
        return TestLayout(
            groups=[pd.factorize(labels[name], sort=True)[0][stratum] for name in labels],
            order=list(others.values()),
            split_by=list(others),
            outcomes=cell_names(cohorts),
            describe=partial(_releases_of, labels, stratum),
        )

    def companion(self, candidate: Candidate, ranking: Ranking) -> Result:
        """Another model of these data: from the set, if it is there."""
        key, settings = (candidate.model, candidate.terms), ranking.results[0].settings
        for result in ranking.results:
            own = _family(result).layout.candidate
            if (own.model, own.terms) == key and _family(result).build is self.build:
                return result
        if key not in self._companions:
            with np.errstate(all="ignore"):
                self._companions[key] = fit_model(self.build(candidate), settings)
        return self._companions[key]


def fouling_in(ranking: Ranking) -> Fouling | None:
    """From the best of the models that allow for it."""
    for result in ranking.results:
        family = _family(result)
        candidate = family.layout.candidate
        if result.converged and (candidate.has("recovery_new") or candidate.has("visibility")):
            others = (without_fouling(candidate), with_one_ratio(candidate))
            return assess_fouling(result, *(family.companion(own, ranking) for own in others))
    return None


def _releases_of(labels: pd.DataFrame, stratum: Array, first: Array, _last: Array) -> pd.DataFrame:
    return labels.iloc[stratum[first]].reset_index(drop=True)


def _family(result: Result) -> Recovery:
    return cast(Recovery, result.model.family)

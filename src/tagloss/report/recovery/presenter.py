"""How survival from tag returns is shown."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import pandas as pd

from tagloss.inference.design.levels import plain
from tagloss.inference.estimate import Estimate
from tagloss.models.tag_return.context import Context
from tagloss.models.tag_return.estimates.fouling import Fouling
from tagloss.models.tag_return.family import Recovery
from tagloss.models.tag_return.parameters import INSTANTANEOUS
from tagloss.report.content import Drawing, Table
from tagloss.report.presenter import Presenter
from tagloss.report.recovery import figures
from tagloss.report.recovery.methods import methods_paragraph
from tagloss.report.recovery.tables import expected_table, side_by_side
from tagloss.report.text.estimates import interval_header
from tagloss.report.text.formatting import bullets
from tagloss.report.text.prose import joined, with_interval
from tagloss.report.text.screen import Section

_PER_YEAR = ("fishing", "release_fishing", "natural", "total_mortality")
_FOULING_KEYS = ("model", "likelihood_ratio", "df", "p", "ratio", "se", "lower", "upper", "advice")
_FOOTNOTES = {
    "*": "Rates joined by * are not identifiable: only their product can be estimated.",
    "season": "season is a part's share of the year's fishing that is still to come.",
    "total_mortality": "total_mortality and survival are of the fish, and not of their tags.",
}
_MOST_REPORTING_RATES = 3


class RecoveryPresenter(Presenter):
    subject = "Survival from tag returns"

    def headline(self) -> list[str]:
        subject, candidate = "Mean yearly survival", self._family.layout.candidate
        if self._context.young:
            subject += " of adults"
        if "fate" in self._context.outcomes and candidate.model != INSTANTANEOUS:
            subject += " of tags, which is below that of the fish,"
        elif candidate.loses_tags:
            subject += ", allowing for lost tags,"
        return [*self.answer_sentences(subject), *self._mortality(), *self._reporting()]

    def next_steps(self) -> list[str]:
        if self.ranking.search is None or self._family.layout.candidate.model == INSTANTANEOUS:
            return []
        return [
            "For fishing and natural mortality, give --reporting V --reporting-se V, or --seeding."
        ]

    def page_notes(self) -> list[str]:
        return self._fouling_sentences() if self.best.converged else []

    @property
    def expected(self) -> pd.DataFrame:
        return expected_table(self.best, self._family.layout)

    @cached_property
    def fouling(self) -> Fouling | None:
        return self._family.fouling_in(self.ranking)

    def sections(self) -> list[Section]:
        if self.ranking.search:
            return []
        fouling = bullets("Fouling", self._fouling_sentences())
        return [Section(side_by_side(self.ranking), 4), Section(fouling, 2)]

    def label(self, name: str) -> str:
        return f"{name} (per year)" if name in _PER_YEAR else name

    def footnotes(self, shown: Sequence[Estimate]) -> list[str]:
        return [
            note for mark, note in _FOOTNOTES.items() if any(mark in e.parameter for e in shown)
        ]

    def keys(self) -> dict[str, object]:
        fouling = self.fouling and {key: getattr(self.fouling, key) for key in _FOULING_KEYS}
        return {"fouling": fouling, "expected": self.expected.to_dict("records")}

    def methods(self) -> str:
        return methods_paragraph(self.best, self._family.layout)

    def tables(self) -> Iterator[Table]:
        yield Table("expected", "", self.expected)

    def drawings(self) -> Iterator[Drawing]:
        ranking, best, cohorts = self.ranking, self.best, self._family.layout.cohorts
        years, interval = cohorts.returns.years.tolist(), interval_header(best.settings)
        models = "the best models" if len(ranking.results) > 1 else "the model"
        model = models.removesuffix("s")
        yield Drawing(
            "survival",
            f"Yearly survival under {models}, with its {interval}. A year that a model cannot "
            "estimate is left out.",
            partial(figures.survival_by_year, ranking, years),
        )
        if self._family.layout.candidate.model == INSTANTANEOUS:
            yield Drawing(
                "mortality",
                f"Instantaneous rates under {model}, each with its {interval}.",
                partial(figures.rates_by_year, best, _PER_YEAR[:3], years, "Rate per year"),
            )
        rewards = self._context.reporting.rewards
        reporting = [e for e in self._estimates("reporting") if "reward" in dict(e.level)]
        if rewards and reporting:
            yield Drawing(
                "reporting",
                f"The share of recovered tags that is reported, by reward, with its {interval}.",
                partial(figures.reporting_by_reward, reporting, rewards),
            )
        if movement := self._estimates("movement"):
            sites = list(map(plain, self._context.outcomes["site"].values))
            yield Drawing(
                "movement",
                f"The yearly probability of moving between areas, or of staying, under {model}.",
                partial(figures.movement_matrix, movement, sites),
            )
        yield Drawing(
            "residuals",
            "Pearson residuals by release and year. A filled circle has more returns than "
            "expected, and an open one fewer. A pattern down the diagonal suggests that new tags "
            "differ.",
            partial(figures.residuals_by_cohort, self.expected, cohorts),
        )

    @property
    def _family(self) -> Recovery:
        return cast(Recovery, self.best.model.family)

    @property
    def _context(self) -> Context:
        return self._family.layout.cohorts.context

    def _estimates(self, name: str) -> list[Estimate]:
        return [estimate for estimate in self.best.estimates if estimate.parameter == name]

    def _answered(self, name: str) -> list[Estimate]:
        estimates = (answer.estimate for answer in self.answers)
        return [e for e in estimates if e.parameter == name and not math.isnan(e.estimate)]

    def _said(self, estimate: Estimate) -> str:
        return with_interval(estimate, self.best.settings, self.show)

    def _mortality(self) -> list[str]:
        names = {"fishing": "fishing mortality", "natural": "natural mortality"}
        rates = [
            f"{words} is {self._said(replace(estimate, level=()))}"
            for name, words in names.items()
            for estimate in self._answered(name)
        ]
        return [f"Per year, {joined(rates)}."] if rates else []

    def _reporting(self) -> list[str]:
        rates = self._answered("reporting")
        if not 0 < len(rates) <= _MOST_REPORTING_RATES:
            return []
        relative = any(assumption.code == "top_reward_reported" for assumption in self.assumptions)
        subject = "Reporting, relative to the top reward," if relative else "Reporting"
        return [f"{subject} is {joined(list(map(self._said, rates)))}."]

    def _fouling_sentences(self) -> list[str]:
        """The default set has averaged over fouling already, so it needs no advice on it."""
        if self.ranking.search or not self.fouling:
            return []
        return self.fouling.sentences(interval_header(self.best.settings))

"""How survival from tag returns is shown."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import cast

import pandas as pd

from tagloss.inference.estimate import Estimate
from tagloss.models.tag_return.family import Recovery
from tagloss.models.tag_return.fouling import Fouling
from tagloss.models.tag_return.parameters import INSTANTANEOUS
from tagloss.report.content import Drawing, Table
from tagloss.report.presenter import Presenter
from tagloss.report.recovery.figures import residuals_by_cohort, survival_by_year
from tagloss.report.recovery.tables import (
    expected_table,
    side_by_side,
)
from tagloss.report.text.estimates import interval_header
from tagloss.report.text.formatting import bullets, number
from tagloss.report.text.prose import best_of, stated
from tagloss.report.text.screen import Section

_MODELS = {
    "1": "Brownie's model 1, in which new and old tags are recovered alike",
    "0": "Brownie's model 0, in which tags have their own recovery rate in their first year",
    "0prime": "model 0', in which tags have their own recovery rate until they are fouled",
    INSTANTANEOUS: "instantaneous rates of fishing and natural mortality, with Baranov's equation",
}


class RecoveryPresenter(Presenter):
    subject = "Survival from tag returns"

    @property
    def _family(self) -> Recovery:
        return cast(Recovery, self.best.model.family)

    def headline(self) -> list[str]:
        survival, basis = best_of(self.ranking, "survival")
        said = stated(survival, self.best.settings, partial(number, digits=3))
        allowed = self._family.layout.candidate.has("retention")
        return [f"Yearly survival is {said}{basis}{', allowing for lost tags' * allowed}."]

    def page_notes(self) -> list[str]:
        fouling = self.fouling if self.best.converged else None
        return list(fouling.sentences(interval_header(self.best.settings))) if fouling else []

    @property
    def expected(self) -> pd.DataFrame:
        return expected_table(self.best, self._family.layout)

    @property
    def fouling(self) -> Fouling | None:
        return self._family.fouling_in(self.ranking)

    def sections(self) -> list[Section]:
        fouling, level = self.fouling, interval_header(self.best.settings)
        return [
            Section(side_by_side(self.ranking), 4),
            Section(bullets("Fouling", fouling.sentences(level) if fouling else []), 2),
        ]

    def label(self, name: str) -> str:
        return f"{name} (per year)" if name in ("fishing", "natural") else name

    def footnotes(self, shown: Sequence[Estimate]) -> list[str]:
        notes = {
            "*": "Rates joined by * cannot be told apart: only their product can be estimated.",
            "season": "season is a part's share of the year's fishing that is still to come.",
        }
        return [note for mark, note in notes.items() if any(mark in e.parameter for e in shown)]

    def keys(self) -> dict[str, object]:
        fouling = self._family.fouling_in(self.ranking)
        expected = expected_table(self.best, self._family.layout).to_dict("records")
        return {"fouling": fouling and asdict(fouling), "expected": expected}

    def methods(self) -> str:
        layout = self._family.layout
        loss = "Tags were taken not to be lost."
        if layout.candidate.has("retention"):
            loss = "Recovery probabilities allowed for a retention that was known from elsewhere."
            free = any(e.parameter == "retention" and not e.fixed for e in self.best.estimates)
            if free and layout.cohorts.double.any():
                loss = (
                    "Retention was estimated together with survival from the double-tagged "
                    "animals, as Fabrizio et al. (1999) propose, with tags lost independently."
                )
        if reporting := self._family.form.get("reporting"):
            loss += f" The reporting rate was taken to be exactly {reporting}."
        return (
            f"We estimated survival from tag returns ({self.best.model.sample.description}), "
            "with a multinomial likelihood for each release. The estimates use "
            f"{_MODELS[layout.candidate.model]} (Waterhouse and Hoenig 2012). {loss}"
        )

    def tables(self) -> Iterator[Table]:
        yield Table("expected", "", self.expected)

    def drawings(self) -> Iterator[Drawing]:
        ranking = self.ranking
        cohorts = self._family.layout.cohorts
        yield Drawing(
            "survival",
            "Yearly survival under "
            f"{'the best models' if len(ranking.results) > 1 else 'the model'}, with its "
            f"{interval_header(self.best.settings)}. A year that a model cannot estimate is "
            "left out.",
            partial(survival_by_year, ranking, cohorts.returns.years.tolist()),
        )
        yield Drawing(
            "residuals",
            "Pearson residuals by release and year. A filled circle has more returns than "
            "expected, and an open one fewer. A pattern down the diagonal suggests that new tags "
            "differ.",
            partial(residuals_by_cohort, self.expected, cohorts),
        )

"""What `fit_recovery` returns."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, cast

import pandas as pd

from tagloss.recovery.figures import residuals_by_cohort, survival_by_year
from tagloss.recovery.fouling import Fouling
from tagloss.recovery.parameters import INSTANTANEOUS
from tagloss.recovery.tables import expected_table
from tagloss.report.content import Drawing, Table
from tagloss.report.estimate_text import interval_header
from tagloss.report.prose import best_of, stated
from tagloss.report.results import Fit
from tagloss.report.text import number

if TYPE_CHECKING:
    from tagloss.recovery.family import Recovery

_MODELS = {
    "1": "Brownie's model 1, in which new and old tags are recovered alike",
    "0": "Brownie's model 0, in which tags have their own recovery rate in their first year",
    "0prime": "model 0', in which tags have their own recovery rate until they are fouled",
    INSTANTANEOUS: "instantaneous rates of fishing and natural mortality, with Baranov's equation",
}


class RecoveryFit(Fit):
    _subject = "Survival from tag returns"

    @property
    def expected(self) -> pd.DataFrame:
        """Observed and expected returns by release and period, with Pearson residuals."""
        return expected_table(self._result, self._family.layout)

    @property
    def fouling(self) -> Fouling | None:
        """The test for fouling and the ratio of reporting, if a model of this set allows for it."""
        return self._family.fouling_in(self._shown)

    @property
    def _family(self) -> "Recovery":
        return cast("Recovery", self._result.model.family)

    def _answer(self) -> list[str]:
        survival, basis = best_of(self._shown, "survival")
        said = stated(survival, self._result.settings, partial(number, digits=3))
        allowed = self._family.layout.candidate.has("retention")
        return [f"Yearly survival is {said}{basis}{', allowing for lost tags' * allowed}."]

    def _account_notes(self) -> list[str]:
        fouling = self.fouling if self.converged else None
        return list(fouling.sentences(interval_header(self._result.settings))) if fouling else []

    def _methods(self) -> str:
        layout = self._family.layout
        loss = "Tags were taken not to be lost."
        if layout.candidate.has("retention"):
            loss = "Recovery probabilities allowed for a retention that was known from elsewhere."
            free = any(e.parameter == "retention" and not e.fixed for e in self._result.estimates)
            if free and layout.cohorts.double.any():
                loss = (
                    "Retention was estimated together with survival from the double-tagged "
                    "animals, as Fabrizio et al. (1999) propose, with tags lost independently."
                )
        if reporting := self._family.form.get("reporting"):
            loss += f" The reporting rate was taken to be exactly {reporting}."
        return (
            f"We estimated survival from tag returns ({self._result.model.sample.description}), "
            "with a multinomial likelihood for each release. The estimates use "
            f"{_MODELS[layout.candidate.model]} (Waterhouse and Hoenig 2012). {loss}"
        )

    def _own_tables(self) -> Iterator[Table]:
        yield Table("expected", "", self.expected)

    def _own_drawings(self) -> Iterator[Drawing]:
        ranking = self._shown
        cohorts = self._family.layout.cohorts
        yield Drawing(
            "survival",
            "Yearly survival under "
            f"{'the best models' if len(ranking.results) > 1 else 'the model'}, with its "
            f"{interval_header(self._result.settings)}. A year that a model cannot estimate is "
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

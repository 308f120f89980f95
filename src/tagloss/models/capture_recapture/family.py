"""What the shared core asks of a Jolly-Seber model, and what its fit offers besides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.data.columns.covariates import Variable
from tagloss.data.histories.symbols import BOTH, FIRST, NEITHER, SECOND, UNREAD
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import describe_level
from tagloss.inference.estimate import Estimate
from tagloss.inference.family import Family
from tagloss.inference.goodness_of_fit.layout import TestLayout
from tagloss.inference.result import Result
from tagloss.inference.sample import Sample
from tagloss.inference.selection.auxiliary_fits import AuxiliaryFits, can_match
from tagloss.inference.uncertainty.settings import IntervalSettings
from tagloss.models.capture_recapture.candidates import Candidate
from tagloss.models.capture_recapture.cells import Cells
from tagloss.models.capture_recapture.likelihood import StepsLikelihood
from tagloss.models.capture_recapture.recycling import Recycling
from tagloss.models.capture_recapture.totals import Totals

_TAGS = {BOTH: "two tags", FIRST: "tag1", SECOND: "tag2", NEITHER: "no tags", UNREAD: "unread"}
_ROUGH = 0.5  # an error of this share of the estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class Abundance(Family[Result]):
    cells: Cells
    candidate: Candidate
    groups: Sequence[str]  # the categories that have totals of their own
    rests_on_independence: bool
    auxiliary_fits: AuxiliaryFits[Candidate]
    _failures: list[int] = field(default_factory=list)

    has_grid = True
    more_data = "more occasions"

    def places(
        self, sample: Sample, name: str, variables: Sequence[Variable], newdata: pd.DataFrame | None
    ) -> tuple[Sequence[Variable], pd.DataFrame]:
        return self.cells.grid(name).places(active(self.cells, name), variables, newdata)

    def totals(self, result: Result, settings: IntervalSettings) -> Sequence[Estimate]:
        if not self.cells.study.counts_new:
            return ()
        likelihood = cast(StepsLikelihood, result.model.likelihood)
        return Totals(result, likelihood, self.cells, self.groups, self._failures).estimates(
            settings
        )

    def diagnose(self, result: Result) -> list[str]:
        totals = result.totals(result.settings)
        return list(self._doubts(totals[0])) if totals else []

    def contains(self, rich: Result, simple: Result) -> bool:
        """Under recycling, a likelihood ratio is no chi-square where the entries differ."""
        own, other = (_family(result).candidate for result in (rich, simple))
        entries = {str(c.terms[-1]) for c in (own, other) if c.has("entry")}
        if (own.recycled or other.recycled) and (
            len(entries) > 1 or own.recycled != other.recycled
        ):
            return False
        return can_match(rich, simple, rich.model.likelihood)

    def recycling(self, result: Result) -> Recycling | None:
        if not (self.candidate.recycled and result.converged):
            return None
        return Recycling(result, self.candidate, self.auxiliary_fits, self.rests_on_independence)

    def test_layout(self, designs: Sequence[Design]) -> TestLayout:
        study, labels = self.cells.study, self._describe_strata()
        names = _TAGS | ({FIRST: "one tag"} if study.identical else {})
        times = range(1, study.shape[2] + 1)
        outcomes = [
            f"{j}: {names[state]}" if len(study.outcomes) > 1 else str(j)
            for j in times
            for state in study.outcomes
        ]
        cells = [*outcomes, "never", *(map(str, times) if study.counts_new else ())]
        return TestLayout.by_labels(labels, self.cells.records.stratum, cells)

    def _describe_strata(self) -> pd.DataFrame:
        study, releases = self.cells.study, self.cells.releases
        names = _TAGS | ({FIRST: "one tag"} if study.identical else {})
        starts = [
            f"let go at {at + 1}"
            + f" with {names[state]}" * (len(study.outcomes) > 1)
            + f" at {known + 1}" * (known < at)
            + f", tagged at {cohort + 1}" * (study.cohorts > 1)
            for at, state, known, cohort in zip(
                *(
                    own.tolist()
                    for own in (releases.at, releases.state, releases.known, releases.cohort)
                ),
                strict=True,
            )
        ]
        groups = np.arange(study.shape[0] * study.counts_new)
        varying = {
            v.name: v
            for v in self.cells.variables.values()
            if v.categorical and np.ptp(np.asarray(v.codes))
        }
        levels = [
            describe_level(
                {name: v.values[np.asarray(v.codes)[group]] for name, v in varying.items()}
            )
            for group in range(study.shape[0])
        ]
        return pd.DataFrame(
            {
                "level": np.array(levels, object)[np.append(releases.group, groups)],
                "animals": [*starts, *["first captures"] * len(groups)],
            }
        )

    def _doubts(self, superpopulation: Estimate) -> Iterator[str]:
        if superpopulation.se > _ROUGH * superpopulation.estimate:
            yield (
                "The superpopulation is poorly determined: its standard error is over half of it. "
                "Read the interval, or use a simpler model."
            )
        if superpopulation.interval == "profile":
            yield (
                "Capture is estimated at 1, as no animal was missed and then seen again. The "
                "numbers of animals are then the fewest possible, and their standard errors mean "
                "little. Read the upper limits, which follow from capture's lower one."
            )
        if any(self._failures):
            yield (
                f"{max(self._failures):,} of the bootstrap's simulated populations could not be "
                "fitted, so the intervals for numbers of animals may be too narrow, or unknown. "
                "Use --ci auto."
            )


def active(cells: Cells, name: str) -> Array:
    """Where a parameter has an effect, as (slots, groups x cohorts, occasions)."""
    groups, cohorts, occasions = cells.study.shape
    time, cohort = np.arange(occasions), np.tile(np.arange(cohorts), groups)[:, None]
    masks = {
        "capture": (time > cohort) | ((time == 0) & (cohort == 0) & cells.study.counts_new),
        "entry": (time > 0) & (cohort == 0),
    }
    mask = masks.get(name, (time >= cohort) & (time < occasions - 1))
    return np.tile(mask, (4 if name == "retention" else 1, 1, 1))


def _family(result: Result) -> Abundance:
    return cast(Abundance, result.model.family)

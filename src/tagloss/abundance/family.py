"""What the shared core asks of a Jolly-Seber model, and what its fit offers besides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd

from tagloss.abundance.candidates import Candidate
from tagloss.abundance.cells import Cells
from tagloss.abundance.headline import abundance_tables
from tagloss.abundance.likelihood import StepsLikelihood
from tagloss.abundance.recycling import Recycling
from tagloss.abundance.result import AbundanceFit
from tagloss.abundance.totals import Totals
from tagloss.data.arrays import Array
from tagloss.data.covariates import Variable
from tagloss.data.histories.symbols import BOTH, FIRST, NEITHER, SECOND, UNREAD
from tagloss.inference.companions import Companions, can_match
from tagloss.inference.estimate import Estimate
from tagloss.inference.levels import describe_level
from tagloss.inference.model import Family, Model, Sample, TestLayout
from tagloss.inference.ranking import Ranking
from tagloss.inference.result import Result
from tagloss.inference.settings import IntervalSettings
from tagloss.report.documents import estimate_entry

_TAGS = {BOTH: "two tags", FIRST: "tag1", SECOND: "tag2", NEITHER: "no tags", UNREAD: "unread"}
_ROUGH = 0.5  # an error of this share of the estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class Abundance(Family):
    cells: Cells
    candidate: Candidate
    groups: Sequence[str]  # the categories that have totals of their own
    rests_on_independence: bool
    companions: Companions[Candidate]
    _failures: list[int] = field(default_factory=list)

    fit_type = AbundanceFit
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
        return Recycling(result, self.candidate, self.companions, self.rests_on_independence)

    def answer(self, ranking: Ranking) -> list[list[str]]:
        return abundance_tables(ranking, self.recycling(ranking.results[0]))

    def answer_ranks(self) -> Sequence[int]:
        return 5, 2, 2

    def overview(self, ranking: Ranking) -> dict[str, object]:
        found = self.recycling(ranking.results[0])
        if found is None:
            return {"recycling": None}
        held = [
            {
                "dependence": own.dependence,
                **estimate_entry(own.superpopulation),
            }
            for own in found.by_dependence
        ]
        return {
            "recycling": {"usual": list(map(estimate_entry, found.usual)), "by_dependence": held}
        }

    def test_layout(self, model: Model) -> TestLayout:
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

"""What `run_study` returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.inference.design.levels import describe_level
from tagloss.report import documents
from tagloss.report.analysis import Analysis
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.summary import opening
from tagloss.report.text.formatting import bullets
from tagloss.report.text.screen import Section
from tagloss.studies.output import prose
from tagloss.studies.output.figures import StudyFigures
from tagloss.studies.output.summary import blocks_of, heading, study_warnings, text_tables
from tagloss.studies.performance import measure, measure_widths
from tagloss.studies.specification import Study
from tagloss.studies.trial import Outcomes, Target

Row = dict[str, Any]

_EVERY_MEASURE = (
    "Every measure, with its Monte Carlo error, is in performance.csv, which --out writes."
)
_ESTIMATES_AT_ONCE = 50_000
_NESTED = ("scenario", "level", "published")


@dataclass(frozen=True, eq=False)
class Series:
    """One estimator in one scenario. `scores` has each target's (4, replicates), uncopied."""

    labels: Row
    targets: Sequence[Target]
    scores: Sequence[Array]
    paired: bool
    widths: Mapping[Target, Array] = field(default_factory=dict)
    benchmark_widths: Mapping[Target, Array] = field(default_factory=dict)

    def rows(self) -> list[Row]:
        return [
            {**self.labels, "parameter": parameter, "level": dict(level)}
            for parameter, level in self.targets
        ]

    def width_measures(self) -> list[dict[str, float]]:
        return [
            measure_widths(self.widths.get(target), self.benchmark_widths.get(target))
            for target in self.targets
        ]


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Analysis):
    """How each estimator did in each scenario. Each table that it gives is a new copy."""

    _study: Study
    _outcomes: Sequence[Sequence[Outcomes]]  # by scenario and estimator
    _notes: Sequence[str]

    @property
    def performance(self) -> pd.DataFrame:
        """A row per scenario, estimator, parameter and level. `*_mcse` is a Monte Carlo error."""
        return _flat(self._rows)

    @property
    def estimates(self) -> pd.DataFrame:
        """Each replicate's estimates. That of a failed fit is NaN."""
        rows, scores = list[Row](), list[Array]()
        for place in range(len(self._outcomes)):
            for series in self._series(place):
                rows += series.rows()
                scores += series.scores
        size, values = self._study.replicates, np.array(scores).swapaxes(0, 1)
        labels = _flat(rows).astype("category").take(np.arange(len(rows)).repeat(size))
        columns = zip(("truth", "estimate", "se", "covered"), values.reshape(4, -1), strict=True)
        numbers = {"replicate": np.tile(np.arange(size) + 1, len(rows)), **dict(columns)}
        return labels.reset_index(drop=True).assign(**numbers)

    @property
    def failures(self) -> pd.DataFrame:
        """Why fits failed, and how often."""
        return (
            _flat(self._failures) if self._failures else pd.DataFrame(columns=["reason", "count"])
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(study_warnings(self._study, self._rows, self._failures))

    def to_json(self) -> str:
        return self._json

    def _sections(self) -> list[Section]:
        study, rows = self._study, self._rows
        blocks = [block for table in text_tables(study, rows) for block in blocks_of(table)]
        return [
            opening(
                [prose.answer(study, rows)], [study.title or study.source, *heading(study, rows)]
            ),
            Section(bullets("Warnings", self.warnings)),
            *(Section(lines, rank) for rank, lines in enumerate(blocks, 1)),
            Section(bullets("Notes", self._notes)),
        ]

    def _account(self) -> Account:
        study = self._study
        return Account(
            title=study.title or f"A simulation study: {study.source}",
            answer=[prose.answer(study, self._rows)],
            warnings=self.warnings,
            notes=[*heading(study, self._rows), *self._notes, _EVERY_MEASURE],
            methods=prose.methods(study),
            seed=study.seed,
        )

    def _tables(self) -> list[Table]:
        performance = self.performance
        tables = [
            Table(
                "performance",
                table.title,
                performance,
                pd.DataFrame(table.rows, columns=table.header),
                table.footnote,
            )
            for table in text_tables(self._study, self._rows)
        ]
        return [*tables, Table("failures", "Fits that failed", self.failures)]

    def _drawings(self) -> list[Drawing]:
        series = [one for place in range(len(self._outcomes)) for one in self._series(place)]
        paired = [one.paired for one in series for _ in one.targets]
        rows = [row for row, is_paired in zip(self._rows, paired, strict=True) if not is_paired]
        scores = [score for one in series if not one.paired for score in one.scores]
        figures = StudyFigures(self._study, rows, scores)
        if not any(np.isfinite(row["relative_bias"]) for row in rows):
            return []
        boxes = (
            "Estimates over the truth, in a few of the scenarios. A box holds the middle half of "
            "the replicates, and its line the middle 95%."
        )
        measures = (
            "Bias, RMSE and coverage against a factor. The bars are 95% Monte Carlo intervals."
        )
        drawings = [Drawing("boxes", boxes, figures.boxes)]
        if len(self._study.scenarios) > 1:
            drawings.append(Drawing("performance", measures, figures.performance))
        return drawings

    def __repr__(self) -> str:
        return f"<StudyResult of {self._study.source}: {len(self._study.scenarios)} scenarios>"

    @cached_property
    def _json(self) -> str:
        study = self._study
        body = {
            "study": {
                "source": study.source,
                "title": study.title,
                "family": study.family,
                "replicates": study.replicates,
                "seed": study.seed,
                "level": study.level,
                "published": study.published and study.published.source,
            },
            "warnings": self.warnings,
            "notes": self._notes,
        }
        return documents.dump("study", body, performance=self._rows, failures=self._failures)

    @cached_property
    def _rows(self) -> list[Row]:
        rows = []
        for place in range(len(self._outcomes)):
            series = list(self._series(place))
            scenario_rows = [row for one in series for row in one.rows()]
            for row, figures in zip(scenario_rows, _measured(series), strict=True):
                row.update(figures)
            if self._study.published:
                self._study.published.attach(scenario_rows)
            rows += scenario_rows
        return rows

    @cached_property
    def _failures(self) -> list[Row]:
        return [
            {
                **self._labels(place, estimator.name, estimator.interval),
                "reason": why,
                "count": count,
            }
            for place, outcomes in enumerate(self._outcomes)
            for estimator, outcome in zip(self._study.estimators, outcomes, strict=True)
            for why, count in sorted(outcome.failures.items())
        ]

    def _labels(self, place: int, estimator: str, interval: float | None = None) -> Row:
        labels = {"scenario": dict(self._study.scenarios[place].factors), "estimator": estimator}
        days = interval and (int(interval) if interval % 1 == 0 else interval)
        return labels | ({"interval": days} if days else {})

    def _series(self, place: int) -> Iterator[Series]:
        study, outcomes = self._study, self._outcomes[place]

        def series(labels: Row, scores: Mapping[Target, Array], *, paired: bool) -> Series:
            if not scores:
                headline = study.trial(study.scenarios[place]).headline
                scores = {headline: np.full((4, study.replicates), np.nan)}
            return Series(labels, list(scores), list(scores.values()), paired)

        benchmark = {} if study.benchmark is None else outcomes[study.benchmark].widths
        for estimator, outcome in zip(study.estimators, outcomes, strict=True):
            labels = self._labels(place, estimator.name, estimator.interval)
            scored = series(labels, outcome.scores, paired=False)
            yield replace(scored, widths=outcome.widths, benchmark_widths=benchmark)
        for pair in study.differences:
            first, second = outcomes[pair.first].scores, outcomes[pair.second].scores
            gaps = {
                target: np.array([rows[0], rows[1] - second[target][1], *rows[2:] * np.nan])
                for target, rows in first.items()
                if target in second
            }
            yield series(self._labels(place, pair.name), gaps, paired=True)


def _measured(series: Sequence[Series]) -> Iterator[dict[str, Any]]:
    """Several targets at a time for speed, but few enough to take little memory."""
    scores = [rows for one in series for rows in one.scores]
    with np.errstate(all="ignore"):
        widths = iter([figures for one in series for figures in one.width_measures()])
    paired = np.array([one.paired for one in series for _ in one.targets])
    step = max(1, _ESTIMATES_AT_ONCE // scores[0].shape[1])
    for start in range(0, len(scores), step):
        with np.errstate(all="ignore"):
            measures = measure(np.array(scores[start:][:step]), paired[start:][:step])
        for values in zip(*(column.tolist() for column in measures.values()), strict=True):
            yield dict(zip(measures, values, strict=True)) | next(widths)


def _flat(rows: Sequence[Row]) -> pd.DataFrame:
    """A column for each factor, level and published figure. A factor whose name is taken gets _."""
    table = pd.DataFrame(rows)
    leading = [name for name in ("estimator", "interval", "parameter", "level") if name in table]
    parts = {name: pd.DataFrame([row.get(name, {}) for row in rows]) for name in _NESTED}
    if "level" in table:
        table["level"] = [describe_level(row["level"]) for row in rows]
    rest = table.drop(columns=[*leading, "scenario", "published"], errors="ignore")
    taken = {*leading, *parts["level"], *rest, "truth", "replicate", "estimate", "se", "covered"}
    factors = parts["scenario"].rename(columns=lambda name: f"{name}_" if name in taken else name)
    published = parts["published"].add_prefix("published_")
    return pd.concat(
        [factors, table[leading], parts["level"].convert_dtypes(), rest, published], axis=1
    )

"""What `correct_rates` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from tagloss.base.errors import Problem
from tagloss.inference.estimate import Estimate, Labels
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.sample import Sample
from tagloss.inference.uncertainty.bootstrap import percentiles
from tagloss.models.shedding.correction.rates import Drawn
from tagloss.report import documents
from tagloss.report.analysis import Analysis
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.figures.fits import side_by_side
from tagloss.report.findings import skipped_warning
from tagloss.report.fit_tables import limits_note, skipped_table
from tagloss.report.summary import opening
from tagloss.report.tables import estimate_table
from tagloss.report.text.estimates import interval_header, interval_text
from tagloss.report.text.formatting import bullets, number, table
from tagloss.report.text.prose import SOFTWARE, stated
from tagloss.report.text.screen import Section

STAGES = {"corrected": "everything", "shedding": "shedding alone", "uncorrected": "nothing"}
_BIAS = "The bias is the correction as a percentage of the uncorrected value."


@dataclass(frozen=True)
class Corrected:
    """`more` has the interval due to the corrections alone, and the percentage bias."""

    stage: str
    estimate: Estimate
    more: Mapping[str, float]


def summarise_draws(
    stage: str, name: str, drawn: Drawn, raw: float, level: float, labels: Labels = ()
) -> Corrected:
    """The bias is the correction as a percentage of the uncorrected value."""
    usable = drawn.everything[~np.isnan(drawn.everything)]  # a draw with no recovery has no Z
    (lower, upper), (low, high) = (
        percentiles(draws[:, None], level)[0].tolist() for draws in (usable, drawn.corrections)
    )
    value = float(drawn.value)
    estimate = Estimate(name, value, float(usable.std(ddof=1)), lower, upper, interval="simulation")
    bias = (100 * (np.array([value, low, high]) / raw - 1)).tolist()
    more = {"correction_lower": low, "correction_upper": high}
    more |= dict(zip(("bias_percent", "bias_lower", "bias_upper"), bias, strict=True))
    return Corrected(stage, replace(estimate, level=labels), more)


@dataclass(frozen=True, eq=False, repr=False)
class Correction(Analysis):
    """Rates before and after correction. Each table that it gives is a new copy."""

    _rows: Sequence[Corrected]
    _sample: Sample
    _per: str
    _settings: IntervalSettings
    _basis: Sequence[str]

    @property
    def estimates(self) -> pd.DataFrame:
        """The fully corrected rates, with the percentage bias of the uncorrected ones."""
        stages = self.stages
        return stages[stages.stage == "corrected"].drop(columns="stage").reset_index(drop=True)

    @property
    def stages(self) -> pd.DataFrame:
        """`estimates` as corrected in full, for shedding alone, and not at all."""
        frame = estimate_table([row.estimate for row in self._rows]).drop(
            columns=["boundary", "fixed"]
        )
        frame.insert(0, "stage", [row.stage for row in self._rows])
        return frame.join(pd.DataFrame([row.more for row in self._rows]))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._sample.warnings

    @property
    def skipped(self) -> tuple[Problem, ...]:
        return self._sample.skipped

    def _sections(self) -> list[Section]:
        sample, level, rows = self._sample, interval_header(self._settings), []
        full = {
            (r.estimate.parameter, r.estimate.level): r.estimate
            for r in self._rows
            if r.stage == "corrected"
        }
        previous = None
        for row in self._rows:
            estimate, more = row.estimate, row.more
            if (
                row.stage == "shedding"
                and estimate.estimate == full[estimate.parameter, estimate.level].estimate
            ):
                continue
            bias = "{bias_percent:+.2f}% ({bias_lower:+.2f} to {bias_upper:+.2f})".format(**more)
            rows.append(
                [
                    "" if estimate.parameter == previous else self._label(estimate.parameter),
                    estimate.group,
                    STAGES[row.stage],
                    number(estimate.estimate),
                    interval_text(estimate),
                    "" if row.stage == "uncorrected" else bias,
                ]
            )
            previous = estimate.parameter
        header = ["rate", "group", "corrected for", "estimate", level, "bias"]
        return [
            opening(self._answer, [f"{sample.source}: {sample.description}", *self._basis]),
            Section(bullets("Warnings", [*sample.warnings, *skipped_warning(sample.skipped)])),
            Section([*table(header, rows, text_columns=3), f"  {_BIAS}"], 1),
            Section(bullets("Notes", sample.notes)),
        ]

    def _account(self) -> Account:
        sample = self._sample
        return Account(
            title=f"Rates corrected for lost tags: {sample.source}",
            answer=self._answer,
            warnings=[*sample.warnings, *skipped_warning(sample.skipped)],
            notes=[*self._basis, *sample.notes],
            methods=(
                "We corrected the rates for tags that were shed or not reported, by dividing by "
                "retention and reporting, after Gaertner and Hallier (2015). "
                f"{' '.join(line.rstrip('.') + '.' for line in self._basis)} Intervals are the "
                f"percentiles of {self._settings.replicates:,} draws, which carry the uncertainty "
                f"of each input. {SOFTWARE}"
            ),
            seed=self._settings.seed,
            sample=sample,
        )

    def _tables(self) -> list[Table]:
        stages = self.stages
        shown = stages[
            ["parameter", "level", "stage", "estimate", "lower", "upper", "bias_percent"]
        ]
        shown = shown.assign(
            parameter=shown.parameter.map(self._label), stage=shown.stage.map(STAGES)
        )
        note = f"{limits_note(self._settings)} {_BIAS}"
        return [
            Table("estimates", "", self.estimates),
            Table(
                "stages", "Rates", stages, shown.rename(columns={"stage": "corrected_for"}), note
            ),
            skipped_table(self.skipped),
        ]

    def _drawings(self) -> list[Drawing]:
        rows = self.stages
        panel = (rows.parameter.map(self._label) + " " + rows.level).str.strip()
        kinds = "corrected for " + rows.stage.map(STAGES)
        rows = rows.assign(panel=panel, kind="", name=kinds)
        caption = (
            f"Each rate before and after correction, with its {interval_header(self._settings)}."
        )
        return [Drawing("rates", caption, partial(side_by_side, rows))]

    @property
    def _answer(self) -> list[str]:
        by_name: dict[str, list[Estimate]] = {}
        for row in self._rows:
            if row.stage == "corrected":
                by_name.setdefault(self._label(row.estimate.parameter), []).append(row.estimate)
        said = [f"{name} is {stated(rates, self._settings)}" for name, rates in by_name.items()]
        return [f"Once corrected, {' and '.join(said)}."]

    def _label(self, name: str) -> str:
        return f"total mortality (per {self._per})" if name == "total_mortality" else name

    def to_json(self) -> str:
        models = [
            {
                "name": stage,
                **dict.fromkeys(("loglik", "k", "aic", "aicc", "bic", "weight")),
                "converged": True,
                "warnings": self.warnings if stage == "corrected" else [],
                "estimates": [
                    documents.estimate_entry(row.estimate) | dict(row.more)
                    for row in self._rows
                    if row.stage == stage
                ],
            }
            for stage in STAGES
        ]
        body = {
            "data": documents.data_entry(self._sample),
            "per": self._per,
            "intervals": documents.intervals_entry(self._settings, random=True)
            | {"method": "simulation"},
            "notes": self._basis,
            "models": models,
            "averaged": [],
        }
        return documents.dump("correct", body)

    def __repr__(self) -> str:
        return (
            f"<Correction of {', '.join(dict.fromkeys(r.estimate.parameter for r in self._rows))}>"
        )

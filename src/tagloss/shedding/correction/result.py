"""What `correct_rates` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.data.problems import Problem
from tagloss.data.wording import printable
from tagloss.inference.bootstrap import percentiles
from tagloss.inference.estimate import Estimate, Labels
from tagloss.inference.model import Sample
from tagloss.inference.settings import IntervalSettings
from tagloss.report import documents
from tagloss.report.estimate_text import interval_header, interval_text
from tagloss.report.summary import skipped_warning
from tagloss.report.tables import estimate_table
from tagloss.report.text import Summarised, bullets, number, sections, table
from tagloss.shedding.correction.rates import Drawn

STAGES = {"corrected": "everything", "shedding": "shedding alone", "uncorrected": "nothing"}


@dataclass(frozen=True)
class Corrected:
    """`more` has the interval due to the corrections alone, and the percentage bias."""

    stage: str
    found: Estimate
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
    found = Estimate(name, value, float(usable.std(ddof=1)), lower, upper, interval="simulation")
    bias = (100 * (np.array([value, low, high]) / raw - 1)).tolist()
    more = {"correction_lower": low, "correction_upper": high}
    more |= dict(zip(("bias_percent", "bias_lower", "bias_upper"), bias, strict=True))
    return Corrected(stage, replace(found, level=labels), more)


@dataclass(frozen=True, eq=False, repr=False)
class Correction(Summarised):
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
        frame = estimate_table([row.found for row in self._rows]).drop(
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

    def summary(self) -> str:
        sample, level, rows = self._sample, interval_header(self._settings), []
        labels = {"total_mortality": f"total mortality (per {self._per})"}
        full = {
            (r.found.parameter, r.found.level): r.found
            for r in self._rows
            if r.stage == "corrected"
        }
        previous = None
        for row in self._rows:
            found, more = row.found, row.more
            if (
                row.stage == "shedding"
                and found.estimate == full[found.parameter, found.level].estimate
            ):
                continue
            bias = "{bias_percent:+.2f}% ({bias_lower:+.2f} to {bias_upper:+.2f})".format(**more)
            rows.append(
                [
                    ""
                    if found.parameter == previous
                    else labels.get(found.parameter, found.parameter),
                    found.group,
                    STAGES[row.stage],
                    number(found.estimate),
                    interval_text(found),
                    "" if row.stage == "uncorrected" else bias,
                ]
            )
            previous = found.parameter
        header = ["rate", "group", "corrected for", "estimate", level, "bias"]
        return sections(
            [
                [
                    printable(line)
                    for line in (f"{sample.source}: {sample.description}", *self._basis)
                ],
                [
                    *table(header, rows, text_columns=3),
                    "  The bias is the correction as a percentage of the uncorrected value.",
                ],
                bullets("Warnings", [*sample.warnings, *skipped_warning(sample.skipped)]),
                bullets("Notes", sample.notes),
            ]
        )

    def to_json(self) -> str:
        models = [
            {
                "name": stage,
                **dict.fromkeys(("loglik", "k", "aic", "aicc", "bic", "weight")),
                "converged": True,
                "warnings": self.warnings if stage == "corrected" else [],
                "estimates": [
                    documents.estimate_entry(row.found) | dict(row.more)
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
        return f"<Correction of {', '.join(dict.fromkeys(r.found.parameter for r in self._rows))}>"

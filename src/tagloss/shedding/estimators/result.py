"""What `classical_estimators` returns."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from tagloss.data.problems import Problem
from tagloss.data.times import DAYS_IN
from tagloss.data.wording import listed, printable
from tagloss.inference.estimate import Estimate
from tagloss.inference.goodness import FitTest
from tagloss.inference.model import Sample
from tagloss.inference.settings import IntervalSettings
from tagloss.report import documents
from tagloss.report.estimate_text import doubt_lines, interval_header, interval_text, se_text
from tagloss.report.summary import skipped_warning
from tagloss.report.tables import estimate_table
from tagloss.report.text import Summarised, bullets, number, sections, table
from tagloss.shedding.estimators.verdicts import Verdict

_ERRS = {None: "valid", "low": "too low", "high": "too high", "either": "not valid"}
_MOST_POOLED_ROWS = 25


@dataclass(frozen=True)
class Entry:
    name: str
    rate: Estimate
    verdict: Verdict
    converged: bool
    loglik: float = math.nan
    warnings: tuple[str, ...] = ()
    interval_days: float | None = None
    regression_se: float = math.nan
    bootstrap_se: float = math.nan

    @property
    def label(self) -> str:
        return self.name + (f" ({self.interval_days:g} days)" if self.interval_days else "")

    @property
    def facts(self) -> dict[str, object]:
        return {
            "interval_days": self.interval_days,
            "valid": self.verdict.bias is None,
            "bias": self.verdict.bias,
            "reason": self.verdict.reason,
            "regression_se": self.regression_se,
            "bootstrap_se": self.bootstrap_se,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Estimators(Summarised):
    """The eight estimates of one rate. Each table that it gives is a new copy."""

    _entries: tuple[Entry, ...]
    _pooled: pd.DataFrame
    _sample: Sample
    _per: str
    _settings: IntervalSettings
    _misfit: FitTest | None

    @property
    def estimates(self) -> pd.DataFrame:
        """A row per estimator and pooling interval, the recommended one first."""
        entries = self._ranked
        rates = estimate_table([entry.rate for entry in entries]).drop(columns=["level", "fixed"])
        rates.insert(0, "name", [entry.name for entry in entries])
        return rates.join(pd.DataFrame([entry.facts for entry in entries]))

    @property
    def pooled(self) -> pd.DataFrame:
        """Retention in each interval, its variance, and its residual from each pooled estimator."""
        return self._pooled.copy()

    @property
    def recommended(self) -> str | None:
        """The most precise of the estimators that are valid for these data."""
        best = self._ranked[0]
        return best.name if best.verdict.bias is None else None

    @property
    def skipped(self) -> tuple[Problem, ...]:
        return self._sample.skipped

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = list(self._sample.warnings)
        if test := self._misfit:
            warnings.append(
                "All eight assume a constant rate, no immediate loss and independent tags. These "
                f"data do not fit that (G = {test.g:.1f} on {test.df} df), so even the valid ones "
                "may mislead. Use tagloss shedding, which can relax each assumption."
            )
        said: dict[str, list[str]] = {}
        for entry in self._entries:
            for warning in self._warnings_of(entry):
                said.setdefault(warning, []).append(entry.name)
        return (*warnings, *(f"{listed(dict.fromkeys(who))}: {what}" for what, who in said.items()))

    def summary(self) -> str:
        best, sample, level = self._ranked[0], self._sample, interval_header(self._settings)
        answer = "None of the eight is valid for these data. Use tagloss shedding."
        if self.recommended:
            answer = (
                f"Use {best.name}: a rate of {number(best.rate.estimate)} per {self._per} "
                f"({level} {interval_text(best.rate)})."
            )
        rows = [
            [
                entry.label,
                _ERRS[entry.verdict.bias],
                number(entry.rate.estimate),
                se_text(entry.rate.se),
                interval_text(entry.rate),
                (entry.rate.interval or "").replace("wald", "Wald"),
            ]
            for entry in self._ranked
        ]
        header = ["estimator", "here it is", f"rate per {self._per}", "SE", level, "method"]
        reasons: dict[str, list[str]] = {}
        for entry in self._ranked:
            reasons.setdefault(entry.verdict.reason, []).append(entry.label)
        named = [replace(entry.rate, parameter=entry.label) for entry in self._ranked]
        return sections(
            [
                [f"{printable(sample.source)}: {sample.description}", answer],
                table(header, rows, text_columns=2),
                doubt_lines(named, str, self._settings),
                bullets("Warnings", [*self.warnings, *skipped_warning(sample.skipped)]),
                bullets("Why", (f"{', '.join(who)}: {why}" for why, who in reasons.items())),
                self._pooled_lines(),
                bullets("Notes", sample.notes),
            ]
        )

    def to_json(self) -> str:
        models = [
            {
                "name": entry.name,
                **entry.facts,
                "loglik": entry.loglik,
                "k": 1,
                **dict.fromkeys(("aic", "aicc", "bic", "weight")),  # each sees different data
                "converged": entry.converged,
                "warnings": self._warnings_of(entry),
                "estimates": [documents.estimate_entry(entry.rate)],
            }
            for entry in self._ranked
        ]
        body = {
            "data": documents.data_entry(self._sample),
            "per": self._per,
            "intervals": documents.intervals_entry(self._settings, random=True),
            "recommended": self.recommended,
            "warnings": self.warnings,
            "models": models,
            "averaged": [],
            "pooled": self._pooled.to_dict("records"),
        }
        return documents.dump("estimators", body)

    def __repr__(self) -> str:
        return f"<Estimators: {self.recommended} recommended>"

    @property
    def _ranked(self) -> list[Entry]:
        """Valid ones first. Table 1's order is also that of precision."""
        return sorted(self._entries, key=lambda entry: entry.verdict.bias is not None)

    def _warnings_of(self, entry: Entry) -> tuple[str, ...]:
        if math.isnan(entry.regression_se) or self._settings.method == "bootstrap":
            return entry.warnings
        remedy = (
            "So is its Wald interval. Use --ci bootstrap, which resamples animals."
            if self._settings.method == "wald"
            else "Its interval is from a bootstrap over animals; --ci bootstrap gives that SE too."
        )
        return (
            f"The regression's own standard error is usually far too small. {remedy}",
            *entry.warnings,
        )

    def _pooled_lines(self) -> list[str]:
        pooled = self._pooled
        if not 0 < len(pooled) <= _MOST_POOLED_ROWS:
            return ["The pooled retention estimates are in the JSON."] * (len(pooled) > 0)
        residuals = [name for name in pooled if str(name).startswith("residual_")]
        rows = [
            [
                f"{row['from'] * self._days:.6g}-{row['to'] * self._days:.6g}",
                *(f"{row[name]:,.1f}".removesuffix(".0") for name in ("two_tags", "one_tag")),
                f"{row['retention']:.3f}",
                number(row["variance"], 2),
                *(f"{row[name]:+.3f}" for name in residuals),
            ]
            for row in pooled.to_dict("records")
        ]
        names = [str(name).removeprefix("residual_") for name in residuals]
        header = ["days", "two tags", "one tag", "retention", "variance", *names]
        return ["Pooled retention, and its residual from each estimator", *table(header, rows)]

    @property
    def _days(self) -> float:
        return DAYS_IN[self._per]

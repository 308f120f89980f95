"""What `classical_estimators` returns."""

import math
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from tagloss.base.diagnostics import Diagnostic
from tagloss.base.errors import Problem
from tagloss.base.wording import listed
from tagloss.data.columns.times import DAYS_IN
from tagloss.inference.estimate import Estimate
from tagloss.inference.goodness_of_fit.deviance import DevianceTest
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.sample import Sample
from tagloss.models.shedding.estimators.verdicts import Verdict
from tagloss.report import documents
from tagloss.report.analysis import Analysis
from tagloss.report.content import Account, Drawing, Table
from tagloss.report.figures.fits import side_by_side
from tagloss.report.findings import skipped_warning
from tagloss.report.fit_tables import limits_note, skipped_table
from tagloss.report.summary import opening
from tagloss.report.tables import estimate_table
from tagloss.report.text.estimates import imputation_lines, interval_header, interval_text, se_text
from tagloss.report.text.formatting import bullets, number, table
from tagloss.report.text.prose import SOFTWARE, stated
from tagloss.report.text.screen import Section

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
class Estimators(Analysis):
    """The eight estimates of one rate. Each table that it gives is a new copy."""

    _entries: tuple[Entry, ...]
    _pooled: pd.DataFrame
    _sample: Sample
    _per: str
    _settings: IntervalSettings
    _misfit: DevianceTest | None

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
            text = (
                "All eight assume a constant rate, no immediate loss and independent tags. These "
                f"data do not fit that (G = {test.g:.1f} on {test.df} df), so even the valid ones "
                "may mislead. Use tagloss shedding, which can relax each assumption."
            )
            warnings.append(Diagnostic("estimators_misfit", text))
        said: dict[str, list[str]] = {}
        for entry in self._entries:
            for warning in self._warnings_of(entry):
                said.setdefault(warning, []).append(entry.name)
        for shared, names in said.items():
            text = f"{listed(dict.fromkeys(names))}: {shared}"
            warnings.append(Diagnostic(getattr(shared, "code", "regression_not_resampled"), text))
        return tuple(warnings)

    def _sections(self) -> list[Section]:
        sample, level = self._sample, interval_header(self._settings)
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
        named = [replace(entry.rate, parameter=entry.label) for entry in self._ranked]
        return [
            opening([self._answer], [f"{sample.source}: {sample.description}"]),
            Section(bullets("Warnings", [*self.warnings, *skipped_warning(sample.skipped)])),
            Section(table(header, rows, text_columns=2), 1 if len(rows) > 12 else 0),
            Section(imputation_lines(named, str, self._settings), 3),
            Section(bullets("Why", self._reasons), 2),
            Section(self._pooled_lines(), 4),
            Section(bullets("Notes", sample.notes)),
        ]

    def _account(self) -> Account:
        sample, widths = self._sample, dict.fromkeys(e.interval_days for e in self._entries)
        days = listed(f"{width:g}" for width in widths if width)
        return Account(
            title=f"Eight estimators of tag loss: {sample.source}",
            answer=[self._answer],
            warnings=[*self.warnings, *skipped_warning(sample.skipped)],
            notes=[*sample.notes, *self._reasons],
            methods=(
                f"We estimated a constant rate of tag loss ({sample.description}) by the eight "
                "methods of Venerus et al. (2013): three likelihoods of individual histories, the "
                "likelihood of Kirkwood and Walker on exact and on pooled times, and three "
                f"regressions. Pooling was by {days} days. Each estimator's assumptions were "
                f"checked against the design of the data. {SOFTWARE}"
            ),
            seed=self._settings.seed,
            sample=sample,
        )

    def _tables(self) -> list[Table]:
        estimates = self.estimates
        named = {"estimator": [e.label for e in self._ranked], "here_it_is": self._verdicts}
        shown = pd.DataFrame(named).join(estimates.loc[:, "estimate":"interval"])
        title, note = f"The rate of loss, per {self._per}", limits_note(self._settings)
        pooled = self.pooled.filter(regex="^(?!residual_)")
        return [
            Table("estimates", title, estimates, shown, note),
            Table("pooled", "Pooled retention", self.pooled, pooled, f"Times are in {self._per}s."),
            skipped_table(self.skipped),
        ]

    def _drawings(self) -> list[Drawing]:
        names, panel = [entry.label for entry in self._ranked], f"Rate of loss (per {self._per})"
        rows = self.estimates.assign(name=names, kind=self._verdicts, panel=panel)
        caption = (
            f"The estimators side by side, each with its {interval_header(self._settings)}, and "
            "marked as valid for these data or by the direction in which it errs."
        )
        return [Drawing("estimators", caption, partial(side_by_side, rows))]

    @property
    def _answer(self) -> str:
        if not self.recommended:
            return "None of the eight is valid for these data. Use tagloss shedding."
        rate = stated([self._ranked[0].rate], self._settings)
        return f"Use {self.recommended}: the rate of loss per {self._per} is {rate}."

    @property
    def _verdicts(self) -> list[str]:
        return [_ERRS[entry.verdict.bias] for entry in self._ranked]

    @property
    def _reasons(self) -> list[str]:
        reasons: dict[str, list[str]] = {}
        for entry in self._ranked:
            reasons.setdefault(entry.verdict.reason, []).append(entry.label)
        return [f"{', '.join(who)}: {why}" for why, who in reasons.items()]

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
        text = f"The regression's own standard error is usually far too small. {remedy}"
        return (Diagnostic("regression_se_too_small", text), *entry.warnings)

    def _pooled_lines(self) -> list[str]:
        pooled = self._pooled
        if not 0 < len(pooled) <= _MOST_POOLED_ROWS:
            return ["The pooled retention estimates are in the JSON."] if len(pooled) else []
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

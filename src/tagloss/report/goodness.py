"""What `Fit.goodness_of_fit` returns."""

from dataclasses import dataclass, field, fields

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError
from tagloss.base.wording import counted, printable
from tagloss.inference.goodness_of_fit.deviance import fit_test
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.result import Result
from tagloss.report.documents import dump, fit_test_entry
from tagloss.report.text.formatting import Summarised, duration, p_value, percent, sections, table

_MOST_ROWS = 16


@dataclass(frozen=True, eq=False)
class GoodnessOfFit(Summarised):
    """G and Pearson's statistic, with p-values from the chi-square and from simulation.

    `c_hat` is G / df, and `bootstrap_c_hat` is G over its mean in the simulations.
    """

    g: float
    pearson: float
    df: int
    g_p: float
    pearson_p: float
    c_hat: float
    bootstrap_g_p: float
    bootstrap_pearson_p: float
    bootstrap_c_hat: float
    replicates: int
    failed_replicates: int
    min_expected: float
    _result: Result = field(repr=False)
    _cells: pd.DataFrame = field(repr=False)
    _curve: pd.DataFrame = field(repr=False)

    @property
    def cells(self) -> pd.DataFrame:
        """The pooled cells, with observed and expected counts and Pearson residuals."""
        return self._cells.copy()

    @property
    def nonparametric(self) -> pd.DataFrame:
        """The best-fitting retention curve that never rises, beside the fitted one."""
        return self._curve.copy()

    def summary(self) -> str:
        title = f"Goodness of fit of {printable(self._result.model.name)}"
        return sections([[title, *self._statistics()], self._worst_cells(), self._curves()])

    def to_json(self) -> str:
        model = self._result.model
        return dump(model.family.command, {"model": model.name, "goodness_of_fit": self._entry})

    @property
    def _entry(self) -> dict[str, object]:
        figures = {f.name: getattr(self, f.name) for f in fields(self) if f.name[0] != "_"}
        tables = {"cells": self._cells, "nonparametric": self._curve}
        return figures | {name: frame.to_dict("records") for name, frame in tables.items()}

    def _statistics(self) -> list[str]:
        pooled = f"Cells were pooled until each expects {self.min_expected:g} or more."
        if self.df == 0:
            return [f"  {pooled}", "  That leaves no degrees of freedom, so there is no test."]
        rows = [
            [name, f"{value:.2f}", str(self.df), p_value(p), p_value(simulated)]
            for name, value, p, simulated in (
                ("G", self.g, self.g_p, self.bootstrap_g_p),
                ("Pearson", self.pearson, self.pearson_p, self.bootstrap_pearson_p),
            )
        ]
        failed = f"; {self.failed_replicates:,} did not converge" if self.failed_replicates else ""
        return [
            *table(["statistic", "value", "df", "p", "bootstrap p"], rows),
            f"  c-hat is {self.c_hat:.2f} as G / df, and {self.bootstrap_c_hat:.2f} by the "
            f"bootstrap ({counted(self.replicates, 'replicate')}{failed}).",
            f"  {pooled}",
        ]

    def _worst_cells(self) -> list[str]:
        if self.df == 0:
            return []
        worst = self._cells.iloc[np.argsort(-self._cells.residual.abs().to_numpy())[:3]]
        rows = [[_cell_text(value) for value in row] for row in worst.itertuples(index=False)]
        return ["The cells that fit worst", *table(list(worst.columns), rows)]

    def _curves(self) -> list[str]:
        family = self._result.model.family
        if self._curve.empty:
            return []
        shown = self._curve[self._curve.time.isin(family.derived[0].times or ())]
        shown = self._curve if shown.empty else shown
        rows = [
            [level, duration(time, family.time_unit), percent(free), percent(fitted)]
            for level, time, free, fitted in shown.head(_MOST_ROWS).itertuples(index=False)
        ]
        return [
            "Retention of one tag with no curve assumed, if tags are lost independently",
            *table(["group", "after", "nonparametric", "fitted"], rows, text_columns=2),
            "  The whole curve is in the JSON. It is rough where recaptures are few.",
        ]


def assess(result: Result, settings: IntervalSettings, min_expected: float) -> GoodnessOfFit:
    if not result.converged:
        raise InputError("The fit did not converge, so it cannot be tested. Use a simpler model.")
    test = fit_test(result.model, result.maxima, min_expected)
    if test is None:
        raise InputError(
            f"A {result.model.family.command} model has its own parameter for overdispersion, and "
            "no test of fit. Compare models instead."
        )
    with np.errstate(all="ignore"):
        simulated = test.simulate(settings)
        return GoodnessOfFit(
            **fit_test_entry(test),
            bootstrap_g_p=simulated.g_p,
            bootstrap_pearson_p=simulated.pearson_p,
            bootstrap_c_hat=simulated.c_hat,
            replicates=simulated.replicates,
            failed_replicates=simulated.failed,
            min_expected=min_expected,
            _result=result,
            _cells=test.cells(),
            _curve=result.model.family.without_model(result),
        )


def _cell_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.2f}".removesuffix(".00") if isinstance(value, float) else str(value)

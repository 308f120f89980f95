"""The objects that the fitting functions return."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError, Problem, require_number
from tagloss.base.keywords import names_its_arguments
from tagloss.base.progress import announce
from tagloss.inference.diagnostics import diagnose, lack_of_fit
from tagloss.inference.goodness_of_fit.deviance import LEAST_EXPECTED
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.model import Model
from tagloss.inference.prediction import NewData, Times, predict
from tagloss.inference.result import Result, fit_model
from tagloss.inference.selection.averaging import averaged_estimates
from tagloss.inference.selection.default_set import DefaultSet, search_default_set
from tagloss.inference.selection.overdispersion import CHat
from tagloss.inference.selection.ranking import Ranking, criteria, rank
from tagloss.report import tables
from tagloss.report.goodness import GoodnessOfFit, assess
from tagloss.report.origin import Origin
from tagloss.report.presenter import Presenter
from tagloss.report.ranked import RankedAnalysis

Candidate = TypeVar("Candidate")
FamilyFit = TypeVar("FamilyFit", bound="Fit")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(RankedAnalysis):
    """One fitted model. It is immutable, and each table that it gives is a new copy.

    What is unknown is NaN. That includes every estimate of a fit that did not converge.
    """

    _result: Result
    _ranking: Ranking

    _presenter_type: ClassVar[type[Presenter]] = Presenter

    @property
    def name(self) -> str:
        return self._result.model.name

    @property
    def converged(self) -> bool:
        return self._result.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the checks found in the data and the fit, each with its remedy."""
        return (
            *self._result.model.sample.warnings,
            *diagnose(self._result),
            *lack_of_fit(self._result),
        )

    @property
    def skipped(self) -> tuple[Problem, ...]:
        """Why rows were left out under `skip_invalid`."""
        return self._result.model.sample.skipped

    @property
    def estimates(self) -> pd.DataFrame:
        """Parameters on the natural scale: a row per level, numeric covariates at their mean."""
        return tables.estimate_table(self._result.estimates)

    @property
    def derived(self) -> pd.DataFrame:
        """Functions of the parameters, such as retention and mean tag life."""
        return tables.estimate_table(self._result.derived)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The formulas' coefficients on the link scale, with Wald intervals."""
        return tables.coefficient_table(self._result)

    @property
    def vcov(self) -> pd.DataFrame:
        """The coefficients' covariance, from the observed information."""
        return tables.covariance_table(self._result)

    @property
    def loglik(self) -> float:
        """The maximised log-likelihood, with no combinatorial constants."""
        return self._result.loglik

    @property
    def k(self) -> int:
        """The number of parameters that can be estimated, those at a boundary included."""
        return self._result.k

    @property
    def n(self) -> int:
        """The sample size in AICc and BIC."""
        return self._result.model.sample.size

    @property
    def aic(self) -> float:
        return criteria(self._result)["aic"]

    @property
    def aicc(self) -> float:
        return criteria(self._result)["aicc"]

    @property
    def bic(self) -> float:
        return criteria(self._result)["bic"]

    @property
    def c_hat(self) -> float:
        """The overdispersion that standard errors and intervals allow for: 1 unless asked for."""
        return self._result.settings.inflation

    @property
    def qaic(self) -> float:
        return criteria(self._result)["qaic"]

    @property
    def qaicc(self) -> float:
        return criteria(self._result)["qaicc"]

    @property
    def comparison(self) -> "Comparison":
        """This model and those that were fitted with it."""
        return Comparison(self._ranking, type(self), _origins=self._origins)

    @names_its_arguments
    def confint(self, level: float | None = None, *, ci: str | None = None) -> pd.DataFrame:
        """`estimates`, with intervals at another level or by another method."""
        fitted = self._result.settings
        settings = replace(
            fitted, method=ci or fitted.method, level=fitted.level if level is None else level
        )
        if settings.method == "bootstrap" and fitted.method != "bootstrap" and self.converged:
            _warn_of_failed_replicates(self._result.replicates(settings).failed)
        return tables.estimate_table(self._result.parameter_estimates(settings))

    @names_its_arguments
    def predict(
        self, newdata: NewData = None, *, times: Times = None, quantity: str | None = None
    ) -> pd.DataFrame:
        """Retention, or another `quantity`, for each row of covariates at each of the `times`."""
        return tables.estimate_table(predict(self._result, quantity, newdata, times))

    @names_its_arguments
    def goodness_of_fit(
        self,
        *,
        replicates: int | None = None,
        seed: int | None = None,
        min_expected: float = LEAST_EXPECTED,
    ) -> GoodnessOfFit:
        """G and Pearson tests, also by parametric bootstrap, and a nonparametric curve.

        `replicates` and `seed` default to the fit's. Cells are pooled up to `min_expected`.
        """
        fitted = self._result.settings
        settings = replace(
            fitted,
            replicates=fitted.replicates if replicates is None else replicates,
            seed=fitted.seed if seed is None else seed,
        )
        return assess(self._result, settings, require_number("min_expected", min_expected, above=0))

    @property
    def _shown(self) -> Ranking:
        if self._result is self._ranking.results[0]:
            return self._ranking
        place, size = self._ranking.results.index(self._result) + 1, len(self._ranking.results)
        note = f"This model ranks {place} of the {size} that were fitted together."
        return rank([self._result], self._ranking.criterion, [note])

    @cached_property
    def _presenter(self) -> Presenter:
        return self._presenter_type(self._shown)

    def __repr__(self) -> str:
        return f"<Fit {self.name!r}: log-likelihood {self.loglik:.3f}, k = {self.k}>"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(RankedAnalysis):
    """Models of the same data, ranked best first, and their weighted averages."""

    _ranking: Ranking
    _fit_type: type[Fit]

    @property
    def criterion(self) -> str:
        return self._ranking.criterion

    @property
    def fits(self) -> tuple[Fit, ...]:
        return tuple(
            self._fit_type(result, self._ranking, _origins=self._origins)
            for result in self._ranking.results
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row per model. `delta` and `weight` follow `criterion`."""
        return pd.DataFrame(tables.model_rows(self._ranking))

    @property
    def tests(self) -> pd.DataFrame:
        """A likelihood-ratio test and an analysis-of-deviance F test for each nested pair."""
        return tables.nested_table(self._ranking)

    @property
    def averaged(self) -> pd.DataFrame:
        """Averages with unconditional intervals. Parameters need all models to share a curve."""
        return tables.estimate_table(averaged_estimates(self._ranking))

    @names_its_arguments
    def predict(
        self, newdata: NewData = None, *, times: Times = None, quantity: str | None = None
    ) -> pd.DataFrame:
        """Like `Fit.predict`, averaged over the models."""
        if not self._ranking.results[0].converged:
            raise InputError("No model converged, so there is nothing to average.")
        return tables.estimate_table(predict(self._ranking, quantity, newdata, times))

    @cached_property
    def _presenter(self) -> Presenter:
        return self._fit_type._presenter_type(self._ranking)

    def __repr__(self) -> str:
        return f"<Comparison by {self.criterion}: {[fit.name for fit in self.fits]}>"


@names_its_arguments
def compare(fits: Iterable[Fit], *, criterion: str | None = None, c_hat: CHat = None) -> Comparison:
    """Rank, test and average fits of the same data.

    Averages use the interval method and the confidence level of the best fit.

    Args:
        fits: What the fitting functions returned, each for the same rows.
        criterion: `"aic"`, `"aicc"`, `"qaic"`, `"qaicc"` or `"bic"`. The default is AICc, or QAICc
            under a c-hat.
        c_hat: The overdispersion, or `"auto"` to take it from the most general model.

    Returns:
        The models ranked best first, with their weights, tests and averages.

    Raises:
        InputError: The fits are of different data, or one is given twice.

    Examples:
        >>> import tagloss
        >>> trout = tagloss.examples.lake_trout()
        >>> fits = [tagloss.fit_shedding(trout, rate=rate) for rate in ("~ 1", "~ sex")]
        >>> tagloss.compare(fits).table.k.tolist()
        [1, 2]
    """
    given = list(fits) if isinstance(fits, Iterable) else []
    if not given or not all(isinstance(fit, Fit) for fit in given):
        raise InputError("compare takes a list of fits, as in compare([first, second]).")
    if len({id(fit._result) for fit in given}) < len(given):
        raise InputError("One fit is given twice, which would double its weight. Give it once.")
    ranking = rank([fit._result for fit in given], criterion, c_hat=c_hat)
    origins = dict.fromkeys(origin for fit in given for origin in fit._origins)
    options = {name: value for name, value in (("criterion", criterion), ("c_hat", c_hat)) if value}
    return Comparison(
        ranking, type(given[0]), _origins=(*origins, Origin("", "compare", None, options, ()))
    )


def fit_set(
    fit_type: type[FamilyFit],
    build: Callable[[Candidate], Model],
    candidates: Iterable[Candidate] | DefaultSet[Candidate],
    settings: IntervalSettings,
    criterion: str | None,
    notes: Sequence[str],
    c_hat: CHat = None,
) -> FamilyFit:
    """The best of a family's candidates, or of its default set."""
    if isinstance(candidates, DefaultSet):
        ranking = search_default_set(build, candidates, settings, criterion, notes, c_hat)
    else:
        with np.errstate(all="ignore"):  # all are built first, so that a bad one wastes no work
            models = list(map(build, candidates))
        results = []
        for number, model in enumerate(models, 1):
            announce(f"Fitting model {number} of {len(models)}: {model.name}")
            results.append(fit_model(model, settings))
        ranking = rank(results, criterion, notes, c_hat)
    if not ranking.results[0].converged:
        message = "No model converged, so every estimate is NaN. See the fit's warnings."
        warnings.warn(message, UserWarning, stacklevel=5)
    return fit_type(ranking.results[0], ranking)


def _warn_of_failed_replicates(failed: int) -> None:
    if failed:
        message = f"{failed:,} bootstrap refits did not converge. Prefer ci='profile'."
        warnings.warn(message, UserWarning, stacklevel=4)

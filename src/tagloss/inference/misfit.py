"""The lack of fit that a model leaves, and what it does to the headline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tagloss.base.diagnostics import Check
from tagloss.inference.distributions import chi_square_tail, t_quantile
from tagloss.inference.interval_settings import IntervalSettings

REJECTED = 0.001  # the p-value below which a model is said not to fit
WRONG_MODEL = 4  # a c-hat above this is more than animals that are not independent would give
# Tests of fit have little power, and a needless widening costs less than a missed one.
_SUSPECT = 0.1
# On a df or two, t would turn a mild misfit, or mere chance, into an interval that says nothing.
_FEWEST_DF = 10


@dataclass(frozen=True)
class Misfit:
    """An overall test of fit, whose statistic is chi-square on `df` if the model holds."""

    statistic: float
    df: int
    symbol: str = "G"
    split_by: Sequence[str] = ()  # columns outside the model that the test tells apart

    @property
    def p(self) -> float:
        return chi_square_tail(self.statistic, self.df)

    @property
    def c_hat(self) -> float:
        return self.statistic / self.df if self.df else math.nan

    @property
    def gross(self) -> bool:
        """This ignores any c-hat that was asked for, which must not hide a wrong model."""
        return self.p < REJECTED and self.c_hat > WRONG_MODEL

    @property
    def check(self) -> Check:
        cause = "something that the model lacks, or animals that are not independent"
        points_to = cause if self.p < REJECTED else ""
        return Check("goodness of fit", self.statistic, self.df, self.p, points_to=points_to)

    def widening(self, settings: IntervalSettings) -> float:
        """The factor that takes an interval under `settings` to t sqrt(c-hat) standard errors."""
        if not (self.p < _SUSPECT and self.c_hat > settings.inflation * (1 + 1e-9)):
            return 1.0
        t = t_quantile(settings.level, max(self.df, _FEWEST_DF))
        return t * math.sqrt(self.c_hat) / settings.critical_value

    def __str__(self) -> str:
        return f"{self.symbol} = {self.statistic:,.1f} on {self.df:,} df"

"""Whether new tags come back at another rate than old ones, and by how much.

The advice follows the discussion of Waterhouse and Hoenig (2012).
"""

import math
from dataclasses import dataclass

from tagloss.base.diagnostics import Check
from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.estimate import Estimate
from tagloss.inference.result import Result

# Their simulations: above this ratio, model 1's precision makes up for its bias.
_MATTERS_BELOW = 0.75
_SIGNIFICANT = 0.05
_MISFIT = 0.01
_CAUSES_OF_MORE = (
    "fouling of older tags, young animals or tagging mortality (more die in the first year), or "
    "new tags that are not yet mixed"
)
_CAUSES_OF_FEWER = (
    "new tags that are not yet mixed, young animals that are caught less, or releases late in "
    "the year"
)


@dataclass(frozen=True)
class Fouling:
    """`model` is tested against the same model without fouling.

    `ratio` is the reporting of fouled tags over that of clean ones, taken as the same in all years.
    """

    model: str
    likelihood_ratio: float
    df: int
    p: float
    ratio: float
    se: float
    lower: float
    upper: float
    advice: str

    def sentences(self, level: str) -> list[str]:
        """The size and the test in words, and then the advice. `level` names the interval."""
        p = "unknown" if math.isnan(self.p) else "<0.001" if self.p < 0.001 else f"{self.p:.3f}"
        test = (
            f"Test of {self.model} against no fouling: likelihood ratio "
            f"{self.likelihood_ratio:.2f} on {self.df} df, p {p}."
        )
        size = (
            f"Fouled tags are reported {self.ratio:#.3g} times as often as clean ones "
            f"({level} {self.lower:#.3g} to {self.upper:#.3g})."
        )
        return [test if math.isnan(self.ratio) else f"{size} {test}", self.advice]


def first_year_check(plain: Result, with_ratio: Result, inflation: float) -> Check | None:
    """The likelihood-ratio test of one factor for new tags. z is positive if more come back."""
    statistic = max(0.0, 2 * (with_ratio.loglik - plain.loglik)) / inflation
    if with_ratio.k <= plain.k or not (plain.converged and with_ratio.converged):
        return None
    design, columns = with_ratio.model.designs[-1], with_ratio.model.likelihood.predictors.columns
    log_ratio = float((design.matrix @ with_ratio.maxima.coefficients[0, columns[-1]])[0])
    more = (log_ratio > 0) == (design.name == "mixing")
    p = chi_square_tail(statistic, 1)
    causes = (_CAUSES_OF_MORE if more else _CAUSES_OF_FEWER) if p < _SIGNIFICANT else ""
    z = math.sqrt(statistic) if more else -math.sqrt(statistic)
    return Check("first-year returns", statistic, 1, p, z, causes)


def assess_fouling(fouled: Result, plain: Result, steady: Result) -> Fouling:
    """`plain` has no fouling, and `steady` one `visibility`."""
    statistic, df = max(0.0, 2 * (fouled.loglik - plain.loglik)), fouled.k - plain.k
    p = chi_square_tail(statistic / fouled.settings.inflation, df)
    (ratio,) = steady.at_reference(
        next(q for q in steady.parameters if q.name == "visibility"), fouled.settings
    )
    left_over = max(0.0, 2 * (fouled.loglik - steady.loglik)) / fouled.settings.inflation
    varies = fouled.k > steady.k and chi_square_tail(left_over, fouled.k - steady.k) < _MISFIT
    model = str(fouled.model.family.form["model"])
    advice = _advice(model, ratio, p, varies=varies)
    if p < _SIGNIFICANT and ratio.estimate < 1:
        advice += (
            " Young animals, tagging mortality and new tags that are not yet mixed give the same "
            "pattern as fouling, and the returns cannot tell these apart."
        )
    if model == "0prime":
        advice += (
            " Model 0prime holds only if fouling ends in the time given; if unsure, use model 0."
        )
    limits = (ratio.estimate, ratio.se, ratio.lower, ratio.upper)
    return Fouling(fouled.model.name, statistic, df, p, *limits, advice)


def _advice(model: str, ratio: Estimate, p: float, *, varies: bool) -> str:
    name = "visibility in the model" if model == "instantaneous" else f"model {model}"
    without = "leaving it out" if model == "instantaneous" else "model 1"
    if math.isnan(ratio.estimate):
        return "These returns are too few to give the size of any fouling."
    if varies:
        return (
            "But one ratio does not fit these returns, so do not rely on it. Reporting changes "
            "between years, or within the time given for fouling: try a shorter --fouling-months. "
            f"Use {name}, which allows for that."
        )
    if (p < _SIGNIFICANT or ratio.upper < 1) and ratio.estimate < _MATTERS_BELOW:
        return f"That is a fall of over a quarter, so {without} puts survival too low. Use {name}."
    if p < _SIGNIFICANT and ratio.lower > 1:
        return (
            "New tags come back less often than old ones. That is not fouling, but may be "
            f"{_CAUSES_OF_FEWER}. Use {name}, which allows for it."
        )
    if p < _SIGNIFICANT:
        return (
            f"New tags differ, but on average by little. Then {without} is biased yet often "
            f"closer, being more precise; {name} is free of that bias."
        )
    if ratio.lower >= _MATTERS_BELOW:
        return f"Any fall is under a quarter, so {without} will do, and is more precise."
    return (
        "There is no evidence of fouling, but a fall of a quarter, which would matter, is not "
        f"ruled out. If tags are known to foul, use {name}."
    )

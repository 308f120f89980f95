"""The test for fouling, its size, and the advice of Waterhouse and Hoenig's (2012) discussion."""

import math
from dataclasses import dataclass

from tagloss.inference.distributions import chi_square_tail
from tagloss.inference.result import Result
from tagloss.report.text.formatting import number, p_value

# Their simulations: above this ratio, model 1's precision makes up for its bias.
_MATTERS_BELOW = 0.75
_SIGNIFICANT = 0.05
_MISFIT = 0.01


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
        size = (
            f"Fouled tags are reported {number(self.ratio, 3)} times as often as clean ones "
            f"({level} {number(self.lower, 3)} to {number(self.upper, 3)}). "
        )
        return [
            f"{'' if math.isnan(self.ratio) else size}Test of {self.model} against no fouling: "
            f"likelihood ratio {self.likelihood_ratio:.2f} on {self.df} df, p "
            f"{p_value(self.p) or 'unknown'}.",
            self.advice,
        ]


def assess_fouling(fouled: Result, plain: Result, steady: Result) -> Fouling:
    """`plain` has no fouling, and `steady` one `visibility`."""
    statistic, df = max(0.0, 2 * (fouled.loglik - plain.loglik)), fouled.k - plain.k
    p = chi_square_tail(statistic / fouled.settings.inflation, df)
    (ratio,) = steady.at_reference(
        next(q for q in steady.parameters if q.name == "visibility"), fouled.settings
    )
    model = fouled.model.family.form["model"]
    name = "visibility in the model" if model == "instantaneous" else f"model {model}"
    without = "leaving it out" if model == "instantaneous" else "model 1"
    left_over = max(0.0, 2 * (fouled.loglik - steady.loglik)) / fouled.settings.inflation
    if math.isnan(ratio.estimate):
        advice = "These returns are too few to give the size of any fouling."
    elif fouled.k > steady.k and chi_square_tail(left_over, fouled.k - steady.k) < _MISFIT:
        advice = (
            "But one ratio does not fit these returns, so do not rely on it. Reporting changes "
            "between years, or within the time given for fouling: try a shorter --fouling-months. "
            f"Use {name}, which allows for that."
        )
    elif (p < _SIGNIFICANT or ratio.upper < 1) and ratio.estimate < _MATTERS_BELOW:
        advice = (
            f"That is a fall of over a quarter, so {without} puts survival too low. Use {name}."
        )
    elif p < _SIGNIFICANT and ratio.lower > 1:
        advice = (
            "New tags come back less often than old ones. That is not fouling: new animals may not "
            f"have mixed in, or were released late in the year. Use {name}, which allows for it."
        )
    elif p < _SIGNIFICANT:
        advice = (
            f"New tags differ, but on average by little. Then {without} is biased yet often "
            f"closer, being more precise; {name} is free of that bias."
        )
    elif ratio.lower >= _MATTERS_BELOW:
        advice = f"Any fall is under a quarter, so {without} will do, and is more precise."
    else:
        advice = (
            "There is no evidence of fouling, but a fall of a quarter, which would matter, is not "
            f"ruled out. If tags are known to foul, use {name}."
        )
    if model == "0prime":
        advice += (
            " Model 0prime holds only if fouling ends in the time given; if unsure, use model 0."
        )
    limits = (ratio.estimate, ratio.se, ratio.lower, ratio.upper)
    return Fouling(fouled.model.name, statistic, df, p, *limits, advice)

"""Tail areas and quantiles. They are short sums, which spare every fit the import of SciPy."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

_MOST_TERMS = 10_000
_TINY = 1e-300


def chi_square_tail(statistic: float, df: int) -> float:
    """The upper tail, which for whole degrees of freedom is a finite sum."""
    if df < 1 or math.isnan(statistic):
        return math.nan
    half = statistic / 2
    if not 0 < half < math.inf:
        return float(half <= 0)
    powers = np.arange(df % 2 / 2, df / 2).tolist()
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(1.0, math.fsum(terms) + df % 2 * math.erfc(math.sqrt(half)))


def f_tail(statistic: float, numerator_df: float, denominator_df: float) -> float:
    if math.isnan(statistic) or not (numerator_df > 0 and denominator_df > 0):
        return math.nan
    share = denominator_df / (denominator_df + numerator_df * statistic)
    return _incomplete_beta(share, denominator_df / 2, numerator_df / 2)


@cache
def t_quantile(level: float, df: float) -> float:
    """The t that a two-sided interval at this confidence level reaches."""
    t = NormalDist().inv_cdf((1 + level) / 2)
    if not df < 1e6:
        return t
    log_constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df * math.pi) / 2
    step = math.inf
    while step > 1e-9 * t:  # the tail is convex, so Newton's steps rise steadily from the normal
        density = math.exp(log_constant - (df + 1) / 2 * math.log1p(t**2 / df))
        step = (f_tail(t**2, 1, df) - (1 - level)) / (2 * density)
        t += step
    return t


def _incomplete_beta(x: float, a: float, b: float) -> float:
    """The regularised I_x(a, b), from its continued fraction by Lentz's method."""
    if not 0 < x < 1:
        return float(x >= 1)
    if x > (a + 1) / (a + b + 2):  # the fraction converges quickly only below this
        return 1 - _incomplete_beta(1 - x, b, a)
    fraction, numerators, denominators = 1.0, 1.0, 0.0
    for n in range(1, _MOST_TERMS):
        m = n // 2
        term = (-(a + m) * (a + b + m) if n % 2 else m * (b - m)) * x / ((a + n - 1) * (a + n))
        numerators = (1 + term / numerators) or _TINY
        denominators = 1 / ((1 + term * denominators) or _TINY)
        fraction *= numerators * denominators
        if abs(numerators * denominators - 1) < 1e-15:
            break
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) / (a * fraction)

"""Tail areas for tests."""

import math

import numpy as np


def chi_square_tail(statistic: float, df: int) -> float:
    """A finite sum for whole degrees of freedom, which spares every fit the import of SciPy."""
    if df < 1 or math.isnan(statistic):
        return math.nan
    half = statistic / 2
    if not 0 < half < math.inf:
        return float(half <= 0)
    powers = np.arange(df % 2 / 2, df / 2).tolist()
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(1.0, math.fsum(terms) + df % 2 * math.erfc(math.sqrt(half)))


def f_tail(statistic: float, numerator_df: int, denominator_df: int) -> float:
    if math.isnan(statistic):
        return math.nan
    from scipy import special

    return float(special.fdtrc(numerator_df, denominator_df, statistic))

"""The regression (SEB) estimators, for a batch of pooled counts.

In an interval with s sightings of one tag and d of two, n = s + d, retention is estimated by
k = 2d / (s + 2d), with variance k (1 - k)(2 - k)^2 / 2n. The rate minimises the sum of
w (k - exp(-rate t))^2 over the midpoints t (Venerus et al. 2013, section 2.5).
"""

from collections.abc import Callable

import numpy as np

from tagloss.base.arrays import Array

WEIGHTS: dict[str, Callable[[Array, Array], Array]] = {
    "seb_ew": lambda size, variance: np.ones_like(size),
    "seb_nw": lambda size, variance: size,
    "seb_vw": lambda size, variance: 1 / (variance + 0.01 / size),
}
_GRID = 150


def retention(counts: Array) -> tuple[Array, Array]:
    """k and its variance, from (..., [two tags, one tag], intervals). NaN in an empty interval."""
    two, one = counts[..., 0, :], counts[..., 1, :]
    kept = 2 * two / (one + 2 * two)
    return kept, kept * (1 - kept) * (2 - kept) ** 2 / (2 * (one + two))


def regress(name: str, counts: Array, midpoints: Array) -> tuple[Array, Array]:
    """Each data set's rate and the regression's own standard error. NaN where there is none."""
    size, (kept, variance) = counts.sum(axis=1), retention(counts)
    weights = np.where(size > 0, WEIGHTS[name](size, variance), 0)
    kept = np.nan_to_num(kept)
    # The sum of squares can have several minima, so a grid finds the lowest before bisection.
    grid = np.append(0, np.geomspace(1e-4 / midpoints.max(), 30 / midpoints.min(), _GRID))
    curves = np.exp(-np.outer(midpoints, grid))
    best = (weights @ curves**2 - 2 * (weights * kept) @ curves).argmin(axis=1)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, _GRID)]
    for _ in range(45):
        middle = (low + high) / 2
        fitted = np.exp(-np.outer(middle, midpoints))
        too_high = (weights * midpoints * fitted * (kept - fitted)).sum(axis=1) >= 0
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    used = (size > 0).sum(axis=1)
    rate = np.select([used == 0, ~kept.any(axis=1)], [np.nan, np.inf], low)
    fitted = np.exp(-np.outer(rate, midpoints))
    scatter = (weights * (kept - fitted) ** 2).sum(axis=1) / (used - 1)
    se = np.sqrt(scatter / (weights * (midpoints * fitted) ** 2).sum(axis=1))
    return rate, np.where((used > 1) & (rate > 0) & np.isfinite(rate), se, np.nan)

"""Models 1, 0 and 0prime with yearly, unbounded rates, for a batch of tables at once.

Returns of clean tags have rates of their own, so they tell nothing of survival. Of the rest, let
release i give R(i) from N(i) animals. Let T(i) be those of releases up to i that come back once
release i is fouled, and Z(i) those of them that come back once release i + 1 is. Then

    S(i) = [R(i) / N(i)] x [Z(i) / T(i)] / [R(i + 1) / N(i + 1)]

maximises the likelihood, as in Brownie's model 1. Its three factors are independent binomial
shares, which gives the variance from the observed information.
"""

import numpy as np

from tagloss.base.arrays import Array


def brownie_rates(
    returns: Array, released: Array, parts: int, clean: int
) -> dict[tuple[str, int], tuple[Array, Array]]:
    """Give the identifiable estimates and their standard errors, by (parameter, year from 0).

    `returns` is (tables, releases, periods), and tags are `clean` for at most a year's periods.
    """
    periods = np.arange(returns.shape[2])
    fouled_from = np.arange(len(released)) * parts + clean
    releases = int((fouled_from < len(periods)).sum())
    fouled = returns * (periods >= fouled_from[:, None])
    returned, by_period = fouled.sum(axis=2), fouled.cumsum(axis=1)
    share, share_variance = returned / released, 1 / returned - 1 / released
    later = by_period[..., ::-1].cumsum(axis=2)[..., ::-1]
    rates = {}
    for i in range(releases - 1):
        total, beyond = later[:, i, fouled_from[i]], later[:, i, fouled_from[i + 1]]
        survival = share[:, i] * beyond / total / share[:, i + 1]
        variance = share_variance[:, i] + share_variance[:, i + 1] + 1 / beyond - 1 / total
        rates["survival", i] = survival, survival * np.sqrt(variance)
    for i in range(clean > 0, releases):
        total = later[:, i, fouled_from[i]]
        after = by_period[:, i, fouled_from[i] : (i + 1) * parts].sum(axis=1) / total
        ratio, variance = after, after * (1 - after) / total
        if clean:  # the year's first periods, in which only older tags are fouled
            beyond = later[:, i - 1, fouled_from[i]]
            before = by_period[:, i, i * parts : fouled_from[i]].sum(axis=1) / beyond
            ratio, variance = ratio + before, variance + before * (1 + before) / beyond
        variance = variance + ratio**2 * share_variance[:, i]
        rates["recovery", i] = share[:, i] * ratio, share[:, i] * np.sqrt(variance)
    return rates

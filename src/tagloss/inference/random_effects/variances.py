"""The variances of random effects: their intervals, and their effect on other intervals.

With few groups the maximum-likelihood variance is too small and is itself uncertain. So standard
errors use the restricted (REML) variance, and intervals use t with Satterthwaite's df:

    df = 2 var^2 / (d' cov(v) d),

where var is an estimate's variance and d its gradient in the variances v. For the mean of g like
groups, that is the exact interval, on g - 1 degrees of freedom.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.distributions import t_quantile
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.random_effects.laplace import LARGEST_VARIANCE, Expansion

_MOST_STEPS = 30
_CLOSE = 0.003  # to the cut-off, in the root of the deviance


@dataclass(frozen=True, eq=False)
class GroupVariances:
    fitted: Expansion
    restricted: Array  # the REML variances
    covariance: Array  # of the coefficients, under those
    uncertainty: Array  # the covariance of the variances

    @property
    def effects(self) -> int:
        return int(self.fitted.membership.sum())

    def of_a_population(self, gradients: Array) -> tuple[Array, Array]:
        """The gradients for the delta method, and which of them are of means over groups.

        Such a mean stands for all the groups that there might have been. Its error is that of the
        other coefficients, which includes the luck of which groups were seen.
        """
        membership = self.fitted.membership
        spans = (gradients != 0) @ membership.T > 1
        return np.where(spans @ membership > 0, 0.0, gradients), spans.any(axis=1)

    def widening(self, gradients: Array, level: float) -> Array:
        """t / z, for the estimate with each of these gradients."""
        moves = gradients @ self.covariance
        variance = (moves * gradients).sum(axis=1)
        d_variance = moves**2 @ self.fitted.membership.T / self.restricted**2
        df = 2 * variance**2 / ((d_variance @ self.uncertainty) * d_variance).sum(axis=1)
        df = np.maximum(np.nan_to_num(df, nan=np.inf), self.fitted.membership.sum(axis=1).min() - 1)
        return np.array([t_quantile(level, d) for d in df.tolist()]) / t_quantile(level, math.inf)

    def estimates(self, settings: IntervalSettings) -> list[Estimate]:
        """Each standard deviation, with an interval from the profile of the marginal likelihood."""
        groupings = self.fitted.model.groupings
        names = [grouping.name for _, grouping, _ in groupings]
        estimates = []
        for number, (design, grouping, _) in enumerate(groupings):
            variance = float(self.fitted.variances[number])
            boundary = variance < 2 * self.fitted.least_variance
            sd = 0.0 if boundary else math.sqrt(variance)
            spread = math.sqrt(max(self.uncertainty[number, number], 0) * settings.inflation)
            cut_off = t_quantile(settings.level, len(grouping.levels) - 1) * settings.inflation**0.5
            lower = upper = math.nan
            if settings.profiles:
                lower, upper = (self._limit(number, cut_off, upper=side) for side in (False, True))
            estimate = Estimate(
                "sd",
                sd,
                se=math.nan if boundary else spread / (2 * sd),
                lower=0.0 if boundary else lower,
                upper=upper,
                boundary=boundary,
                interval="profile",
                level=(("of", grouping.name),),
            )
            if names.count(grouping.name) > 1:
                estimate = replace(estimate, level=(*estimate.level, ("in", design.name)))
            estimates.append(estimate)
        return estimates

    def _limit(self, number: int, cut_off: float, *, upper: bool) -> float:
        """False position on the root of the deviance, with any other variances held."""
        fitted = self.fitted
        assert fitted.model.penalty is not None
        tilt = fitted.model.penalty.tilt

        def excess(sd: float) -> float:
            variances = np.where(
                np.arange(len(fitted.variances)) == number, sd**2, fitted.variances
            )
            fall = fitted.loglik - fitted.moved(variances, tilt)[0].loglik
            return math.nan if math.isnan(fall) else math.sqrt(2 * max(fall, 0)) - cut_off

        near, inside = math.sqrt(fitted.variances[number]), -cut_off
        largest = math.sqrt(LARGEST_VARIANCE)
        far = min(2 * near + 0.3, largest) if upper else math.sqrt(fitted.least_variance)
        while (outside := excess(far)) < 0:
            if not upper or far >= largest:
                return math.inf if upper else 0.0
            near, inside, far = far, outside, min(2 * far, largest)
        for _ in range(_MOST_STEPS if math.isfinite(outside) else 0):
            sd = near + (far - near) * inside / (inside - outside)
            if abs(gap := excess(sd)) < _CLOSE:
                return sd
            if gap < 0:
                near, inside = sd, gap
            else:
                far, outside = sd, gap
        return math.nan

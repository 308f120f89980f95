"""The estimates and confidence intervals of a batch, scored against the truth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.bounded import BoundedOptimum, Box, maximise_within, restricted
from tagloss.studies.abundance.batch.likelihood import LOWEST, ConstantRates
from tagloss.studies.abundance.batch.variance import standard_errors, totals
from tagloss.studies.trial import (
    Outcomes,
    Target,
    batch_outcomes,
    covers,
    covers_on_logit_scale,
    scored,
)

RATES = ("survival", "capture", "retention")
_PRESSING = 1e-5  # a score that holds an estimate against its bound
_FLAT = 1e-7
_PROFILE_STEPS = 4


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fits of one model to a batch of populations."""

    model: ConstantRates
    optimum: BoundedOptimum

    @cached_property
    def targets(self) -> list[Target]:
        times = range(1, self.model.statistics.firsts.shape[2] + 1)
        constant: list[Target] = [(name, ()) for name in (*RATES, "superpopulation")]
        return constant + [("abundance", (("time", time),)) for time in times]

    @cached_property
    def values(self) -> Array:
        """The estimates, as (batch, targets). They are NaN where they are not identifiable."""
        point = self.optimum.point
        values = np.hstack([np.exp(point[:, :3]), totals(point, len(self.targets) - 4)[0]])
        return np.where(self._identifiable[:, None], values, np.nan)

    @cached_property
    def se(self) -> Array:
        """The standard errors. A rate at a boundary has none."""
        se = standard_errors(self.model, self.optimum)
        se[:, :3] *= np.where(self.optimum.held[:, :3], np.nan, self.values[:, :3])
        return se

    def outcomes(self, truths: Array, z: float) -> Outcomes:
        values, se, covered = self.values, self.se, np.zeros(truths.shape)
        covered[:, :3] = covers_on_logit_scale(truths[:, :3], values[:, :3], se[:, :3], z)
        self._by_profile(covered, truths, z)
        certain = np.zeros(values[:, 3:].shape)
        if not self.model.recycles.any():  # each history is then another animal
            certain[:, 0] = self.model.statistics.firsts.sum(axis=(1, 2))
        lower, upper = _limits_of_numbers(values[:, 3:], se[:, 3:], certain, z)
        upper = np.maximum(upper, values[:, 3:] / self._lowest_capture(z)[:, None])
        covered[:, 3:] = covers(truths[:, 3:], lower, upper)
        scores = {
            target: scored(truths[:, at], values[:, at], se[:, at], covered[:, at])
            for at, target in enumerate(self.targets)
            if self.model.loses_tags or target[0] != "retention"
        }
        return batch_outcomes(scores, self.optimum.converged | ~self._has_recaptures)

    def _by_profile(self, covered: Array, truths: Array, z: float) -> None:
        """At a boundary, the interval holds the truth if the best fit there is near enough."""
        at_end = self.optimum.held[:, :3] & self._identifiable[:, None]
        members, rate = np.nonzero(at_end[:, : 2 + self.model.loses_tags])
        if len(members) == 0:
            return
        true = np.maximum(np.log(truths[members, rate]), LOWEST)
        covered[members, rate] = self._deviance(members, rate, true) <= z**2

    def _lowest_capture(self, z: float) -> Array:
        """The profile's lower limit where capture is estimated at 1, and otherwise 1."""
        lowest = np.ones(len(self.values))
        members = np.flatnonzero(self.values[:, 1] == 1)
        at, rate = np.full(len(members), -0.5), np.ones(len(members), dtype=int)
        # Away from a boundary the deviance rises about as a power of the distance.
        for _ in range(_PROFILE_STEPS if len(members) else 0):
            ratio = z**2 / np.maximum(self._deviance(members, rate, at), 1e-9)
            at = np.maximum(at * np.minimum(ratio, 5) ** 0.85, LOWEST)
        lowest[members] = np.exp(at)
        return lowest

    def _deviance(self, members: Array, rate: Array, log_value: Array) -> Array:
        """Give the deviance of the best fit with each member's `rate` held at a value."""
        start, box = self.optimum.point[members], self.model.box(self.optimum.point.shape[1])
        chosen = np.arange(start.shape[1]) == rate[:, None]
        lower, upper = (np.where(chosen, log_value[:, None], end) for end in (box.lower, box.upper))
        best = maximise_within(
            lambda points, active: self.model.log_likelihood(points, members[active]),
            start,
            Box(lower, upper, box.longest),
        )
        return 2 * (self.optimum.value[members] - best.value)

    @cached_property
    def _has_recaptures(self) -> Array:
        return self.model.statistics.steps.sum(axis=(1, 2, 3, 4)) > 0

    @cached_property
    def _identifiable(self) -> Array:
        """Whether each fit is identifiable. A ridge that ends on a bound is flat, so it is not."""
        optimum = self.optimum
        held = optimum.held & (np.abs(optimum.score) > _PRESSING)
        held[:, 2] |= not self.model.loses_tags
        scaled = restricted(np.nan_to_num(optimum.information), held)[0]
        curved = np.abs(np.linalg.eigvalsh(scaled)).min(axis=1) > _FLAT
        return optimum.converged & self._has_recaptures & curved


def _limits_of_numbers(number: Array, se: Array, seen: Array, z: float) -> Array:
    """Give the lower and upper limits, which are lognormal for the animals never seen.

    Where every animal seems to have been seen, the limits are symmetric.
    """
    unseen, signs = number - seen, np.array([-1, 1])[:, None, None]
    log_sd = np.sqrt(np.log1p((se / unseen) ** 2))
    lognormal = seen + unseen * np.exp(signs * z * log_sd)
    return np.where(unseen > 1e-6 * number, lognormal, number + signs * z * se)

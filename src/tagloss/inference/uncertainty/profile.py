"""Profile-likelihood limits for any function g of the coefficients, all in one batch.

The maximum of log L - w/2 (g - c)^2 is also the highest point with its own value of g, so it lies
exactly on the profile, whatever w is; and there the profile's slope is w (g - c). Newton's method,
within a bracket, moves the anchor c until the profile has fallen by z^2 / 2. The spring w is kept
slack, which is easier to optimise, and is stiffened only where g does not follow the anchor.
"""

from dataclasses import dataclass, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.likelihood import difference_step
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import ROUGH, Objective, OptimiseResult
from tagloss.inference.optimise.search import (
    SAME_HEIGHT,
    LocalMaxima,
    keep_better,
    pull_in,
    retry_from_inside,
)
from tagloss.inference.predictors import Predictors

_AS_GOOD_AS_THE_END = 15.0  # this far from the typical value on a working scale
_SLACKEST_SPRING = 25.0
_MOST_ROUNDS = 30
_CLOSE = 0.005  # to the cut-off, in log-likelihood


@dataclass(frozen=True, eq=False)
class _Tethered:
    """The log-likelihood with each member's g pulled towards its anchor."""

    likelihood: Objective
    targets: Predictors  # one stratum for each member
    stiffness: Array
    anchor: Array

    def quantity(self, coefficients: Array, members: Array) -> Array:
        targets = self.targets.take(members)
        return targets.value(targets.paired(coefficients))[0, 0]

    def value(self, coefficients: Array, members: Array) -> Array:
        stretch = self.quantity(coefficients, members) - self.anchor[members]
        penalty = self.stiffness[members] * stretch**2 / 2
        return self.likelihood.value(coefficients, members) - penalty

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        score, information = self.likelihood.derivatives(coefficients, members, observed=observed)
        targets, stiffness = self.targets.take(members), self.stiffness[members, None]
        value, gradient = targets.gradients(targets.paired(coefficients))
        force = stiffness * (value - self.anchor[members])[:, None]
        information += (stiffness * gradient)[:, :, None] * gradient[:, None, :]
        for axis in range(targets.size if observed else 0):
            width = difference_step(coefficients[:, [axis]])
            shift = width * np.eye(targets.size)[axis]
            above = targets.gradients(targets.paired(coefficients + shift))[1]
            below = targets.gradients(targets.paired(coefficients - shift))[1]
            information[:, axis] += force * (above - below) / (2 * width)
        return score - force * gradient, information


def profile_limits(
    model: Model, maxima: LocalMaxima, targets: Predictors, sides: Array, se: Array, z: Array
) -> Array:
    """Each target's limit on its side (-1 or +1), on the working scale; NaN if none is found.

    Each target has its own `z`. `se` guides the first step, and may be NaN. Lower peaks inside
    the region widen the limits.
    """
    origins = maxima.within(z.min())
    each = np.tile(np.arange(len(sides)), len(origins))
    walks = (origins.repeat(len(sides), axis=0), targets.take(each), sides[each], se[each], z[each])
    found = _walk(model, maxima.loglik[0], *walks).reshape(len(origins), -1)
    return sides * np.where(np.isposinf(found).any(axis=0), np.inf, np.max(found, axis=0))


def _best_point(
    model: Model, tethered: _Tethered, starts: Array, members: Array, cut_off: Array
) -> OptimiseResult:
    """Climb from where the walk left off, and try other starts wherever that could matter.

    A point well inside the region proves itself, so it needs no second look unless it is stalled.
    """
    optimum = model.maximise(tethered, starts, members, ROUGH)
    height = model.objective.value(optimum.coefficients, members)
    stalled = (height > cut_off) & (height - optimum.value > 1)
    doubtful = np.flatnonzero((height < cut_off + _CLOSE) | stalled)
    retry_from_inside(model, tethered, optimum, members, doubtful, ROUGH)
    height = model.objective.value(optimum.coefficients, members)
    closing = np.flatnonzero((np.abs(height - cut_off) < _CLOSE) | stalled)
    if len(closing) and not model.unimodal:
        fresh = np.tile(model.typical, (len(closing), 1))
        other = model.maximise(tethered, fresh, members[closing], ROUGH)
        keep_better(optimum, replace(other, value=other.value - SAME_HEIGHT), closing)
    return optimum


def _walk(
    model: Model, top: float, origins: Array, targets: Predictors, sides: Array, se: Array, z: Array
) -> Array:
    """Walk each target out from its peak. Distances and results are signed so that out is up.

    `inside` and `outside` bracket each limit. `goal` is the next value of g to try, and `force`
    the profile's slope expected there, which the spring has to balance.
    """

    def outward(coefficients: Array) -> Array:
        return sides * targets.value(targets.paired(coefficients))[0, 0]

    size = len(sides)
    usable = (se > 0) & (se < 1)
    scale = np.where(usable, se, 1.0)
    stiffness = np.maximum(_SLACKEST_SPRING, 4 / scale**2)
    inside, outside = outward(origins), np.full(size, np.inf)
    far = np.maximum(inside, outward(np.tile(model.typical, (size, 1))) + _AS_GOOD_AS_THE_END)
    # At a boundary there is no standard error to go by, so start from well within the scale.
    goal = np.fmax(inside + 1, outward(pull_in(model, origins)))
    goal, force = np.where(usable, inside + z * se, goal), np.where(usable, z / se, 0)
    starts, limit = origins.copy(), np.full(size, np.nan)
    active = np.arange(size)
    for round_number in range(_MOST_ROUNDS):
        anchor = goal + force / stiffness
        tethered = _Tethered(model.objective, targets, stiffness, sides * anchor)
        edge = z[active]
        optimum = _best_point(model, tethered, starts[active], active, top - edge**2 / 2)
        now = sides[active] * tethered.quantity(optimum.coefficients, active)
        root = np.sqrt(2 * np.maximum(top - model.objective.value(optimum.coefficients, active), 0))
        pull = stiffness[active] * (anchor[active] - now)
        # The root of the deviance is nearly linear in g, with a slope of pull / root.
        newton = now + (edge - root) * root / pull

        within, before = root < edge, inside[active]
        low = inside[active] = np.where(within, np.fmax(now, before), before)
        high = np.where(within, outside[active], np.fmin(now, outside[active]))
        # An earlier point was only locally best if this one is inside and beyond it.
        high = outside[active] = np.where(high < low, np.inf, high)
        immovable = within & (now - before < 1e-5 * scale[active]) & (pull * scale[active] > 1e3)
        endings = [
            (within & (now > far[active]), np.inf),
            (~np.isfinite(optimum.value), np.nan),
            (np.abs(root - edge) < 1e-3, np.where(optimum.converged, newton, np.nan)),
            (immovable, low),  # g has an end of its own, or the likelihood has a cliff
            (high - low < 1e-3 * scale[active], np.where(optimum.converged, high, np.nan)),
        ]
        conditions, results = zip(*endings, strict=True)
        limit[active] = np.select(conditions, results, np.nan)

        near = root < edge + 0.5
        starts[active[near]] = optimum.coefficients[near]
        reach = scale[active] * 2.0 ** (round_number + 1)
        missed = np.abs(now - goal[active]) > np.minimum(high - low, reach) / 4
        stiffness[active[missed]] *= 10
        middle = (low + high) / 2
        fallback = np.where(within, np.minimum(low + reach, middle), np.fmax(high - reach, middle))
        trusted = (newton > low) & (newton < high) & (np.abs(newton - now) < reach) & near
        goal[active] = np.where(trusted, newton, fallback)
        force[active] = np.where(trusted, edge * pull / root, 0)
        active = active[~np.any(conditions, axis=0)]
        if len(active) == 0:
            break
    return limit

"""Profile-likelihood limits for any function g of the coefficients, all in one batch.

The maximum of log L - w/2 (g - c)^2 is also the highest point with its own value of g, so it lies
exactly on the profile, whatever w is; and there the profile's slope is w (g - c). Newton's method
moves the anchor c until the profile has fallen by z^2 / 2.
"""

from dataclasses import dataclass

import numpy as np

from tagloss.data.arrays import Array
from tagloss.inference.likelihood import Likelihood, difference_step
from tagloss.inference.model import Model
from tagloss.inference.optimiser import ROUGH
from tagloss.inference.predictors import Predictors
from tagloss.inference.search import Peaks, climb, pull_in

AS_GOOD_AS_THE_END = 15.0  # this far from the typical value on a working scale
_SLACKEST_SPRING = 25.0
_MOST_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class _Tethered:
    """The log-likelihood with each member's g pulled towards its anchor."""

    likelihood: Likelihood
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
    model: Model, peaks: Peaks, targets: Predictors, sides: Array, se: Array, z: float
) -> Array:
    """Each target's limit on its side (-1 or +1), on the working scale; NaN if none is found.

    `se` guides the first step, and may be NaN. Lower peaks inside the region widen the limits.
    """
    origins = peaks.coefficients[peaks.loglik > peaks.loglik[0] - z**2 / 2]
    found = [_walk(model, origin, peaks.loglik[0], targets, sides, se, z) for origin in origins]
    return sides * np.where(np.isposinf(found).any(axis=0), np.inf, np.max(found, axis=0))


def _walk(
    model: Model, origin: Array, top: float, targets: Predictors, sides: Array, se: Array, z: float
) -> Array:
    """Walk outwards from one peak. Distances and results are signed so that outwards is up."""

    def outward(coefficients: Array) -> Array:
        return sides * targets.value(targets.linear(coefficients[None]))[0, 0]

    size = len(sides)
    stiffness = np.fmax(_SLACKEST_SPRING, 4 / np.maximum(se, 1e-8) ** 2)
    position = outward(origin)
    far = outward(model.typical) + AS_GOOD_AS_THE_END
    wald = position + z * se + z / (se * stiffness)
    cautious = np.fmax(position + 1, outward(pull_in(model, origin[None])[0]))
    anchor = np.where((se > 0) & (se < 1), wald, cautious)
    inside, outside = position.copy(), np.full(size, np.inf)  # anchors known to bracket the limit
    outermost, limit = np.full(size, np.nan), np.full(size, np.nan)
    coefficients = np.tile(origin, (size, 1))
    active = np.arange(size)
    for round_number in range(_MOST_ROUNDS):
        tethered = _Tethered(model.likelihood, targets, stiffness, sides * anchor)
        ascent = climb(model, tethered, coefficients[active], active, ROUGH)
        coefficients[active] = ascent.coefficients
        now = sides[active] * tethered.quantity(ascent.coefficients, active)
        drop = top - model.likelihood.value(ascent.coefficients, active)
        root = np.sqrt(2 * np.maximum(drop, 0))
        stretch = anchor[active] - now
        root_slope = stiffness[active] * stretch / root
        newton = now + (z - root) / root_slope

        within = root < z
        inside[active[within]] = anchor[active[within]]
        outside[active[~within]] = anchor[active[~within]]
        outermost[active[~within]] = np.where(ascent.converged, now, np.nan)[~within]
        unbracketed = within & np.isinf(outside[active])
        endings = [
            (np.abs(root - z) < 1e-3, np.where(ascent.converged, newton, np.nan)),
            (within & (now > far[active]) & (now > position[active]), np.inf),
            # g has an end of its own, short of the end of its scale.
            (unbracketed & (stretch > 1) & (np.abs(now - position[active]) < 1e-8), now),
            # The profile jumps from one ridge to another, across the cut-off.
            (outside[active] - inside[active] < 1e-7, outermost[active]),
            (~np.isfinite(ascent.value), np.nan),
        ]
        conditions, results = zip(*endings, strict=True)
        limit[active] = np.select(conditions, results, np.nan)
        position[active] = now

        proposal = newton + z * root_slope / stiffness[active]
        low, high = inside[active], outside[active]
        reach = np.minimum(high, low + 2.0 ** (round_number + 1))
        fallback = np.where(reach < high, reach, (low + high) / 2)
        anchor[active] = np.where((proposal > low) & (proposal < reach), proposal, fallback)
        active = active[~np.any(conditions, axis=0)]
        if len(active) == 0:
            break
    return limit

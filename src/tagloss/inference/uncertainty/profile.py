"""Profile-likelihood confidence limits for any function g of the coefficients, all in one batch.

Newton's method, within a bracket, moves a tether's anchor until the profile has fallen by z^2 / 2.
The tether is kept slack, which is easier to optimise, and is stiffened only where g does not follow
the anchor. Before a limit is accepted, other starts are tried there.
"""

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.maxima.search import LocalMaxima, pull_in
from tagloss.inference.model import Model
from tagloss.inference.predictors import Predictors
from tagloss.inference.uncertainty.tether import ProfilePoints, RecentEvaluations, Tether

_AS_GOOD_AS_THE_END = 15.0  # this far from the typical value on a working scale
_LEAST_STIFFNESS = 25.0
_MOST_ROUNDS = 40
_LEVEL = 1e-3  # a slope of the profile that is as good as none
# In the root of the deviance: near enough for a last Newton step, and for trying other starts.
_CLOSE = 0.01
_NEARLY_THERE = 0.15
# In standard errors: the precision of a limit, and how far a trial of other starts holds good.
_PRECISION = 2e-3
_SAME_PLACE = 0.25


def profile_limits(
    model: Model, maxima: LocalMaxima, targets: Predictors, sides: Array, se: Array, z: Array
) -> Array:
    """Each target's limit on its side (-1 or +1), on the working scale; NaN if none is found.

    Each target has its own `z`. `se` guides the first step, and may be NaN. Other local maxima
    inside the confidence region widen the limits.
    """
    walk = _Walk(model, maxima, targets, sides, se, z)
    active = np.arange(len(sides))
    for round_number in range(_MOST_ROUNDS):
        active = active[~walk.advance(active, stride=2.0 ** (round_number + 1))]
        if len(active) == 0:
            break
    return sides * walk.limit


class _Walk:
    """Each target's way out from the maximum. Values of g are signed so that out is up."""

    def __init__(
        self,
        model: Model,
        maxima: LocalMaxima,
        targets: Predictors,
        sides: Array,
        se: Array,
        z: Array,
    ) -> None:
        self.model, self.targets, self.sides, self.z = model, targets, sides, z
        self.objective = RecentEvaluations(model.rough_objective)
        self.top, size = float(maxima.loglik[0]), len(sides)
        origins = maxima.within(z.min())
        points = np.vstack([origins, pull_in(model, origins[:1]), model.typical])
        *at_origins, pulled_in, typical = sides * targets.value(targets.linear(points))[:, 0]
        self.starts = origins[np.argmax(np.nan_to_num(at_origins, nan=-np.inf), axis=0)]
        self.last_inside = self.starts.copy()
        others = [] if model.unimodal else [model.typical]
        if len(origins) > 1:
            others += list(origins)
        self.other_starts = np.reshape(others, (-1, len(model.typical)))

        usable = (se > 0) & (se < 1)
        self.scale = np.where(usable, se, 1.0)
        self.stiffness = np.maximum(_LEAST_STIFFNESS, 4 / self.scale**2)
        self.far = np.maximum(at_origins[0], typical + _AS_GOOD_AS_THE_END)
        self.inside, self.outside = np.fmax.reduce(at_origins), np.full(size, np.inf)
        # At a boundary there is no standard error to go by, so start from well within the scale.
        blind = np.fmax(self.inside + 1, pulled_in)
        self.goal = np.where(usable, np.fmax(at_origins[0] + z * se, self.inside), blind)
        self.force = np.where(usable, z / se, 0)  # the profile's expected slope at the goal
        self.retried_from = np.full(size, np.inf)  # the shortest step that was made to `outside`
        self.recheck = np.zeros(size, dtype=bool)  # whether the next round tries other starts
        self.checked = np.full(size, np.nan)  # the g at which they were last tried
        self.limit = np.full(size, np.nan)

    def advance(self, active: Array, stride: float) -> Array:
        """Find one more point on each active profile, and say which limits are then settled."""
        anchor, cut_off = self.goal + self.force / self.stiffness, self.top - self.z**2 / 2
        tether = Tether(
            self.model, self.objective, self.targets, self.sides, self.stiffness, anchor, cut_off
        )
        point = tether.best_points(
            active, self.starts[active], self.recheck[active], self.other_starts
        )
        edge, precision = self.z[active], _PRECISION * self.scale[active]
        root = np.sqrt(2 * np.maximum(self.top - point.loglik, 0))
        # The root of the deviance is nearly linear in g, with a slope of descent / root.
        newton = point.g + (edge - root) * root / point.descent
        within = root < edge
        outside_before = self.outside[active]
        low, high = self._bracket(active, point.g, within)

        close = (np.abs(root - edge) < _CLOSE) & point.converged
        close &= np.abs(newton - point.g) < 10 * precision  # the profile may be levelling off
        # The profile may fall off a cliff, or g may have an end of its own.
        cliff = within & ((edge**2 - root**2) / 2 < precision * point.descent)
        narrow = np.fmax(high - low, self.retried_from[active] / 8) < precision
        ended = close | cliff | narrow
        open_ended = within & (point.g > self.far[active])
        limit = np.select([close, cliff, narrow], [newton, low, high], np.nan)
        self.limit[active] = np.where(open_ended, np.inf, limit)

        sure, due = self._is_sure(active, point), ended
        if len(self.other_starts):
            due = ended | (np.abs(root - edge) < _NEARLY_THERE)
        elif (rows := ended & ~sure).any():  # with one maximum, only a boundary can be a trap
            sure[rows] = tether.rightly_at_boundaries(active[rows], point.coefficients[rows])
        lag = np.maximum(self.goal[active] - point.g, 0)
        # Inside, g may be stuck far short of its goal; outside, on a slope that leads nowhere.
        stalled = np.where(within, self.stiffness[active] * lag**2 > 2, point.descent < _LEVEL)
        self.recheck[active] = ~sure & (due | stalled)
        repeat = (stalled | ended) & ~sure & ~close
        # A point that is to be tried again may be a poor local maximum, so it bounds nothing yet.
        self.outside[active[repeat & ~within]] = outside_before[repeat & ~within]
        self._aim(active, point, root, newton, repeat, stride * self.scale[active])
        return np.asarray(open_ended | ~np.isfinite(point.loglik) | (ended & sure))

    def _bracket(self, active: Array, g: Array, within: Array) -> tuple[Array, Array]:
        low = np.where(within, np.fmax(g, self.inside[active]), self.inside[active])
        high = np.where(within, self.outside[active], np.fmin(g, self.outside[active]))
        # An earlier point was only a local maximum if this one is inside and beyond it.
        refuted = high < low
        self.retried_from[active[refuted]] = np.inf
        self.inside[active], self.outside[active] = low, np.where(refuted, np.inf, high)
        return low, self.outside[active]

    def _is_sure(self, active: Array, point: ProfilePoints) -> Array:
        """Say whether other starts have been tried near each point."""
        self.checked[active] = np.where(self.recheck[active], point.g, self.checked[active])
        local = self.z[active] / np.abs(point.descent)  # the standard error that the slope suggests
        scale = np.clip(local, self.scale[active] / 5, self.scale[active])
        sure = np.abs(self.checked[active] - point.g) < _SAME_PLACE * scale
        return np.asarray(sure)

    def _aim(
        self,
        active: Array,
        point: ProfilePoints,
        root: Array,
        newton: Array,
        repeat: Array,
        longest: Array,
    ) -> None:
        """Choose the next goal: Newton's if it can be trusted, or else by halving or doubling.

        Those to `repeat` keep their goal, for a trial of other starts.
        """
        edge, goal, descent = self.z[active], self.goal[active], point.descent
        low, high = self.inside[active], self.outside[active]
        precision = _PRECISION * self.scale[active]
        within, near, width = root < edge, root < edge + 0.5, high - low
        self.last_inside[active[within]] = point.coefficients[within]
        self.starts[active] = np.where(near[:, None], point.coefficients, self.last_inside[active])
        missed = np.abs(point.g - goal) > np.minimum(width, longest) / 4
        self.stiffness[active[missed & ~repeat & (np.abs(root - edge) > 0.1)]] *= 10

        trusted = near & (root > _CLOSE) & (descent > 0) & (np.abs(newton - point.g) < longest)
        # A step back from outside may stop beyond `high`, which was then a poor local maximum.
        trusted &= (low <= newton) & (newton <= np.fmax(high, point.g))
        # If the slope points past a point outside, that was probably a poor local maximum.
        points_past = (newton > high) | (descent <= 0) | (width < precision)
        retry = within & points_past & (width < np.minimum(longest, self.retried_from[active] / 4))
        retry &= ~trusted & ~repeat
        self.retried_from[active[retry]] = width[retry]
        middle = (low + high) / 2
        fallback = np.where(within, np.fmin(low + longest, middle), np.fmax(high - longest, middle))
        most = np.fmax(width, 20 * precision)
        beyond = high + np.fmax(
            np.where(descent > 0, np.fmin(newton - high, most), width), precision
        )
        gentle = np.where(descent**2 < 2 * self.stiffness[active], np.fmax(descent, 0), 0)
        cases = [repeat, trusted, retry]
        # Any point inside that lies beyond `far` shows that the interval is open-ended.
        farthest = np.fmax(self.far[active], low) + self.scale[active]
        self.goal[active] = np.fmin(np.select(cases, [goal, newton, beyond], fallback), farthest)
        self.force[active] = np.select(
            cases, [np.where(missed, 0, self.force[active]), edge * descent / root, gentle], 0
        )

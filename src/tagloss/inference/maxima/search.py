"""The global maximum: several starts, more if they disagree, and a second look at boundaries."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.maxima.boundaries import boundary_sides, flat_directions, off_boundaries
from tagloss.inference.model import Model
from tagloss.inference.optimise.optimiser import Objective, OptimiseResult, tolerance

SAME_HEIGHT = 1e-3
_FIRST_SPREADS = (1.5, 4.0)  # how far from the typical point, on the link scale
_FURTHER_SPREADS = (1.0, 2.0, 2.0, 3.0, 3.0, 5.0)
FAR_OUT = 8.0
_PULLED_IN = 3.0


@dataclass(frozen=True, eq=False)
class LocalMaxima:
    """The distinct local maxima, highest first. Without convergence, the best point reached."""

    coefficients: Array
    loglik: Array
    converged: bool

    def within(self, z: float) -> Array:
        """The local maxima that lie inside the confidence region of the highest."""
        return self.coefficients[self.loglik > self.loglik[0] - z**2 / 2]


def find_maxima(model: Model) -> LocalMaxima:
    # The seed is fixed: an estimate must not change from one run to the next.
    random = np.random.default_rng(0)

    def scattered(spreads: tuple[float, ...]) -> Array:
        """A pair of opposite points at each spread."""
        shape = (len(spreads), len(model.typical))
        moves = np.array(spreads)[:, None] * random.uniform(0.5, 1, shape)
        moves *= random.choice([-1, 1], shape)
        return model.typical + np.vstack([moves, -moves])

    def ascend(starts: Array) -> OptimiseResult:
        return maximise_with_restarts(
            model, model.objective, starts, np.zeros(len(starts), dtype=int)
        )

    starts = model.typical[None]
    if not model.unimodal:
        suggested = [model.coefficients_for(values) for values in model.starts]
        starts = np.vstack([*suggested, *(scattered(_FIRST_SPREADS) if model.scatter else ())])
    optimum = ascend(starts)
    # Rough ends on one ridge differ in height by many of their last steps.
    same_height = max(SAME_HEIGHT, 200 * model.iteration_limits.rough)
    disagree = not optimum.converged.all() or np.ptp(optimum.value) > same_height
    if disagree if model.scatter else not optimum.converged.any():
        more = ascend(scattered(_FURTHER_SPREADS))
        optimum = OptimiseResult(
            **{k: np.concatenate([v, getattr(more, k)]) for k, v in vars(optimum).items()}
        )
    return _distinct_maxima(optimum, same_height)


def maximise_with_restarts(
    model: Model, objective: Objective, starts: Array, members: Array
) -> OptimiseResult:
    optimum = model.maximise(objective, starts, members)
    retry_from_inside(model, objective, optimum, members, np.arange(len(members)))
    return optimum


def retry_from_inside(
    model: Model,
    objective: Objective,
    held: OptimiseResult,
    members: Array,
    rows: Array,
    slack: float = 0,
) -> None:
    """Maximise again from inside for those `rows` that ended far out, and keep what is better.

    Far out on a link scale the slope vanishes whichever way it points, so stopping there does not
    show that the boundary is the maximum.
    """
    inside = restart_points(model, held.coefficients[rows])
    moved = (inside != held.coefficients[rows]).any(axis=1)
    if moved.any():
        again = model.maximise(objective, inside[moved], members[rows[moved]], slack)
        keep_better(held, again, rows[moved])


def keep_better(held: OptimiseResult, other: OptimiseResult, rows: Array) -> None:
    """Overwrite those `rows` of `held` on which `other` did better."""
    margin = 100 * tolerance(other.value)
    margin = np.where(other.converged & ~held.converged[rows], -margin, margin)
    better = other.value > held.value[rows] + margin
    for name, values in vars(held).items():
        values[rows[better]] = getattr(other, name)[better]


@np.errstate(all="ignore")
def pull_in(model: Model, coefficients: Array, to: float = _PULLED_IN) -> Array:
    """Maxima of the model's own likelihood, with their predictors moved off any boundary.

    A predictor that is only far from its typical value, as a tiny rate is, stays where it is.
    """
    result = coefficients.copy()
    far = np.flatnonzero((restart_points(model, coefficients) != coefficients).any(axis=1))
    if len(far):
        points, members = coefficients[far], np.zeros(len(far), dtype=int)
        loglik = float(model.objective.value(points[:1], members[:1])[0])
        information = model.objective.derivatives(points, members, observed=False)[1]
        shapes = flat_directions(model, points, information, loglik)
        for row, point, unit, axes, is_flat in zip(far, points, *shapes, strict=True):
            sides = boundary_sides(model, point, unit, axes[:, is_flat])
            result[row] = off_boundaries(model, point, sides, to)
    return result


def restart_points(model: Model, coefficients: Array, to: float = _PULLED_IN) -> Array:
    """Starting values, with any predictors that are far out brought to where slopes can be felt."""
    result = coefficients.copy()
    columns = model.likelihood.predictors.columns
    for design, projector, block in zip(model.designs, model.projectors, columns, strict=True):
        distance = (coefficients[:, block] - model.typical[block]) @ design.matrix.T
        excess = np.where(np.abs(distance) > FAR_OUT, distance - to * np.sign(distance), 0)
        result[:, block] -= excess @ projector.T
    return result


def _distinct_maxima(optimum: OptimiseResult, same_height: float) -> LocalMaxima:
    highest = optimum.value.max()
    if not (optimum.converged & (optimum.value > highest - same_height / 10)).any():
        best = [int(np.argmax(optimum.value))]
        return LocalMaxima(optimum.coefficients[best], optimum.value[best], converged=False)
    maxima = []
    remaining = optimum.converged.copy()
    while remaining.any():
        height = optimum.value[remaining].max()
        # Among equals, the earliest start is the most typical, and least far along any ridge.
        maxima.append(
            int(np.argmax(remaining & (optimum.value >= height - 100 * tolerance(height))))
        )
        remaining &= optimum.value < height - same_height
    return LocalMaxima(optimum.coefficients[maxima], optimum.value[maxima], converged=True)

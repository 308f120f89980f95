"""Find the highest peak: several starts, more if they disagree, and a second look at boundaries."""

from dataclasses import dataclass

import numpy as np

from tagloss.data.arrays import Array
from tagloss.inference.model import Model
from tagloss.inference.optimiser import Ascent, Objective, tolerance

SAME_HEIGHT = 1e-3
_FIRST_SPREADS = (1.5, 4.0)  # how far from the typical point, on the link scale
_FURTHER_SPREADS = (1.0, 2.0, 2.0, 3.0, 3.0, 5.0)
_FAR_OUT = 8.0
_PULLED_IN = 3.0


@dataclass(frozen=True, eq=False)
class Peaks:
    """The distinct peaks found, highest first. Without convergence, the best point reached."""

    coefficients: Array
    loglik: Array
    converged: bool

    def within(self, z: float) -> Array:
        """The peaks that lie inside the confidence region of the highest."""
        return self.coefficients[self.loglik > self.loglik[0] - z**2 / 2]


def find_peaks(model: Model) -> Peaks:
    # The seed is fixed: an estimate must not change from one run to the next.
    random = np.random.default_rng(0)

    def scattered(spreads: tuple[float, ...]) -> Array:
        """A pair of opposite points at each spread."""
        shape = (len(spreads), len(model.typical))
        moves = np.array(spreads)[:, None] * random.uniform(0.5, 1, shape)
        moves *= random.choice([-1, 1], shape)
        return model.typical + np.vstack([moves, -moves])

    def ascend(starts: Array) -> Ascent:
        return climb(model, model.likelihood, starts, np.zeros(len(starts), dtype=int))

    starts = model.typical[None]
    if not model.single_peak:
        own = [model.coefficients_for(values) for values in model.starts]
        starts = np.vstack([*own, scattered(_FIRST_SPREADS)])
    ascent = ascend(starts)
    # Rough ends on one ridge differ in height by many of their last steps.
    same_height = max(SAME_HEIGHT, 200 * model.pace.rough)
    if not ascent.converged.all() or np.ptp(ascent.value) > same_height:
        more = ascend(scattered(_FURTHER_SPREADS))
        ascent = Ascent(
            **{k: np.concatenate([v, getattr(more, k)]) for k, v in vars(ascent).items()}
        )
    return _distinct_peaks(ascent, same_height)


def climb(model: Model, objective: Objective, starts: Array, members: Array) -> Ascent:
    ascent = model.maximise(objective, starts, members)
    retry_from_inside(model, objective, ascent, members, np.arange(len(members)))
    return ascent


def retry_from_inside(
    model: Model, objective: Objective, held: Ascent, members: Array, rows: Array, slack: float = 0
) -> None:
    """Climb again from inside for those `rows` that ended far out, and keep what is better.

    Far out on a link scale the slope vanishes whichever way it points, so stopping there does not
    show that the boundary is the maximum.
    """
    inside = pull_in(model, held.coefficients[rows])
    moved = (inside != held.coefficients[rows]).any(axis=1)
    if moved.any():
        again = model.maximise(objective, inside[moved], members[rows[moved]], slack)
        keep_better(held, again, rows[moved])


def keep_better(held: Ascent, other: Ascent, rows: Array) -> None:
    """Overwrite those `rows` of `held` on which `other` did better."""
    margin = 100 * tolerance(other.value)
    margin = np.where(other.converged & ~held.converged[rows], -margin, margin)
    better = other.value > held.value[rows] + margin
    for name, values in vars(held).items():
        values[rows[better]] = getattr(other, name)[better]


def pull_in(model: Model, coefficients: Array, to: float = _PULLED_IN) -> Array:
    """Bring predictors that are far from their typical value back to where slopes can be felt."""
    result = coefficients.copy()
    columns = model.likelihood.predictors.columns
    for design, projector, own in zip(model.designs, model.projectors, columns, strict=True):
        distance = (coefficients[:, own] - model.typical[own]) @ design.matrix.T
        excess = np.where(np.abs(distance) > _FAR_OUT, distance - to * np.sign(distance), 0)
        result[:, own] -= excess @ projector.T
    return result


def _distinct_peaks(ascent: Ascent, same_height: float) -> Peaks:
    highest = ascent.value.max()
    if not (ascent.converged & (ascent.value > highest - same_height / 10)).any():
        best = [int(np.argmax(ascent.value))]
        return Peaks(ascent.coefficients[best], ascent.value[best], converged=False)
    peaks = []
    remaining = ascent.converged.copy()
    while remaining.any():
        height = ascent.value[remaining].max()
        # Among equals, the earliest start is the most typical, and least far along any ridge.
        peaks.append(int(np.argmax(remaining & (ascent.value >= height - 100 * tolerance(height)))))
        remaining &= ascent.value < height - same_height
    return Peaks(ascent.coefficients[peaks], ascent.value[peaks], converged=True)

"""A trust-region method for the many small, awkward maximisations along a profile.

A model too rich for its data has long curved valleys, where a line search shrinks every step to
nothing. Here each member keeps its own radius, which limits the step along each eigenvector of the
expected information. A step that overshoots the valley's floor is first corrected across the
valley, and only then given up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.optimiser import OptimiseResult, Warp, tolerance

Evaluate = Callable[[Array, Array], tuple[Array, Array, Array, Array]]
"""From (coefficients, members) to the values, scores, information and least gains that matter."""

_LEAST_INFORMATION = 1e-11  # stops rounding error from driving a walk along a flat ridge
_FLAT = 1e-4  # the information of a coefficient that is at a boundary, or all but
_MOST_STEPS = 60
_FIRST_RADIUS = 2.5
_LARGEST_RADIUS = 10.0
_MOST_CORRECTIONS = 2
_PATIENCE = 15  # steps, after which a member is creeping along a valley and has little left to gain
_STEPS_TO_DOUBLE = 5  # the gain that matters, from then on


@dataclass(eq=False)
class _Points:
    """Each member's place in the warped space, and the objective there."""

    place: Array
    value: Array
    score: Array
    information: Array
    slack: Array


def maximise_roughly(
    evaluate: Evaluate, starts: Array, members: Array, typical: Array
) -> OptimiseResult:
    warp = Warp(typical)

    def at(places: Array, rows: Array) -> _Points:
        coefficients = warp.coefficients(places)
        value, score, information, slack = evaluate(coefficients, members[rows])
        unit = warp.unit(coefficients)
        score, information = score * unit, information * unit[:, :, None] * unit[:, None, :]
        usable = np.isfinite(value + score.sum(axis=1) + information.sum(axis=(1, 2)))
        score[~usable], information[~usable] = 0, 0
        slack = np.fmax(slack, tolerance(value))
        return _Points(places, np.where(usable, value, -np.inf), score, information, slack)

    size = len(starts)
    best = at(warp.points(starts), np.arange(size))
    radius, corrections = np.full(size, _FIRST_RADIUS), np.zeros(size, dtype=int)
    trial, promised, length = best.place.copy(), np.zeros(size), np.zeros(size)
    converged = np.zeros(size, dtype=bool)
    active = np.flatnonzero(np.isfinite(best.value))
    for iteration in range(_MOST_STEPS):
        rows = active[corrections[active] == 0]
        step, promised[rows], length[rows] = _step(best, rows, radius[rows])
        trial[rows] = best.place[rows] + step
        slack = best.slack[rows] * 2 ** max(0, (iteration - _PATIENCE) / _STEPS_TO_DOUBLE)
        # A small radius promises little wherever it is, so that alone is no sign of a maximum.
        converged[rows] = promised[rows] < slack * np.clip(radius[rows], 0.03, 1)
        active = active[~converged[active]]
        if len(active) == 0:
            break

        reached = at(trial[active], active)
        gain = reached.value - best.value[active]
        poor, good = gain < 0.1 * promised[active], gain > 0.5 * promised[active]
        correcting = poor & (corrections[active] < _MOST_CORRECTIONS)
        if correcting.any():
            rows = active[correcting]
            across, hope, _ = _step(reached, np.flatnonzero(correcting), length[rows] / 4)
            trial[rows] += across
            correcting[correcting] = gain[correcting] + hope > promised[rows] / 4
        corrections[active] = np.where(correcting, corrections[active] + 1, 0)
        wider = np.clip(2 * length[active], radius[active], _LARGEST_RADIUS)
        radius[active] = np.select(
            [poor & ~correcting, good], [length[active] / 3, wider], radius[active]
        )
        better = (gain > 0) & ~correcting
        for name, values in vars(best).items():
            values[active[better]] = getattr(reached, name)[better]
    return OptimiseResult(warp.coefficients(best.place), best.value, converged)


def _step(points: _Points, rows: Array, radius: Array) -> tuple[Array, Array, Array]:
    """Give the best step within the radius, the gain that it promises, and its length."""
    score, information = points.score[rows], points.information[rows]
    step, gain, length = _scoring_step(score, information, radius)
    # Eigenvectors cost several times a solution, so they are kept for steps that must be cut short.
    if (cut := ~((length <= radius) & (gain >= 0))).any():
        step[cut], gain[cut], length[cut] = _cut_step(score[cut], information[cut], radius[cut])
    return step, gain, length


def _scoring_step(score: Array, information: Array, radius: Array) -> tuple[Array, Array, Array]:
    """Each flat coefficient goes its own way, within the radius. The rest take Fisher's step."""
    identity, diagonal = np.eye(score.shape[1]), information.diagonal(axis1=1, axis2=2)
    flat, ridge = diagonal < _FLAT, _LEAST_INFORMATION + 1e-13 * np.abs(diagonal)
    alone = np.clip(score / (np.abs(diagonal) + ridge), -radius[:, None], radius[:, None])
    # A row of the identity makes the solution take that coefficient's step as given.
    matrix = np.where(flat[:, :, None], identity, information + ridge[:, :, None] * identity)
    step = np.linalg.solve(matrix, np.where(flat, alone, score)[:, :, None])
    gain = (step * (score[:, :, None] - information @ step / 2)).sum(axis=(1, 2))
    step = np.where(flat, alone, step[:, :, 0])  # rounding must not take it past the radius
    return step, gain, np.abs(step).max(axis=1, initial=0)


def _cut_step(score: Array, information: Array, radius: Array) -> tuple[Array, Array, Array]:
    """Fisher's step is cut to the radius along each eigenvector of the information."""
    sizes, axes = np.linalg.eigh(information)
    slope = (score[:, None, :] @ axes)[:, 0]
    sizes = np.maximum(np.abs(sizes), _LEAST_INFORMATION)
    along = np.clip(slope / sizes, -radius[:, None], radius[:, None])
    gain = (along * (slope - sizes * along / 2)).sum(axis=1)
    return (axes @ along[:, :, None])[:, :, 0], gain, np.abs(along).max(axis=1, initial=0)

"""Newton's method within bounds, for a batch of functions whose Hessians are cheap.

An estimate at a boundary is reached in a step or two, where on a link scale it would take dozens.
That is what lets a study fit its replicates quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.optimiser import tolerance

Evaluate = Callable[[Array, Array], tuple[Array, Array, Array]]
"""From (points, members) to the values, the scores and the observed information."""

_MOST_EVALUATIONS = 200
_FLAT = 1e-9  # of the information, once scaled to a unit diagonal


@dataclass(frozen=True, eq=False)
class Box:
    """Each array broadcasts to (batch, coordinates). `longest` limits a step."""

    lower: Array
    upper: Array
    longest: Array


@dataclass(frozen=True, eq=False)
class BoundedOptimum:
    point: Array
    value: Array
    score: Array
    information: Array
    held: Array  # the coordinates that press against a bound
    converged: Array


def maximise_within(evaluate: Evaluate, start: Array, box: Box) -> BoundedOptimum:
    lower, upper = (np.broadcast_to(bound, start.shape) for bound in (box.lower, box.upper))
    point = np.clip(start, lower, upper)
    value, score, information = evaluate(point, np.arange(len(point)))
    step, held = np.zeros(point.shape), np.zeros(point.shape, dtype=bool)
    converged = np.zeros(len(point), dtype=bool)
    moved, stalled = np.flatnonzero(np.isfinite(value)), np.zeros(0, dtype=int)
    for _ in range(_MOST_EVALUATIONS):
        low, high, slope = point[moved] <= lower[moved], point[moved] >= upper[moved], score[moved]
        held[moved] = (low & high) | (low & (slope < 0)) | (high & (slope > 0))
        newton = _newton(slope, information[moved], held[moved])
        converged[moved] = (slope * newton).sum(axis=1) < tolerance(value[moved])
        newton[(low & (newton < 0)) | (high & (newton > 0))] = 0
        step[moved] = newton / np.maximum(np.abs(newton) / box.longest, 1).max(1, keepdims=True)
        active = np.concatenate([moved[~converged[moved]], stalled])
        if len(active) == 0:
            break
        trial = np.clip(point[active] + step[active], lower[active], upper[active])
        reached = evaluate(trial, active)
        better = reached[0] > value[active] - tolerance(value[active]) / 10
        better &= np.isfinite(reached[2]).all(axis=(1, 2))
        moved, stalled = active[better], active[~better]
        point[moved] = trial[better]
        value[moved], score[moved], information[moved] = (part[better] for part in reached)
        step[stalled] *= _shorter(trial[~better] - point[stalled], step[stalled])
    return BoundedOptimum(point, value, score, information, held, converged)


def restricted(information: Array, held: Array) -> tuple[Array, Array]:
    """The information in the free coordinates, with a unit diagonal; and the scale that gives it.

    A held coordinate has a scale of 0, and 1 on the diagonal so that the matrix can be inverted.
    """
    scale = ~held / np.sqrt(np.maximum(np.abs(np.diagonal(information, axis1=1, axis2=2)), 1e-12))
    scaled = information * scale[:, :, None] * scale[:, None, :]
    return scaled + held[:, :, None] * np.eye(held.shape[1]), scale


def _newton(score: Array, information: Array, held: Array) -> Array:
    """Where the function curves upwards, the step still goes uphill."""
    scaled, scale = restricted(information, held)
    if score.shape[1] == 1:
        return score * scale**2
    sizes, axes = np.linalg.eigh(scaled)
    along = ((score * scale)[:, None, :] @ axes)[:, 0] / np.maximum(np.abs(sizes), _FLAT)
    return (axes @ along[:, :, None])[:, :, 0] * scale


def _shorter(taken: Array, step: Array) -> Array:
    """A step that a bound bent is cut to end on it. Halving alone would never arrive there."""
    share = np.where(step != 0, taken / step, 1).min(axis=1, keepdims=True)
    return np.where((share > 0) & (share < 0.99), share * (1 + 1e-9), 0.3)

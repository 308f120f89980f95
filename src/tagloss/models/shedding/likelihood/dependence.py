"""Dependent loss: a tag's hazard is multiplied by d while it has no partner."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import Curve, immediate_loss

_PIECES = 24


def cuts(curve: Curve, start: Array, end: Array, *, tags_differ: bool) -> Array:
    """Give the times into each step, as (cuts, strata), between which hazards keep their ratio.

    That is exact for the constant and step curves, and for tags that are alike. Otherwise the
    pieces are short, and shortest at the start, where a hazard can change fastest.
    """
    length = (end - start)[0]
    if curve.name == "constant" or not (tags_differ or len(start) > 1):
        return np.zeros((0, len(length)))
    if curve.breaks:
        return np.sort(
            [np.clip(edge - age, 0, length) for edge in curve.breaks for age in start], 0
        )
    return (np.arange(1, _PIECES)[:, None] / _PIECES) ** 2 * length


def dependent_outcomes(curve: Curve, values: Values, data: Values) -> Array:
    """Give the log probabilities of keeping both tags, the first, the second or neither.

    Over a piece in which the tags meet hazards H1 and H2, a pair is kept with probability
    exp(-H1 - H2), and the first tag alone with exp(-d H1). A pair becomes the first alone with

        H2 (exp(-d H1) - exp(-H1 - H2)) / (H1 + H2 - d H1),

    the integral over the moment at which the second goes. Immediate losses are independent.
    """
    start, carried = data["start"], data["carried"]
    at_once = immediate_loss(values) * (start == 0)
    kept = np.where(carried, -at_once, -np.inf)
    gone = np.where(carried, cs.log(-cs.expm1(-at_once)), 0)
    both, alone = kept.sum(axis=-2, keepdims=True), kept + gone[..., ::-1, :]
    ages = [start, *(start + cut for cut in data.get("cuts", ())), data["end"]]
    hazards = curve.hazards(values, ages)
    begun = (both, alone, LOG.inverse(values["dependence"]))
    both, alone = _carry(hazards, *begun)
    if len(hazards) > 2 and not curve.breaks:  # the error falls as the square of a piece's length
        change = alone - _carry(hazards[::2], *begun)[1]
        alone = alone + np.where(np.isfinite(change), cs.clip(change, 0.1), 0) / 3
    neither = -cs.expm1(both) - cs.exp(alone).sum(axis=-2, keepdims=True)
    neither = cs.log(np.where(neither.real > 0, neither, 0))
    return np.concatenate([np.broadcast_to(both, neither.shape), alone, neither], axis=-2)


def _carry(
    hazards: Sequence[Array], both: Array, alone: Array, multiplier: Array
) -> tuple[Array, Array]:
    """Take the log probabilities of a pair, and of each tag alone, through the pieces."""
    for earlier, later in pairwise(hazards):
        piece = later - earlier
        piece = np.where(piece.real > 0, piece, 0)
        paired, single = piece[..., :1, :] + piece[..., -1:, :], multiplier * piece
        lower = cs.at_most(paired, single)
        parted = cs.log(piece[..., ::-1, :] * cs.mean_decay(paired + single - 2 * lower)) - lower
        both, alone = both - paired, cs.log_add(alone - single, both + parted)
    return both, alone

"""What the models of one year share: the shape of their arrays, movement, and the loss of tags.

Inside a model, an array is (..., areas, fisheries, fates, parts, release-years), with a length of
1 along whatever it does not vary with. The models end by stacking their arrays as `Outputs`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import HUGE_EXPONENT, log_expit
from tagloss.inference.predictors import Values

AREA, FISHERY, FATE, PART = -5, -4, -3, -2


class Sizes(NamedTuple):
    areas: int
    fisheries: int
    fates: int
    parts: int


@dataclass(frozen=True)
class Outputs:
    """Where each rate lies along the outputs of a model of one year.

    They are the logs of survival by area, of recovery by area, fishery, fate and part, and of
    movement by pair of areas; then -log of a tag's retention through the year, and up to each part.
    """

    sizes: Sizes
    loses_tags: bool

    @cached_property
    def slices(self) -> dict[str, slice]:
        areas = self.sizes.areas
        lengths = {"survival": areas, "recovery": math.prod(self.sizes)}
        if areas > 1:
            lengths["movement"] = areas**2
        if self.loses_tags:
            lengths |= {"loss_in_year": 1, "loss_by_part": self.sizes.parts}
        ends = np.cumsum(list(lengths.values())).tolist()
        return {n: slice(end - lengths[n], end) for n, end in zip(lengths, ends, strict=True)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Rates:
    """A model of one year. `shapes` gives each parameter's slots by area, fishery and fate."""

    sizes: Sizes
    shapes: Mapping[str, tuple[int, int, int]]
    elapsed: tuple[float, ...]  # the share of its year at which each part's retention is taken

    def arranged(self, values: Values) -> dict[str, Array]:
        """Give the parameters the axes of this module in place of their slots."""
        return {
            name: slots.reshape(*slots.shape[:-2], *self.shapes[name], -1, slots.shape[-1])
            for name, slots in values.items()
            if name in self.shapes
        }

    def at_one_place(self, uses: tuple[str, ...], *, every_fishery: bool = False) -> Self:
        """The same model, for a derived quantity that gets one area and fate at a time."""
        shapes = {
            name: (1, shape[1] if every_fishery else 1, 1)
            for name, shape in self.shapes.items()
            if name in uses
        }
        return replace(self, shapes=shapes)

    def log_shares(self, season: Array | None) -> Array:
        """Each part's share of the year. `season` is the share of what is left that falls in it."""
        shares, left = [], np.zeros((1, 1, 1, 1, 1))
        for part in range(self.sizes.parts - 1):
            assert season is not None
            logit = season[..., [min(part, season.shape[PART] - 1)], :]
            shares.append(left + log_expit(logit))
            left = left + log_expit(-logit)
        return np.concatenate([*shares, left], axis=PART)

    def stacked(self, log_survival: Array, log_recovery: Array, at: Values, data: Values) -> Array:
        """Add movement and tag loss, and lay everything out as `Outputs` describes."""
        areas, parts = self.sizes.areas, self.sizes.parts
        pieces = [(log_survival, (areas, 1, 1, 1)), (log_recovery, tuple(self.sizes))]
        if areas > 1:
            pieces.append((log_movement(at["movement"], FISHERY), (areas, areas, 1, 1)))
        if losses := self._tag_loss(at, data):
            pieces += [(losses[0], (1, 1, 1, 1)), (losses[1], (1, 1, 1, parts))]
        batch = np.broadcast_shapes(*(piece.shape[:AREA] for piece, _ in pieces))
        strata, dtype = data["first"].shape[-1], np.result_type(*(piece for piece, _ in pieces))
        flat = []
        for piece, shape in pieces:
            full = np.empty((*batch, *shape, strata), dtype)
            full[...] = piece
            flat.append(full.reshape(*batch, -1, strata))
        return np.concatenate(flat, axis=-2)

    def _tag_loss(self, at: Values, data: Values) -> tuple[Array, Array] | None:
        """-log of a tag's retention through the year, and from its start up to each part."""
        if "retention_error" in at:  # a curve from outside gives the whole loss since release
            shift = (at["retention_error"][..., None, :] * data["curve_loadings"]).sum(axis=-3)
            return np.zeros(1), data["curve_loss"] * cs.exp(cs.clip(shift, 50))
        if "retention" not in at:
            return None
        yearly = -log_expit(at["retention"])
        at_once = np.where(data["first"], -log_expit(at["initial"]), 0) if "initial" in at else 0
        return at_once + yearly, at_once + np.array(self.elapsed)[:, None] * yearly


def log_movement(log_odds: Array, destinations: int) -> Array:
    """The multinomial logit. The odds of staying are held at 1."""
    log_odds = cs.clip(log_odds, HUGE_EXPONENT)
    return log_odds - cs.log(cs.exp(log_odds).sum(axis=destinations, keepdims=True))


def log_factor(at: Values, name: str) -> Array:
    """The log of a factor that is 1 in a model without it."""
    if name not in at:
        return np.zeros(1)
    return log_expit(at[name]) if name == "reporting" else cs.clip(at[name], HUGE_EXPONENT)

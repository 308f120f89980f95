"""The sufficient statistics of the constant-rate model: drawn directly, or from histories."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.studies.abundance.simulation import losses
from tagloss.studies.abundance.truth import Truth
from tagloss.studies.trial import Draws

_TAGS = {"00": -1, "BB": 0, "01": 1, "10": 1, "11": 2}


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    """Each array starts with (populations, groups). Tags are counted 0, 1, 2; lags from 1."""

    steps: Array  # (..., tags before, tags after, lag)
    never: Array  # (..., tags, occasions left): released and not seen again
    firsts: Array  # (..., occasions)
    doubles: Array  # the first captures that got two tags

    def take(self, which: Array | slice) -> "SufficientStatistics":
        return SufficientStatistics(*(counts[which] for counts in vars(self).values()))

    def __add__(self, other: "SufficientStatistics") -> "SufficientStatistics":
        return SufficientStatistics(*map(np.add, vars(self).values(), vars(other).values()))

    @classmethod
    def joined(cls, parts: list["SufficientStatistics"]) -> "SufficientStatistics":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def without_tags(self) -> "SufficientStatistics":
        """Give the statistics as plain histories show them, where every animal has one tag."""
        steps, never = np.zeros(self.steps.shape), np.zeros(self.never.shape)
        steps[:, :, 1, 1], never[:, :, 1] = self.steps.sum(axis=(2, 3)), self.never.sum(axis=2)
        return replace(self, steps=steps, never=never, doubles=0 * self.doubles)


def group_marks(truth: Truth) -> Array:
    """Whether each group has a permanent mark."""
    return np.array([False, True])[[truth.permanent < 1, truth.permanent > 0]]


def draw_statistics(
    truth: Truth, draws: Draws, size: int
) -> tuple[SufficientStatistics, SufficientStatistics, Array]:
    """Draw the statistics of animals' first histories and of their later ones, and abundances.

    Animals that are alike so far are moved on as one count, so the size of the population costs
    nothing. No animal is removed or retagged.
    """
    rates, marks = truth.rates, group_marks(truth)
    occasions, shares = len(rates["capture"]), np.where(marks, truth.permanent, 1 - truth.permanent)
    entries = np.outer(shares, rates["entry"] / rates["entry"].sum())
    entered = draws.multinomial(np.full(size, truth.size), entries.ravel())
    entered = entered.reshape(size, *entries.shape)
    shape = (2, size, len(marks))  # first histories, and later ones
    untagged = np.zeros(shape, dtype=entered.dtype)
    # By the occasion of the last release, the tags then, and the tags now.
    tagged = np.zeros((*shape, occasions, 3, 3), dtype=entered.dtype)
    steps, waiting = np.zeros((*shape, 3, 3, occasions - 1)), np.zeros((*shape, 3, occasions))
    firsts, doubles = np.zeros((2, *shape, occasions))
    alive = np.zeros((size, occasions))
    for j in range(occasions):
        untagged[0] += entered[..., j]
        alive[:, j] = untagged.sum(axis=(0, 2)) + tagged.sum(axis=(0, 2, 3, 4, 5))
        seen = draws.binomial(tagged[..., :j, :, :], rates["capture"][j])
        tagged[..., :j, :, :] -= seen
        steps[..., :j] += np.moveaxis(seen, 3, 5)[..., ::-1]
        waiting[..., :j] -= seen.sum(axis=5).swapaxes(3, 4)
        new = draws.binomial(untagged, rates["capture"][j])
        pairs = draws.binomial(new, rates["double_tagged"][j])
        untagged, firsts[..., j], doubles[..., j] = untagged - new, new, pairs
        released = seen.sum(axis=(3, 4)) + np.stack([0 * new, new - pairs, pairs], axis=-1)
        tagged[..., j, range(3), range(3)] = waiting[..., j] = released
        if j < occasions - 1:
            survival = rates["survival"][j] ** rates["intervals"][j]
            untagged = draws.binomial(untagged, survival)
            survivors = draws.binomial(tagged[..., : j + 1, :, :], survival)
            kept = rates["retention"][j] ** rates["intervals"][j]
            tagged[..., : j + 1, :, :] = _shed(survivors, kept, rates["dependence"][j], draws)
            untagged[1] += tagged[..., 0].sum(axis=(0, 3, 4)) * ~marks
            tagged[:, :, ~marks, ..., 0] = 0
    never = waiting[..., -2::-1]
    first, later = (
        SufficientStatistics(*fields) for fields in zip(steps, never, firsts, doubles, strict=True)
    )
    return first, later, alive


def _shed(animals: Array, kept: float, dependence: float, draws: Draws) -> Array:
    """Draw an interval's losses. The last axis counts the animals with 0, 1 and 2 tags."""
    in_pair, beside_partner, when_alone = losses(kept, dependence)
    none, one, two = np.moveaxis(animals, -1, 0)
    lost_first = draws.binomial(two, in_pair)
    lost_second = draws.binomial(two - lost_first, beside_partner)
    lost_last = draws.binomial(one + lost_first, when_alone)
    parted = lost_first + lost_second
    return np.stack([none + lost_last, one + parted - lost_last, two - parted], axis=-1)


def summarise_histories(table: pd.DataFrame, marks: Array) -> SufficientStatistics:
    """Give the statistics of one simulated table in which no animal was removed."""
    occasions = len(table.attrs["truth"]["abundance"])
    tags = np.array(
        [[_TAGS[pair] for pair in history.split()] for history in table.history], dtype=int
    )
    row, occasion = np.nonzero(tags.reshape(-1, occasions) >= 0)
    group = np.searchsorted(marks, table.permanent.to_numpy(bool))[row]
    count, state = table["count"].to_numpy()[row], tags.reshape(-1, occasions)[row, occasion]
    first, last = np.diff(row, prepend=-1) != 0, np.diff(row, append=-1) != 0
    steps = np.zeros((len(marks), 3, 3, occasions - 1))
    never, new = np.zeros((len(marks), 3, occasions)), np.zeros((3, len(marks), occasions))
    lag = occasion[~first] - occasion[~last]
    np.add.at(steps, (group[~last], state[~last], state[~first], lag - 1), count[~last])
    np.add.at(never, (group[last], state[last], occasions - 1 - occasion[last]), count[last])
    np.add.at(new, (state[first], group[first], occasion[first]), count[first])
    return SufficientStatistics(
        steps[None], never[None, ..., 1:], new.sum(axis=0)[None], new[None, 2]
    )

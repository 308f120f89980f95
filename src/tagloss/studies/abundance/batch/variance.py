"""The sandwich variance of the constant-rate model.

A recycled animal gives several histories, so the likelihood is a composite one, and the inverse of
its information I is not the variance. To first order, the error of a total g is a
sum over independent animals:

    error = sum over animals of (dg' I^-1 * the scores of its cells - what it adds to the true g)

An animal's fates are a Markov chain, whose states are "untagged at j" and "released at j with a
tags". With V(s) the expected sum that is still to come from state s, its variance is

    variance = sum over s of E[visits to s] * Var(the next term + V(the next state) | s)

which one backward pass over the occasions finds exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.bounded import BoundedOptimum, restricted
from tagloss.studies.abundance.batch.likelihood import ConstantRates, FirstCaptures, outer_sum
from tagloss.studies.abundance.batch.probabilities import FIRST, CellProbabilities

_INSIDE = np.log(0.999)


def totals(points: Array, occasions: int) -> tuple[Array, Array]:
    """Give the superpopulation and each occasion's abundance, and their gradients.

    With entrants B = c / p, they are sum(B) and N[j] = sum over i <= j of phi^(j - i) B[i]. The
    gradients are (batch, totals, coordinates).
    """
    lag = np.subtract.outer(*[np.arange(occasions)] * 2)
    survives = np.exp(points[:, 0, None, None] * np.maximum(lag, 0)) * (lag >= 0)
    weights = np.concatenate([np.ones((len(points), 1, occasions)), survives], axis=1)
    weights /= np.exp(points[:, 1, None, None])
    entries = points[:, 3:].reshape(len(points), -1, occasions)
    summed = entries.sum(axis=1)[:, :, None]
    values, by_survival = weights @ summed, (weights * np.vstack([0 * lag[0], lag])) @ summed
    gradients = [by_survival, -values, 0 * values, *[weights] * entries.shape[1]]
    return values[..., 0], np.concatenate(gradients, axis=2)


def standard_errors(model: ConstantRates, optimum: BoundedOptimum) -> Array:
    """Give the standard errors of the logs of the rates, and then of the `totals`.

    For the totals, a parameter at a boundary is left free, as the truth may lie inside. The rates
    have the inverse of the observed information, times the sandwich's factor under recycling.
    """
    inside = optimum.point.copy()
    inside[:, : 2 + model.loses_tags] = np.minimum(inside[:, : 2 + model.loses_tags], _INSIDE)
    inside[:, 3:] = np.maximum(inside[:, 3:], 1e-6)
    chain = _FateChain(model, inside)
    fixed = np.zeros(optimum.held.shape, dtype=bool)
    fixed[:, 2] = not model.loses_tags
    on_rates = _inverse(chain.information, optimum.held)[:, :, :3]
    gradients = totals(inside, chain.occasions)[1]
    on_totals = _inverse(chain.information, fixed) @ gradients.swapaxes(1, 2)
    variances = chain.variances(np.concatenate([on_rates, on_totals], axis=2))
    factor = variances[:, :3] / on_rates[:, range(3), range(3)] if model.recycles.any() else 1
    variances[:, :3] = factor * _inverse(optimum.information, optimum.held)[:, range(3), range(3)]
    return np.sqrt(variances)


def _inverse(information: Array, held: Array) -> Array:
    scaled, scale = restricted(np.nan_to_num(information), held)
    return np.linalg.inv(scaled + 1e-11 * np.eye(held.shape[1])) * scale[:, None] * scale[..., None]


@dataclass(frozen=True, eq=False)
class _FateChain:
    """The Markov chain of one animal's fates, in each fitted population of a batch."""

    model: ConstantRates
    points: Array

    @property
    def occasions(self) -> int:
        return int(self.model.statistics.firsts.shape[2])

    @cached_property
    def information(self) -> Array:
        """The expected information of the fitted population."""
        steps, never = self._probabilities.steps[0], self._probabilities.never[0]
        left = self._released[..., -2::-1]
        at_risk = left[..., ::-1].cumsum(axis=-1)[..., ::-1]
        information = outer_sum(self._firsts.jacobian, 1 / self._firsts.means)
        information[:, :3, :3] += outer_sum(self._scores[0], at_risk[:, :, :, None] * steps)
        information[:, :3, :3] += outer_sum(self._scores[1], left * never)
        return information

    def variances(self, influence: Array) -> Array:
        """Run the backward pass. `influence` is I^-1 dg, as (batch, coordinates, estimates)."""
        batch, groups, occasions = self._firsts.means.shape
        seen, never = (
            (scores.reshape(batch, -1, 3) @ influence[:, :3]).reshape(*scores.shape[:-1], -1)
            for scores in self._scores
        )
        new = self._firsts.jacobian @ influence[:, None] / self._firsts.means[..., None]
        # What an animal that is alive at an occasion adds to each true total.
        present = np.eye(occasions, influence.shape[2], 4)
        lived = present.cumsum(axis=0)
        survival, capture = np.exp(self.points[:, :2, None]).swapaxes(0, 1)
        # V of an animal that has just been released, and of one that is untagged.
        after = np.zeros((batch, groups, 3, occasions, influence.shape[2]))
        in_pool = np.zeros((batch, groups, occasions + 1, influence.shape[2]))
        total = np.zeros((batch, influence.shape[2]))

        def visit(visits: Array, *fates: tuple[Array, Array]) -> Array:
            """Add a state's term to the variance, and give its V.

            Each pair is the probabilities of some fates, and the sums that they lead to.
            """
            mean = sum(
                (probabilities[..., None, :] @ sums)[..., 0, :] for probabilities, sums in fates
            )
            square = sum(
                (probabilities[..., None, :] @ sums**2)[..., 0, :] for probabilities, sums in fates
            )
            spread = visits[..., None] * (square - mean**2)
            total[:] += spread.reshape(batch, -1, total.shape[1]).sum(axis=1)
            return np.asarray(mean)

        for at in reversed(range(occasions)):
            if left := occasions - 1 - at:
                counted, gone = lived[at:] - lived[at], never[:, :, :, left - 1, None]
                onward = seen[..., :left, :] + after[:, :, None, :, at + 1 :] - counted[1:]
                steps = self._probabilities.steps[0, ..., :left].reshape(batch, groups, 3, -1)
                last_alive, rejoins = self._vanishes(left)
                after[:, :, :, at] = visit(
                    self._released[..., at],
                    (steps, onward.reshape(*steps.shape, -1)),
                    (last_alive, gone - counted),
                    (rejoins, gone + in_pool[:, :, None, at + 1 : -1] - counted[:-1]),
                )
            caught = capture[..., None] * self._shares[..., at]
            in_pool[:, :, at] = -present[at] + visit(
                self._firsts.means[..., at] / capture,
                (caught, new[:, :, at, None] + after[:, :, :, at]),
                (((1 - capture) * survival)[..., None], in_pool[:, :, at + 1, None]),
            )
        entries = self.points[:, 3:].reshape(batch, groups, occasions)
        sizes = entries.sum(axis=2)
        visit(sizes / capture, (entries / sizes[..., None], in_pool[:, :, :-1]))
        return np.maximum(total, 0)

    def _vanishes(self, left: int) -> tuple[Array, Array]:
        """Give the ways in which a history ends: the animal is last alive (by lag from 0), or
        it rejoins the untagged (from lag 1)."""
        missed, lost = (by_lag[..., : left + 1] for by_lag in self._probabilities.unseen)
        survival, lag = np.exp(self.points[:, 0, None, None, None]), np.arange(left + 1)
        recycles = self.model.recycles[:, None, None]
        unseen = missed + lost.cumsum(axis=-1) * ~recycles
        last_alive = survival**lag * unseen * (1 - survival * (lag < left))
        return last_alive, (survival**lag * lost * recycles)[..., 1:]

    @cached_property
    def _probabilities(self) -> CellProbabilities:
        return self.model.probabilities(self.points, 4)

    @cached_property
    def _firsts(self) -> FirstCaptures:
        carried = self._probabilities.carry_over(self.model.doubles, self.model.recycles)
        return FirstCaptures.at(carried, self.points)

    @cached_property
    def _scores(self) -> list[Array]:
        """The scores of the steps and of never being seen, with the rates on the last axis."""
        return [
            np.moveaxis(np.where(cells[0] > 0, cells[FIRST] / cells[0], 0), 0, -1)
            for cells in (self._probabilities.steps, self._probabilities.never)
        ]

    @cached_property
    def _shares(self) -> Array:
        """The shares of first captures by tags given, as (batch, groups, tags, occasions)."""
        doubles = self.model.doubles
        return np.stack([0 * doubles, 1 - doubles, doubles], axis=2)

    @cached_property
    def _released(self) -> Array:
        """The expected releases, as (batch, groups, tags, occasions)."""
        released = self._shares * self._firsts.means[:, :, None]
        for at in range(self.occasions - 1):
            steps = self._probabilities.steps[0, ..., : self.occasions - 1 - at]
            released[..., at + 1 :] += (released[:, :, :, None, at, None] * steps).sum(axis=2)
        return released

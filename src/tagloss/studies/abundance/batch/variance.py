"""Standard errors of the constant-rate model, by the chain of `abundance/paths.py`.

An estimate's error is a sum along each animal's path: what its cells do to the estimate, less what
it counts for itself. Each visit to a state adds the variance of what is then to come.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.optimise.bounded import Summits, restricted
from tagloss.studies.abundance.batch.likelihood import ConstantRates, FirstCaptures, cross
from tagloss.studies.abundance.batch.probabilities import SLOPES, CellProbabilities

_INSIDE = np.log(0.999)


def totals(points: Array, occasions: int) -> tuple[Array, Array]:
    """The superpopulation and each occasion's abundance, with gradients (batch, totals, points)."""
    lag = np.subtract.outer(*[np.arange(occasions)] * 2)
    survives = np.exp(points[:, 0, None, None] * np.maximum(lag, 0)) * (lag >= 0)
    weights = np.concatenate([np.ones((len(points), 1, occasions)), survives], axis=1)
    weights /= np.exp(points[:, 1, None, None])
    entries = points[:, 3:].reshape(len(points), -1, occasions)
    summed = entries.sum(axis=1)[:, :, None]
    values, by_survival = weights @ summed, (weights * np.vstack([0 * lag[0], lag])) @ summed
    gradients = [by_survival, -values, 0 * values, *[weights] * entries.shape[1]]
    return values[..., 0], np.concatenate(gradients, axis=2)


def standard_errors(model: ConstantRates, found: Summits) -> Array:
    """Of the logs of the rates, and then of the `totals`.

    For the totals, a parameter at a boundary is left free, as the truth may lie inside. The rates
    have the inverse of the observed information, times the sandwich's factor under recycling.
    """
    inside = found.point.copy()
    inside[:, : 2 + model.loses_tags] = np.minimum(inside[:, : 2 + model.loses_tags], _INSIDE)
    inside[:, 3:] = np.maximum(inside[:, 3:], 1e-6)
    chain = _FateChain(model, inside)
    fixed = np.zeros(found.held.shape, dtype=bool)
    fixed[:, 2] = not model.loses_tags
    on_rates = _inverse(chain.information, found.held)[:, :, :3]
    on_totals = _inverse(chain.information, fixed) @ totals(inside, chain.occasions)[1].swapaxes(
        1, 2
    )
    variances = chain.variances(np.concatenate([on_rates, on_totals], axis=2))
    factor = variances[:, :3] / on_rates[:, range(3), range(3)] if model.recycles.any() else 1
    variances[:, :3] = factor * _inverse(found.information, found.held)[:, range(3), range(3)]
    return np.sqrt(variances)


def _inverse(information: Array, held: Array) -> Array:
    scaled, scale = restricted(np.nan_to_num(information), held)
    return np.linalg.inv(scaled + 1e-11 * np.eye(held.shape[1])) * scale[:, None] * scale[..., None]


@dataclass(frozen=True, eq=False)
class _FateChain:
    model: ConstantRates
    points: Array

    @property
    def occasions(self) -> int:
        return int(self.model.statistics.firsts.shape[2])

    @cached_property
    def information(self) -> Array:
        """Expected, in the fitted population."""
        steps, never = self._chances.steps[0], self._chances.never[0]
        left = self._released[..., -2::-1]
        at_risk = left[..., ::-1].cumsum(axis=-1)[..., ::-1]
        information = cross(self._firsts.jacobian, 1 / self._firsts.means)
        information[:, :3, :3] += cross(self._scores[0], at_risk[:, :, :, None] * steps)
        information[:, :3, :3] += cross(self._scores[1], left * never)
        return information

    def variances(self, influence: Array) -> Array:
        """`influence` turns scores into errors, as (batch, coordinates, rates and totals)."""
        batch, groups, occasions = self._firsts.means.shape
        seen, never = (
            (own.reshape(batch, -1, 3) @ influence[:, :3]).reshape(*own.shape[:-1], -1)
            for own in self._scores
        )
        new = self._firsts.jacobian @ influence[:, None] / self._firsts.means[..., None]
        present = np.eye(occasions, influence.shape[2], 4)
        lived = present.cumsum(axis=0)
        survival, capture = np.exp(self.points[:, :2, None]).swapaxes(0, 1)
        after = np.zeros((batch, groups, 3, occasions, influence.shape[2]))
        in_pool = np.zeros((batch, groups, occasions + 1, influence.shape[2]))
        total = np.zeros((batch, influence.shape[2]))

        def visit(visits: Array, *fates: tuple[Array, Array]) -> Array:
            """Each pair is the chances of some fates, and the sums that they lead to."""
            mean = sum((chances[..., None, :] @ sums)[..., 0, :] for chances, sums in fates)
            square = sum((chances[..., None, :] @ sums**2)[..., 0, :] for chances, sums in fates)
            spread = visits[..., None] * (square - mean**2)
            total[:] += spread.reshape(batch, -1, total.shape[1]).sum(axis=1)
            return np.asarray(mean)

        for at in reversed(range(occasions)):
            if left := occasions - 1 - at:
                counted, gone = lived[at:] - lived[at], never[:, :, :, left - 1, None]
                onward = seen[..., :left, :] + after[:, :, None, :, at + 1 :] - counted[1:]
                steps = self._chances.steps[0, ..., :left].reshape(batch, groups, 3, -1)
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
        """The chances, by lag, of being last alive (from 0) or back among the untagged (from 1)."""
        missed, lost = (own[..., : left + 1] for own in self._chances.unseen)
        survival, lag = np.exp(self.points[:, 0, None, None, None]), np.arange(left + 1)
        recycles = self.model.recycles[:, None, None]
        unseen = missed + lost.cumsum(axis=-1) * ~recycles
        last_alive = survival**lag * unseen * (1 - survival * (lag < left))
        return last_alive, (survival**lag * lost * recycles)[..., 1:]

    @cached_property
    def _chances(self) -> CellProbabilities:
        return self.model.chances(self.points, 4)

    @cached_property
    def _firsts(self) -> FirstCaptures:
        carried = self._chances.carried_over(self.model.doubles, self.model.recycles)
        return FirstCaptures.at(carried, self.points)

    @cached_property
    def _scores(self) -> list[Array]:
        """Of the steps, and of never being seen again, with the rates on the last axis."""
        return [
            np.moveaxis(np.where(own[0] > 0, own[SLOPES] / own[0], 0), 0, -1)
            for own in (self._chances.steps, self._chances.never)
        ]

    @cached_property
    def _shares(self) -> Array:
        """Of first captures, as (batch, groups, tags, occasions)."""
        doubles = self.model.doubles
        return np.stack([0 * doubles, 1 - doubles, doubles], axis=2)

    @cached_property
    def _released(self) -> Array:
        released = self._shares * self._firsts.means[:, :, None]
        for at in range(self.occasions - 1):
            steps = self._chances.steps[0, ..., : self.occasions - 1 - at]
            released[..., at + 1 :] += (released[:, :, :, None, at, None] * steps).sum(axis=2)
        return released

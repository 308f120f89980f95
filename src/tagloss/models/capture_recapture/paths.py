"""One animal's path through the study, as a Markov chain, and what follows from it.

An animal is either untagged at an occasion, or has just been let go. From there its next event is
one of a few `outcomes`. Running the chain forward gives expected or simulated counts. Running it
back gives the variance of any sum along the path, such as an estimate's error. That holds where one
animal makes several histories, and the inverse of the information does not.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import NEITHER
from tagloss.models.capture_recapture.likelihood import StepsLikelihood
from tagloss.models.capture_recapture.study import Releases, Study

Split = Callable[[Array, Array], Array]
"""Shares out animals (...) by chances (..., outcomes): in expectation, or at random."""


@dataclass(frozen=True, eq=False)
class Run:
    """What becomes of a population. The leading axes are those of the populations run."""

    entered: Array  # (..., groups, occasions)
    alive: Array
    untagged: Array
    released: Array  # (..., groups, cohorts, occasions, states)
    counts: Array  # (..., cells, strata)


@dataclass(frozen=True, eq=False)
class Rewards:
    """What an animal adds to each of several sums, which are on the last axis."""

    cell: Array  # (cells, strata, sums), for each cell that it falls in
    alive: Array  # (groups, occasions, sums)
    entering: Array


def every_release(likelihood: StepsLikelihood) -> StepsLikelihood:
    """The same model with a stratum for each possible release, and every tag read."""
    study = replace(likelihood.study, outcomes=tuple(likelihood.study.states), unread=0.0)
    groups, _, occasions = study.shape
    group, cohort, at, state = np.indices((*study.shape, len(study.states))).reshape(4, -1)
    releases = Releases(group, cohort, at, at, np.array(study.states)[state])
    counts = np.zeros((1, occasions * (len(study.states) + 1) + 1, len(at) + groups))
    return replace(
        likelihood, counts=counts, outcomes=counts.shape[1], study=study, releases=releases
    )


@dataclass(frozen=True, eq=False)
class Paths:
    """`likelihood` has every release."""

    likelihood: StepsLikelihood
    coefficients: Array

    @property
    def study(self) -> Study:
        return self.likelihood.study

    def run(self, size: Array, split: Split) -> Run:
        """For superpopulations of `size`, which is (..., groups)."""
        (_, cohorts, occasions), states = self.study.shape, len(self.study.states)
        entered = split(size, self.study.entries(self._values))
        untagged, alive = entered.copy(), np.zeros_like(entered)
        released = np.zeros((*size.shape, cohorts, occasions, states), dtype=entered.dtype)
        steps = np.zeros((*released.shape, occasions * states + 1))
        firsts = np.zeros(entered.shape)
        for at in range(occasions):
            new = split(untagged[..., at], self._from_pool[:, at])
            released[..., min(at, cohorts - 1), at, :] += new[..., :states]
            firsts[..., at] = new[..., : states + 1].sum(axis=-1)
            untagged[..., at + 1 : at + 2] += new[..., states + 1, None]
            fates = split(released[..., at, :], self._from_release[:, :, at])
            kept, removed, _, lost = np.split(fates, self._edges, axis=-1)
            steps[..., at, :, :-1] = kept + removed
            steps[..., at, :, -1] = released[..., at, :] - (kept + removed).sum(axis=-1)
            kept = kept.reshape(*kept.shape[:-1], occasions, states)
            released += (
                kept.sum(axis=-1).swapaxes(-1, -2) if self.study.retagging else kept.sum(axis=-3)
            )
            untagged += lost.sum(axis=(-3, -2))
            later = np.arange(occasions)
            alive += fates.sum(axis=(-3, -2)) @ ((later > at) & (later <= self._through[:, None]))
        counts = np.zeros((*size.shape[:-1], *self.likelihood.counts.shape[1:]))
        steps = steps.reshape(*size.shape[:-1], -1, steps.shape[-1]).swapaxes(-1, -2)
        counts[..., : steps.shape[-2], : steps.shape[-1]] = steps
        counts[..., steps.shape[-2] :, steps.shape[-1] :] = firsts.swapaxes(-1, -2)
        return Run(entered, alive + untagged, untagged, released, counts)

    def expect(self, size: Array) -> Run:
        return self.run(size, lambda animals, chances: animals[..., None] * chances)

    def covariance(self, expected: Run, rewards: Rewards) -> Array:
        """Of the sums over a population: each visit adds the variance of what is then to come."""
        (groups, cohorts, occasions), states = self.study.shape, len(self.study.states)
        sums, last = rewards.cell.shape[-1], occasions * states
        size = expected.released.size
        steps = (
            rewards.cell[: last + 1, :size]
            .swapaxes(0, 1)
            .reshape(*expected.released.shape, -1, sums)
        )
        firsts, lived = rewards.cell[last + 1 :, size:].swapaxes(0, 1), rewards.alive.cumsum(axis=1)
        after_release = np.zeros((groups, cohorts, occasions, states, sums))
        in_pool, total = np.zeros((groups, occasions + 1, sums)), np.zeros((sums, sums))

        def visit(visits: Array, chances: Array, values: Array) -> Array:
            mean = (chances[..., None, :] @ values)[..., 0, :]
            gaps = (values - mean[..., None, :]) * np.sqrt(visits[..., None] * chances)[..., None]
            total[:] += gaps.reshape(-1, sums).T @ gaps.reshape(-1, sums)
            return mean

        for at in reversed(range(occasions)):
            seen, never = steps[:, :, at, :, :-1], steps[:, :, at, :, -1:]
            onward = after_release.reshape(groups, cohorts, 1, last, sums)
            if self.study.retagging:
                onward = after_release.swapaxes(2, 3).repeat(states, axis=3)
            unseen = np.broadcast_to(never, (*never.shape[:3], occasions, sums))
            values = np.concatenate(
                [seen + onward, seen, unseen, unseen + in_pool[:, None, None, :-1]], axis=3
            )
            values += (lived[:, self._through] - lived[:, [at]])[:, None, None]
            chances = self._from_release[:, :, at]
            after_release[:, :, at] = visit(expected.released[:, :, at], chances, values)
            caught = firsts[:, [at]]
            values = np.concatenate(
                [
                    caught + after_release[:, min(at, cohorts - 1), at],
                    caught,
                    in_pool[:, [at + 1]],
                    0 * caught,
                ],
                axis=1,
            )
            in_pool[:, at] = rewards.alive[:, at] + visit(
                expected.untagged[:, at], self._from_pool[:, at], values
            )
        entries = self.study.entries(self._values)
        visit(expected.entered.sum(axis=1), entries, in_pool[:, :-1] + rewards.entering)
        return total

    @cached_property
    def _values(self) -> dict[str, Array]:
        linear = self.likelihood.predictors.linear(self.coefficients[None])
        return dict(self.likelihood.named([own[0] for own in linear]))

    @cached_property
    def _edges(self) -> Array:
        occasions, states = self.study.shape[2], len(self.study.states)
        return np.cumsum([occasions * states, occasions * states, occasions])

    @cached_property
    def _through(self) -> Array:
        """For each outcome of a release, the last occasion with the animal alive and tagged."""
        occasions = np.arange(self.study.shape[2])
        seen = occasions.repeat(len(self.study.states))
        return np.concatenate([seen, seen, occasions, occasions - 1])

    @cached_property
    def _rates(self) -> tuple[Array, Array]:
        """Survival, which ends with the study, and capture."""
        survival = np.exp(self.study.log_survival(self._values))
        survival[..., -1] = 0
        return survival, np.exp(self.study.log_capture(self._values)[0])

    @cached_property
    def _from_pool(self) -> Array:
        """(groups, occasions, outcomes): let go in each state, removed, still untagged, or dead."""
        study = self.study
        survival, caught = study.untagged(self._rates[0]), study.untagged(self._rates[1], lag=1)
        released = study.released[..., study.states]
        rest = [
            caught * np.maximum(1 - released.sum(axis=-1), 0),
            (1 - caught) * survival,
            (1 - caught) * (1 - survival),
        ]
        return np.concatenate([caught[..., None] * released, np.stack(rest, axis=-1)], axis=-1)

    @cached_property
    def _from_release(self) -> Array:
        """(groups, cohorts, occasions, states, outcomes). By the occasion at which it happens: seen
        in each state and let go; the same, but removed; last alive; or back among the untagged."""
        study, (survival, capture) = self.study, self._rates
        groups, cohorts, occasions = study.shape
        moves = study.transitions(self._values)
        shape = (groups, cohorts, occasions, len(study.states))
        unseen = np.zeros((*shape, 4))
        seen, last, lost = (
            np.zeros((*shape, occasions, 4)),
            np.zeros((*shape, occasions)),
            np.zeros((*shape, occasions)),
        )
        for j in range(occasions):
            lost[..., j] = unseen[..., NEITHER] * study.recycles[:, None, None, None]
            unseen[..., NEITHER] -= lost[..., j]
            seen[..., j, :] = (
                unseen * (capture[:, :, j, None] * study.visible[:, None])[:, :, None, None]
            )
            unseen -= seen[..., j, :]
            unseen[:, :, j] = np.eye(4)[study.states]
            lives = survival[:, :, j, None, None]
            last[..., j] = unseen.sum(axis=-1) * (1 - lives)
            unseen = (unseen * lives[..., None]) @ moves[:, :, j, None]
        seen, kept = seen[..., study.states], study.kept[:, None, None, None, :, None]
        parts = [(seen * share).reshape(*shape, -1) for share in (kept, 1 - kept)]
        chances = np.maximum(np.concatenate([*parts, last, lost], axis=-1), 0)
        return chances / chances.sum(axis=-1, keepdims=True)

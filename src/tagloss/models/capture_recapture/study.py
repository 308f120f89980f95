"""What a Jolly-Seber model takes as given, and the rates that its parameters make."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import NEITHER, UNREAD
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG, log_expit
from tagloss.inference.predictors import Values


@dataclass(frozen=True, eq=False)
class Releases:
    """Animals let go at occasion `at`, whose tags were last known at `known` to be in `state`."""

    group: Array
    cohort: Array
    known: Array
    at: Array
    state: Array


@dataclass(frozen=True, eq=False)
class Study:
    """A group is the animals that share their covariates and their kind of mark.

    Parameters come as (..., slots, groups x cohorts x occasions), and rates go out as (..., groups,
    cohorts, occasions). A rate for an interval stands at the occasion that starts it.
    """

    intervals: Array  # with a spare one after the last occasion
    cohorts: int  # 1, unless a rate depends on when an animal was tagged
    permanent: Array  # by group
    recycles: Array  # by group: an animal that loses its last tag is tagged again as new
    released: Array  # (groups, occasions, states): the shares of first captures let go in each
    kept: Array  # (groups, occasions): the share of recaptures let go
    outcomes: tuple[int, ...]  # the states that a capture can show
    unread: float  # the share of recaptures whose tags were not read
    identical: bool
    retagging: bool
    counts_new: bool  # first captures are modelled, so abundance is estimated

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.permanent), self.cohorts, len(self.intervals)

    @property
    def recycling(self) -> bool:
        return bool(self.recycles.any())

    @property
    def states(self) -> list[int]:
        return [state for state in self.outcomes if state != UNREAD]

    @property
    def visible(self) -> Array:
        """(groups, states): whether an animal in that state is recognised."""
        return (np.arange(4) != NEITHER) | self.permanent[:, None]

    def log_survival(self, values: Values) -> Array:
        if "survival" not in values:
            return np.zeros(self.shape)
        return log_expit(self._spread(values["survival"])[..., 0, :, :, :]) * self.intervals

    def log_capture(self, values: Values) -> tuple[Array, Array]:
        """Of being caught, and of being missed."""
        logit = self._spread(values["capture"])[..., 0, :, :, :]
        return log_expit(logit), log_expit(-logit)

    def untagged(self, rate: Array, *, lag: int = 0) -> Array:
        """(..., groups, occasions). An untagged animal has the rate of the most recently tagged."""
        occasions = np.arange(len(self.intervals))
        return rate[..., np.clip(occasions - lag, 0, self.cohorts - 1), occasions]

    def entries(self, values: Values) -> Array:
        """Each occasion's share of a group. `entry` is a rate, against those there at the first."""
        weights = np.zeros(self.shape[::2])
        if "entry" in values:
            rate = LOG.inverse(cs.clip(self._spread(values["entry"])[..., 0, :, 0, :], 100))
            weights = rate * np.roll(self.intervals, 1)
        weights[..., 0] = 1
        return weights / weights.sum(axis=-1, keepdims=True)

    def transitions(self, values: Values) -> Array:
        """The chances of each tag state after an interval, as (..., state before, state after).

        `retention` has a slot for each tag beside its partner, then for each alone. With k and l a
        tag's chances of being kept and lost, and d the dependence, a pair's outcomes are in the
        proportions k1 k2 : k1 l2 : l1 k2 : l1 l2 d, and a lone tag's are k : l d.
        """
        if "retention" not in values:
            return np.broadcast_to(np.eye(4), (*self.shape, 4, 4))
        log_kept = log_expit(self._spread(values["retention"])) * self.intervals
        kept, lost = (np.moveaxis(own, -4, 0) for own in (cs.exp(log_kept), -cs.expm1(log_kept)))
        (k1, k2, a1, a2), (l1, l2, m1, m2) = (own[np.arange(4) % len(own)] for own in (kept, lost))
        factor = np.ones(())
        if "dependence" in values:
            factor = LOG.inverse(cs.clip(self._spread(values["dependence"])[..., 0, :, :, :], 100))
        neither, first, second = l1 * l2 * factor, k1 * l2, l1 * k2
        weights = np.zeros((*neither.shape, 4, 4), dtype=neither.dtype)
        weights[..., 0, 0], weights[..., 0, 3], weights[..., 3, 3] = k1 * k2, neither, 1
        weights[..., 0, 1], weights[..., 0, 2] = (
            (first + second, 0) if self.identical else (first, second)
        )
        weights[..., 1, 1], weights[..., 1, 3] = a1, m1 * factor
        weights[..., 2, 2], weights[..., 2, 3] = a2, m2 * factor
        return weights / weights.sum(axis=-1, keepdims=True)

    def _spread(self, predictor: Array) -> Array:
        return predictor.reshape(*predictor.shape[:-1], *self.shape)

"""The Jolly-Seber likelihood with tag loss, in cells.

A history splits into steps, as the tags are known at each capture. An animal let go at occasion a
is next seen at b, in some tag state, with the chance

    S(a) ... S(b - 1) x (1 - p(a + 1)) ... (1 - p(b - 1)) x p(b) x [its tags going to that state],

or is never seen again. A group's first captures fall among the occasions in proportion to those
that `population` expects. That is the Poisson model with each superpopulation at its maximum, which
is the number of histories over the number expected per animal (Malcolm-White et al. 2020).

Each of the three factors is differentiated by the complex step in just the coefficients that it
has.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.histories.symbols import UNREAD
from tagloss.inference import complex_step as cs
from tagloss.inference.likelihood import Likelihood, difference_step
from tagloss.inference.predictors import Values
from tagloss.models.capture_recapture.population import course
from tagloss.models.capture_recapture.study import Releases, Study

_TIMING, _TAGS = ("survival", "capture"), ("retention", "dependence")
_ELEMENTS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class _Slopes:
    """The log probabilities, and each factor's derivatives as (batch, coefficients, ...)."""

    steps: Array  # (batch, releases, occasions, outcomes)
    timing: Array
    tags: Array
    firsts: Array  # (batch, groups, occasions)
    of_firsts: Array


@dataclass(frozen=True, eq=False)
class StepsLikelihood(Likelihood):
    """The strata are the releases, and then any groups. A release's cells run through the occasions
    and their outcomes, and then "never". A group's cells, one for each occasion, come after those.

    The coefficients of survival and capture come first, then those of the tags, then the entries.
    """

    study: Study
    releases: Releases

    def log_probabilities(self, coefficients: Array) -> Array:
        steps, firsts = self._logs(self.predictors.linear(coefficients))
        return self._as_cells(steps, np.log(_never(steps)), firsts, -np.inf)

    def jacobian(self, coefficients: Array) -> Array:
        own = self._slopes(coefficients)
        steps = np.zeros((len(coefficients), self.predictors.size, *own.steps.shape[1:]))
        timing, tags = self.columns(_TIMING), self.columns(_TAGS)
        steps[:, timing], steps[:, tags] = own.timing[..., None], own.tags
        falls = np.einsum("bkrjs,brjs->bkr", steps, np.exp(own.steps))
        never = np.where(_never(own.steps) > 0, _never(own.steps), np.inf)
        return self._as_cells(steps, -falls / never[:, None], own.of_firsts, 0)

    def value(self, coefficients: Array, members: Array) -> Array:
        batches = self._batches(members, 2)
        return np.concatenate(
            [self._total(self.predictors.linear(coefficients[b]), c) for b, c in batches]
        )

    def change_at(
        self, linear: Sequence[Array], position: int, pattern_of: Array, tried: Array, end: float
    ) -> Array:
        patterns = np.append(np.flatnonzero(tried), -1)
        moved = list(linear)
        moved[position] = np.where(pattern_of == patterns[:, None, None], end, linear[position])
        moved = [np.broadcast_to(own, (len(patterns), *own.shape[1:])) for own in moved]
        totals, change = (
            self._total(moved, tuple(own[:1] for own in self._split)),
            np.zeros(len(tried)),
        )
        change[tried] = totals[:-1] - totals[-1]
        return change

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        if not observed:
            return self._score(coefficients, members, with_information=True)
        batch, size = coefficients.shape
        widths = difference_step(coefficients)
        shifts = np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])
        moved = (coefficients[:, None] + widths[:, None] * shifts).reshape(
            batch * len(shifts), size
        )
        scores = self._score(moved, members.repeat(len(shifts)), with_information=False)[0]
        scores = scores.reshape(batch, len(shifts), size)
        information = (scores[:, 1 + size :] - scores[:, 1 : 1 + size]) / (2 * widths[:, :, None])
        return scores[:, 0], (information + information.transpose(0, 2, 1)) / 2

    def in_directions(self, coefficients: Array, columns: slice) -> Values:
        """The parameters as (directions, batch, ...), with a complex step in each column."""
        values, size = {}, columns.stop - columns.start
        linear = self.predictors.linear(coefficients)
        for block, own, real in zip(
            self.predictors.blocks, self.predictors.columns, linear, strict=True
        ):
            values[block.name] = real[None]
            if columns.start <= own.start < own.stop <= columns.stop:
                steps = np.zeros((size, 1, *block.offset.shape))
                steps[own.start - columns.start : own.stop - columns.start, 0] = (
                    block.matrix.transpose(1, 0, 2)
                )
                values[block.name] = cs.join(real, cs.STEP * steps)
        return values

    def named(self, linear: Sequence[Array]) -> Values:
        return {block.name: own for block, own in zip(self.predictors.blocks, linear, strict=True)}

    def columns(self, names: Sequence[str]) -> slice:
        pairs = zip(self.predictors.blocks, self.predictors.columns, strict=True)
        own = [columns for block, columns in pairs if block.name in names]
        return slice(own[0].start, own[-1].stop) if own else slice(0, 0)

    @cached_property
    def _split(self) -> tuple[Array, ...]:
        """The counts seen again, never seen again, and first caught."""
        size, occasions = len(self.releases.at), self.study.shape[2]
        never = occasions * len(self.study.outcomes)
        seen = (
            self.counts[:, :never, :size]
            .transpose(0, 2, 1)
            .reshape(len(self.counts), size, occasions, -1)
        )
        return (
            seen,
            self.counts[:, never, :size],
            self.counts[:, never + 1 :, size:].transpose(0, 2, 1),
        )

    def _batches(self, members: Array, width: int) -> Iterator[tuple[slice, tuple[Array, ...]]]:
        step = max(1, _ELEMENTS_AT_ONCE // (max(1, width) * self._split[0][0].size))
        for start in range(0, len(members), step):
            own = slice(None) if len(self.counts) == 1 else members[start : start + step]
            yield slice(start, start + step), tuple(part[own] for part in self._split)

    def _as_cells(self, steps: Array, never: Array, firsts: Array, empty: float) -> Array:
        cells, size = (
            np.full((*never.shape[:-1], *self.counts.shape[1:]), empty, float),
            never.shape[-1],
        )
        last = steps.shape[-2] * steps.shape[-1]
        cells[..., :last, :size] = steps.reshape(*never.shape, last).swapaxes(-1, -2)
        cells[..., last, :size] = never
        if self.study.counts_new:
            cells[..., last + 1 :, size:] = firsts.swapaxes(-1, -2)
        return cells

    def _log_timing(self, values: Values) -> Array:
        """Of being next caught at each occasion, for an animal that stays recognisable."""
        caught, missed = self.study.log_capture(values)
        survived, own = self.study.log_survival(values), self.releases
        so_far = (survived + missed).cumsum(axis=-1)
        arrives = so_far - survived - missed + caught
        leaves = (so_far - survived)[..., own.group, own.cohort, own.at]
        return arrives[..., own.group, own.cohort, :] - leaves[..., None]

    def _log_tags(self, values: Values) -> Array:
        """Of showing each outcome at each occasion, given that it was recognised when let go."""
        study, own = self.study, self.releases
        if "retention" not in values:
            return np.zeros((1, 1, 1))
        moves = study.transitions(values)[..., own.group, own.cohort, :, :, :]
        moves = np.where(
            (np.arange(study.shape[2]) < own.known[:, None])[:, :, None, None], np.eye(4), moves
        )
        states = [np.broadcast_to(np.eye(4)[own.state, None], (*moves.shape[:-3], 1, 4))]
        for interval in range(study.shape[2] - 1):
            states.append(states[-1] @ moves[..., interval, :, :])
        shown = np.concatenate(states, axis=-2) * study.visible[own.group, None]
        if UNREAD not in study.outcomes:
            return cs.log(shown[..., study.states])
        recognised = shown.sum(axis=-1, keepdims=True)
        shown = np.concatenate(
            [shown[..., study.states] * (1 - study.unread), recognised * study.unread], -1
        )
        return cs.log(shown) - cs.log(recognised[..., np.arange(len(own.at)), own.at, None, :])

    def _log_firsts(self, values: Values) -> Array:
        if not self.study.counts_new:
            return np.zeros((0, 0))
        expected = course(self.study, values, follow_tagged=self.study.recycling).first_captures
        return cs.log(expected / expected.sum(axis=-1, keepdims=True))

    def _joined(self, timing: Array, tags: Array) -> Array:
        later = np.arange(self.study.shape[2]) > self.releases.at[:, None]
        return np.where(later[:, :, None], timing[..., None] + tags, -np.inf)

    def _logs(self, linear: Sequence[Array]) -> tuple[Array, Array]:
        values = self.named(linear)
        return self._joined(self._log_timing(values), self._log_tags(values)), self._log_firsts(
            values
        )

    def _total(self, linear: Sequence[Array], counts: tuple[Array, ...]) -> Array:
        (steps, firsts), (seen, unseen, new) = self._logs(linear), counts
        total = np.where(seen > 0, seen * steps, 0).sum(axis=(1, 2, 3))
        total += np.where(unseen > 0, unseen * np.log(_never(steps)), 0).sum(axis=1)
        return total + np.where(new > 0, new * firsts, 0).sum(axis=(-2, -1))

    def _differentiate(
        self, function: Callable[[Values], Array], coefficients: Array, columns: slice, axes: int
    ) -> tuple[Array, Array]:
        """A factor with this many `axes` of its own, and its derivatives."""
        found = function(self.in_directions(coefficients, columns))
        shape = (max(1, columns.stop - columns.start), len(coefficients), *found.shape[-axes:])
        found = np.broadcast_to(found, shape)
        slopes = np.where(np.isfinite(found.real), found.imag / cs.STEP, 0)
        return found[0].real, slopes[: columns.stop - columns.start].swapaxes(0, 1)

    def _slopes(self, coefficients: Array) -> _Slopes:
        timing, of_timing = self._differentiate(
            self._log_timing, coefficients, self.columns(_TIMING), 2
        )
        tags, of_tags = self._differentiate(self._log_tags, coefficients, self.columns(_TAGS), 3)
        every = slice(0, self.predictors.size)
        firsts, of_firsts = self._differentiate(self._log_firsts, coefficients, every, 2)
        steps = self._joined(timing, tags)
        of_tags = np.broadcast_to(of_tags, (*of_tags.shape[:2], *steps.shape[1:]))
        return _Slopes(steps, of_timing, of_tags, firsts, of_firsts)

    def _score(
        self, coefficients: Array, members: Array, *, with_information: bool
    ) -> tuple[Array, Array]:
        size = self.predictors.size
        score, information = np.zeros(coefficients.shape), np.zeros((len(coefficients), size, size))
        timing, tags = self.columns(_TIMING), self.columns(_TAGS)
        for batch, (seen, unseen, new) in self._batches(members, size):
            own = self._slopes(coefficients[batch])
            p, never = np.exp(own.steps), _never(own.steps)
            pull = seen - np.where(unseen > 0, unseen / never, 0)[..., None, None] * p
            score[batch] = (_flat(own.of_firsts) * _flat(new[:, None])).sum(axis=-1)
            score[batch, timing] += (
                _flat(own.timing) @ _flat(pull.sum(axis=-1)[:, None]).swapaxes(1, 2)
            )[..., 0]
            score[batch, tags] += (_flat(own.tags) @ _flat(pull[:, None]).swapaxes(1, 2))[..., 0]
            if with_information:
                trials = seen.sum(axis=(2, 3)) + unseen
                expected = trials[..., None, None] * p
                falls = np.zeros((len(p), size, p.shape[1]))
                falls[:, timing] = (own.timing * p.sum(axis=-1)[:, None]).sum(axis=-1)
                falls[:, tags] = (own.tags * p[:, None]).sum(axis=(-2, -1))
                total = _cross(falls, falls, np.where(never > 1e-14, trials / never, 0))
                total += _cross(
                    own.of_firsts, own.of_firsts, new.sum(-1, keepdims=True) * np.exp(own.firsts)
                )
                total[:, timing, timing] += _cross(own.timing, own.timing, expected.sum(axis=-1))
                total[:, tags, tags] += _cross(own.tags, own.tags, expected)
                mixed = _flat(own.timing) @ _flat(
                    (own.tags * expected[:, None]).sum(axis=-1)
                ).swapaxes(1, 2)
                total[:, timing, tags] += mixed
                total[:, tags, timing] += mixed.swapaxes(1, 2)
                information[batch] = total
        return score, information


def _never(steps: Array) -> Array:
    return np.maximum(1 - np.exp(steps).sum(axis=(-2, -1)), 0)


def _flat(slopes: Array) -> Array:
    return slopes.reshape(*slopes.shape[:2], math.prod(slopes.shape[2:]))


def _cross(first: Array, second: Array, weights: Array) -> Array:
    return _flat(first * weights[:, None]) @ _flat(second).swapaxes(1, 2)

"""The likelihood of a table of returns: a multinomial for each release.

An animal is recovered in a period with the chance of surviving to that year, times the period's
recovery rate, times that of its tags: q for a single tag; q^2 or 2 q (1 - q) for two, or one, of a
pair. q is `initial` times the retention of the time since release. So retention and survival are
estimated together, as Fabrizio et al. (1999) call for. "Never recovered" is what is left.

The log probabilities are sums along the years of `rates`, so only those are differentiated by the
complex step, and the cost grows with the square of the years, not their cube.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.likelihood import Likelihood, observed_information

_ELEMENTS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Evidence:
    """Outside estimates of -log retention, as a normal likelihood. A row picks each one's logit."""

    rows: Array
    centres: Array  # (data sets, estimates)
    precision: Array

    def gap(self, coefficients: Array, members: Array) -> Array:
        centres = self.centres if len(self.centres) == 1 else self.centres[members]
        return np.logaddexp(0, -coefficients @ self.rows.T) - centres

    def value(self, coefficients: Array, members: Array) -> Array:
        gap = self.gap(coefficients, members)
        return -((gap @ self.precision) * gap).sum(axis=1) / 2

    def derivatives(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        slopes = np.expm1(-np.logaddexp(0, -coefficients @ self.rows.T))[:, :, None] * self.rows
        weighted = self.precision @ slopes
        gap = self.gap(coefficients, members)
        return -(gap[:, None, :] @ weighted)[:, 0], slopes.transpose(0, 2, 1) @ weighted


@dataclass(frozen=True, eq=False)
class ReturnsLikelihood(Likelihood):
    """The predictors' strata are the (releases, years) of `open`.

    The cells run through the tags lost (none, then one), the years and their parts; then "never".
    Inside, arrays are (..., tags lost, parts, releases, years).
    """

    open: Array  # from the year of release on
    double: Array  # by release
    elapsed: Array  # the share of its year at which each part's retention is taken
    evidence: Evidence | None = None

    def redrawn(self, counts: Array, random: np.random.Generator) -> Likelihood:
        if (known := self.evidence) is None:
            return self.with_counts(counts)
        centres = random.multivariate_normal(
            known.centres[0], np.linalg.inv(known.precision), len(counts)
        )
        return replace(self, counts=counts, evidence=replace(known, centres=centres))

    def log_probabilities(self, coefficients: Array) -> Array:
        log_p = self._logs(self.predictors.value(self.predictors.linear(coefficients)))[0]
        return self._as_cells(log_p, np.log(_never(log_p)))

    def jacobian(self, coefficients: Array) -> Array:
        log_p, _, slopes, _ = self._slopes(self.predictors.linear(coefficients))
        falls = (np.exp(log_p)[:, None] * slopes).sum(axis=(2, 3, 5))
        return self._as_cells(slopes, -falls / _never(log_p)[:, None])

    def value(self, coefficients: Array, members: Array) -> Array:
        total = np.zeros(len(coefficients))
        for batch, seen, unseen in self._batches(members, 4):
            total[batch] = self._total(self.predictors.linear(coefficients[batch]), seen, unseen)
        return total + (self.evidence.value(coefficients, members) if self.evidence else 0)

    def change_at(
        self, linear: Sequence[Array], position: int, pattern_of: Array, tried: Array, end: float
    ) -> Array:
        seen, unseen = (part[:1] for part in self._split)
        change, current = np.zeros(len(tried)), self._total(linear, seen, unseen)[0]
        for pattern in np.flatnonzero(tried):
            moved = list(linear)
            moved[position] = np.where(pattern_of == pattern, end, linear[position])
            change[pattern] = self._total(moved, seen, unseen)[0] - current
        return change

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        score = np.zeros(coefficients.shape)
        information = np.zeros((*coefficients.shape, coefficients.shape[1]))
        for batch, seen, unseen in self._batches(members, self.predictors.size):
            linear = self.predictors.linear(coefficients[batch])
            log_p, loss, slopes, loss_slopes = self._slopes(linear)
            p, never = np.exp(log_p), _never(log_p)
            # The animals never seen, scaled up to the release that they imply.
            implied = np.where(unseen > 0, unseen / never, 0)
            pull = seen - implied[:, None, None, :, None] * p
            size = implied if observed else seen.sum(axis=(1, 2, 4)) + unseen
            flat = slopes.reshape(*slopes.shape[:2], -1)
            score[batch] = (flat @ pull.reshape(len(p), -1, 1))[..., 0]
            falls = np.einsum("bkspcy,bspcy->bkc", slopes, p)
            information[batch] = _square(flat, size[:, None, None, :, None] * p)
            information[batch] += _square(falls, np.where(size > 0, size / never, 0))
            if observed:
                information[batch] += self._curvature(linear, pull, loss, loss_slopes)
        if self.evidence:
            more = self.evidence.derivatives(coefficients, members)
            score, information = score + more[0], information + more[1]
        return score, (information + information.transpose(0, 2, 1)) / 2

    @property
    def _states(self) -> int:
        return 2 if self.double.any() else 1

    @cached_property
    def _split(self) -> tuple[Array, Array]:
        releases, years = self.open.shape
        seen = self.counts[:, :-1].reshape(-1, self._states, years, len(self.elapsed), releases)
        return np.ascontiguousarray(seen.transpose(0, 1, 3, 4, 2)), self.counts[:, -1]

    def _batches(self, members: Array, width: int) -> Iterator[tuple[slice, Array, Array]]:
        seen, unseen = self._split
        step = max(1, _ELEMENTS_AT_ONCE // (max(1, width) * seen[0].size))
        for start in range(0, len(members), step):
            own = slice(None) if len(seen) == 1 else members[start : start + step]
            yield slice(start, start + step), seen[own], unseen[own]

    def _as_cells(self, recovered: Array, never: Array) -> Array:
        cells = np.moveaxis(recovered, -1, -3).reshape(*never.shape[:-1], -1, never.shape[-1])
        return np.concatenate([cells, never[..., None, :]], axis=-2)

    def _total(self, linear: Sequence[Array], seen: Array, unseen: Array) -> Array:
        log_p = self._logs(self.predictors.value(linear))[0]
        never = _never(log_p)
        total = np.where(seen > 0, seen * log_p, 0).sum(axis=(1, 2, 3, 4))
        total += np.where(unseen > 0, unseen * np.log(never), 0).sum(axis=1)
        return np.where((never >= 0).all(axis=1), total, -np.inf)

    def _sums(self, rates: Array) -> tuple[Array, Array | None]:
        """The log chance with no tag loss, and -log q; or their derivatives, as both are sums."""
        rates = rates.reshape(*rates.shape[:-1], *self.open.shape)
        parts = len(self.elapsed)
        whole = _before(rates[..., :1, :, :]) + rates[..., 1 : 1 + parts, :, :]
        if rates.shape[-3] == 1 + parts:
            return whole, None
        yearly, at_once = rates[..., -2:-1, :, :], rates[..., -1:, :, :]
        return whole, _before(yearly) + self.elapsed[:, None, None] * yearly + at_once.cumsum(-1)

    def _logs(self, rates: Array) -> tuple[Array, Array | None]:
        whole, loss = self._sums(rates)
        log_p, double = [whole], self.double[:, None]
        if loss is not None:
            one_left = np.where(double, np.log(-2 * np.expm1(-loss)) - loss, -np.inf)
            log_p = [whole - (1 + double) * loss, whole + one_left][: self._states]
        return np.where(self.open, np.stack(log_p, axis=-4), -np.inf), loss

    def _in_loss(self, loss: Array) -> Array:
        """The slope of each state's log probability in -log q."""
        kept = np.broadcast_to(-1.0 - self.double[:, None], loss.shape)
        return np.stack([kept, _odds_kept(loss) - 1][: self._states], axis=-4)

    def _slopes(self, linear: Sequence[Array]) -> tuple[Array, Array | None, Array, Array | None]:
        rates, slopes = self.predictors.derivatives(linear)
        (log_p, loss), (whole, loss_slopes) = (
            self._logs(rates),
            self._sums(self.predictors.chain(slopes)),
        )
        slopes_of_logs = whole[:, :, None]
        if loss is not None and loss_slopes is not None:
            slopes_of_logs = slopes_of_logs + self._in_loss(loss)[:, None] * loss_slopes[:, :, None]
        return log_p, loss, slopes_of_logs, loss_slopes

    def _curvature(
        self, linear: list[Array], pull: Array, loss: Array | None, loss_slopes: Array | None
    ) -> Array:
        """Minus the log probabilities' second derivatives, weighted by `pull`."""
        by_part, extra = pull.sum(axis=1), np.zeros(())
        pulls = [_after(by_part.sum(axis=1, keepdims=True)), by_part]
        if loss is not None and loss_slopes is not None:
            on_loss = (pull * self._in_loss(loss)).sum(axis=1)
            total = on_loss.sum(axis=1, keepdims=True)
            within = (on_loss * self.elapsed[:, None, None]).sum(axis=1, keepdims=True)
            pulls += [_after(total) + within, _after(total) + total]
            if self._states == 2:
                flat = loss_slopes.reshape(*loss_slopes.shape[:2], -1)
                extra = _square(flat, pull[:, 1] * _odds_kept(loss) * (1 + _odds_kept(loss)))
        on_rates = np.concatenate(pulls, axis=1).reshape(len(pull), -1, self.open.size)
        return observed_information(self.predictors, linear, on_rates) + extra


def _never(log_p: Array) -> Array:
    return 1 - np.exp(log_p).sum(axis=(-4, -3, -1))


def _odds_kept(loss: Array) -> Array:
    return np.where(loss > 1e-90, 1 / np.expm1(loss), 0)


def _square(slopes: Array, weights: Array) -> Array:
    return (slopes * weights.reshape(len(weights), 1, -1)) @ slopes.transpose(0, 2, 1)


def _before(values: Array) -> Array:
    """The sum over earlier years."""
    sums = np.zeros(values.shape)
    np.cumsum(values[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


def _after(values: Array) -> Array:
    return _before(values[..., ::-1])[..., ::-1]

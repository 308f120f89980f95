"""The likelihood of a table of returns: a multinomial for each release.

    log L = sum over releases of [sum of r log P  +  Y log(1 - sum of P)]  +  outside evidence
    log P = log A  +  log f  +  log T

Of a release, r are `returned` in a cell and Y are `not_returned`. A is the probability of being
alive in the area at the start of the year (see `at_large`), and f the recovery rate in that area,
fishery, fate and part of the year (see `brownie`, `instantaneous`).
T is that of the tags: q for a single tag, and q^2 or 2 q (1 - q) for two, or one, of a pair, where
q is a tag's retention since release. So retention and survival are estimated together, as Fabrizio
et al. (1999) call for.

Only one year's rates are differentiated by the complex step, once for each distinct release-year.
The rest is exact algebra, so the cost grows with the square of the years and not their cube.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array, run_starts
from tagloss.inference.likelihood import Likelihood, observed_information
from tagloss.models.tag_return.at_large import (
    OneArea,
    SeveralAreas,
    sum_after,
    sum_before,
    weighted_square,
)
from tagloss.models.tag_return.outside.evidence import Evidence
from tagloss.models.tag_return.rates import Outputs

_ELEMENTS_AT_ONCE = 200_000  # keeps the work near the processor's cache
_WITHIN_RELEASE = (-6, -5, -4, -3, -1)  # every axis of a cell but that of releases


@dataclass(frozen=True, eq=False)
class Releases:
    """The releases, and the years for which each is followed, as (releases, ages)."""

    first_year: Array  # from 0
    double: Array
    home: Array  # the area
    followed: Array
    stratum: Array  # of the predictors, which have one for each distinct release-year
    years: int


@dataclass(frozen=True, eq=False)
class _Forward:
    """The probabilities of the cells, and the steps that led to them."""

    log_p: Array
    at_large: OneArea | SeveralAreas
    loss: Array | None  # -log q

    @cached_property
    def p(self) -> Array:
        return np.exp(self.log_p)

    @cached_property
    def never(self) -> Array:
        """The probability of never being returned, by release."""
        return 1 - self.p.sum(axis=_WITHIN_RELEASE)

    def log_likelihood(self, returned: Array, not_returned: Array) -> Array:
        """An empty cell adds nothing, even where its probability is 0."""
        r_log_p = np.where(returned > 0, returned * self.log_p, 0).sum(axis=_WITHIN_RELEASE)
        y_log_never = np.where(not_returned > 0, not_returned * np.log(self.never), 0)
        possible = (self.never >= 0).all(axis=1)
        return np.where(possible, (r_log_p + y_log_never).sum(axis=1), -np.inf)


@dataclass(frozen=True, eq=False)
class _Derivatives:
    log_p: Array
    at_large: Array
    loss: Array | None
    rates: dict[str, Array]


@dataclass(frozen=True, eq=False)
class ReturnsLikelihood(Likelihood):
    """The cells run through tags lost, areas, fisheries, fates, years and parts; then "never".

    Inside, arrays are (..., tags lost, areas, fisheries and fates, parts, releases, ages).
    """

    releases: Releases
    outputs: Outputs
    evidence: tuple[Evidence, ...] = ()

    def redrawn(self, counts: Array, random: np.random.Generator) -> Likelihood:
        evidence = tuple(source.redrawn(len(counts), random) for source in self.evidence)
        return replace(self, counts=counts, evidence=evidence)

    def log_probabilities(self, coefficients: Array) -> Array:
        forward = self._forward(self.predictors.value(self.predictors.linear(coefficients)))
        return self._as_cells(forward.log_p, np.log(forward.never), -np.inf)

    def jacobian(self, coefficients: Array) -> Array:
        forward, derivatives = self._differentiate(self.predictors.linear(coefficients))
        d_never = -_d_recovered(forward, derivatives) / forward.never[:, None]
        return self._as_cells(derivatives.log_p, d_never, 0.0)

    def value(self, coefficients: Array, members: Array) -> Array:
        total = np.zeros(len(coefficients))
        for batch, returned, not_returned in self._batches(members, 4):
            total[batch] = self._log_likelihood(
                self.predictors.linear(coefficients[batch]), returned, not_returned
            )
        return total + sum(source.value(coefficients, members) for source in self.evidence)

    def change_at(
        self, linear: Sequence[Array], position: int, pattern_of: Array, tried: Array, end: float
    ) -> Array:
        returned, not_returned = (part[:1] for part in self._split)
        change, current = (
            np.zeros(len(tried)),
            self._log_likelihood(linear, returned, not_returned)[0],
        )
        for pattern in np.flatnonzero(tried):
            moved = list(linear)
            moved[position] = np.where(pattern_of == pattern, end, linear[position])
            change[pattern] = self._log_likelihood(moved, returned, not_returned)[0] - current
        return change

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        score = np.zeros(coefficients.shape)
        information = np.zeros((*coefficients.shape, coefficients.shape[1]))
        for batch, returned, not_returned in self._batches(members, self.predictors.size):
            linear = self.predictors.linear(coefficients[batch])
            forward, derivatives = self._differentiate(linear)
            p, never = forward.p, forward.never
            # The animals not returned, scaled up to the release that they imply.
            implied = np.where(not_returned > 0, not_returned / never, 0)
            residual = returned - _by_release(implied) * p
            size = implied if observed else returned.sum(axis=_WITHIN_RELEASE) + not_returned
            d_log_p = self._followed(derivatives.log_p, axes=2)
            score[batch] = (d_log_p @ self._followed(residual)[:, :, None])[..., 0]
            information[batch] = weighted_square(d_log_p, self._followed(_by_release(size) * p))
            information[batch] += weighted_square(
                _d_recovered(forward, derivatives), np.where(size > 0, size / never, 0)
            )
            if observed:
                information[batch] += self._curvature(linear, residual, forward, derivatives)
        for source in self.evidence:
            more_score, more_information = source.derivatives(coefficients, members)
            score, information = score + more_score, information + more_information
        return score, (information + information.transpose(0, 2, 1)) / 2

    def _log_likelihood(
        self, linear: Sequence[Array], returned: Array, not_returned: Array
    ) -> Array:
        return self._forward(self.predictors.value(linear)).log_likelihood(returned, not_returned)

    def _forward(self, outputs: Array) -> _Forward:
        rates = self._by_name(outputs)  # "survival" is log S, and "recovery" is log f
        at_large: OneArea | SeveralAreas = OneArea(rates["survival"])
        if self.outputs.sizes.areas > 1:
            at_large = SeveralAreas(rates["survival"], rates["movement"], self.releases.home)
        log_p = _over_cells(at_large.log_alive) + rates["recovery"]
        loss = _loss_since_release(rates)
        if loss is not None:
            # With retention q = exp(-loss), none is lost with q^2 (or q), and one with 2q (1 - q).
            double = self.releases.double[:, None]
            one_left = np.where(double, np.log(-2 * np.expm1(-loss)) - loss, -np.inf)
            log_p = log_p + self._by_tags_lost(-(1 + double) * loss, one_left)  # log T
        return _Forward(np.where(self.releases.followed, log_p, -np.inf), at_large, loss)

    def _differentiate(self, linear: Sequence[Array]) -> tuple[_Forward, _Derivatives]:
        outputs, by_slot = self.predictors.derivatives(linear)
        forward, d_rates = self._forward(outputs), self._by_name(self.predictors.chain(by_slot))
        d_at_large = forward.at_large.derivatives(d_rates["survival"], d_rates["movement"])
        d_log_p = d_rates.pop("recovery")
        d_log_p += _over_cells(d_at_large)
        d_loss = _loss_since_release(d_rates)
        if forward.loss is not None and d_loss is not None:
            in_loss = self._d_tags_d_loss(forward.loss)[:, None]
            d_log_p = d_log_p + in_loss * d_loss[:, :, None, None, None]
        return forward, _Derivatives(d_log_p, d_at_large, d_loss, d_rates)

    def _curvature(
        self, linear: list[Array], residual: Array, forward: _Forward, derivatives: _Derivatives
    ) -> Array:
        """Minus the log probabilities' second derivatives, weighted by the residuals."""
        on_recovery, d_rates = residual.sum(axis=1), derivatives.rates
        (on_survival, *on_movement), covariance = forward.at_large.backward(
            on_recovery.sum(axis=(2, 3)),
            derivatives.at_large,
            d_rates["survival"],
            d_rates["movement"],
        )
        weights, information = [on_survival, on_recovery, *on_movement], -covariance
        if forward.loss is not None and derivatives.loss is not None:
            on_loss = (residual * self._d_tags_d_loss(forward.loss)).sum(axis=(1, 2, 3))
            weights += [sum_after(on_loss.sum(axis=1)), on_loss]
            if self._tag_states == 2:
                odds = _odds_kept(forward.loss)
                one_left = residual[:, 1].sum(axis=(1, 2)) * odds * (1 + odds)
                information = information + weighted_square(derivatives.loss, one_left)
        cells = self.releases.stratum.size
        on_outputs = np.concatenate([w.reshape(len(residual), -1, cells) for w in weights], axis=1)
        order, starts = self._in_order_of_strata
        on_strata = np.add.reduceat(on_outputs[..., order], starts, axis=-1)
        return information + observed_information(self.predictors, linear, on_strata)

    def _by_name(self, outputs: Array) -> dict[str, Array]:
        """Spread the rates, or their derivatives, from the strata to the releases and ages."""
        rates = {"movement": np.zeros(0)} | {
            name: outputs[..., rows, :].take(self.releases.stratum, axis=-1)
            for name, rows in self.outputs.slices.items()
        }
        areas, fisheries, fates, parts = self.outputs.sizes
        batch, grid = outputs.shape[:-2], self.releases.stratum.shape
        shape = (*batch, 1, areas, fisheries * fates, parts, *grid)
        rates["recovery"] = rates["recovery"].reshape(shape)
        if areas > 1:
            rates["movement"] = rates["movement"].reshape(*batch, areas, areas, *grid)
        return rates

    def _followed(self, by_cell: Array, axes: int = 1) -> Array:
        """Keep the first `axes`, and list along one more the cells of years that are followed."""
        grid = self.releases.followed.ravel()
        flat = by_cell.reshape(*by_cell.shape[:-2], len(grid))
        kept = flat.compress(grid, axis=-1)
        return kept.reshape(*kept.shape[:axes], math.prod(kept.shape[axes:]))

    def _by_tags_lost(self, none_lost: Array, one_lost: Array) -> Array:
        return np.stack([none_lost, one_lost][: self._tag_states], axis=1)[:, :, None, None]

    def _d_tags_d_loss(self, loss: Array) -> Array:
        """The derivative of log T in -log q."""
        none_lost = np.broadcast_to(-1.0 - self.releases.double[:, None], loss.shape)
        return self._by_tags_lost(none_lost, _odds_kept(loss) - 1)

    @cached_property
    def _tag_states(self) -> int:
        return 2 if self.releases.double.any() else 1

    @cached_property
    def _in_order_of_strata(self) -> tuple[Array, Array]:
        stratum = self.releases.stratum.ravel()
        order = np.argsort(stratum, kind="stable")
        return order, np.flatnonzero(run_starts(stratum[order]))

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        """The release, age and year of each release-year that is followed."""
        release, age = np.nonzero(self.releases.followed)
        return release, age, self.releases.first_year[release] + age

    @cached_property
    def _split(self) -> tuple[Array, Array]:
        areas, fisheries, fates, parts = self.outputs.sizes
        front = (len(self.counts), self._tag_states, areas, fisheries * fates)
        by_year = self.counts[:, :-1].reshape(*front, self.releases.years, parts, -1)
        returned, (release, age, year) = (
            np.zeros((*front, parts, *self.releases.stratum.shape)),
            self._cells,
        )
        returned[..., release, age] = np.moveaxis(by_year, -3, -1)[..., release, year]
        return returned, self.counts[:, -1]

    def _as_cells(self, recovered: Array, never: Array, elsewhere: float) -> Array:
        release, age, year = self._cells
        by_year = np.full((*recovered.shape[:-1], self.releases.years), elsewhere)
        by_year[..., release, year] = recovered[..., release, age]
        cells = np.moveaxis(by_year, -1, -3).reshape(*never.shape[:-1], -1, never.shape[-1])
        return np.concatenate([cells, never[..., None, :]], axis=-2)

    def _batches(self, members: Array, width: int) -> Iterator[tuple[slice, Array, Array]]:
        returned, not_returned = self._split
        size = max(1, width) * returned[0].size * self.outputs.sizes.areas
        step = max(1, _ELEMENTS_AT_ONCE // size)
        for start in range(0, len(members), step):
            data_sets = slice(None) if len(returned) == 1 else members[start : start + step]
            yield slice(start, start + step), returned[data_sets], not_returned[data_sets]


def _loss_since_release(rates: dict[str, Array]) -> Array | None:
    if "loss_in_year" not in rates:
        return None
    return sum_before(rates["loss_in_year"]) + rates["loss_by_part"]


def _d_recovered(forward: _Forward, derivatives: _Derivatives) -> Array:
    """The derivative of the probability of ever being recovered, by release."""
    return np.einsum("bklsopra,blsopra->bkr", derivatives.log_p, forward.p)


def _over_cells(by_area: Array) -> Array:
    return by_area[..., None, :, None, None, :, :]


def _by_release(values: Array) -> Array:
    return values[:, None, None, None, None, :, None]


def _odds_kept(loss: Array) -> Array:
    return np.where(loss > 1e-90, 1 / np.expm1(loss), 0)

"""A quick form of the likelihood's derivatives, for tags that are lost independently.

A step's outcome is then from an exponential family, in which each tag's loss has the natural
parameter log((1 - q) / q). The score in that is the losses less their mean, and the information is
their covariance. With L = -log q, its derivative is dL / (1 - q), so only L needs differentiating.
This is a fast path only: tests hold it to the complex step through `two_tags`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.likelihood import Likelihood, observed_information
from tagloss.inference.predictors import Function, Values
from tagloss.models.shedding.likelihood.two_tags import as_observed, independent_outcomes

_LOST = np.array([[0.0, 0, 1, 1], [0, 1, 0, 1]])  # by tag and outcome
_HELD = 1 - _LOST


@dataclass(frozen=True, eq=False)
class IndependentTagsLikelihood(Likelihood):
    """`loss` gives L as (..., 2 tags, strata)."""

    loss: Function

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        score = np.zeros(coefficients.shape)
        information = np.zeros((*coefficients.shape, coefficients.shape[1]))
        for batch, part, counts in self._pieces(members):
            inner = replace(part, function=self.loss)
            linear = inner.linear(coefficients[batch])
            loss, derivatives = inner.derivatives(linear)
            excess, variance, covariance = self._moments(loss, counts, part.data)
            gone = -np.expm1(-loss)
            per_gone = np.where(gone > 1e-300, 1 / gone, 0)
            by_tag = inner.chain(derivatives) * per_gone[:, None]
            jacobian = by_tag.reshape(len(loss), part.size, loss[0].size)
            score[batch] += (jacobian @ excess.reshape(len(loss), -1, 1))[..., 0]
            if observed:
                variance = variance + excess * np.exp(-loss)
                information[batch] += observed_information(inner, linear, excess * per_gone)
            weighted = by_tag * variance[:, None]
            if covariance is not None:
                weighted += by_tag[:, :, ::-1] * covariance[:, None, None]
            information[batch] += weighted.reshape(jacobian.shape) @ jacobian.transpose(0, 2, 1)
        return score, (information + information.transpose(0, 2, 1)) / 2

    def _moments(
        self, loss: Array, counts: Array, data: Values
    ) -> tuple[Array, Array, Array | None]:
        """Give each tag's losses less their mean, their variance, and the two tags' covariance."""
        p = np.exp(as_observed(independent_outcomes(loss, data["carried"]), data))
        losing, holding, animals = _LOST @ p, _HELD @ p, counts.sum(axis=1)
        both, first, second, neither = p.transpose(1, 0, 2)
        return (
            (_LOST @ counts) * holding - (_HELD @ counts) * losing,
            animals[:, None] * losing * holding,
            animals * (both * neither - first * second),
        )


@dataclass(frozen=True, eq=False)
class SharedHazardLikelihood(IndependentTagsLikelihood):
    """`loss` gives one L for both tags, so a step is one or two trials with the same odds."""

    def value(self, coefficients: Array, members: Array) -> Array:
        total = np.zeros(len(coefficients))
        for batch, part, trials in self._pieces(members):
            inner = replace(part, function=self.loss)
            loss = inner.value(inner.linear(coefficients[batch]))[:, 0]
            lost, held, constant = trials.transpose(1, 0, 2)
            gone, weight = -np.expm1(-loss), _weight(part.data)
            terms = np.where(lost > 0, lost * np.log(gone), 0) - held * loss + constant
            total[batch] += (terms - (lost + held) * np.log1p((weight - 1) * gone)).sum(axis=1)
        return total

    def _moments(self, loss: Array, counts: Array, data: Values) -> tuple[Array, Array, None]:
        lost, held = counts[:, :1], counts[:, 1:2]
        kept, odds = np.exp(-loss), _weight(data) * -np.expm1(-loss)
        losing, holding = odds / (odds + kept), kept / (odds + kept)
        return lost * holding - held * losing, (lost + held) * losing * holding, None

    @cached_property
    def _sufficient(self) -> Array:
        """Trials lost, trials held, and the log-likelihood's constant part.

        Each tag is a trial; but an animal with no permanent mark is one, as a tag has to stay.
        """
        data, (two, first, second, none) = self.predictors.data, self.counts.transpose(1, 0, 2)
        lost = data["carried"].all(axis=0) * (first + second + none) + none
        held = two + data["permanent"] * (two + first + second)
        constant = (self.counts * np.nan_to_num(data["ways"], neginf=0)).sum(axis=1)
        return np.stack([lost, held, constant], axis=1)


def _weight(data: Values) -> Array:
    """A trial's odds of a loss, over (1 - q) / q."""
    return np.where(data["permanent"], 1, 2 * data.get("ratio", 1))

"""A quick form of the likelihood's derivatives, for independent tags that share one hazard.

A step is then one or two trials whose odds of a loss are a multiple of (1 - q) / q. With
L = -log q, the score in L is (losses - their mean) / (1 - q) and its information is their
variance / (1 - q)^2, so only L needs differentiating. This is a fast path only: tests hold it to
the probabilities of `two_tags`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.likelihood import Likelihood, observed_information
from tagloss.inference.predictors import Function, Values


@dataclass(frozen=True, eq=False)
class SharedHazardLikelihood(Likelihood):
    """`loss` gives L as (..., 1, strata)."""

    loss: Function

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

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        score = np.zeros(coefficients.shape)
        information = np.zeros((*coefficients.shape, coefficients.shape[1]))
        for batch, part, trials in self._pieces(members):
            inner = replace(part, function=self.loss)
            linear = inner.linear(coefficients[batch])
            loss, derivatives = inner.derivatives(linear)
            kept, gone = np.exp(-loss[:, 0]), -np.expm1(-loss[:, 0])
            lost, held, odds = trials[:, 0], trials[:, 1], _weight(part.data) * gone
            losing, holding = odds / (odds + kept), kept / (odds + kept)
            excess, variance = lost * holding - held * losing, (lost + held) * losing * holding
            per_gone = np.where(gone > 1e-300, 1 / gone, 0)
            jacobian = inner.chain(derivatives)[:, :, 0] * per_gone[:, None]
            score[batch] += (jacobian @ excess[:, :, None])[..., 0]
            if observed:
                variance = variance + excess * kept
                residual = (excess * per_gone)[:, None]
                information[batch] += observed_information(inner, linear, residual)
            information[batch] += (jacobian * variance[:, None]) @ jacobian.transpose(0, 2, 1)
        return score, (information + information.transpose(0, 2, 1)) / 2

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

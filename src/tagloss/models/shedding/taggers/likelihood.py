"""The beta-binomial and beta likelihoods of a batch, by its mean m and its precision p."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.design.specification import Parameter
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.links import LOG, LOGIT
from tagloss.inference.predictors import Function, Values

MEAN = Parameter("mean", LOGIT)
PRECISION = Parameter("precision", LOG, may_be_zero=False)


def beta_binomial(values: Values, data: Values) -> Array:
    """The log probability that y of n animals have one tag, without the binomial coefficient:

        B(y + m p, n - y + (1 - m) p) / B(m p, (1 - m) p).

    The variance is 1 + (n - 1) / (p + 1) times the binomial's, to which it falls as p grows.
    """
    mean, other = LOGIT.inverse(values["mean"]), LOGIT.inverse(-values["mean"])
    precision, lost, size = cs.exp(cs.clip(values["precision"], 100)), data["lost"], data["size"]
    return (
        _log_rising(mean, precision, lost)
        + _log_rising(other, precision, size - lost)
        - _log_rising(np.ones(()), precision, size)
    )


def beta(values: Values, data: Values) -> Array:
    """The log density of a share y under the beta distribution with shapes m p and (1 - m) p.

    This is the regression that Gaertner and Hallier (2015) fit, in their section 2.2.1.
    """
    precision = LOG.inverse(values["precision"])
    a, b = precision * LOGIT.inverse(values["mean"]), precision * LOGIT.inverse(-values["mean"])
    constant = cs.log_gamma(precision) - cs.log_gamma(a) - cs.log_gamma(b)
    return constant + (a - 1) * np.log(data["share"]) + (b - 1) * np.log1p(-data["share"])


def _log_rising(share: Array, precision: Array, terms: Array) -> Array:
    """The sum of log(share + i / precision) for i below `terms`."""
    x = share * precision
    direct = cs.log_gamma(x + terms) - cs.log_gamma(x) - terms * cs.log(precision)
    # Stirling's series, as the two log-gammas cancel when the precision is high.
    series = terms * (cs.log(share) - 1) + (x + terms - 0.5) * cs.log1p(terms / x)
    series = series + _stirling(x + terms) - _stirling(x)
    return np.where(terms == 0, 0, np.where(x.real > 50, series, direct))


def _stirling(x: Array) -> Array:
    inverse = 1 / x
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square / 1260))


def _beta_binomial_information(mean: Array, precision: Array, data: Values) -> tuple[Array, Array]:
    """Give the information that the first two moments imply."""
    size, binomial = data["size"], data["size"] * mean * (1 - mean)
    inflation = 1 + (size - 1) / (precision + 1)
    response = (inflation - 1) / inflation * precision / (precision + 1)
    return binomial / inflation, response**2 / 2 * binomial / (1 + binomial)


def _beta_information(mean: Array, precision: Array, _data: Values) -> tuple[Array, Array]:
    from scipy.special import polygamma

    a, b, total = (
        x**2 * polygamma(1, x) for x in (mean * precision, (1 - mean) * precision, precision)
    )
    return a * (1 - mean) ** 2 + b * mean**2, a + b - total


@dataclass(frozen=True)
class Distribution:
    """`information` is near the expected information on each link, with no cross term."""

    log_density: Function
    information: Callable[[Array, Array, Values], tuple[Array, Array]]


DISTRIBUTIONS = {
    "beta-binomial": Distribution(beta_binomial, _beta_binomial_information),
    "beta": Distribution(beta, _beta_information),
}


@dataclass(frozen=True, eq=False)
class BatchLikelihood(Likelihood):
    """A batch is a stratum of one cell, so its expected information has to be supplied.

    That only guides the search. Standard errors come from the observed information.
    """

    distribution: Distribution

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        score, information = super().derivatives(coefficients, members, observed=observed)
        if observed:
            return score, information
        predictors = self.predictors
        mean, precision = predictors.linear(coefficients)
        natural = LOGIT.inverse(mean), np.exp(np.clip(precision, -100, 100))
        counts = self.counts if len(self.counts) == 1 else self.counts[members]
        information = np.zeros(information.shape)
        parts = self.distribution.information(*natural, predictors.data)
        for block, columns, part in zip(predictors.blocks, predictors.columns, parts, strict=True):
            information[:, columns, columns] = (block.matrix * part * counts) @ block.matrix[0].T
        return score, information

"""The log-likelihood with the normal log density of the random effects added."""

from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.likelihood import Likelihood


@dataclass(frozen=True, eq=False)
class Penalty:
    """constant + tilt . coefficients - sum of precision x coefficient^2 / 2.

    `precision` is 1 / sd^2 for a group's effect and 0 for any other coefficient. The other two
    terms stand for the Laplace approximation's log determinant, which is nearly linear.
    """

    precision: Array
    tilt: Array
    constant: float = 0.0


@dataclass(frozen=True, eq=False)
class Penalised:
    likelihood: Likelihood
    penalty: Penalty

    def value(self, coefficients: Array, members: Array) -> Array:
        penalty = self.penalty
        added = coefficients @ penalty.tilt - coefficients**2 @ penalty.precision / 2
        return self.likelihood.value(coefficients, members) + added + penalty.constant

    def derivatives(
        self, coefficients: Array, members: Array, *, observed: bool
    ) -> tuple[Array, Array]:
        score, information = self.likelihood.derivatives(coefficients, members, observed=observed)
        precision = self.penalty.precision
        return score + self.penalty.tilt - precision * coefficients, information + np.diag(
            precision
        )

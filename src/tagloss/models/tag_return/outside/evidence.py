"""Terms of the log-likelihood that come from outside the returns.

Each has `rows` that turn the coefficients into the linear predictors that it speaks of. Its data
have a row for each data set, as in a bootstrap, or one row for all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import printable
from tagloss.data.columns.covariates import level_key
from tagloss.inference.design.levels import describe_level, plain


@dataclass(frozen=True, eq=False)
class NormalEvidence:
    """log L = -(x - centre)' precision (x - centre) / 2, where x is the linear predictor.

    For `shares`, x is instead -log of the share that has the predictor as its logit.
    """

    parameter: str
    rows: Array
    centres: Array
    precision: Array
    shares: bool = True

    def redrawn(self, size: int, random: np.random.Generator) -> Self:
        covariance = np.linalg.inv(self.precision)
        return replace(self, centres=random.multivariate_normal(self.centres[0], covariance, size))

    def value(self, coefficients: Array, members: Array) -> Array:
        gap = self._gap(coefficients, members)[0]
        return -((gap @ self.precision) * gap).sum(axis=1) / 2

    def derivatives(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        gap, derivative = self._gap(coefficients, members)
        jacobian = derivative[:, :, None] * self.rows
        weighted = self.precision @ jacobian
        return -(gap[:, None, :] @ weighted)[:, 0], jacobian.transpose(0, 2, 1) @ weighted

    def _gap(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        """x - centre, and the derivative of x in the predictor."""
        predictor, centres = coefficients @ self.rows.T, _for_members(self.centres, members)
        if not self.shares:
            return predictor - centres, np.ones(predictor.shape)
        minus_log = np.logaddexp(0, -predictor)
        return minus_log - centres, np.expm1(-minus_log)


@dataclass(frozen=True, eq=False)
class SeededTags:
    """log L = sum of returned x log(reporting) + (planted - returned) x log(1 - reporting)."""

    rows: Array
    planted: Array
    returned: Array

    parameter = "reporting"

    def redrawn(self, size: int, random: np.random.Generator) -> Self:
        planted = self.planted.astype(np.int64)
        returned = random.binomial(planted, self.returned[0] / planted, (size, len(planted)))
        return replace(self, returned=returned)

    def value(self, coefficients: Array, members: Array) -> Array:
        logit, returned = coefficients @ self.rows.T, _for_members(self.returned, members)
        log_reported, log_unreported = -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
        return (returned * log_reported + (self.planted - returned) * log_unreported).sum(axis=1)

    def derivatives(self, coefficients: Array, members: Array) -> tuple[Array, Array]:
        reporting = np.exp(-np.logaddexp(0, -coefficients @ self.rows.T))
        score = (_for_members(self.returned, members) - self.planted * reporting) @ self.rows
        variance = self.planted * reporting * (1 - reporting)
        return score, (self.rows.T * variance[:, None, :]) @ self.rows


Evidence = NormalEvidence | SeededTags


def in_all_coefficients(matrix: Array, columns: slice, size: int) -> Array:
    """Widen rows of one design to all the coefficients of a model."""
    rows = np.zeros((len(matrix), size))
    rows[:, columns] = matrix
    return rows


def matching_level(
    levels: Sequence[Sequence[object]], wanted: dict[str, object], lack: str, remedy: str
) -> int:
    """The position of the level that has the `wanted` values, however they are spelled."""
    key = tuple(level_key(plain(value)) for value in wanted.values())
    keys = [tuple(level_key(plain(value)) for value in level) for level in levels]
    if key not in keys:
        raise InputError(f"{lack} where {printable(describe_level(wanted))}. {remedy}")
    return keys.index(key)


def _for_members(values: Array, members: Array) -> Array:
    return values if len(values) == 1 else values[members]

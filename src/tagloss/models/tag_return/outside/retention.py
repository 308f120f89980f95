"""Retention from outside the returns: a stated value, or a shedding fit."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import require_number
from tagloss.inference.design.design_matrix import Design
from tagloss.models.tag_return.outside.evidence import NormalEvidence, matching_level

Levels = Sequence[Mapping[str, object]]

_NO_RATE = "The shedding fit gives no rate"
_REMEDY = "Fit a model that covers these animals, or give --retention V."
_POINTS_IN_A_PART = 6
_MOST_COMPONENTS = 6
_NEGLIGIBLE_VARIANCE = 0.002  # as a share of the largest component's
_LEAST_LOSS = 1e-6


@dataclass(frozen=True, eq=False)
class ExternalRetention:
    """Yearly rates of loss, -log retention, by level of some categories."""

    levels: Levels
    rates: Array
    covariance: Array
    note: str
    warnings: Sequence[str] = ()

    @property
    def formula(self) -> str:
        return "~ " + (" * ".join(f"C(`{name}`)" for name in self.levels[0]) or "1")

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.rates.tobytes() + self.covariance.tobytes()).hexdigest()

    def evidence(self, design: Design, rows: Array) -> NormalEvidence:
        """`rows` has one for each of the design's patterns."""
        which = [level_of(self.levels, dict(level)) for _, level in design.patterns.iterrows()]
        covariance = self.covariance[np.ix_(which, which)]
        # Levels that share their coefficients vary together exactly.
        covariance = covariance + 1e-6 * np.diag(np.diag(covariance))
        return NormalEvidence(design.name, rows, self.rates[which][None], np.linalg.inv(covariance))


@dataclass(frozen=True, eq=False)
class RetentionCurve:
    """A tag's loss since release, -log retention, as (levels, ages, parts):

        loss x exp(sum over components of loading x z),   z standard normal

    The components are the principal ones of the shedding fit's error. Each z is a parameter with
    that normal likelihood, so the error reaches every estimate, and double tags can correct it.
    """

    levels: Levels
    loss: Array
    loadings: Array  # (components, levels, ages, parts)
    note: str
    warnings: Sequence[str] = ()

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.loss.tobytes() + self.loadings.tobytes()).hexdigest()

    def evidence(self, design: Design, rows: Array) -> NormalEvidence:
        size = len(rows)
        return NormalEvidence(design.name, rows, np.zeros((1, size)), np.eye(size), shares=False)


def level_of(levels: Levels, wanted: dict[str, object]) -> int:
    return matching_level([list(level.values()) for level in levels], wanted, _NO_RATE, _REMEDY)


def stated_value(retention: float, se: float) -> ExternalRetention:
    value = require_number("--retention", retention, above=0, most=1)
    se = require_number("--retention-se", se, above=0, most=0.5)
    note = f"Yearly retention is stated as {value:g}, with a standard error of {se:g}."
    return ExternalRetention(
        [{}], np.array([-math.log(value)]), np.array([[(se / value) ** 2]]), note
    )


def summarise_curve(
    retention_at: Callable[[Array], tuple[Levels, Array, Array]],
    years: int,
    months: Sequence[float],
) -> tuple[Levels, Array, Array]:
    """Reduce a curve to its mean over each part of each year, and the components of its error.

    `retention_at` takes tag ages, and gives the levels, the estimates and draws of them.
    """
    lengths = np.array(months) / 12
    within = (np.arange(_POINTS_IN_A_PART) + 0.5) / _POINTS_IN_A_PART
    in_year = (lengths.cumsum() - lengths)[:, None] + lengths[:, None] * within
    ages = np.arange(years)[:, None, None] + in_year
    levels, estimate, draws = retention_at(ages.ravel())

    def loss_of(retention: Array) -> Array:
        mean = retention.reshape(*retention.shape[:-1], *ages.shape).mean(axis=-1)
        return np.maximum(-np.log(np.maximum(mean, 1e-12)), _LEAST_LOSS)

    loss, drawn = loss_of(estimate), loss_of(draws)
    # With no loss seen, the estimate is 0 and could not be scaled, so the draws set the centre.
    loss = np.where(loss > _LEAST_LOSS, loss, np.median(drawn, axis=0))
    relative = (drawn / drawn.mean(axis=0)).reshape(len(drawn), -1)
    # This is the covariance of the logs of lognormal variables that have the draws' moments.
    covariance = np.log(np.maximum(relative.T @ relative / len(drawn), 1e-6))
    variances, axes = np.linalg.eigh(covariance)
    variances, axes = np.maximum(variances[::-1], 0), axes[:, ::-1]
    kept = int(
        np.clip((variances > _NEGLIGIBLE_VARIANCE * variances[0]).sum(), 1, _MOST_COMPONENTS)
    )
    loadings = (axes[:, :kept] * np.sqrt(variances[:kept])).T
    return levels, loss, loadings.reshape(kept, *loss.shape)

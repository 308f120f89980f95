"""What a family offers to simulation studies: data with a known truth, and estimates from them."""

import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.options import Options, schema
from tagloss.inference.estimate import Estimate, Labels
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.result import Result
from tagloss.report.results import Fit

# Replicates are drawn in runs of this many from one random stream. Changing it changes results.
PER_STREAM = 50

Target = tuple[str, Labels]  # a parameter and its level
Stream = tuple[np.random.Generator, int]  # and how many of its replicates are wanted
TrueValue = Callable[[str, Labels], float]  # NaN where the truth has no such quantity

NOT_CONVERGED = "the fit did not converge"
NOT_ESTIMABLE = "the data gave no finite estimate"
IN_PART = "only some of the parameters could be estimated"

DEFAULT = "default"  # the estimator that runs a command with no model option


class Expectation:
    """Stands in for a random generator, and gives the mean of each draw."""

    @staticmethod
    def binomial(size: Any, probability: Any) -> Array:
        return np.multiply(size, probability, dtype=float)

    @staticmethod
    def multinomial(size: Any, probabilities: Any) -> Array:
        return np.asarray(size)[..., None] * probabilities


Draws = np.random.Generator | Expectation


@dataclass(frozen=True)
class Estimator:
    """One of a family's `named` estimators; or with no `method`, the family's own command.

    With `headline`, the command is given `options` and no other model option, and only the first
    estimate of its answer is scored. With no options, that is the default analysis.
    """

    name: str
    method: str | None
    options: Mapping[str, Any] = field(default_factory=dict)
    interval: float | None = None  # in days, for an estimator that pools
    headline: bool = False

    @property
    def identity(self) -> dict[str, Any]:
        """The keys by which a stored checkpoint knows this estimator."""
        keys: dict[str, Any] = {
            "name": self.name,
            "method": self.method,
            "options": self.options,
            "interval": self.interval,
        }
        return keys | {"headline": True} if self.headline else keys


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One estimator on a batch. Each target has the rows of `scored`: NaN where a fit failed.

    `widths` holds the width of each replicate's confidence interval, where a command gave it.
    """

    scores: dict[Target, Array]
    failures: Counter[str]
    widths: dict[Target, Array] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"], sizes: Sequence[int]) -> "Outcomes":
        """Batches of these sizes, end to end. One in which every fit failed has no targets."""
        return cls(
            _end_to_end([part.scores for part in parts], [(4, size) for size in sizes]),
            sum((part.failures for part in parts), Counter()),
            _end_to_end([part.widths for part in parts], [(size,) for size in sizes]),
        )


def _end_to_end(
    parts: Sequence[Mapping[Target, Array]], shapes: Sequence[tuple[int, ...]]
) -> dict[Target, Array]:
    return {
        target: np.hstack(
            [
                part.get(target, np.full(shape, np.nan))
                for part, shape in zip(parts, shapes, strict=True)
            ]
        )
        for target in dict.fromkeys(target for part in parts for target in part)
    }


def joined_by_estimator(
    batches: Iterable[Sequence[Outcomes]], sizes: Sequence[int]
) -> list[Outcomes]:
    """Each batch has an entry for each estimator."""
    return [Outcomes.joined(parts, sizes) for parts in zip(*batches, strict=True)]


def scored(truth: Array | float, estimate: Array, se: Array, covered: Array) -> Array:
    """Stack them as (4, replicates). `covered` is 1 or 0, and NaN if there is no interval."""
    rows = np.array(np.broadcast_arrays(truth, estimate, se, covered), dtype=float)
    rows[1:, ~np.isfinite(rows[1])] = np.nan
    rows[2, np.isinf(rows[2])] = np.nan
    return rows


def covers(truth: Array | float, lower: Array, upper: Array) -> Array:
    return np.where(np.isnan(lower + upper + truth), np.nan, (lower <= truth) & (truth <= upper))


def covers_on_log_scale(truth: Array | float, estimate: Array, se: Array, z: float) -> Array:
    factor = np.exp(z * se / estimate)
    return covers(truth, estimate / factor, estimate * factor)


def covers_on_logit_scale(truth: Array | float, estimate: Array, se: Array, z: float) -> Array:
    odds, factor = estimate / (1 - estimate), np.exp(z * se / estimate / (1 - estimate))
    return covers(truth / (1 - truth), odds / factor, odds * factor)


def batch_outcomes(scores: dict[Target, Array], converged: Array | bool = True) -> Outcomes:
    missing = np.isnan([rows[1] for rows in scores.values()])
    nothing, converged = missing.all(axis=0), np.asarray(converged)
    reasons = {
        NOT_CONVERGED: nothing & ~converged,
        NOT_ESTIMABLE: nothing & converged,
        IN_PART: missing.any(axis=0) & ~nothing,
    }
    return Outcomes(scores, +Counter({why: int(failed.sum()) for why, failed in reasons.items()}))


class Trial(ABC):
    """One scenario. Making it checks the values of the truth."""

    named: ClassVar[Mapping[str, tuple[str, ...]]]  # its batched estimators, and their options
    options: ClassVar[tuple[str, ...]]  # those of its command that a study may set

    @abstractmethod
    def __init__(self, values: Mapping[str, Any]) -> None: ...

    @property
    @abstractmethod
    def headline(self) -> Target:
        """What is reported of an estimator that never gives an estimate."""

    @property
    @abstractmethod
    def estimates_each(self) -> int:
        """About how many one fit gives."""

    @abstractmethod
    def table(self, random: np.random.Generator) -> pd.DataFrame:
        """One data set, in a layout that the family's reader takes."""

    @abstractmethod
    def check(self, estimator: Estimator) -> None:
        """Refuse an estimator that these data could never support."""

    @abstractmethod
    def seconds(self, estimator: Estimator) -> float:
        """A rough cost of one replicate, by which batches are cut."""

    @abstractmethod
    def run(
        self, estimators: Sequence[Estimator], streams: Sequence[Stream], level: float
    ) -> list[Outcomes]:
        """Draw the replicates, and give every estimator the same ones."""


def command_keys(command: type[Options], reader: type[Options]) -> tuple[str, ...]:
    """The options of a command that an estimator may set. The truth decides those of its reader."""
    set_by_study = {"level", "replicates", "seed", "jobs", "scheduler", *schema(reader)}
    return tuple(name for name in schema(command) if name not in set_by_study)


def z_for(level: float) -> float:
    return IntervalSettings(level=level).z


Replicates = Iterable[tuple[pd.DataFrame, TrueValue]]


def fit_each(fit: Callable[[pd.DataFrame], Result], replicates: Replicates) -> Outcomes:
    """Fit one replicate at a time, just as a user would, and score every estimate."""

    def score(table: pd.DataFrame, true_value: TrueValue) -> Outcomes:
        result = fit(table)
        estimates = [estimate for estimate in result.estimates if not estimate.fixed]
        truths = [true_value(estimate.parameter, estimate.level) for estimate in estimates]
        return _one_replicate(estimates, truths, converged=result.converged)

    return _each(score, replicates)


def fit_headlines(fit: Callable[[pd.DataFrame], Fit], replicates: Replicates) -> Outcomes:
    """Fit one replicate at a time, and score the number that its first sentence gives.

    A headline that is for a time, which the data may choose, is set against the truth at that
    time: `true_value` is asked for the level `(("time", time),)`.
    """

    def score(table: pd.DataFrame, true_value: TrueValue) -> Outcomes:
        result = fit(table)
        if result.answer.empty:
            return Outcomes({}, Counter([NOT_ESTIMABLE if result.converged else NOT_CONVERGED]))
        row = result.answer.iloc[0]
        at = (("time", float(row["time"])),) if pd.notna(row.get("time")) else ()
        headline = Estimate(row["parameter"], *row[["estimate", "se", "lower", "upper"]])
        truth = true_value(headline.parameter, at)
        return _one_replicate([headline], [truth], converged=result.converged)

    return _each(score, replicates)


def _each(score: Callable[[pd.DataFrame, TrueValue], Outcomes], replicates: Replicates) -> Outcomes:
    parts = []
    for table, true_value in replicates:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "No model converged")
                parts.append(score(table, true_value))
        except InputError as error:
            parts.append(Outcomes({}, Counter([str(error)])))
    return Outcomes.joined(parts, [1] * len(parts))


def _one_replicate(
    estimates: Sequence[Estimate], truths: Sequence[float], *, converged: bool
) -> Outcomes:
    scores, widths = {}, {}
    for estimate, truth in zip(estimates, truths, strict=True):
        target = estimate.parameter, estimate.level
        numbers = [[estimate.estimate], [estimate.se], [estimate.lower], [estimate.upper]]
        value, se, lower, upper = np.array(numbers, dtype=float)
        scores[target] = scored(truth, value, se, covers(truth, lower, upper))
        widths[target] = np.where(np.isfinite(value), upper - lower, np.nan)
    return replace(batch_outcomes(scores, converged), widths=widths)

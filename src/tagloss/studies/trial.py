"""What a family offers to simulation studies: data with a known truth, and estimates from them."""

import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.inference.estimate import Labels
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.settings import IntervalSettings

# Replicates are drawn in runs of this many from one random stream. Changing it changes results.
PER_STREAM = 50

Target = tuple[str, Labels]  # a parameter and its level
Stream = tuple[np.random.Generator, int]  # and how many of its replicates are wanted
TrueValue = Callable[[str, Labels], float]  # NaN where the truth has no such quantity

NOT_CONVERGED = "the fit did not converge"
NOT_ESTIMABLE = "the data gave no finite estimate"
IN_PART = "only some of the parameters could be estimated"


class Expectation:
    """Stands in for a random generator, and gives the mean of each draw."""

    @staticmethod
    def binomial(size: Any, chance: Any) -> Array:
        return np.multiply(size, chance, dtype=float)

    @staticmethod
    def multinomial(size: Any, chances: Any) -> Array:
        return np.asarray(size)[..., None] * chances


Draws = np.random.Generator | Expectation


@dataclass(frozen=True)
class Estimator:
    """One of a family's `named` estimators; or with no `method`, the family's own command."""

    name: str
    method: str | None
    options: Mapping[str, Any] = field(default_factory=dict)
    interval: float | None = None  # in days, for an estimator that pools


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One estimator on a batch. Each target has the rows of `scored`: NaN where a fit failed."""

    scores: dict[Target, Array]
    failures: Counter[str]

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"], sizes: Sequence[int]) -> "Outcomes":
        """Batches of these sizes, end to end. One in which every fit failed has no targets."""
        scores = {
            target: np.hstack(
                [
                    part.scores.get(target, np.full((4, size), np.nan))
                    for part, size in zip(parts, sizes, strict=True)
                ]
            )
            for target in dict.fromkeys(target for part in parts for target in part.scores)
        }
        return cls(scores, sum((part.failures for part in parts), Counter()))


def joined_by_estimator(
    batches: Iterable[Sequence[Outcomes]], sizes: Sequence[int]
) -> list[Outcomes]:
    """Each batch has an entry for each estimator."""
    return [Outcomes.joined(own, sizes) for own in zip(*batches, strict=True)]


def scored(truth: Array | float, estimate: Array, se: Array, covered: Array) -> Array:
    """(4, replicates). `covered` is 1 if the interval holds the truth, and NaN if there is none."""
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
    missing = np.isnan([own[1] for own in scores.values()])
    nothing, converged = missing.all(axis=0), np.asarray(converged)
    reasons = {
        NOT_CONVERGED: nothing & ~converged,
        NOT_ESTIMABLE: nothing & converged,
        IN_PART: missing.any(axis=0) & ~nothing,
    }
    return Outcomes(scores, +Counter({why: int(own.sum()) for why, own in reasons.items()}))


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


def z_for(level: float) -> float:
    return IntervalSettings(level=level).z


def fit_each(
    fit: Callable[[pd.DataFrame], Result], replicates: Iterable[tuple[pd.DataFrame, TrueValue]]
) -> Outcomes:
    """One replicate at a time, just as a user would."""
    parts = [_fit_one(fit, *replicate) for replicate in replicates]
    return Outcomes.joined(parts, [1] * len(parts))


def _fit_one(
    fit: Callable[[pd.DataFrame], Result], table: pd.DataFrame, true_value: TrueValue
) -> Outcomes:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No model converged")
            result = fit(table)
    except InputError as error:
        return Outcomes({}, Counter([str(error)]))
    scores = {}
    for own in result.estimates:
        truth = true_value(own.parameter, own.level)
        if not own.fixed:
            estimate, se, lower, upper = np.array([[own.estimate, own.se, own.lower, own.upper]]).T
            covered = covers(truth, lower, upper)
            scores[own.parameter, own.level] = scored(truth, estimate, se, covered)
    return batch_outcomes(scores, result.converged)

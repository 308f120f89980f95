"""One reported number, with its uncertainty and its labels."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from tagloss.base.wording import printable
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.levels import describe_level, plain
from tagloss.inference.quantity import Quantity

Labels = tuple[tuple[str, str | int | float], ...]


@dataclass(frozen=True)
class ImputationVariance:
    """The two parts of a standard error, and the range over the ways of settling identities."""

    sampling_se: float
    doubt_se: float
    doubt_lower: float
    doubt_upper: float


@dataclass(frozen=True)
class Estimate:
    """All on the natural scale. NaN is unknown.

    `level` holds the categories, `at` the numeric covariates, and `interval` the method used.
    """

    parameter: str
    estimate: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    boundary: bool = False
    fixed: bool = False
    interval: str | None = None
    weak: bool = False
    level: Labels = ()
    at: Labels = ()
    time: float | None = None
    imputation_variance: ImputationVariance | None = None
    withheld: bool = False  # NaN on purpose, for a reason that its family gives in a warning

    @property
    def group(self) -> str:
        return describe_level(dict(self.level + self.at))

    @property
    def label(self) -> str:
        """The estimate's name as `--fix` spells it."""
        level = describe_level(dict(self.level))
        return printable(f"{self.parameter}[{level}]" if level else self.parameter)


def labelled(
    estimates: Iterable[Estimate],
    variables: Sequence[Variable],
    frame: pd.DataFrame,
    times: Sequence[float] | None,
) -> list[Estimate]:
    """Label estimates that follow the rows of `frame`, and within each row the `times`."""

    def labels(row: int, *, categorical: bool) -> Labels:
        names = [v.name for v in variables if v.categorical == categorical]
        return tuple((name, plain(frame[name].iloc[row])) for name in names)

    moments: Sequence[float | None] = times or ()
    places = [
        (labels(row, categorical=True), labels(row, categorical=False), time)
        for row in range(len(frame))
        for time in moments or [None]
    ]
    return [
        replace(estimate, level=level, at=at, time=time)
        for estimate, (level, at, time) in zip(estimates, places, strict=True)
    ]


def with_complements(quantity: Quantity, estimates: Sequence[Estimate]) -> Iterator[Estimate]:
    yield from estimates
    for estimate in estimates if quantity.complement else ():
        parts = estimate.imputation_variance and replace(
            estimate.imputation_variance,
            doubt_lower=1 - estimate.imputation_variance.doubt_upper,
            doubt_upper=1 - estimate.imputation_variance.doubt_lower,
        )
        yield replace(
            estimate,
            imputation_variance=parts,
            parameter=str(quantity.complement),
            estimate=1 - estimate.estimate,
            lower=1 - estimate.upper,
            upper=1 - estimate.lower,
        )

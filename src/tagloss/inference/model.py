"""What a family hands to the core: its data, and a model of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.covariates import Variable
from tagloss.data.problems import Problem
from tagloss.inference.design import Design
from tagloss.inference.levels import checked_frame, reference_frame
from tagloss.inference.likelihood import Likelihood
from tagloss.inference.links import Link, Scale
from tagloss.inference.optimiser import STEADY, Ascent, Objective, Pace, maximise
from tagloss.inference.predictors import Function
from tagloss.inference.records import Records
from tagloss.inference.specification import Parameter

if TYPE_CHECKING:
    from tagloss.inference.estimate import Estimate
    from tagloss.inference.ranking import Ranking
    from tagloss.inference.result import Result
    from tagloss.inference.settings import IntervalSettings


@dataclass(frozen=True, eq=False)
class Sample:
    """The data behind a fit. Fits can be compared only if their fingerprints match."""

    source: str
    description: str
    rows: int
    weights: Array  # the animals on each record that informs the fit
    longest_time: float  # estimates beyond it are extrapolated
    fingerprint: str
    skipped: tuple[Problem, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    details: Mapping[str, object] = field(default_factory=dict)  # more for the JSON's `data`
    columns: tuple[tuple[str, str | None], ...] = ()  # each header, with any role

    @property
    def size(self) -> int:
        """The n of AICc and BIC."""
        return round(float(self.weights.sum()))


@dataclass(frozen=True, eq=False)
class Quantity:
    """A function of the parameters. It returns its value on the working side of `scale`.

    The function finds the time asked for, if it takes `times`, in `data["time"]`. A
    parameter that varies with the variable that it `spans` comes with a slot for each value. It
    `uses` the parameters named, or all. Where it is nearer normal on another scale, `wald` gives
    that one for Wald intervals, and for judging whether they will do.
    """

    name: str
    scale: Scale
    function: Function
    times: tuple[float, ...] | None = None
    complement: str | None = None  # the name under which one minus it is reported as well
    averaged: bool = True  # whether it means the same in every model of the family
    spans: str | None = None
    uses: tuple[str, ...] | None = None
    wald: Link | None = None
    given: tuple[str, ...] = ()  # covariates that the function finds in `data`


@dataclass(frozen=True, eq=False)
class TestLayout:
    """How the records are lined up for a test of fit. Only neighbours in a group are pooled."""

    groups: Sequence[Array]
    order: Sequence[Array]
    outcomes: Sequence[str]
    describe: Callable[[Array, Array], pd.DataFrame]  # pools, from their first and last records
    split_by: Sequence[str] = ()  # columns outside the model that keep records apart

    @classmethod
    def by_labels(
        cls,
        labels: pd.DataFrame,
        stratum: Array,
        outcomes: Sequence[str],
        others: Mapping[str, Array] | None = None,
    ) -> "TestLayout":
        """Strata are pooled only with those that have the same row of `labels`."""
        groups = [pd.factorize(labels[name], sort=True)[0][stratum] for name in labels]
        describe = partial(_rows_of, labels, stratum)
        return cls(groups, list((others or {}).values()), outcomes, describe, list(others or {}))


def _rows_of(labels: pd.DataFrame, stratum: Array, first: Array, _last: Array) -> pd.DataFrame:
    return labels.iloc[stratum[first]].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Family:
    """What only the family knows about a model. A family may override the methods.

    `form` holds the choices behind the parameters, such as the curve. `special_cases` pairs each
    simpler form with the values that give it. Parameters are averaged only within one form,
    but for those that are `common` to several.
    """

    command: str
    form: Mapping[str, object]
    time_unit: str
    parameters: Sequence[Parameter]  # all that this form can have, the optional ones included
    derived: Sequence[Quantity]
    warnings: Sequence[str]
    special_cases: Sequence[tuple[Mapping[str, object], Mapping[str, float]]] = ()
    common: Sequence[str] = ()

    headline: ClassVar[str] = ""  # what `predict` gives by default; else the first parameter
    more_data: ClassVar[str] = "recaptures at more times since tagging"  # that would undo a ridge
    fit_type: ClassVar[type | None] = None  # a subclass of `Fit` with more to offer
    has_grid: ClassVar[bool] = False  # `places` knows only the covariates of its own set of models
    names_its_ridges: ClassVar[bool] = False  # `reported` has what can be told in their place

    def places(
        self, sample: Sample, name: str, variables: Sequence[Variable], newdata: pd.DataFrame | None
    ) -> tuple[Sequence[Variable], pd.DataFrame]:
        """The covariate values at which a quantity is given, and the variables that name them."""
        if newdata is None:
            return variables, reference_frame(variables, sample.weights)
        return variables, checked_frame(variables, newdata)

    def reported(
        self, result: "Result", estimates: Sequence["Estimate"], settings: "IntervalSettings"
    ) -> Sequence["Estimate"]:
        """A fit's `estimates`, given those of its parameters."""
        return estimates

    def totals(self, result: "Result", settings: "IntervalSettings") -> Sequence["Estimate"]:
        """Numbers of animals, which rest on the counts as well as on the parameters."""
        return ()

    def diagnose(self, result: "Result") -> Sequence[str]:
        """Warnings of the family's own about a converged fit."""
        return ()

    def contains(self, rich: "Result", simple: "Result") -> bool | None:
        """Whether one model is a special case of the other. None leaves that to the designs."""
        return None

    def details(self, result: "Result") -> Mapping[str, object]:
        """More for a model's JSON."""
        return {}

    def overview(self, ranking: "Ranking") -> Mapping[str, object]:
        """More for the JSON of a set."""
        return {}

    def label(self, name: str) -> str:
        """A quantity's name in the summary, with its unit."""
        return name

    def answer(self, ranking: "Ranking") -> list[list[str]]:
        """The sections that open the summary."""
        return []

    def answer_ranks(self) -> Sequence[int]:
        """When each gets room on one screen. The estimates have 1, the models 3; 0 is always."""
        return (4,)

    def footnotes(self, result: "Result", shown: Sequence["Estimate"]) -> list[str]:
        """What to say under the table of estimates."""
        return []

    def test_layout(self, model: "Model") -> TestLayout | None:
        """None for a model that has no test of fit."""
        return None

    def without_model(self, result: "Result") -> pd.DataFrame:
        """A nonparametric estimate beside the fitted one."""
        return pd.DataFrame()


@dataclass(frozen=True, eq=False)
class Model:
    """`starts` holds natural values by parameter; the first should be typical of the data.

    `single_peak` says that the likelihood is known to have one, so one start is enough.
    `sandwich` takes the coefficients, and the directions in which they are free, scaled so that
    the observed information along them is the identity.
    """

    name: str
    family: Family
    sample: Sample
    designs: tuple[Design, ...]
    likelihood: Likelihood
    starts: tuple[Mapping[str, float], ...]
    single_peak: bool
    records: Records
    pace: Pace = STEADY
    sandwich: Callable[[Array, Array], Array] | None = None  # a composite likelihood's covariance
    widening: Callable[[float], float] | None = None  # of intervals in a small sample, by level

    def maximise(
        self, objective: Objective, starts: Array, members: Array, slack: float = 0.0
    ) -> Ascent:
        return maximise(objective, starts, members, self.typical, slack, self.pace)

    def coefficients_for(self, values: Mapping[str, float]) -> Array:
        """The coefficients that come nearest to giving each parameter one value everywhere."""
        working = [d.term.parameter.link.forward(np.array(values[d.name])) for d in self.designs]
        pairs = zip(self.projectors, working, strict=True)
        return np.concatenate([projector.sum(axis=1) * value for projector, value in pairs])

    @cached_property
    def typical(self) -> Array:
        return self.coefficients_for(self.starts[0])

    @cached_property
    def projectors(self) -> list[Array]:
        """For each design, the least-squares map from its patterns' predictors to coefficients."""
        return [d.matrix.T / (d.matrix**2).sum(axis=0)[:, None] for d in self.designs]

"""What a family of models tells the inference core, beyond its likelihood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, TypeVar

import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Assumption, Check
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import checked_frame, reference_frame
from tagloss.inference.design.specification import Parameter
from tagloss.inference.estimate import Estimate
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import Link
from tagloss.inference.misfit import Misfit
from tagloss.inference.quantity import Quantity
from tagloss.inference.sample import Sample

Fitted = TypeVar("Fitted")  # always `Result`, which holds a family and so cannot be imported here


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
class Family(Generic[Fitted]):
    """The statistics that only a family knows. How they are shown is for its `Presenter`.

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
        self, result: Fitted, estimates: Sequence[Estimate], settings: IntervalSettings
    ) -> Sequence[Estimate]:
        """A fit's `estimates`, given those of its parameters."""
        return estimates

    def totals(self, result: Fitted, settings: IntervalSettings) -> Sequence[Estimate]:
        """Numbers of animals, which rest on the counts as well as on the parameters."""
        return ()

    def derived_totals(self, result: Fitted, settings: IntervalSettings) -> Sequence[Estimate]:
        """More numbers like the `totals`, which are listed only among the derived estimates."""
        return ()

    def overall(
        self, result: Fitted, settings: IntervalSettings
    ) -> Sequence[tuple[Estimate, Link]]:
        """This model's estimates for the headline, each with the scale on which it is averaged.

        The first is for all the animals and the whole study, so its level is empty. Those of the
        same parameter and time that have a level are the candidates for the one contrast.
        """
        return ()

    def checks(self, result: Fitted) -> Sequence[Check]:
        """Tests of the assumptions, which are asked of the best model."""
        return ()

    def misfit(self, result: Fitted) -> Misfit | None:
        """An overall test of fit. None leaves that to the deviance test, if there is one."""
        return None

    def assumptions(self, result: Fitted) -> Sequence[Assumption]:
        """What the answer rests on and these data cannot test, asked of the best model."""
        return ()

    def diagnose(self, result: Fitted) -> Sequence[str]:
        """Warnings of the family's own about a converged fit."""
        return ()

    def contains(self, rich: Fitted, simple: Fitted) -> bool | None:
        """Whether one model is a special case of the other. None leaves that to the designs."""
        return None

    def test_layout(self, designs: Sequence[Design]) -> TestLayout | None:
        """None for a model that has no test of fit."""
        return None

    def without_model(self, result: Fitted) -> pd.DataFrame:
        """A nonparametric estimate beside the fitted one."""
        return pd.DataFrame()

"""What the shared core asks of a shedding model: its headline, and how to test its fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.diagnostics import Check
from tagloss.data.columns.covariates import Variable, has_few_values
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import describe_level, merge_variables
from tagloss.inference.estimate import Estimate
from tagloss.inference.family import Family, TestLayout
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import Link
from tagloss.inference.result import Result
from tagloss.models.shedding.checks import directed_checks
from tagloss.models.shedding.curves.base import Curve
from tagloss.models.shedding.nonparametric import beside_fitted
from tagloss.models.shedding.overall import overall_loss
from tagloss.models.shedding.sample import SheddingData
from tagloss.models.shedding.screening import mirrors_loss


@dataclass(frozen=True, eq=False, kw_only=True)
class Shedding(Family[Result]):
    curve: Curve
    data: SheddingData
    times_were_chosen: bool  # by the user, who then wants to see them all
    headline_time: float

    headline = "retention"

    def overall(
        self, result: Result, settings: IntervalSettings
    ) -> Sequence[tuple[Estimate, Link]]:
        return overall_loss(result, self.curve, self.data, self.headline_time, settings)

    def checks(self, result: Result) -> Sequence[Check]:
        if self.data.rows.exact is not None:
            return ()
        return directed_checks(result, self.data.tag_names)

    def test_layout(self, designs: Sequence[Design]) -> TestLayout | None:
        """Steps are pooled with those of like length, as unlike probabilities would understate G.

        Rows that differ in a column left out of the model stay apart, if they are not sparse.
        """
        rows, names = self.data.rows, self.data.tag_names
        if rows.exact is not None:  # the outcome then sets the length of its own step
            return None
        categories = _categories(designs)
        carried = 2 * rows.before[:, 0] + rows.before[:, 1]
        in_model = {v.name for design in designs for v in design.variables}
        others = {
            name: column.codes
            for name, column in rows.covariates.items()
            if name not in {*in_model, "permanent"}
            and has_few_values(column)
            and not mirrors_loss(column.codes, rows)
        }
        first, second = (f"{name} only" for name in names) if names else ("one tag", "")
        return TestLayout(
            groups=[
                *(v.codes for v in categories if v.codes is not None),
                rows.permanent,
                carried,
                rows.start > 0,
            ],
            order=[(rows.end - rows.start).round(9), rows.start, *others.values()],
            split_by=list(others),
            outcomes=("two tags", first, second, "no tags"),
            describe=partial(self._describe, categories),
        )

    def without_model(self, result: Result) -> pd.DataFrame:
        return beside_fitted(result, self.data, _categories(result.model.designs))

    def _describe(self, categories: list[Variable], first: Array, last: Array) -> pd.DataFrame:
        rows = self.data.rows
        values = {v.name: v.values[v.codes[first]] for v in categories if v.codes is not None}
        return pd.DataFrame(
            {
                "level": [
                    describe_level({name: column[cell] for name, column in values.items()})
                    for cell in range(len(first))
                ],
                "permanent": rows.permanent[first],
                "tags_before": rows.before[first].sum(axis=1),
                "rereleased": rows.start[first] > 0,
                "from": (rows.end - rows.start)[first] * self.data.time_scale,
                "to": (rows.end - rows.start)[last] * self.data.time_scale,
            }
        )


def _categories(designs: Sequence[Design]) -> list[Variable]:
    variables = merge_variables(v for design in designs for v in design.variables)
    return [variable for variable in variables if variable.categorical]

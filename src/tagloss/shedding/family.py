"""What the shared core asks of a shedding model: its headline, and how to test its fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.covariates import Variable, has_few_values
from tagloss.data.steps import Steps
from tagloss.inference.estimate import Estimate
from tagloss.inference.levels import describe_level, merge_variables
from tagloss.inference.model import Family, Model, TestLayout
from tagloss.inference.ranking import Ranking
from tagloss.inference.result import Result
from tagloss.report.text import duration
from tagloss.shedding.curves.base import Curve
from tagloss.shedding.headline import retention_table
from tagloss.shedding.nonparametric import beside_fitted
from tagloss.shedding.result import SheddingFit
from tagloss.shedding.sample import SheddingData

_MOST_CORRELATED = 300
_BY_CHANCE = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class Shedding(Family):
    curve: Curve
    data: SheddingData
    times_were_chosen: bool  # by the user, who then wants to see them all

    headline = "retention"
    fit_type = SheddingFit

    def details(self, result: Result) -> dict[str, object]:
        few = len(result.estimates) <= _MOST_CORRELATED
        return {"correlation": result.correlation.tolist()} if few else {}

    def label(self, name: str) -> str:
        unit = self.time_unit
        return {"rate": f"rate (per {unit})", "mean_life": f"mean tag life ({unit}s)"}.get(
            name, name
        )

    def answer(self, ranking: Ranking) -> list[list[str]]:
        return [retention_table(ranking, every_time=self.times_were_chosen)]

    def answer_ranks(self) -> Sequence[int]:
        return (0 if self.times_were_chosen else 4,)

    def footnotes(self, result: Result, shown: Sequence[Estimate]) -> list[str]:
        longest = result.model.sample.longest_time
        if any(e.parameter == "mean_life" and e.estimate > longest for e in shown):
            last = duration(longest, self.time_unit)
            return [f"Mean tag life assumes that the curve holds beyond {last}."]
        return []

    def test_layout(self, model: Model) -> TestLayout:
        """Steps are pooled with those of like length, as unlike chances would understate G.

        Rows that differ in a column left out of the model stay apart, if they are not sparse.
        """
        rows, names = self.data.rows, self.data.tag_names
        categories = _categories(model)
        carried = 2 * rows.before[:, 0] + rows.before[:, 1]
        in_model = {v.name for design in model.designs for v in design.variables}
        others = {
            name: column.codes
            for name, column in rows.covariates.items()
            if name not in {*in_model, "permanent"}
            and has_few_values(column)
            and not _mirrors_loss(column.codes, rows)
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
        return beside_fitted(result, self.data, _categories(result.model))

    def _describe(self, categories: list[Variable], first: Array, last: Array) -> pd.DataFrame:
        rows = self.data.rows
        values = {v.name: v.values[v.codes[first]] for v in categories if v.codes is not None}
        return pd.DataFrame(
            {
                "level": [
                    describe_level({name: own[cell] for name, own in values.items()})
                    for cell in range(len(first))
                ],
                "permanent": rows.permanent[first],
                "tags_before": rows.before[first].sum(axis=1),
                "rereleased": rows.start[first] > 0,
                "from": (rows.end - rows.start)[first] * self.data.time_scale,
                "to": (rows.end - rows.start)[last] * self.data.time_scale,
            }
        )


def _categories(model: Model) -> list[Variable]:
    variables = merge_variables(v for design in model.designs for v in design.variables)
    return [variable for variable in variables if variable.categorical]


def _mirrors_loss(codes: Array, rows: Steps) -> bool:
    """Whether some value always goes with a loss, as a remark made at recapture would."""
    lost = rows.count * (rows.before != rows.after).any(axis=1)
    animals, losses = np.bincount(codes, rows.count), np.bincount(codes, lost)
    chance = (lost.sum() / rows.count.sum()) ** animals
    return bool(((losses == animals) & (chance < _BY_CHANCE)).any())

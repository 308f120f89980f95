"""Recaptures gathered into the cells of one model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.data.arrays import Array, group_rows
from tagloss.data.covariates import Variable
from tagloss.data.recaptures import RecaptureRows
from tagloss.inference.predictors import Values
from tagloss.shedding.likelihood import OUTCOMES, outcome_of, step_data


@dataclass(frozen=True, eq=False)
class Cells:
    """A stratum is the rows with the same times, tags carried, mark and covariates."""

    counts: Array  # (outcomes, strata)
    data: Values
    codes: Mapping[str, Array]  # each variable's, broadcasting to (tag positions, strata)
    groups: Array  # each stratum's combination of categories
    cell_of: tuple[Array, Array]  # each row's (outcome, stratum)

    @property
    def animals(self) -> Array:
        return self.counts.sum(axis=0)

    @property
    def tags(self) -> Array:
        """Tags at risk, as (tag positions, strata)."""
        return self.data["carried"] * self.animals

    @property
    def losses(self) -> Array:
        """Tags lost, as (tag positions, strata)."""
        _, first_only, second_only, neither = self.counts
        return self.data["carried"] * np.stack([second_only + neither, first_only + neither])


def gather(
    rows: RecaptureRows, variables: Sequence[Variable], time_scale: float, *, identical: bool
) -> Cells:
    recorded = {v.name: v.codes for v in variables if v.codes is not None}
    state = 4 * rows.permanent + outcome_of(rows.before)
    stratum, example = group_rows([*recorded.values(), state, rows.start, rows.end], len(state))
    outcome, size = outcome_of(rows.after), len(example)
    counts = np.bincount(outcome * size + stratum, rows.count, len(OUTCOMES) * size)
    codes = {name: by_row[example] for name, by_row in recorded.items()}
    categories = [codes[v.name] for v in variables if v.categorical and v.name in codes]
    return Cells(
        counts=counts.reshape(len(OUTCOMES), size),
        data=step_data(
            rows.start[example] * time_scale,
            rows.end[example] * time_scale,
            rows.before[example],
            rows.permanent[example],
            identical=identical,
        ),
        codes={v.name: codes.get(v.name, np.arange(2)[:, None]) for v in variables},
        groups=group_rows(categories, size)[0],
        cell_of=(outcome, stratum),
    )

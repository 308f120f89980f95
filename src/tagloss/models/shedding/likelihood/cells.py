"""Recaptures gathered into the cells of one model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tagloss.base.arrays import Array, group_rows
from tagloss.data.columns.covariates import Variable
from tagloss.data.tags.steps import Steps
from tagloss.inference.records import Records
from tagloss.models.shedding.likelihood.two_tags import OUTCOMES, outcome_of, step_data


@dataclass(frozen=True, eq=False)
class Cells:
    """A stratum is the rows with the same times, tags carried, mark and covariates."""

    records: Records
    data: dict[str, Array]
    codes: Mapping[str, Array]  # each stratum's, for the variables that the rows record

    @property
    def animals(self) -> Array:
        return self.records.counts.sum(axis=0)

    @property
    def tags(self) -> Array:
        """Tags at risk, as (tag positions, strata)."""
        return self.data["carried"] * self.animals

    @property
    def losses(self) -> Array:
        """Tags lost, as (tag positions, strata)."""
        _, first_only, second_only, neither = self.records.counts
        return self.data["carried"] * np.stack([second_only + neither, first_only + neither])


def gather(
    rows: Steps,
    variables: Sequence[Variable],
    time_scale: float,
    *,
    identical: bool,
    reporting_ratio: float,
    partner_ages: Array | None = None,
) -> Cells:
    """`partner_ages` is from `partner_losses`, for a model in which the past matters."""
    recorded = {v.name: v.codes for v in variables if v.codes is not None}
    state, (start, end) = 4 * rows.permanent + outcome_of(rows.before), rows.ages
    past = [] if partner_ages is None else list(partner_ages)
    stratum, example = group_rows([*recorded.values(), state, *start, *end, *past], len(state))
    codes = {name: by_row[example] for name, by_row in recorded.items()}
    categories = [codes[v.name] for v in variables if v.categorical and v.name in codes]
    groups = group_rows(categories, len(example))[0]
    data = step_data(
        start[:, example] * time_scale,
        end[:, example] * time_scale,
        rows.before[example],
        rows.permanent[example],
        identical=identical,
        reporting_ratio=reporting_ratio,
    )
    if partner_ages is not None and partner_ages.any():
        data["partner_seen"], data["partner_gone"] = partner_ages[:, None, example] * time_scale
        data["partner_lost"] = ~data["carried"] & (data["partner_gone"] > 0)
    records = Records.of(rows, outcome_of(rows.after), stratum, len(OUTCOMES), groups)
    return Cells(records, data, codes)

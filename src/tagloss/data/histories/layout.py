"""A table of any layout, arranged as a column of histories and what goes with them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from tagloss.base.arrays import Array
from tagloss.data.histories.schedule import Schedule
from tagloss.data.histories.symbols import Notation
from tagloss.data.table import Column, Findings


@dataclass(frozen=True, eq=False)
class HistoryTable:
    """The columns and arrays are parallel to `findings.rows`. The rest is as in `Histories`."""

    findings: Findings
    history: Column
    count: Array  # negative for losses on capture
    permanent: Array
    covariates: Mapping[str, Column]
    headers: tuple[tuple[str, str | None], ...]
    notation: Notation | None = None  # known where the histories were written here
    schedule: Schedule = field(default_factory=Schedule)
    at_first: Mapping[str, Column] = field(default_factory=dict)  # a log's columns at first capture
    by_occasion: Mapping[str, Column] = field(default_factory=dict)
    varying: Mapping[str, str] = field(default_factory=dict)
    aggregated: str | None = None
    summary: pd.DataFrame | None = None

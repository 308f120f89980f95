"""How a family lines up its records for the deviance test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from tagloss.base.arrays import Array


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

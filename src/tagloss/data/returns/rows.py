"""What every layout of tag returns is read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.table import Column

NEVER = -1
MOST_YEARS = 200


@dataclass(frozen=True, eq=False)
class Fates:
    """Parallel arrays. Each entry is some animals of one release that met one fate."""

    number: Array  # the row that it came from
    release: Array  # the year, from 0
    tags_released: Array
    period: Array  # of recovery, counting parts of years from 0; or NEVER
    tags: Array  # at recovery
    count: Array
    covariates: Mapping[str, Column]

    def take(self, keep: Array) -> "Fates":
        arrays = {name: value[keep] for name, value in vars(self).items() if name != "covariates"}
        covariates = {name: column.take(keep) for name, column in self.covariates.items()}
        return replace(self, **arrays, covariates=covariates)


@dataclass(frozen=True, eq=False)
class Returns:
    """`parts` names the parts of a year, and is empty for whole years."""

    layout: str
    fates: Fates
    years: Array
    parts: tuple[str, ...] = ()
    yearly: Mapping[str, Column] = field(default_factory=dict)  # with a cell for each year
    mixed: bool = False  # some covariates may describe the recovery, not the release

    @property
    def per_year(self) -> int:
        return max(1, len(self.parts))

    @property
    def periods(self) -> list[str]:
        return [f"{year}{part}" for year in self.years.tolist() for part in self.parts or [""]]


def single_tags(size: int) -> Array:
    return np.ones(size, dtype=int)

"""What every layout of tag returns is read into."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import printable
from tagloss.data.table import Column

NEVER = -1
MOST_YEARS = 200


@dataclass(frozen=True, eq=False)
class Fates:
    """Parallel arrays. Each entry is some animals of one release that met one fate.

    `covariates` describe the release. `splits` describe the recovery, by role: the area, the
    fishery, and whether the animal was kept. They mean nothing for an animal never recovered.
    """

    number: Array  # the row that it came from
    release: Array  # the year, from 0
    tags_released: Array
    period: Array  # of recovery, counting parts of years from 0; or NEVER
    tags: Array  # at recovery
    count: Array
    covariates: Mapping[str, Column]
    splits: Mapping[str, Column] = field(default_factory=dict)

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @property
    def recovered(self) -> Array:
        """The animals of each entry that came back."""
        return self.count * (self.period != NEVER)

    def take(self, keep: Array) -> "Fates":
        return Fates(
            **{name: values[keep] for name, values in self.arrays.items()},
            covariates={name: column.take(keep) for name, column in self.covariates.items()},
            splits={role: column.take(keep) for role, column in self.splits.items()},
        )


@dataclass(frozen=True, eq=False)
class Returns:
    """`parts` names the parts of a year, and is empty for whole years."""

    layout: str
    fates: Fates
    years: Array
    parts: tuple[str, ...] = ()
    yearly: Mapping[str, Column] = field(default_factory=dict)  # with a cell for each year
    mixed: bool = False  # some covariates may describe the recovery, not the release
    max_years: int | None = None  # for which a release is followed
    guessed: frozenset[str] = frozenset()  # splits that a model may leave out by not naming them
    site_header: str = "site"  # of the column that is called release_site under movement

    @property
    def per_year(self) -> int:
        return max(1, len(self.parts))

    @property
    def periods(self) -> list[str]:
        return [f"{year}{part}" for year in self.years.tolist() for part in self.parts or [""]]

    @property
    def years_followed(self) -> int:
        """The most years for which any release is followed."""
        return min(len(self.years) - int(self.fates.release.min()), self.max_years or MOST_YEARS)

    @property
    def age_at_recovery(self) -> Array:
        """Whole years from release to recovery; negative for animals that never came back."""
        fates = self.fates
        return np.where(fates.period == NEVER, -1, fates.period // self.per_year - fates.release)

    def pooled_over(self, role: str) -> "Returns":
        """These returns, no longer divided by one of the splits."""
        fates, names = self.fates, {"release_site": self.site_header}
        splits = {other: column for other, column in fates.splits.items() if other != role}
        covariates = renamed(fates.covariates, names if role == "recovery_site" else {})
        return replace(self, fates=replace(fates, splits=splits, covariates=covariates))

    def limited_to(self, max_years: int) -> "Returns":
        """These returns, with those after a release's first `max_years` years as never made."""
        fates, late = self.fates, self.age_at_recovery >= max_years
        period, tags = np.where(late, NEVER, fates.period), np.where(late, 1, fates.tags)
        end = int(fates.release.max()) + max_years
        return replace(
            self,
            fates=replace(fates, period=period, tags=tags),
            years=self.years[:end],
            yearly={name: replace(c, cells=c.cells[:end]) for name, c in self.yearly.items()},
            max_years=min(max_years, self.max_years or max_years),
        )


def joined(parts: list[Fates]) -> Fates:
    """Entries end to end. The last part, of animals never recovered, may lack the splits."""

    def stacked(columns: list[Column | None]) -> Column:
        cells = [
            np.full(len(part.count), "", object) if column is None else column.cells
            for part, column in zip(parts, columns, strict=True)
        ]
        return replace(next(filter(None, reversed(columns))), cells=np.concatenate(cells))

    first, last = parts[0], parts[-1]
    return Fates(
        **{name: np.concatenate([part.arrays[name] for part in parts]) for name in first.arrays},
        covariates={h: stacked([p.covariates[h] for p in parts]) for h in last.covariates},
        splits={role: stacked([part.splits.get(role) for part in parts]) for role in first.splits},
    )


def renamed(columns: Mapping[str, Column], names: Mapping[str, str]) -> dict[str, Column]:
    return {
        names.get(header, header): replace(c, header=names[header]) if header in names else c
        for header, c in columns.items()
    }


def single_tags(size: int) -> Array:
    return np.ones(size, dtype=int)


def require_few_years(source: str, first: int, last: int) -> None:
    if last - first >= MOST_YEARS:
        raise InputError(
            f"{printable(source)} runs for {last - first + 1:,} years, from {first} to {last}, and "
            f"the most is {MOST_YEARS}. Correct any mistyped year; if these are months or weeks, "
            "add them up into longer periods."
        )

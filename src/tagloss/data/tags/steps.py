"""Steps: what became of an animal's tags between one sighting and the next."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.data.table import Column

EVERY_IMPUTATION = -1


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """Parallel arrays. Times count from the animal's first tagging.

    `before`, `after` and `applied` are (steps, 2). The optional arrays are None unless needed.
    """

    number: Array  # the row of the sighting that ends the step
    start: Array
    end: Array
    before: Array
    after: Array
    side_unknown: Array
    permanent: Array
    count: Array
    covariates: Mapping[str, Column]
    animal: Array | None = None
    opening: Array | None = None  # the row of the sighting that starts the step
    applied: Array | None = None  # when each tag was put on
    age_unknown: Array | None = None  # a tag is the survivor of two of unlike age, told by count
    exact: Array | None = None  # the tag was held until `end`, and shed just then
    matrix: Array | None = None  # the way of settling doubtful identities that has this step
    matrices: int = 1

    def take(self, keep: Array) -> "Steps":
        """By a mask or by positions."""
        if keep.dtype == bool and keep.all():
            return self
        arrays: dict[str, Any] = {
            name: value[keep] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        covariates = {name: column.take(keep) for name, column in self.covariates.items()}
        return replace(self, **arrays, covariates=covariates)

    def as_counts(self) -> "Steps":
        """With the two tags not told apart, so that a lone one is in the first place."""
        before, after = (np.sort(tags, axis=1)[:, ::-1] for tags in (self.before, self.after))
        known = np.zeros_like(self.side_unknown)
        return replace(self, before=before, after=after, side_unknown=known)

    @property
    def lost(self) -> Array:
        """Tags lost by each animal of a step."""
        return _both_tags(self.before & ~self.after)

    def total(self, per_animal: Array) -> int:
        return round(float(self.count @ per_animal))

    @property
    def tagged(self) -> Array:
        """Steps that end with a tag left."""
        return self.after[:, 0] | self.after[:, 1]

    @property
    def informative(self) -> Array:
        """Steps on which a loss could have been seen."""
        return (self.count > 0) & (_both_tags(self.before) + self.permanent >= 2)

    @property
    def ages(self) -> tuple[Array, Array]:
        """Tag ages at the start and the end, as (2, steps); or (1, steps) if no tag is new."""
        applied = np.zeros((1, 1)) if self.applied is None else self.applied.T
        return self.start - applied, self.end - applied


def _both_tags(flags: Array) -> Array:
    """The sum along each row. NumPy's own is ten times slower for rows so short."""
    return flags[:, 0].astype(int) + flags[:, 1]

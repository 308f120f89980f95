"""The data behind a fit, as results describe them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tagloss.base.arrays import Array
from tagloss.base.errors import Problem


@dataclass(frozen=True, eq=False)
class Sample:
    """The data behind a fit. Fits can be compared only if their fingerprints match."""

    source: str
    description: str
    rows: int
    weights: Array  # the animals on each record that informs the fit
    longest_time: float  # estimates beyond it are extrapolated
    fingerprint: str
    skipped: tuple[Problem, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    details: Mapping[str, object] = field(default_factory=dict)  # more for the JSON's `data`
    columns: tuple[tuple[str, str | None], ...] = ()  # each header, with any role

    @property
    def size(self) -> int:
        """The n of AICc and BIC."""
        return round(float(self.weights.sum()))

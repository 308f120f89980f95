"""Where in the table of releases and years each of a model's parameters has an effect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.specification import Term
from tagloss.models.tag_return.candidates import Candidate
from tagloss.models.tag_return.cohorts import Cohorts
from tagloss.models.tag_return.parameters import INSTANTANEOUS, clean_periods


@dataclass(frozen=True, eq=False)
class Layout:
    cohorts: Cohorts
    candidate: Candidate

    @cached_property
    def clean(self) -> Array:
        """Where a tag is not yet fouled, as (parts, releases, years)."""
        seasons, parts, age = self.cohorts.seasons, self.cohorts.returns.per_year, self.cohorts.age
        periods = age * parts + np.arange(parts)[:, None, None]
        return (age >= 0) & (periods < clean_periods(self.candidate.model, seasons))

    @cached_property
    def elapsed(self) -> Array:
        """Retention is taken at the start of each part, as `initial` or the recovery rate holds the
        loss within it. With neither, it is taken at the middle."""
        lengths = np.array(self.cohorts.seasons.months) / 12
        middle = self.candidate.model == INSTANTANEOUS and not self.cohorts.double.any()
        return lengths.cumsum() - lengths * (0.5 if middle else 1)

    def active(self, name: str) -> Array:
        """(slots, releases, years). A parameter that varies by part has a slot for each."""
        age, clean, candidate = self.cohorts.age, self.clean, self.candidate
        alive, goes_on = age >= 0, age < age.max(axis=1, keepdims=True)
        fouled = alive & ~(clean.all(axis=0) & candidate.has("recovery_new"))
        masks = {
            "survival": alive & (goes_on | (candidate.model == INSTANTANEOUS)),
            "recovery": fouled,
            "season": np.tile(fouled, (len(clean) - 1, 1, 1)),
            "recovery_new": clean if candidate.model == "0prime" else clean[0],
            "season_new": clean[:-1],
            "visibility": (alive & ~clean if candidate.model == INSTANTANEOUS else clean).any(
                axis=0
            ),
            "retention": alive & (goes_on | self.elapsed.any()),
            "initial": age == 0,
        }
        mask = masks.get(name, fouled)
        return mask if mask.ndim == 3 else mask[None]

    def design(self, term: Term) -> Design:
        return self.cohorts.grid.design(term, self.active(term.parameter.name))

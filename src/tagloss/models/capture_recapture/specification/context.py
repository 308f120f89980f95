"""What the histories and the options mean for every model of a set."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.wording import name_key
from tagloss.data.columns.covariates import is_numeric
from tagloss.data.histories.records import Histories, HistoryRows
from tagloss.data.histories.symbols import BOTH, NEITHER, NOT_SAMPLED
from tagloss.inference.design.specification import Term, Vocabulary

OF_A_TAG = ("tag", "alone")
OF_A_COHORT = ("cohort", "tag_age", "tag_trend", "young", "age")
OF_TRAPPING = ("caught_last", "caught_before")
_DEATHS_THAT_SHOW_A_SEARCH = 3  # in an interval, on average
_TOO_MANY_TO_MISS = 10  # captures


@dataclass(frozen=True)
class Context:
    """`recycled` is None unless it was said.

    `by_default` says that no model was asked for. An occasion on which nothing was caught is then
    taken as not sampled.
    """

    records: Histories
    closed: bool
    survival_only: bool
    recycled: bool | None
    by_default: bool = False

    @property
    def rows(self) -> HistoryRows:
        return self.records._rows

    @property
    def sites(self) -> Sequence[str]:
        return self.records._site_names if len(self.records._site_names) > 1 else ()

    @property
    def has_deaths(self) -> bool:
        return self.rows.died is not None

    @property
    def is_robust(self) -> bool:
        return self.records._periods is not None

    @property
    def samples(self) -> int:
        """The occasions on which live animals could be caught."""
        return self.rows.states.shape[1]

    @cached_property
    def period(self) -> Array:
        """The value of `time` at each sample, from 0: its period in a robust design."""
        lengths = self.records._periods or [1] * self.samples
        return np.repeat(np.arange(len(lengths)), lengths)

    @cached_property
    def animals(self) -> Array:
        """The number with each distinct history."""
        return np.bincount(self.rows.history, self.rows.count, len(self.rows.states))

    @cached_property
    def caught(self) -> Array:
        """The number caught in each sample."""
        return self.animals @ (self.rows.states >= 0)

    @cached_property
    def sought(self) -> Array:
        """Whether any animal was sought in each sample."""
        return self.animals @ (self.rows.states != NOT_SAMPLED) > 0

    @cached_property
    def sampled(self) -> Array:
        """Whether the models take each sample to have been made."""
        return self.caught > 0 if self.by_default else self.sought

    @cached_property
    def unvisited(self) -> list[tuple[str, int]]:
        """Each site and time with no capture, straight after the site gave too many for chance."""
        if self.rows.sites is None or not self.sites:
            return []
        caught = np.array(
            [self.animals @ (self.rows.sites == site) for site in range(len(self.sites))]
        )
        caught = (caught @ (self.period[:, None] + 1 == self.times)).tolist()
        gaps = []
        for site, counts in zip(self.sites, caught, strict=True):
            usual = 0.0
            for time, count in zip(self.times.tolist(), counts, strict=True):
                if count == 0 and usual >= _TOO_MANY_TO_MISS:
                    gaps.append((site, time))
                usual = count or usual
        return gaps

    @cached_property
    def times(self) -> Array:
        """The values of `time`, from 1, at which animals were sought."""
        return np.unique(self.period[self.sampled]) + 1

    @cached_property
    def recaptures(self) -> float:
        return float(self.caught.sum() - self.animals.sum())

    @cached_property
    def seeks_dead_afterwards(self) -> bool:
        """Whether dead animals were still sought after the last occasion, as a log may not say."""
        if self.rows.died is None:
            return False
        last_period = self.rows.died >= np.searchsorted(self.period, self.period[-1])
        per_interval = self.animals @ (self.rows.died >= 0) / (self.period[-1] + 1)
        return bool(self.animals @ last_period or per_interval < _DEATHS_THAT_SHOW_A_SEARCH)

    @cached_property
    def built_in(self) -> list[str]:
        """The variables that are not columns. A column hides one that these data do not define."""
        defined = {
            "time": True,
            "tag": True,
            "sample": self.is_robust,
            "site": bool(self.sites),
            "to_site": bool(self.sites),
            "young": self.rows.young is not None,
            "age": self.rows.age is not None,
        }
        columns = set(map(name_key, [*self.rows.covariates, *self.records._by_occasion]))
        general = (
            "trend",
            "cohort",
            "tag_age",
            "tag_trend",
            "alone",
            "permanent",
            "class",
            *OF_TRAPPING,
        )
        return [*filter(defined.get, defined), *(name for name in general if name not in columns)]

    @cached_property
    def covariates(self) -> list[str]:
        """The user's columns that have one value for each animal."""
        return [name for name in self.rows.covariates if name_key(name) not in self.built_in]

    @cached_property
    def by_occasion(self) -> list[str]:
        return [name for name in self.records._by_occasion if name_key(name) not in self.built_in]

    @cached_property
    def marks(self) -> set[bool]:
        """Whether animals have a permanent mark: one answer, or both."""
        return {bool(self.rows.permanent.min()), bool(self.rows.permanent.max())}

    @cached_property
    def doubles(self) -> bool:
        return bool(self.animals @ (self.rows.states == BOTH).any(axis=1))

    @cached_property
    def shows_loss(self) -> bool:
        """Whether a lost tag could be noticed."""
        rows = self.rows
        tagged = ((rows.states >= 0) & (rows.states != NEITHER)).any(axis=1)
        marked = self.records._symbols != "plain" and (rows.permanent & tagged[rows.history]).any()
        return self.doubles or bool(marked)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        names = [*self.covariates, *self.by_occasion, *self.built_in]
        refused = {
            "year": "is called time here.",
            "sample": "needs a robust design: give --periods.",
            "young": "needs --young COLUMN=LEVEL.",
            "age": "needs --age COLUMN.",
            **dict.fromkeys(("site", "to_site"), "needs histories with two sites or more."),
        }
        varying = set(map(name_key, self.records._varying))
        refused = {name: why for name, why in refused.items() if name not in varying}
        refused |= self.records._varying
        if self.records._identical:
            names.remove("tag")
            refused["tag"] = "needs histories that say which tag was lost, as pairs or signs do."
        return Vocabulary(names, refused)

    def groups_in(self, terms: Sequence[Term]) -> list[str]:
        """The categories of animals that these terms use, and the kind of mark if that varies."""

        def is_group(name: str, term: Term) -> bool:
            if name in term.formula.groups:
                return False
            if name in self.covariates:
                return name in term.categories or not is_numeric(self.rows.covariates[name])
            return name == "young"

        used = [name for term in terms for name in term.names if is_group(name, term)]
        if len(self.marks) > 1 and not self.records._marks_applied:
            used.append("permanent")
        return list(dict.fromkeys(used))

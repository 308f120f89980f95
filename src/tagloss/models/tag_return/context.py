"""What the data and the options mean for every model of a set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.covariates import Variable, as_variable, level_key
from tagloss.data.returns.records import Recoveries
from tagloss.data.returns.rows import NEVER, Returns
from tagloss.data.returns.splits import HARVESTED, RELEASED_ALIVE
from tagloss.data.table import Column
from tagloss.inference.design.specification import Vocabulary
from tagloss.models.tag_return.outside.reporting import Reporting
from tagloss.models.tag_return.outside.retention import ExternalRetention, RetentionCurve
from tagloss.models.tag_return.rates import Sizes

OF_TIME = ("year", "part", "trend", "cohort", "tag_age", "period")
COMPONENT = "curve_component"


@dataclass(frozen=True)
class Young:
    """Those that were marked as young have one of these levels in this column."""

    column: str
    levels: tuple[str, ...]

    @classmethod
    def parse(cls, text: str, covariates: Mapping[str, Column]) -> "Young":
        name, equals, levels = (part.strip() for part in text.partition("="))
        if not (equals and levels):
            raise InputError(f"--young {quoted(text)} is not COLUMN=LEVEL. An example: age=young.")
        header = next((h for h in covariates if name_key(h) == name_key(name)), None)
        if header is None:
            raise InputError(
                f"--young: the releases have no column named {quoted(name)}."
                f"{suggestion(name, list(covariates))} They have {listed(covariates) or 'none'}."
            )
        young, labels = cls(header, tuple(levels.split("|"))), covariates[header].labels
        for level in young.levels:
            if level_key(level) not in map(level_key, labels):
                raise InputError(
                    f"--young: {printable(header)} is never {quoted(level)}. Its values are "
                    f"{listed(sorted(set(labels)), 30)}."
                )
        return young

    def among(self, covariates: Mapping[str, Column]) -> Array:
        keys = set(map(level_key, self.levels))
        return covariates[self.column].where(lambda label: level_key(label) in keys)


@dataclass(frozen=True, eq=False)
class Context:
    records: Recoveries
    unbounded: bool = False
    reporting: Reporting = field(default_factory=Reporting)
    retention: ExternalRetention | RetentionCurve | None = None
    exact_retention: float | None = None
    young: Young | None = None
    hooking: float | None = None

    @property
    def returns(self) -> Returns:
        return self.records._returns

    @property
    def doubles(self) -> bool:
        return 2 in self.returns.fates.tags_released

    @cached_property
    def outcomes(self) -> dict[str, Variable]:
        """The ways in which returns are divided, by the names that formulas give them."""
        fates, variables = self.returns.fates, {}
        if "recovery_site" in fates.splits:
            sites = as_variable(fates.covariates["release_site"], as_category=True).values
            variables = dict.fromkeys(("site", "recovery_site", "to_site"), sites)
        if fishery := fates.splits.get("fishery"):
            caught = fishery.take(fates.period != NEVER)
            variables["fishery"] = as_variable(caught, as_category=True).values
        if "fate" in fates.splits:
            variables["fate"] = np.array([HARVESTED, RELEASED_ALIVE], object)
        return {name: Variable(name, v, None, True, True) for name, v in variables.items()}

    @cached_property
    def sizes(self) -> Sizes:
        areas, fisheries, fates = (
            len(self.outcomes[name].values) if name in self.outcomes else 1
            for name in ("site", "fishery", "fate")
        )
        return Sizes(areas, fisheries, fates, self.returns.per_year)

    @cached_property
    def columns(self) -> dict[str, Column]:
        """The columns of the releases that formulas may use."""
        taken = {*OF_TIME[:2], *self.outcomes, *(["young"] if self.young else [])}
        return {h: c for h, c in self.returns.fates.covariates.items() if name_key(h) not in taken}

    @cached_property
    def names(self) -> Sequence[str]:
        yearly = [name for name in self.returns.yearly if name_key(name) not in OF_TIME[:2]]
        given = [*self.columns, *yearly]
        built_in = [*OF_TIME, *self.outcomes, *(["young"] if self.young else [])]
        return [*given, *(name for name in built_in if name not in map(name_key, given))]

    @cached_property
    def vocabulary(self) -> Vocabulary:
        refused = {
            "release_year": "is called cohort in formulas.",
            "recovery_year": "is called year in formulas.",
            "time": "is called year here, or trend as a number.",
            "effort": "needs a column of that name, in the table or in --yearly FILE.",
            "young": "needs --young COLUMN=LEVEL, to say which animals were marked as young.",
            "fishery": "needs a column of that name, or --column fishery=HEADER.",
            "reward": "needs a column of that name in the releases, or --column reward=HEADER.",
            "recovery_site": "needs the columns site and recovery_site, or --column for each.",
        }
        return Vocabulary(self.names, {n: why for n, why in refused.items() if n not in self.names})

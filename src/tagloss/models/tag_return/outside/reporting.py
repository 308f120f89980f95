"""What tells reporting apart from fishing: high-reward tags, seeded tags, or stated rates."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable
from tagloss.data.columns.covariates import as_variable, level_key
from tagloss.data.parsing.values import NO, YES, parse_numbers, understood
from tagloss.data.returns.seeding import Seeding, StatedRates
from tagloss.data.table import Column
from tagloss.inference.design.design_matrix import Design
from tagloss.inference.design.levels import describe_level, match_value, plain
from tagloss.inference.design.specification import Fix
from tagloss.models.tag_return.outside.evidence import (
    Evidence,
    NormalEvidence,
    SeededTags,
    in_all_coefficients,
)

_RANKS = {
    **dict.fromkeys((*NO, "none", "no_reward", "non_reward", "nonreward"), 0.0),
    **dict.fromkeys(("standard", "regular", "ordinary", "normal", "control", "low"), 0.25),
    **dict.fromkeys(("low_reward", "low_value"), 0.25),
    **dict.fromkeys(("medium", "mid", "middle"), 0.5),
    **dict.fromkeys((*YES, "high", "high_reward", "high_value", "reward", "top"), 1.0),
}
_AMOUNT = re.compile(r"\D{0,4}?(\d+(?:[., ]\d{3})*)(?:[.,](\d\d?))?\D{0,8}")


@dataclass(frozen=True, eq=False)
class Reporting:
    """`rewards` are the levels from the lowest up, if there are several in a known order."""

    rewards: Sequence[str] = ()
    exact: float | None = None  # one rate for every tag, which is then no parameter
    stated: StatedRates | None = None
    seeding: Seeding | None = None

    @property
    def from_outside(self) -> bool:
        return bool(self.exact or self.stated or self.seeding)

    @property
    def digest(self) -> str:
        """The outside evidence is part of the data, so fits are compared only if they share it."""
        arrays = [self.stated.rates, self.stated.errors] if self.stated else []
        arrays += [self.seeding.planted, self.seeding.returned] if self.seeding else []
        return hashlib.sha256(np.concatenate(arrays).tobytes()).hexdigest() if arrays else ""

    def formula(self, available: Sequence[str]) -> str:
        """By whatever the evidence can tell apart."""
        by_key = {name_key(name): name for name in available}
        names = ["reward"] if self.rewards else []
        if self.stated:
            names += [by_key[key] for key in self.stated_by(available)]
        elif "fishery" in by_key and (self.rewards or "fishery" in self._seeded_by):
            names.append("fishery")
        terms = (name if name in ("year", "fishery") else f"C({_quoted(name)})" for name in names)
        return "~ " + (" * ".join(dict.fromkeys(terms)) or "1")

    def stated_by(self, available: Sequence[str]) -> list[str]:
        keys = set(map(name_key, available))
        return [key for key in self.stated.covariates if key in keys] if self.stated else []

    def fixes(self, given: Sequence[Fix], available: Sequence[str]) -> Iterator[Fix]:
        """The top reward is always reported, unless something says otherwise; and exact rates."""
        if self.rewards and not self._speaks_of_top(given):
            yield Fix("reporting", (("reward", self.rewards[-1]),), 1.0)
        if stated := self.stated:
            by_key = {name_key(name): name for name in available}
            labels = {
                by_key[key]: understood(stated.covariates[key]) for key in self.stated_by(available)
            }
            for row in np.flatnonzero(stated.errors == 0):
                conditions = {name: str(values[row]) for name, values in labels.items()}
                if self.rewards:
                    conditions.setdefault("reward", self.rewards[0])
                yield Fix("reporting", tuple(conditions.items()), float(stated.rates[row]))

    def evidence(self, design: Design, columns: slice, size: int) -> Iterator[Evidence]:
        if (stated := self.stated) and (uncertain := stated.errors > 0).any():
            rows = self._rows(design, stated, uncertain)
            if not (self.seeding or self.rewards):
                _require_every_rate(design, rows, stated.source)
            rates, errors = stated.rates[uncertain], stated.errors[uncertain]
            rows, precision = in_all_coefficients(rows, columns, size), (rates / errors) ** 2
            yield NormalEvidence(design.name, rows, -np.log(rates)[None], np.diag(precision))
        if seeding := self.seeding:
            used = seeding.planted > 0
            rows = in_all_coefficients(self._rows(design, seeding, used), columns, size)
            yield SeededTags(rows, seeding.planted[used], seeding.returned[None, used])

    @property
    def _seeded_by(self) -> Mapping[str, Column]:
        return self.seeding.covariates if self.seeding else {}

    def _speaks_of_top(self, given: Sequence[Fix]) -> bool:
        levels = [dict(fix.conditions).get("reward") for fix in given if fix.conditions]
        for covariates in (self._seeded_by, self.stated.covariates if self.stated else {}):
            levels += covariates["reward"].labels if "reward" in covariates else []
        top = self.rewards[-1]
        named = any(_same_reward(level, top) for level in levels if level is not None)
        return named or any(not fix.conditions for fix in given)

    def _rows(self, design: Design, table: Seeding | StatedRates, used: Array) -> Array:
        """The design at the table's rows. With no column for it, they are of the lowest reward."""
        name, numbers = printable(table.source), table.rows[used]
        frame = pd.DataFrame(index=pd.RangeIndex(len(numbers)))
        for variable in design.variables:
            key = "site" if variable.name == "recovery_site" else name_key(variable.name)
            if key in table.covariates:
                labels = understood(table.covariates[key])[used]
            elif key == "reward" and self.rewards:
                labels = np.full(len(numbers), self.rewards[0], object)
            else:
                raise InputError(
                    f"Reporting varies with {printable(variable.name)}, but {name} has no such "
                    "column. Add it, or take it out of --reporting."
                )
            frame[variable.name] = [
                match_value(variable, label, f"{name}, row {number}")
                for label, number in zip(labels, numbers, strict=True)
            ]
        matrix, _, reachable = design.rows(frame)
        if (idle := ~reachable | ~matrix.any(axis=1)).any():
            raise InputError(
                f"{name}, rows {listed(numbers[idle].tolist(), 8)}: reporting is held at a value "
                "there, or no tag could be returned with those covariates. Remove the rows, or "
                "change --fix or --reporting."
            )
        return matrix


def _require_every_rate(design: Design, rows: Array, source: str) -> None:
    """A rate that nothing speaks of would rest only on the shape of the model of fishing."""
    unstated = (
        np.abs(design.matrix - design.matrix @ np.linalg.pinv(rows) @ rows).max(axis=1) > 1e-6
    )
    if unstated.any():
        level = describe_level(dict(design.patterns.iloc[int(np.argmax(unstated))]))
        raise InputError(
            f"{printable(source)} gives no reporting rate where {printable(level)}. Add a row for "
            "it, or give --reporting a formula that carries the other rates over."
        )


def ordered_rewards(column: Column | None) -> list[str]:
    """The levels of reward from the lowest up; or none, if there is one or the order is unclear."""
    if column is None or column.missing.all():
        return []
    known = column.take(~column.missing)
    values = as_variable(known, as_category=True).values
    labels = [str(plain(value)) for value in values]
    ranks = list(values) if not np.isnan(parse_numbers(known)).any() else list(map(_rank, labels))
    if len(labels) < 2 or None in ranks or len(set(ranks)) < len(ranks):
        return []
    return [label for _, label in sorted(zip(ranks, labels, strict=True))]


def _rank(label: str) -> float | None:
    if amount := _AMOUNT.fullmatch(label):
        return float(re.sub(r"\D", "", amount[1]) + f".{amount[2] or 0}")
    return _RANKS.get(name_key(label))


def _same_reward(first: str, second: str) -> bool:
    ranks = _rank(first), _rank(second)
    return level_key(first) == level_key(second) or (None not in ranks and ranks[0] == ranks[1])


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"

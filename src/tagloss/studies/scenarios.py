"""A study's scenarios: its listed ones, crossed with its factors."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from typing import Any

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import listed, printable, quoted, suggestion
from tagloss.studies.keys.file_keys import ScenarioKeys
from tagloss.studies.keys.spec_file import checked_list, checked_table

Level = str | int | float | bool
OnlyOption = str | Iterable[str] | Mapping[str, Any] | None

MOST_SCENARIOS = 10_000


@dataclass(frozen=True, eq=False)
class Scenario:
    factors: Mapping[str, Level]
    truth: Mapping[str, Any]

    @property
    def label(self) -> str:
        return printable(", ".join(f"{name}={level}" for name, level in self.factors.items()))

    @property
    def entropy(self) -> int:
        """It depends on the truth alone, so adding a scenario changes no other's draws."""
        return int(digest(self.truth)[:32], 16)


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(_canonical(value), sort_keys=True).encode()).hexdigest()


def _canonical(value: Any) -> Any:
    """1 and 1.0 are the same, and so are a list, a tuple and an array."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_canonical, value))
    return f"{value:.17g}" if isinstance(value, float) else str(value)


def crossed(keys: ScenarioKeys) -> list[Scenario]:
    given = keys.scenarios or [{}]
    rows = [_listed(dict(row), keys.truth or {}) for row in given]
    levels = {
        name: checked_list(f"The factor {quoted(name)}", values)
        for name, values in (keys.factors or {}).items()
    }
    if (size := len(rows) * math.prod(map(len, levels.values()))) > MOST_SCENARIOS:
        raise InputError(
            f"It has {size:,} scenarios, and the most is {MOST_SCENARIOS:,}. Give the factors "
            "fewer values."
        )
    if len({tuple(sorted(row.factors)) for row in rows}) > 1:
        raise InputError("Each of the scenarios needs a name, or a label with the same keys.")
    if twice := set(levels).intersection(set(rows[0].factors).union(*given)):
        raise InputError(f"Both factors and scenarios set {listed(sorted(twice))}. Keep one.")
    combined = [
        Scenario(
            {**row.factors, **dict(zip(levels, map(_level, values), strict=True))},
            {**row.truth, **dict(zip(levels, values, strict=True))},
        )
        for row in rows
        for values in product(*levels.values())
    ]
    seen = set()
    for scenario in combined:
        if (key := digest(scenario.factors)) in seen:
            raise InputError(
                f"Two scenarios are both {quoted(scenario.label, 200)}. Give each its own name, "
                "and each factor's values once."
            )
        seen.add(key)
    return combined


def _listed(row: dict[str, Any], shared: Mapping[str, Any]) -> Scenario:
    labels = checked_table("label", row.pop("label", {}))
    if "name" in row:
        labels = {"scenario": row.pop("name"), **labels}
    return Scenario({name: _level(value) for name, value in labels.items()}, {**shared, **row})


def _level(value: Any) -> Level:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return " ".join(str(_level(item)) for item in value)
    return value if isinstance(value, str | int | float) else str(value)


def same_level(level: object, other: object) -> bool:
    if isinstance(level, Real) and not isinstance(level, bool):
        try:
            return float(level) == float(str(other))
        except ValueError:
            return False
    return str(level).casefold() == str(other).strip().casefold()


def pick(scenarios: Sequence[Scenario], only: OnlyOption) -> list[Scenario]:
    """Values of one factor are alternatives, and each factor named must match."""
    kept = list(scenarios)
    for given, values in _wanted(only).items():
        if not scenarios[0].factors:
            raise InputError("This study has one scenario, so --only has nothing to pick.")
        name = choose("The factor of --only", given, scenarios[0].factors)
        levels = list(dict.fromkeys(scenario.factors[name] for scenario in scenarios))
        for value in values:
            if not any(same_level(level, value) for level in levels):
                raise InputError(
                    f"No scenario has {printable(name)} = {quoted(value)}."
                    f"{suggestion(str(value), map(str, levels))} It takes {listed(levels, 30)}."
                )
        kept = [
            scenario
            for scenario in kept
            if any(same_level(scenario.factors[name], v) for v in values)
        ]
    if not kept:
        raise InputError("No scenario has all the values of --only together. Leave one out.")
    return kept


def _wanted(only: OnlyOption) -> dict[str, list[Any]]:
    if isinstance(only, Mapping):
        return {str(name): checked_list(f"only[{name!r}]", values) for name, values in only.items()}
    wanted: dict[str, list[Any]] = {}
    for text in [only] if isinstance(only, str) else only or []:
        name, equals, values = str(text).partition("=")
        if not equals:
            raise InputError(f"--only cannot be {quoted(text)}. Write it as FACTOR=VALUE.")
        wanted.setdefault(name.strip().casefold(), []).extend(values.split(","))
    return wanted

"""Simulated tag returns. Animals are followed through the years, so no cell probability is used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd

from tagloss.data.arrays import Array
from tagloss.data.problems import InputError, choose, require_numbers, require_whole
from tagloss.data.returns.rows import MOST_YEARS
from tagloss.data.returns.seasons import Seasons, checked_seasons
from tagloss.data.wording import listed
from tagloss.recovery.parameters import INSTANTANEOUS, MODELS

_SHARED = ("model", "released", "years", "first_year", "parts", "fouling_months", "season")
_TAGS = ("double_tagged", "retention", "initial")
_RATES = {
    "1": ("survival", "recovery"),
    "0": ("survival", "recovery", "recovery_new"),
    "0prime": ("survival", "recovery", "recovery_new"),
    INSTANTANEOUS: ("fishing", "natural", "reporting", "visibility"),
}
_DEFAULTS = {"visibility": 1, "double_tagged": 0, "retention": 1, "initial": 1}
_UNBOUNDED = ("fishing", "natural", "visibility")


@dataclass(frozen=True, eq=False)
class Truth:
    """Every rate has a value for each year."""

    model: str
    released: Array
    first_year: int
    seasons: Seasons
    shares: Array  # of a year's fishing, by part
    rates: Mapping[str, Array]

    def chances(self, year: int, age: int) -> Iterator[tuple[float, float]]:
        """By part, the chances that an animal alive at its start is returned, or goes on."""
        own = {name: float(values[year]) for name, values in self.rates.items()}
        parts = len(self.shares)
        window = {"1": 0, "0": self.seasons.clean_years * parts}.get(
            self.model, self.seasons.clean_periods
        )
        clean = age * parts + np.arange(parts) < window
        if self.model == INSTANTANEOUS:
            for share, months, new in zip(self.shares, self.seasons.months, clean, strict=True):
                fishing = own["fishing"] * share
                total = fishing + own["natural"] * months / 12
                reported = own["reporting"] * (1 if new else own["visibility"])
                yield -np.expm1(-total) * reported * fishing / (total or 1), np.exp(-total)
            return
        new = own.get("recovery_new", 0) * (self.shares if self.model == "0" else 1)
        returned, left = np.where(clean, new, own["recovery"] * self.shares), 1.0
        for part, chance in enumerate(returned):
            goes_on = own["survival"] if part == parts - 1 else left - chance
            yield chance / (left or 1), goes_on / (left or 1)
            left -= chance


def checked_truth(spec: Mapping[str, Any]) -> Truth:
    model = choose("model", spec.get("model", "1"), MODELS)
    for key in spec:
        choose(f"For model {model}, a key", key, (*_SHARED, *_RATES[model], *_TAGS))
    if missing := [key for key in ("released", *_RATES[model]) if key not in {**_DEFAULTS, **spec}]:
        raise InputError(f"Model {model} needs {listed(missing)}. Give each a value.")
    released = np.atleast_1d(spec["released"]).tolist()
    years, first_year = spec.get("years", len(released)), spec.get("first_year", 1)
    require_whole("years", years, max(1, len(released)), MOST_YEARS)
    require_whole("first_year", first_year, 0, 9999 - years)
    for number in released:
        require_whole("released", number, 0, 100_000_000)
    halves = model == "0prime" and not (spec.get("parts") or spec.get("fouling_months"))
    seasons = checked_seasons(spec.get("parts"), 6 if halves else spec.get("fouling_months"), None)
    shares = np.array(seasons.months) / 12
    if "season" in spec:
        shares = require_numbers("season", spec["season"], len(shares), 1)
    if abs(shares.sum() - 1) > 1e-3:
        raise InputError(
            f"season must give each of the year's {len(shares)} parts a share, adding up to 1."
        )
    rates = {
        name: require_numbers(
            name, {**_DEFAULTS, **spec}[name], years, np.inf if name in _UNBOUNDED else 1
        )
        for name in (*_RATES[model], *_TAGS)
    }
    truth = Truth(model, np.array(released), first_year, seasons, shares / shares.sum(), rates)
    for year in range(years):
        ages = [year - release for release in range(min(year + 1, len(released)))]
        if any(
            not 0 <= a <= a + b <= 1 + 1e-12 for age in ages for a, b in truth.chances(year, age)
        ):
            raise InputError(
                f"In year {first_year + year}, more would be returned than die. Lower survival, "
                "recovery or reporting."
            )
    return truth


def simulate_returns(truth: Truth, random: np.random.Generator) -> pd.DataFrame:
    """The wide table. Tags are lost at release, and between one period and the next."""
    years, parts = len(truth.rates["retention"]), len(truth.shares)
    letters = ascii_lowercase[:parts] if parts > 1 else [""]
    periods = [f"{truth.first_year + year}{letter}" for year in range(years) for letter in letters]
    rows = []
    for release, size in enumerate(truth.released):
        doubles = round(size * truth.rates["double_tagged"][release])
        for carried, number in ((1, size - doubles), (2, doubles)):
            returned = _follow(truth, release, np.eye(2, dtype=int)[carried - 1] * number, random)
            for left in range(carried, 0, -1) if number else ():
                head = {"release_year": truth.first_year + release, "released": number}
                tags = {"tags_released": carried, "tags": left}
                cells = zip(periods[release * parts :], returned[:, left - 1], strict=True)
                rows.append(
                    head | (tags if truth.rates["double_tagged"].any() else {}) | dict(cells)
                )
    if not rows:
        raise InputError("released must put out at least one animal.")
    columns = [*(key for key in rows[0] if key not in periods), *periods]
    return pd.DataFrame(rows, columns=columns).astype("Int64")


def _follow(truth: Truth, release: int, alive: Array, random: np.random.Generator) -> Array:
    """From the animals with [one, two] tags to those returned with each, by period."""
    alive, returned = _shed(alive, truth.rates["initial"][release], random), []
    for year in range(release, len(truth.rates["retention"])):
        steps = zip(truth.chances(year, year - release), truth.seasons.months, strict=True)
        for (back, goes_on), months in steps:
            returned.append(random.binomial(alive, back))
            alive = random.binomial(alive - returned[-1], min(1, goes_on / (1 - back or 1)))
            alive = _shed(alive, truth.rates["retention"][year] ** (months / 12), random)
    return np.array(returned)


def _shed(alive: Array, kept: float, random: np.random.Generator) -> Array:
    with_first = random.binomial(alive, kept)
    with_both, second_only = random.binomial([with_first[1], alive[1] - with_first[1]], kept)
    return np.array([with_first.sum() - with_both + second_only, with_both])

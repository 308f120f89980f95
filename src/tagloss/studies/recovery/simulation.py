"""Simulated tag returns. Animals are followed through the years, so no cell probability is used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose, require_numbers, require_whole
from tagloss.data.returns.rows import MOST_YEARS
from tagloss.data.returns.seasons import Seasons, checked_seasons
from tagloss.models.tag_return.parameters import INSTANTANEOUS, MODELS, clean_periods
from tagloss.studies.keys.spec_file import require_keys
from tagloss.studies.keys.truth_keys import ReturnKeys
from tagloss.studies.trial import Draws

_SHARED = (
    "model",
    "released",
    "years",
    "first_year",
    "parts",
    "fouling_months",
    "season",
    "school_size",
)
_TAGS = ("double_tagged", "retention", "initial")
_RATES = {
    "1": ("survival", "recovery"),
    "0": ("survival", "recovery", "recovery_new"),
    "0prime": ("survival", "recovery", "recovery_new"),
    INSTANTANEOUS: ("fishing", "natural", "reporting", "visibility", "mixing"),
}
_BY_EXPLOITATION = ("exploitation", "reporting", "fouled_reporting")
_UNBOUNDED = ("fishing", "natural", "visibility", "mixing")


@dataclass(frozen=True, eq=False)
class Truth:
    """Every rate has a value for each year."""

    model: str
    released: Array
    first_year: int
    seasons: Seasons
    shares: Array  # of a year's fishing, as (years, parts)
    shares_new: Array  # the same, of model 0's returns of clean tags
    rates: Mapping[str, Array]
    school_size: int = 1  # animals that share one fate

    @property
    def years(self) -> int:
        return len(self.shares)

    def probabilities(self, year: int, age: int) -> Iterator[tuple[float, float]]:
        """Yield each part's probabilities that an animal then alive is returned, or goes on."""
        rates = {name: float(values[year]) for name, values in self.rates.items()}
        shares, parts = self.shares[year], len(self.seasons.months)
        clean = age * parts + np.arange(parts) < clean_periods(self.model, self.seasons)
        if self.model == INSTANTANEOUS:
            for share, months, new in zip(shares, self.seasons.months, clean, strict=True):
                fishing = rates["fishing"] * share * (rates["mixing"] if age == 0 else 1)
                total = fishing + rates["natural"] * months / 12
                reported = rates["reporting"] * (1 if new else rates["visibility"])
                yield -np.expm1(-total) * reported * fishing / (total or 1), np.exp(-total)
            return
        new = rates.get("recovery_new", 0) * (self.shares_new[year] if self.model == "0" else 1)
        returned, left = np.where(clean, new, rates["recovery"] * shares), 1.0
        for part, probability in enumerate(returned):
            goes_on = rates["survival"] if part == parts - 1 else left - probability
            yield probability / (left or 1), goes_on / (left or 1)
            left -= probability


def checked_truth(spec: Mapping[str, Any]) -> Truth:
    model = choose("model", spec.get("model", "1"), MODELS)
    needed = _RATES[model]
    if by_exploitation := "exploitation" in spec and model != INSTANTANEOUS:
        needed = ("survival", *_BY_EXPLOITATION[: 2 + (model != "1")])
    allowed = [*_SHARED, *needed, *_TAGS, *(["season_new"] if model == "0" else [])]
    if model != INSTANTANEOUS and not by_exploitation:
        allowed.append("exploitation")
    kind = f"model {model} with exploitation" if by_exploitation else f"model {model}"
    for key in spec:
        choose(f"For {kind}, a key", key, allowed)
    keys = ReturnKeys(**spec)
    require_keys(f"Model {model}", vars(keys), ("released", *needed))
    released, years = checked_releases(keys)
    first_year, school_size = keys.first_year, keys.school_size
    require_whole("school_size", school_size, 1, 1000)
    halves = model == "0prime" and not (keys.parts or keys.fouling_months)
    seasons = checked_seasons(keys.parts, 6 if halves else keys.fouling_months, None)
    shares = shares_new = _shares("season", keys.season, seasons, years)
    if keys.season_new is not None:
        shares_new = _shares("season_new", keys.season_new, seasons, years)
    rates = {
        name: require_numbers(name, vars(keys)[name], years, np.inf if name in _UNBOUNDED else 1)
        for name in (*needed, *_TAGS)
    }
    if by_exploitation:
        rates |= _recovery_rates(rates, shares[:, 0] if model == "0prime" else 1.0, first_year)
    truth = Truth(model, released, first_year, seasons, shares, shares_new, rates, school_size)
    for year in range(years):
        ages = [year - release for release in range(min(year + 1, len(released)))]
        if any(
            not 0 <= a <= a + b <= 1 + 1e-12
            for age in ages
            for a, b in truth.probabilities(year, age)
        ):
            raise InputError(
                f"In year {first_year + year}, more would be returned than die. Lower survival, "
                "recovery or reporting."
            )
    return truth


def checked_releases(keys: ReturnKeys) -> tuple[Array, int]:
    """Give the number released in each year, and the years of returns."""
    released = np.atleast_1d(np.array(keys.released, dtype=object)).tolist()
    years = keys.years or len(released)
    require_whole("years", years, max(1, len(released)), MOST_YEARS)
    require_whole("first_year", keys.first_year, 0, 9999 - years)
    for number in released:
        require_whole("released", number, 0, 100_000_000)
    if not any(released):
        raise InputError("released must put out at least one animal.")
    return np.array(released), years


def _shares(name: str, given: Any, seasons: Seasons, years: int) -> Array:
    """Give the shares as (years, parts), from one list or a list for each year."""
    given = np.array(seasons.months) / 12 if given is None else given
    by_year = isinstance(given, list | tuple) and any(isinstance(s, list | tuple) for s in given)
    if by_year and len(given) != years:
        raise InputError(f"{name} has {len(given)} lists. Give one, or {years}.")
    parts = len(seasons.months)
    rows = given if by_year else [given] * years
    shares = np.array([require_numbers(name, row, parts, 1) for row in rows])
    if (np.abs(shares.sum(axis=1) - 1) > 1e-3).any():
        raise InputError(
            f"{name} must give each of the year's {parts} parts a share, adding up to 1."
        )
    return shares / shares.sum(axis=1, keepdims=True)


def _recovery_rates(
    rates: Mapping[str, Array], while_clean: Array | float, first_year: int
) -> dict[str, Array]:
    """Recovery is reporting x exploitation (Waterhouse and Hoenig 2012, equations 11 to 15)."""
    caught, dead = rates["exploitation"], 1 - rates["survival"]
    for year in np.flatnonzero(caught > dead + 1e-12):
        raise InputError(
            f"In year {first_year + year}, exploitation ({caught[year]:g}) exceeds mortality "
            f"({dead[year]:g}). Lower exploitation or survival."
        )
    if "fouled_reporting" not in rates:
        return {"recovery": rates["reporting"] * caught}
    return {
        "recovery": rates["fouled_reporting"] * caught,
        "recovery_new": rates["reporting"] * caught * while_clean,
    }


def follow_releases(truth: Truth, draws: Draws, size: int) -> Array:
    """The returns of `size` studies, as (studies, releases, tags released, tags left, periods).

    Tags are lost at release, and between one period and the next.
    """
    parts = len(truth.seasons.months)
    returns = np.zeros((size, len(truth.released), 2, 2, truth.years * parts))
    for release, numbers in enumerate(_by_tags(truth)):
        for carried in np.flatnonzero(numbers):
            alive = np.tile(
                np.eye(2, dtype=int)[carried] * numbers[carried] // truth.school_size, (size, 1)
            )
            returns[:, release, carried, :, release * parts :] = _follow(
                truth, release, alive, draws
            )
    return returns * truth.school_size


def returns_table(truth: Truth, returns: Array) -> pd.DataFrame:
    """The wide table of one study."""
    parts = len(truth.seasons.months)
    letters = ascii_lowercase[:parts] if parts > 1 else [""]
    periods = [f"{truth.first_year + y}{letter}" for y in range(truth.years) for letter in letters]
    rows = []
    for release, numbers in enumerate(_by_tags(truth)):
        for carried in np.flatnonzero(numbers):
            for left in range(carried, -1, -1):
                head = {"release_year": truth.first_year + release, "released": numbers[carried]}
                if truth.rates["double_tagged"].any():
                    head |= {"tags_released": carried + 1, "tags": left + 1}
                cells = zip(periods, returns[release, carried, left].round(), strict=True)
                rows.append(head | dict(list(cells)[release * parts :]))
    columns = [*(key for key in rows[0] if key not in periods), *periods]
    return pd.DataFrame(rows, columns=columns).astype("Int64")


def _by_tags(truth: Truth) -> Array:
    """Count the whole schools released, as (releases, [with one tag, with two])."""
    doubles = np.round(truth.released * truth.rates["double_tagged"][: len(truth.released)])
    schools = np.column_stack([truth.released - doubles, doubles]) / truth.school_size
    return np.ceil(schools).astype(int) * truth.school_size


def _follow(truth: Truth, release: int, alive: Array, draws: Draws) -> Array:
    """Follow the animals with [one, two] tags, and count those returned with each, by period."""
    alive, returned = shed(alive, truth.rates["initial"][release], draws), []
    for year in range(release, truth.years):
        steps = zip(truth.probabilities(year, year - release), truth.seasons.months, strict=True)
        for (back, goes_on), months in steps:
            returned.append(draws.binomial(alive, min(1, back)))
            alive = draws.binomial(alive - returned[-1], min(1, goes_on / (1 - back or 1)))
            alive = shed(alive, truth.rates["retention"][year] ** (months / 12), draws)
    return np.stack(returned, axis=-1)


def shed(alive: Array, kept: float, draws: Draws) -> Array:
    """From the animals with [one, two] tags to those left after each tag may have been lost."""
    with_first = draws.binomial(alive, kept)
    pairs = np.column_stack([with_first[:, 1], alive[:, 1] - with_first[:, 1]])
    with_both, second_only = draws.binomial(pairs, kept).T
    return np.column_stack([with_first.sum(axis=1) - with_both + second_only, with_both])

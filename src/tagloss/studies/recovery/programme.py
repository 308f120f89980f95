"""A simulated tagging programme, with rewards, seeded tags, young, live release, fleets and areas.

Groups of animals are followed through the years, so no cell probability is used. Under
instantaneous rates a year is twelve steps, in each of which animals are caught, die and shed tags.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.studies.recovery.simulation import shed
from tagloss.studies.trial import Draws

_STEPS = 12


@dataclass(frozen=True, eq=False)
class Programme:
    """The truth. Rates are (years, areas, fisheries), and `reporting` has rewards in front."""

    instantaneous: bool
    released: Array  # in each year, in each area
    first_year: int
    sites: tuple[str, ...]
    fisheries: tuple[str, ...]
    rewards: tuple[int, ...]
    rates: Mapping[str, Array]
    movement: Array  # (from, to)
    numbers: Mapping[str, float]  # shares and factors, which are the same in every year

    @property
    def years(self) -> int:
        return len(self.rates["retention"])

    @property
    def live_release(self) -> bool:
        return "release_fishing" in self.rates

    def groups(self) -> pd.DataFrame:
        """The releases: each combination of year, area, reward, age and number of tags."""

        def halves(share: float) -> Iterator[tuple[int, float]]:
            return ((side, part) for side, part in enumerate((1 - share, share)) if part)

        rows, school = [], int(self.numbers["school_size"])
        shares = (self.numbers[n] for n in ("reward_share", "young_share", "double_tagged"))
        kinds = list(product(*map(halves, shares)))
        for year, site, kind in product(range(len(self.released)), range(len(self.sites)), kinds):
            (reward, young, double), parts = zip(*kind, strict=True)
            schools = round(self.released[year] * np.prod(parts) / school)
            rows.append((year, site, reward, young, double, schools))
        frame = pd.DataFrame(rows, columns=["year", "site", "reward", "young", "double", "schools"])
        if not frame.schools.any():
            raise InputError("released is too few to share out among the groups. Raise it.")
        return frame[frame.schools > 0].reset_index(drop=True)


def follow_programme(truth: Programme, draws: Draws) -> pd.DataFrame:
    """The long table of one programme, with its seeding experiment as `attrs["seeding"]`."""
    groups, areas = truth.groups(), len(truth.sites)
    release, schools = groups.year.to_numpy(), groups.schools.to_numpy()
    starting = np.zeros((len(groups), areas, 2), dtype=int)  # by area and tags left
    starting[groups.index, groups.site, groups.double] = schools
    alive, returns = np.zeros_like(starting), []
    for year in range(truth.years):
        new = starting * (release == year)[:, None, None]
        alive = alive + _shed(new, truth.rates["initial"][year, 0, 0], draws)
        if areas > 1:
            alive = draws.multinomial(alive, truth.movement[:, None]).sum(axis=1).swapaxes(1, 2)
        first = (release == year)[:, None, None]
        young = first & (groups.young.to_numpy() == 1)[:, None, None]
        follow = _continuous_year if truth.instantaneous else _discrete_year
        caught, alive = follow(truth, year, first, young, alive, draws)
        reporting = truth.rates["reporting"][groups.reward, year]
        if truth.instantaneous:
            reporting = reporting * np.where(first, 1, truth.numbers["visibility"])
        reporting = np.tile(reporting, 1 + truth.live_release)[:, :, None]
        returns.append(draws.binomial(caught, np.minimum(reporting, 1)))
    table = _long_table(truth, groups, np.stack(returns, axis=1))
    if planted := int(truth.numbers["seeded"]):
        table.attrs["seeding"] = _seeding(truth, planted, draws)
    return table


def _shed(alive: Array, kept: float, draws: Draws) -> Array:
    return alive if kept == 1 else shed(alive.reshape(-1, 2), kept, draws).reshape(alive.shape)


def _rate(truth: Programme, name: str, year: int, young: Array) -> Array:
    """Give a year's rate by group, area and fishery."""
    of_young = truth.rates.get(f"young_{name}", truth.rates[name])
    return np.where(young, of_young[year], truth.rates[name][year])


def _discrete_year(
    truth: Programme, year: int, first: Array, young: Array, alive: Array, draws: Draws
) -> tuple[Array, Array]:
    """Each animal is caught by one of the fisheries, or survives, or neither."""
    caught = _rate(truth, "recovery", year, young)
    if "recovery_new" in truth.rates:
        caught = np.where(first & ~young, truth.rates["recovery_new"][year], caught)
    survives = _rate(truth, "survival", year, young)[..., :1]
    neither = 1 - caught.sum(axis=2, keepdims=True) - survives
    if (neither < -1e-12).any():
        raise InputError(
            f"In year {truth.first_year + year}, more would be returned than die. Lower survival "
            "or recovery."
        )
    probabilities = np.concatenate([caught, survives, np.maximum(neither, 0)], axis=2)
    fates = draws.multinomial(alive, probabilities[:, :, None])
    return fates[..., :-2], _shed(fates[..., -2], truth.rates["retention"][year, 0, 0], draws)


def _continuous_year(
    truth: Programme, year: int, first: Array, young: Array, alive: Array, draws: Draws
) -> tuple[Array, Array]:
    """Harvest, live release and natural death compete. A fish that is released leaves its tags."""
    ways = ("fishing", "release_fishing") if truth.live_release else ("fishing",)
    fishing = np.concatenate([_rate(truth, name, year, young) for name in ways], axis=2)
    fishing = fishing * np.where(first, truth.numbers["mixing"], 1)
    hazards = np.concatenate([fishing, _rate(truth, "natural", year, young)[..., :1]], axis=2)
    total = hazards.sum(axis=2, keepdims=True)
    survives = np.exp(-total / _STEPS)
    probabilities = np.concatenate(
        [(1 - survives) * hazards / np.maximum(total, 1e-300), survives], 2
    )
    half_step, caught = truth.rates["retention"][year, 0, 0] ** (0.5 / _STEPS), []
    for _ in range(_STEPS):
        fates = draws.multinomial(_shed(alive, half_step, draws), probabilities[:, :, None])
        caught.append(fates[..., :-2])
        alive = _shed(fates[..., -1], half_step, draws)
    return np.sum(caught, axis=0), alive


def _long_table(truth: Programme, groups: pd.DataFrame, returns: Array) -> pd.DataFrame:
    """`returns` is (groups, years, areas, tags left, fates and fisheries), in schools."""
    school = int(truth.numbers["school_size"])
    counts = (school * returns).round().astype(np.int64)
    counts = counts.reshape(*counts.shape[:-1], -1, len(truth.fisheries)).swapaxes(-1, -2)
    group, year, area, left, fishery = np.indices(counts.shape[:-1]).reshape(5, -1)
    of = groups.iloc[group].reset_index(drop=True)
    columns: dict[str, Any] = {"release_year": truth.first_year + of.year}
    if len(truth.sites) > 1:
        columns["site"] = np.array(truth.sites)[of.site]
    if truth.numbers["reward_share"]:
        columns["reward"] = np.array(truth.rewards)[of.reward]
    if truth.numbers["young_share"]:
        columns["age"] = np.where(of.young == 1, "young", "adult")
    if truth.numbers["double_tagged"]:
        columns |= {"tags_released": of.double + 1, "tags": left + 1}
    columns |= {"released": school * of.schools, "recovery_year": truth.first_year + year}
    if len(truth.sites) > 1:
        columns["recovery_site"] = np.array(truth.sites)[area]
    if len(truth.fisheries) > 1:
        columns["fishery"] = np.array(truth.fisheries)[fishery]
    names = ("harvested", "released_alive") if truth.live_release else ("recovered",)
    columns |= dict(zip(names, counts.reshape(len(group), -1).T, strict=True))
    return pd.DataFrame(columns)[(year >= of.year) & (left <= of.double)].reset_index(drop=True)


def _seeding(truth: Programme, planted: int, draws: Draws) -> dict[str, list[Any]]:
    """Ordinary tags are planted in each fishery's catch in each year."""
    probabilities = truth.rates["reporting"][0].mean(axis=1)
    year, fishery = np.indices(probabilities.shape).reshape(2, -1)
    returned = np.round(draws.binomial(np.full(probabilities.size, planted), probabilities.ravel()))
    columns = {"year": truth.first_year + year, "fishery": np.array(truth.fisheries)[fishery]}
    columns |= {"planted": np.full(len(year), planted), "returned": returned.astype(int)}
    if len(truth.fisheries) == 1:
        del columns["fishery"]
    return {name: values.tolist() for name, values in columns.items()}

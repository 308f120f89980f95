"""Simulated resightings, after Venerus et al. (2013). Each tag draws a lifetime of its own."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import (
    InputError,
    choose,
    require_number,
    require_numbers,
    require_whole,
)
from tagloss.base.wording import listed, quoted
from tagloss.data.parsing.times import DAYS_IN

UNSEEN = -1
_NEEDED = ("animals", "occasions", "intervals", "rate")
_DEFAULTS: dict[str, Any] = {
    **{"per": "year", "initial": 1, "shape": 1, "dependence": 1, "heterogeneity": 0},
    **{"emigration": 0, "detection": 1, "removed": 0, "absent": (), "permanent": 0},
    **{"tagging": "first", "first_date": "2001-01-01"},
}
_MOST_OCCASIONS = 1000
_MOST_CHANCES = 20_000_000  # animals x occasions
_LONGEST_DAYS = 36_525


@dataclass(frozen=True, eq=False)
class Truth:
    """`rate` and `emigration` are in the unit `per`. `days` runs from the first occasion."""

    animals: int
    days: Array
    first_date: np.datetime64
    tagging: Array  # the chance of being tagged at each occasion
    detection: Array  # by occasion, and 0 in the months of absence
    removed: float
    permanent: float
    per: str
    rate: float
    emigration: float
    initial: float
    shape: float
    dependence: float
    heterogeneity: float

    @property
    def times(self) -> Array:
        return self.days / DAYS_IN[self.per]

    def marked(self, share: float) -> Array:
        """Animals are all alike, so the first of them may as well be those with a mark."""
        return np.arange(self.animals) < round(share * self.animals)


def checked_truth(given: Mapping[str, Any]) -> Truth:
    spec = _DEFAULTS | {choose("A key", key, (*_NEEDED, *_DEFAULTS)): v for key, v in given.items()}
    if missing := [key for key in _NEEDED if key not in spec]:
        raise InputError(f"It needs {listed(missing)}. Give each a value.")
    require_whole("occasions", occasions := spec["occasions"], 2, _MOST_OCCASIONS)
    require_whole("animals", spec["animals"], 1, _MOST_CHANCES // occasions)
    gaps = require_numbers("intervals", spec["intervals"], occasions - 1, _LONGEST_DAYS)
    if (gaps % 1).any() or not gaps.all() or gaps.sum() > _LONGEST_DAYS:
        raise InputError(
            "intervals must be whole days, 1 or more, and add up to 100 years at most."
        )
    days, first_date = np.append(0, gaps.cumsum()).astype(int), _date(spec["first_date"])
    absent = np.atleast_1d(np.array(spec["absent"], dtype=object)).tolist()
    for month in absent:
        require_whole("A month in absent", month, 1, 12)
    months = (first_date + days).astype("datetime64[M]").astype(int) % 12 + 1
    detection = np.append(0, require_numbers("detection", spec["detection"], occasions - 1, 1))
    return Truth(
        animals=spec["animals"],
        days=days,
        first_date=first_date,
        tagging=_schedule(spec["tagging"], occasions),
        detection=detection * ~np.isin(months, absent),
        removed=require_number("removed", spec["removed"], least=0, most=1),
        permanent=require_number("permanent", spec["permanent"], least=0, most=1),
        per=choose("per", spec["per"], DAYS_IN),
        rate=require_number("rate", spec["rate"], least=0, most=1e6),
        emigration=require_number("emigration", spec["emigration"], least=0, most=1e6),
        initial=require_number("initial", spec["initial"], above=0, most=1),
        shape=require_number("shape", spec["shape"], least=0.01, most=100),
        dependence=require_number("dependence", spec["dependence"], above=0, most=1e6),
        heterogeneity=require_number("heterogeneity", spec["heterogeneity"], least=0, most=10),
    )


def _date(given: object) -> np.datetime64:
    try:
        date = datetime.date.fromisoformat(str(given))
    except ValueError:
        date = None
    if date is None or not 1900 <= date.year <= 2100:
        raise InputError(
            f"first_date cannot be {quoted(given)}. Give a date from 1900 to 2100, as 2003-08-04."
        )
    return np.datetime64(date)


def _schedule(given: object, occasions: int) -> Array:
    """No animal is tagged at the last occasion, where it could never be seen again."""
    if isinstance(given, str):
        at_once = choose("tagging", given, ("first", "random")) == "first"
        given = [1, *[0 if at_once else 1] * (occasions - 2)]
    weights = require_numbers("tagging", given, occasions - 1, 1e12)
    if not weights.any():
        raise InputError("tagging must be above 0 at some occasion.")
    return np.append(weights / weights.sum(), 0)


def follow_animals(truth: Truth, random: np.random.Generator) -> Array:
    """The tags on each animal at each occasion, or `UNSEEN`. Every animal is recognised."""
    size, occasions = truth.animals, np.arange(len(truth.days))
    tagged = np.searchsorted(truth.tagging.cumsum()[:-2], random.random(size), "right")[:, None]
    age = truth.times - truth.times[tagged]
    seen = (random.random(age.shape) < truth.detection) & (occasions > tagged)
    seen &= age * truth.emigration < random.standard_exponential((size, 1))
    if truth.removed:
        taken = seen & (random.random(age.shape) < truth.removed)
        seen &= taken.cumsum(axis=1) == taken
    first, last = _lifetimes(truth, random)
    states = np.where(seen, (age < first).view(np.int8) + (age < last), np.int8(UNSEEN))
    states[occasions == tagged] = 2
    return states


def _lifetimes(truth: Truth, random: np.random.Generator) -> Array:
    """Of each animal's first tag to go and its last, as (2, animals, 1).

    A tag goes when its cumulative hazard passes an exponential draw.
    """
    rate = np.full(truth.animals, truth.rate)
    if spread := truth.heterogeneity**2:
        rate *= random.gamma(1 / spread, spread, truth.animals)
    endured = random.standard_exponential((2, truth.animals))
    if truth.initial < 1:
        endured *= random.random(endured.shape) < truth.initial
    first, last = endured.min(axis=0), endured.max(axis=0)
    hazards = np.array([first, first + (last - first) / truth.dependence])
    with np.errstate(all="ignore"):
        return np.where(hazards > 0, hazards ** (1 / truth.shape) / rate, 0)[..., None]


def sightings_log(truth: Truth, states: Array, permanent: float) -> pd.DataFrame:
    """An animal with no tags left is in the log only if it has a permanent mark."""
    marked = truth.marked(permanent)
    animal, occasion = np.nonzero((states > 0) | ((states == 0) & marked[:, None]))
    ids = np.array([f"A{number + 1}" for number in range(truth.animals)], dtype=object)
    dates = (truth.first_date + truth.days).astype(str).astype(object)
    return pd.DataFrame(
        {
            "id": ids[animal],
            "date": dates[occasion],
            "tags": states[animal, occasion].astype(int),
            "permanent": 1 * marked[animal],
        }
    )

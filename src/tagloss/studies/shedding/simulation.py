"""Simulated resightings, after Venerus et al. (2013). Each tag draws a lifetime of its own."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import (
    InputError,
    choose,
    require_numbers,
    require_whole,
)
from tagloss.base.wording import quoted
from tagloss.data.columns.times import DAYS_IN
from tagloss.studies.keys.spec_file import checked_keys, require_keys
from tagloss.studies.keys.truth_keys import ResightingKeys

UNSEEN = -1
_MOST_ENCOUNTERS = 20_000_000  # animals x occasions
_MANY_ANIMALS = 1_000_000  # the true share lost is then known to within 0.0005
_LONGEST_DAYS = 36_525


@dataclass(frozen=True, eq=False)
class Truth:
    """`rate` and `emigration` are in the unit `per`. `days` runs from the first occasion."""

    animals: int
    days: Array
    first_date: np.datetime64
    tagging: Array  # the probability of being tagged at each occasion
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
    frailty: float
    joint_loss: float
    taggers: int
    tagger_sd: float

    @property
    def times(self) -> Array:
        return self.days / DAYS_IN[self.per]

    def lost_by(self, time: float) -> float:
        """Give the share of all tags lost by this age, among all the taggers there could be."""
        return float(np.searchsorted(self._many_lifetimes, time) / len(self._many_lifetimes))

    @cached_property
    def _many_lifetimes(self) -> Array:
        many = replace(self, animals=_MANY_ANIMALS, taggers=_MANY_ANIMALS)
        return np.sort(_lifetimes(many, np.random.default_rng(0)), axis=None)

    def marked(self, share: float) -> Array:
        """Animals are all alike, so the first of them may as well be those with a mark."""
        return np.arange(self.animals) < round(share * self.animals)


def checked_truth(values: Mapping[str, Any]) -> Truth:
    given = checked_keys("a shedding truth", values, ResightingKeys)
    require_keys("It", given, ("animals", "occasions", "intervals", "rate"))
    keys = ResightingKeys(**given)
    require_whole("animals", keys.animals, 1, _MOST_ENCOUNTERS // keys.occasions)
    require_whole("taggers", keys.taggers, 1, keys.animals)
    if keys.tagger_sd and keys.taggers == 1:
        raise InputError("tagger_sd is the spread between taggers. Give their number: taggers = 6.")
    gaps = require_numbers("intervals", keys.intervals, keys.occasions - 1, _LONGEST_DAYS)
    if (gaps % 1).any() or not gaps.all() or gaps.sum() > _LONGEST_DAYS:
        raise InputError(
            "intervals must be whole days, 1 or more, and add up to 100 years at most."
        )
    days, first_date = np.append(0, gaps.cumsum()).astype(int), _date(keys.first_date)
    absent = np.atleast_1d(np.array(keys.absent, dtype=object)).tolist()
    for month in absent:
        require_whole("A month in absent", month, 1, 12)
    months = (first_date + days).astype("datetime64[M]").astype(int) % 12 + 1
    detection = np.append(0, require_numbers("detection", keys.detection, keys.occasions - 1, 1))
    as_given: dict[str, Any] = {field.name: vars(keys).get(field.name) for field in fields(Truth)}
    worked_out = {
        "days": days,
        "first_date": first_date,
        "tagging": _schedule(keys.tagging, keys.occasions),
        "detection": detection * ~np.isin(months, absent),
    }
    return Truth(**as_given | worked_out)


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
    """Give the tags on each animal at each occasion, or `UNSEEN`. Every animal is recognised."""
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
    """Draw the lives of each animal's first tag to go and of its last, as (2, animals, 1).

    A tag goes when its cumulative hazard passes an exponential draw.
    """
    rate = np.full(truth.animals, truth.rate)
    if spread := truth.heterogeneity**2:
        rate *= random.gamma(1 / spread, spread, truth.animals)
    if truth.tagger_sd:  # the taggers take turns, and are drawn anew for each data set
        rate *= np.resize(random.lognormal(0, truth.tagger_sd, truth.taggers), truth.animals)
    endured = random.standard_exponential((2, truth.animals))
    if truth.initial < 1:
        endured *= random.random(endured.shape) < truth.initial
    first, last = endured.min(axis=0), endured.max(axis=0)
    hazards = np.array([first, first + (last - first) / truth.dependence])
    with np.errstate(all="ignore"):
        if truth.frailty:
            hazards /= random.gamma(1 / truth.frailty, truth.frailty, truth.animals)
        lives = np.where(hazards > 0, hazards ** (1 / truth.shape) / rate, 0)
    if truth.joint_loss:
        lives = np.minimum(lives, random.exponential(1 / truth.joint_loss, truth.animals))
    return lives[..., None]


def sightings_log(truth: Truth, states: Array, permanent: float) -> pd.DataFrame:
    """An animal with no tags left is in the log only if it has a permanent mark."""
    marked = truth.marked(permanent)
    animal, occasion = np.nonzero((states > 0) | ((states == 0) & marked[:, None]))
    ids = np.array([f"A{number + 1}" for number in range(truth.animals)], dtype=object)
    dates = (truth.first_date + truth.days).astype(str).astype(object)
    log = pd.DataFrame(
        {
            "id": ids[animal],
            "date": dates[occasion],
            "tags": states[animal, occasion].astype(int),
            "permanent": 1 * marked[animal],
        }
    )
    if truth.taggers > 1:
        names = np.array([f"T{number + 1}" for number in range(truth.taggers)], dtype=object)
        log["tagger"] = names[animal % truth.taggers]
    return log

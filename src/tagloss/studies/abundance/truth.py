"""The keys that describe a simulated population and its study, checked."""

import string
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import (
    InputError,
    require_number,
    require_numbers,
    require_whole,
)
from tagloss.base.limits import MOST_OCCASIONS
from tagloss.base.wording import listed, quoted
from tagloss.studies.keys.spec_file import checked_keys, checked_list, require_keys
from tagloss.studies.keys.truth_keys import LARGEST_EFFECT, HistoryKeys

MOST_ANIMALS = 5_000_000  # that are followed one by one
_MOST_SITES = 20

_OF_OPEN_POPULATIONS = (
    *("survival", "entry", "transients", "emigration", "immigration"),
    *("periods", "dead_recovery", "fidelity"),
)
# The largest value of each rate that may change with time.
_BY_INTERVAL = {
    "survival": 1,
    "retention": 1,
    "dependence": 1e6,
    "emigration": 1,
    "immigration": 1,
    "fidelity": 1,
    "dead_recovery": 1,
}
_BY_PERIOD = {"entry": 1e12, "transients": 1}
_BY_OCCASION = {"capture": 1, "double_tagged": 1, "removed": 1}
_BY_SITE = ("survival", "capture", "entry")


@dataclass(frozen=True, eq=False)
class Truth:
    """A population, and how it is studied.

    Outside the robust design, each period has one occasion. With dead recoveries, one more
    interval follows the last period. Effects are on the logit scale.
    """

    size: int
    rates: Mapping[str, Array]  # by interval, period or occasion; at the first site
    by_site: Mapping[str, Array]  # survival, capture and entry, as (times, sites)
    periods: tuple[int, ...]  # the occasions in each
    sites: tuple[str, ...]  # empty where there is one
    movement: Array  # (from, to)
    closed: bool
    permanent: float
    unread: float
    retagging: bool
    with_recycled: bool
    capture_sd: float
    class_effects: Array
    class_shares: Array
    caught_last: float
    caught_before: float
    wear: float

    @property
    def occasions(self) -> int:
        return sum(self.periods)

    @property
    def is_robust_design(self) -> bool:
        return max(self.periods) > 1

    @property
    def recovers_dead(self) -> bool:
        return bool(self.rates["dead_recovery"].any())

    @property
    def has_unequal_capture(self) -> bool:
        return bool(self.capture_sd or self.class_effects.any())

    @property
    def has_plain_design(self) -> bool:
        """Whether it is an open population at one site, seen alive once in each period."""
        return not (
            self.closed or self.sites or self.is_robust_design or self.recovers_dead or self.unread
        )

    @property
    def has_departures(self) -> bool:
        """Whether it breaks an assumption of the Jolly-Seber model with tag loss."""
        rates = self.rates
        leaves = (
            rates["transients"].any() or rates["emigration"].any() or rates["fidelity"].min() < 1
        )
        responds = self.caught_last or self.caught_before
        return bool(leaves or responds or self.has_unequal_capture or self.wear)

    @property
    def skips_uncaught(self) -> bool:
        """Whether animals are all alike until caught, so that those never caught are one count."""
        return self.closed and not (self.has_unequal_capture or self.sites)


def checked_truth(values: Mapping[str, Any]) -> Truth:
    given = checked_keys("an abundance truth", values, HistoryKeys)
    keys = HistoryKeys(**given)
    if keys.closed:
        if clashing := [key for key in _OF_OPEN_POPULATIONS if key in given]:
            raise InputError(f"A closed population has no {listed(clashing)}. Leave one out.")
        keys = replace(keys, survival=1)
    times = "occasions" if keys.periods is None else "periods"
    require_keys("It", vars(keys), ("superpopulation", times, "survival", "capture"))
    periods, sites = _periods(keys.periods, keys.occasions), _sites(keys.sites)
    if "movement" in given and not sites:
        raise InputError('movement needs sites. Name them, as in sites = ["A", "B"].')
    by_site = _rates(vars(keys), periods, sites)
    effects, shares = _classes(keys.class_effect, keys.class_share)
    truth = Truth(
        size=keys.superpopulation,
        rates={name: rate[:, 0] for name, rate in by_site.items()},
        by_site={name: by_site[name] for name in _BY_SITE},
        periods=periods,
        sites=sites,
        movement=_movement(keys.movement, max(1, len(sites))),
        closed=keys.closed,
        permanent=require_numbers("permanent", keys.permanent, 1, 1)[0],
        unread=keys.unread,
        retagging=keys.retagging,
        with_recycled=keys.recycled == "included",
        capture_sd=keys.capture_sd,
        class_effects=effects,
        class_shares=shares,
        caught_last=keys.caught_last,
        caught_before=keys.caught_before,
        wear=keys.wear,
    )
    _check_size(truth)
    return truth


def _check_size(truth: Truth) -> None:
    if not truth.skips_uncaught:
        require_whole("superpopulation", truth.size, 1, MOST_ANIMALS)
    if (caught := truth.size * (1 - np.prod(1 - truth.rates["capture"]))) > MOST_ANIMALS:
        raise InputError(
            f"About {caught:,.0f} animals would be caught, and the most is {MOST_ANIMALS:,}. Give "
            "a lower superpopulation or capture."
        )


def _periods(given: object, occasions: Any) -> tuple[int, ...]:
    if given is None:
        return (1,) * occasions
    periods = checked_list("periods", given)
    for samples in periods:
        require_whole("periods", samples, 1, MOST_OCCASIONS)
    if len(periods) < 2:
        raise InputError(
            "periods needs the samples in each of two periods or more, as in periods = [3, 3, 4]. "
            "For one period, write closed = true."
        )
    require_whole("The sum of periods", sum(periods), 2, MOST_OCCASIONS)
    if occasions not in (None, sum(periods)):
        raise InputError(
            f"periods add up to {sum(periods)} occasions, and occasions is {quoted(occasions)}. "
            "Leave occasions out."
        )
    return tuple(map(int, periods))


def _sites(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    if not isinstance(given, list | tuple):
        require_whole("sites", given, 2, _MOST_SITES)
        return tuple(string.ascii_uppercase[: int(str(given))])
    names = tuple(str(name).upper() for name in given)
    allowed = set(string.ascii_uppercase + "123456789")
    if not (2 <= len(set(names)) == len(names) <= _MOST_SITES and allowed.issuperset(names)):
        raise InputError(
            f"sites cannot be {quoted(given)}. Give 2 to {_MOST_SITES} different letters, as in "
            'sites = ["A", "B"], or their number.'
        )
    return names


def _rates(
    spec: Mapping[str, Any], periods: tuple[int, ...], sites: tuple[str, ...]
) -> dict[str, Array]:
    """Every rate that may change with time, as (times, sites)."""
    recovers_dead = any(
        value != 0 for value in checked_list("dead_recovery", spec["dead_recovery"])
    )
    intervals = len(periods) if recovers_dead else len(periods) - 1
    at_random = str(spec["immigration"]).casefold() == "random"
    rates = {
        name: _by_site(name, spec[name], times, most, sites)
        for group, times in (
            (_BY_INTERVAL, intervals),
            (_BY_PERIOD, len(periods)),
            (_BY_OCCASION, sum(periods)),
        )
        for name, most in group.items()
        if not (name == "immigration" and at_random)
    }
    if at_random:
        rates["immigration"] = 1 - rates["emigration"]
    if spec["closed"]:
        rates["entry"][1:] = 0
    lengths = require_numbers("intervals", spec["intervals"], len(periods) - 1, 1e6)
    if not (rates["entry"].any() and lengths.all()):
        raise InputError("entry must be above 0 at some occasion, and intervals at all of them.")
    rates["intervals"] = np.append(lengths, 1.0)[:intervals, None]
    return rates


def _by_site(name: str, given: object, times: int, most: float, sites: tuple[str, ...]) -> Array:
    if not (isinstance(given, Mapping) and name in _BY_SITE):
        return np.tile(require_numbers(name, given, times, most)[:, None], max(1, len(sites)))
    table = {str(site).upper(): value for site, value in given.items()}
    if not sites or table.keys() != set(sites):
        raise InputError(
            f"{name} is given for {listed(table)}, and the sites are {listed(sites) or 'not named'}"
            f". Give it one value, or one for each of the sites."
        )
    columns = [require_numbers(f"{name} at {site}", table[site], times, most) for site in sites]
    return np.column_stack(columns)


def _movement(given: object, sites: int) -> Array:
    if not isinstance(given, list | tuple | np.ndarray):
        each = require_number("movement", given, least=0, most=1 / max(1, sites - 1))
        return np.where(np.eye(sites), 1 - each * (sites - 1), each)
    if len(given) != sites or not all(isinstance(row, list | tuple | np.ndarray) for row in given):
        raise InputError(
            f"movement cannot be {quoted(given)}. Give one probability of moving to each other "
            f"site, or a row of {sites} probabilities for each of the {sites} sites."
        )
    matrix = np.array([require_numbers("A row of movement", row, sites, 1) for row in given])
    for number, total in enumerate(matrix.sum(axis=1), 1):
        if abs(total - 1) > 1e-6:
            raise InputError(
                f"Row {number} of movement adds up to {total:g}. Make it 1, with the probability "
                "of staying included."
            )
    return matrix


def _classes(effects: object, shares: object) -> tuple[Array, Array]:
    """Each class's effect on capture and its share, least catchable first."""
    checked = partial(require_number, "class_effect", least=-LARGEST_EFFECT, most=LARGEST_EFFECT)
    logits = np.array([checked(effect) for effect in checked_list("class_effect", effects)])
    weights = require_numbers("class_share", shares, len(logits), 1e12)
    if not weights.any():
        raise InputError("class_share must be above 0 for some class.")
    order = np.argsort(logits)
    return logits[order], weights[order] / weights.sum()

"""The keys of a simulated tagging programme, checked."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError, choose, require_number, require_numbers, require_whole
from tagloss.base.wording import listed, quoted
from tagloss.data.returns.splits import MOST_FISHERIES, MOST_SITES
from tagloss.models.tag_return.parameters import INSTANTANEOUS
from tagloss.studies.keys.spec_file import require_keys
from tagloss.studies.keys.truth_keys import ReturnKeys
from tagloss.studies.recovery.programme import Programme
from tagloss.studies.recovery.simulation import checked_releases

# A truth with any of these is a programme. Others are simulated as wide tables.
PROGRAMME_KEYS = (
    *("reward_share", "reward", "reward_reporting", "seeded", "young_share"),
    *("release_fishing", "hooking", "fisheries", "sites", "movement"),
)
_SHARED = ("model", "released", "years", "first_year", "retention", "initial", "reporting")
_RATES = {
    "1": ("survival", "recovery"),
    "0": ("survival", "recovery", "recovery_new"),
    INSTANTANEOUS: ("fishing", "natural", "reporting"),
}
_FACTORS = ("mixing", "visibility")
_SCALARS = ("reward_share", "young_share", "hooking", "seeded", "school_size", "reward")
_OF_A_FISHERY = ("fishing", "recovery", "reporting")
_UNBOUNDED = ("fishing", "natural")


def checked_programme(spec: Mapping[str, Any]) -> Programme:
    model = choose("For a programme, model", str(spec.get("model", "1")), _RATES)
    needed, instantaneous = _RATES[model], model == INSTANTANEOUS
    optional = [f"young_{name}" for name in needed[:2]]
    allowed = [*_SHARED, *needed, *optional, *PROGRAMME_KEYS, "double_tagged", "school_size"]
    if instantaneous:
        optional.append("release_fishing")
        allowed += _FACTORS
    else:
        allowed = [key for key in allowed if key not in ("release_fishing", "hooking")]
    for key in spec:
        choose(f"For a programme under model {model}, a key", key, list(dict.fromkeys(allowed)))
    require_keys(f"Model {model}", spec, ("released", *needed))
    keys = ReturnKeys(**{"reporting": 1, **spec})
    given, (released, years) = vars(keys), checked_releases(keys)
    sites = _names("sites", keys.sites, MOST_SITES)
    fisheries = _names("fisheries", keys.fisheries, MOST_FISHERIES)
    names = [*needed, "reporting", "reward_reporting", *(key for key in optional if key in spec)]
    rates = {name: _by_place(name, given[name], years, sites, fisheries) for name in names}
    rates["reporting"] = np.stack([rates["reporting"], rates.pop("reward_reporting")])
    for name in ("retention", "initial"):
        rates[name] = require_numbers(name, given[name], years, 1)[:, None, None]
    numbers = {name: given[name] for name in _SCALARS}
    numbers |= {name: require_number(name, given[name], above=0) for name in _FACTORS}
    numbers["double_tagged"] = require_number("double_tagged", keys.double_tagged, least=0, most=1)
    first_year, rewards = keys.first_year, (0, keys.reward)
    movement = _movement(keys.movement, len(sites))
    return Programme(
        instantaneous, released, first_year, sites, fisheries, rewards, rates, movement, numbers
    )


def _names(key: str, given: object, most: int) -> tuple[str, ...]:
    """Give the names, from themselves or from how many there are."""
    if not isinstance(given, list | tuple):
        require_whole(key, given, 1, min(most, len(ascii_uppercase)))
        letters = ascii_uppercase[: int(str(given))]
        return tuple(letters if key == "sites" else (f"fleet_{a.lower()}" for a in letters))
    names = tuple(map(str, given))
    if not 0 < len(names) == len(set(names)) <= most:
        raise InputError(f"{key} must be 1 to {most} different names.")
    return names


def _by_place(
    name: str, given: Any, years: int, sites: Sequence[str], fisheries: Sequence[str]
) -> Array:
    """Spread a rate from a number, one for each year, or a table of those by area or fishery."""
    rates = np.zeros((years, len(sites), len(fisheries)))
    if not isinstance(given, Mapping):
        most = np.inf if name.endswith(_UNBOUNDED) else 1
        return rates + require_numbers(name, given, years, most)[:, None, None]
    if set(given) == set(sites):
        return np.concatenate([_by_place(name, given[s], years, [s], fisheries) for s in sites], 1)
    if set(given) == set(fisheries) and any(word in name for word in _OF_A_FISHERY):
        return np.concatenate([_by_place(name, given[f], years, sites, [f]) for f in fisheries], 2)
    raise InputError(
        f"{name} has the keys {listed(map(quoted, given))}. Give one for each of the sites, or for "
        "fishing, recovery and reporting one for each of the fisheries."
    )


def _movement(given: Any, areas: int) -> Array:
    """Give the matrix, from itself or from the yearly probability of moving to each other area."""
    if isinstance(given, list | tuple):
        matrix = np.array([require_numbers("a row of movement", row, areas, 1) for row in given])
    else:
        probability = require_number("movement", given, least=0, most=1 / max(1, areas - 1))
        matrix = np.where(np.eye(areas), 1 - probability * (areas - 1), probability)
    if len(matrix) != areas or not np.allclose(matrix.sum(axis=1), 1, atol=1e-6):
        raise InputError(f"movement must have {areas} rows, each adding up to 1.")
    return matrix / matrix.sum(axis=1, keepdims=True)

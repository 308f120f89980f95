"""Simulated capture histories. Each animal is followed, as in Malcolm-White et al. (2020)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import (
    InputError,
    choose,
    require_numbers,
    require_switches,
    require_whole,
)
from tagloss.base.limits import MOST_OCCASIONS
from tagloss.base.wording import listed

_NEEDED = ("superpopulation", "occasions", "survival", "capture")
_DEFAULTS: dict[str, Any] = {
    **{"retention": 1, "dependence": 1, "entry": 1, "intervals": 1, "double_tagged": 1},
    **{"removed": 0, "permanent": 0, "retagging": False, "recycled": "included"},
}
_BY_INTERVAL = {"survival": 1, "retention": 1, "dependence": 1e6, "intervals": 1e6}
_BY_OCCASION = {"capture": 1, "double_tagged": 1, "removed": 1, "entry": 1e12}
_MOST_ANIMALS = 5_000_000
_SYMBOLS = np.array(["BB", "01", "10", "11", "00"], dtype=object)
_UNSEEN = 4


@dataclass(frozen=True, eq=False)
class Truth:
    size: int
    rates: Mapping[str, Array]
    permanent: float
    retagging: bool
    with_recycled: bool


def checked_truth(given: Mapping[str, Any]) -> Truth:
    spec = _DEFAULTS | {choose("A key", key, (*_NEEDED, *_DEFAULTS)): v for key, v in given.items()}
    if missing := [key for key in _NEEDED if key not in spec]:
        raise InputError(f"It needs {listed(missing)}. Give each a value.")
    require_whole("superpopulation", spec["superpopulation"], 1, _MOST_ANIMALS)
    require_whole("occasions", spec["occasions"], 2, MOST_OCCASIONS)
    require_switches(retagging=spec["retagging"])
    rates = {
        name: require_numbers(name, spec[name], spec["occasions"] - (name in _BY_INTERVAL), most)
        for name, most in (_BY_INTERVAL | _BY_OCCASION).items()
    }
    if not (rates["entry"].any() and rates["intervals"].all()):
        raise InputError("entry must be above 0 at some occasion, and intervals at all of them.")
    included = choose("recycled", spec["recycled"], ("included", "excluded")) == "included"
    permanent = require_numbers("permanent", spec["permanent"], 1, 1)[0]
    return Truth(spec["superpopulation"], rates, permanent, spec["retagging"], included)


def simulate_histories(truth: Truth, random: np.random.Generator) -> dict[bool, pd.DataFrame]:
    """With the recycled animals and without them, when each keeps only its first history.

    The numbers that were really there are in `attrs["truth"]`.
    """
    rates, size, occasions = truth.rates, truth.size, len(truth.rates["capture"])
    enters = random.choice(occasions, size, p=rates["entry"] / rates["entry"].sum())
    marked = random.random(size) < truth.permanent
    alive, tags, first_tags = (
        np.zeros(size, bool),
        np.zeros((size, 2), bool),
        np.zeros((size, 2), bool),
    )
    history, owners = np.full(size, -1), np.zeros(0, dtype=int)
    sightings, removed, abundance = [], [], []
    for j in range(occasions):
        alive |= enters == j
        abundance.append(int(alive.sum()))
        caught = alive & (random.random(size) < rates["capture"][j])
        new = np.flatnonzero(caught & ~(tags.any(axis=1) | (marked & (history >= 0))))
        history[new], owners = len(owners) + np.arange(len(new)), np.append(owners, new)
        tags[new, 0], tags[new, 1] = True, random.random(len(new)) < rates["double_tagged"][j]
        first_tags[new] = tags[new]
        sightings.append((history[caught], tags[caught] @ [2, 1]))
        if truth.retagging:
            tags[caught] = first_tags[caught]
        taken = caught & (random.random(size) < rates["removed"][j])
        removed.append(history[taken])
        if j < occasions - 1:
            length = rates["intervals"][j]
            alive &= ~taken & (random.random(size) < rates["survival"][j] ** length)
            tags = _shed(tags, rates["retention"][j] ** length, rates["dependence"][j], random)
    states = np.full((len(owners), occasions), _UNSEEN, dtype=np.int8)
    for j, (whose, seen) in enumerate(sightings):
        states[whose, j] = seen
    gone, again = (
        np.isin(np.arange(len(owners)), np.concatenate(removed)),
        pd.Index(owners).duplicated(),
    )
    tables = {}
    for with_recycled in (True, False):
        kept = ~again | with_recycled
        tables[with_recycled] = _table(states[kept], marked[owners][kept], gone[kept])
        tables[with_recycled].attrs["truth"] = {
            "superpopulation": size,
            "abundance": abundance,
            "entrants": np.bincount(enters, minlength=occasions).tolist(),
            "recycled": int(again.sum()),
        }
    return tables


def losses(kept: float, dependence: float) -> tuple[float, float, float]:
    """The chances of losing a pair's first tag, its second if the first stays, and a lone one."""
    lost = 1 - kept
    when_alone = lost * dependence / (kept + lost * dependence or 1)
    # Both orders of loss must be equally likely, which sets the first tag's chance in a pair.
    return lost / (lost + 1 - when_alone or 1), lost, when_alone


def _shed(tags: Array, kept: float, dependence: float, random: np.random.Generator) -> Array:
    """The first tag goes by its overall chance, and the second by its chance given that."""
    in_pair, lost, when_alone = losses(kept, dependence)
    first = tags[:, 0] & (random.random(len(tags)) >= np.where(tags[:, 1], in_pair, when_alone))
    second = tags[:, 1] & (random.random(len(tags)) >= np.where(first, lost, when_alone))
    return np.column_stack([first, second])


def _table(states: Array, marked: Array, removed: Array) -> pd.DataFrame:
    alike, examples = group_rows([marked, *states.T, removed], len(states))
    return pd.DataFrame(
        {
            "history": [" ".join(row) for row in _SYMBOLS[states[examples]]],
            "permanent": 1 * marked[examples],
            "count": np.bincount(alike, minlength=len(examples))
            * np.where(removed[examples], -1, 1),
        }
    )

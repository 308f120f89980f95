"""The five-parameter daily curve of Rivalan et al. (2005)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.design.specification import Parameter
from tagloss.inference.links import LOGIT, signed_log
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import Crude, Curve, with_optional

_SLOPE = signed_log(0.001)
# Data often fix only the product a0 a1. With both on a log scale, that ridge is straight.
_LINKS = {"a0": _SLOPE, "a1": signed_log(1), "a2": _SLOPE, "a3": signed_log(100), "a4": LOGIT}
_ELEMENTS_AT_ONCE = 400_000


@dataclass(frozen=True, kw_only=True)
class _Rivalan(Curve):
    days_in_unit: float

    def hazards(self, values: Values, ages: Sequence[Array]) -> Sequence[Array]:
        return _hazards(self.days_in_unit, values, ages)


def rivalan_curve(days_in_unit: float) -> Curve:
    parameters = with_optional(*(Parameter(name, link) for name, link in _LINKS.items()))
    hazard, starts = partial(_hazard, days_in_unit), partial(_starts, days_in_unit)
    return _Rivalan(
        "rivalan",
        parameters,
        hazard,
        starts,
        long_ridges=True,
        one_pass=True,
        days_in_unit=days_in_unit,
    )


def _hazard(days_in_unit: float, values: Values, time: Array) -> Array:
    """H = -sum of log(1 - p(d)) over days d = 1, 2, ..., with part of a day in proportion.

    With s the logistic function, m = a4 s(a2 (d - a3)) and p(d) = m + (1 - m) s(a0 (d - a1)).
    """
    return _hazards(days_in_unit, values, [time])[0]


def _hazards(days_in_unit: float, values: Values, ages: Sequence[Array]) -> list[Array]:
    """Complex tables of days would be slow, so any complex steps meet real derivatives."""
    working = [values[name] for name in _LINKS]
    stepped = [position for position, value in enumerate(working) if np.iscomplexobj(value)]
    hazard, *derivatives = _sums(days_in_unit, list(map(_real_part, working)), ages, stepped)
    if stepped:
        steps = (working[position].imag[..., None, :, :] for position in stepped)
        hazard = cs.join(hazard, sum(map(np.multiply, derivatives, steps)))
    return list(np.moveaxis(hazard, -3, 0))


def _real_part(value: Array) -> Array:
    """The complex steps along the first axis share one real part, which is then needed once."""
    if np.iscomplexobj(value) and value.ndim > 2 and (value.real == value.real[:1]).all():
        return value.real[:1]
    return value.real


def _sums(
    days_in_unit: float, working: Sequence[Array], ages: Sequence[Array], stepped: Sequence[int]
) -> Array:
    """H, and then its derivative in each `stepped` parameter, as (..., ages, slots, strata)."""
    shape = np.broadcast_shapes(np.shape(ages[0]), *(value.shape for value in working))
    days = np.stack([np.broadcast_to(age * days_in_unit, shape[-2:]) for age in ages]).round(9)
    whole, slots = days.astype(int), np.arange(shape[-2])[:, None]
    # Neighbouring strata mostly share their parameters, and so one table of days.
    changes = np.zeros(shape[-1], dtype=bool)
    for value in working:
        if value.shape[-1] > 1:
            changes[1:] |= (value[..., 1:] != value[..., :-1]).any(tuple(range(value.ndim - 1)))
    table_of, firsts = changes.cumsum(), np.append(0, np.flatnonzero(changes))
    sums = np.empty((1 + len(stepped), *shape[:-2], *days.shape))
    at_once = max(1, _ELEMENTS_AT_ONCE // math.prod(shape[:-1]) // (whole.max() + 1))
    for begin in range(0, len(firsts), at_once):
        strata = slice(*np.searchsorted(table_of, [begin, begin + at_once]))
        chosen = firsts[begin : begin + at_once]
        distinct = [value[..., np.minimum(chosen, value.shape[-1] - 1), None] for value in working]
        day = np.arange(1.0, whole[..., strata].max() + 2)
        table = slots * len(chosen) + table_of[strata] - begin
        place, unspent = table * len(day) + whole[..., strata], 1 - (days - whole)[..., strata]
        for part, daily in zip(sums, _daily(day, distinct, stepped), strict=True):
            daily = np.broadcast_to(daily, (*shape[:-1], len(chosen), len(day)))
            total, last = (
                np.take(each.reshape(*shape[:-2], -1), place, axis=-1)
                for each in (daily.cumsum(axis=-1), daily)
            )
            part[..., strata] = total - unspent * last
    return sums


def _daily(day: Array, working: Sequence[Array], stepped: Sequence[int]) -> Iterator[Array]:
    """-log(1 - p), and then its derivative in each `stepped` parameter, on the link scale."""
    links = list(_LINKS.values())
    a0, a1, a2, a3, a4 = (link.inverse(x) for link, x in zip(links, working, strict=True))
    early_odds = np.exp(np.clip(a0 * (day - a1), -200, 200))
    rising = 1 / (1 + np.exp(np.clip(a2 * (a3 - day), -200, 200)))
    late = np.minimum(a4, 1 - 1e-15) * rising
    yield np.log1p((early_odds + late) / (1 - late))
    if stepped:
        early, in_a4 = early_odds / (1 + early_odds), rising / (1 - late)
        onset = a4 * in_a4 * (1 - rising)
        factors = [(early, day - a1), (early, -a0), (onset, day - a3), (onset, -a2), (in_a4, 1)]
        for position in stepped:
            table, factor = factors[position]
            yield table * (factor * links[position].slope(working[position]))


def _starts(days_in_unit: float, crude: Crude) -> list[dict[str, float]]:
    """Early loss that fades quickly, slowly or hardly at all, and late loss that sets in."""
    daily, span = min(crude.rate / days_in_unit, 0.04), crude.longest * days_in_unit
    starts = []
    for fading, first_day, onset in ((30, 5, 0.3), (200, 20, 0.1), (3, 1.5, 0.6)):
        a0 = -fading / span
        a1 = -float(LOGIT.forward(np.array(first_day * daily))) / a0
        starts.append({"a0": a0, "a1": a1, "a2": 10 / span, "a3": onset * span, "a4": daily})
    # Late loss that never levels off lies at the end of a long ridge, so start there too.
    rise = 1.5 / span
    return [*starts, {**starts[1], "a2": rise, "a3": (1 - np.log(daily)) / rise, "a4": 1 - 1e-9}]

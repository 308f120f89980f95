"""The five-parameter daily curve of Rivalan et al. (2005)."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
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
        "rivalan", parameters, hazard, starts, long_ridges=True, days_in_unit=days_in_unit
    )


def _hazard(days_in_unit: float, values: Values, time: Array) -> Array:
    """H = -sum of log(1 - p(d)) over days d = 1, 2, ..., with part of a day in proportion.

    With s the logistic function, m = a4 s(a2 (d - a3)) and p(d) = m + (1 - m) s(a0 (d - a1)).
    """
    return _hazards(days_in_unit, values, [time])[0]


def _hazards(days_in_unit: float, values: Values, ages: Sequence[Array]) -> list[Array]:
    working = [values[name] for name in _LINKS]
    shape = np.broadcast_shapes(np.shape(ages[0]), *(value.shape for value in working))
    days = np.stack([np.broadcast_to(age * days_in_unit, shape[-2:]) for age in ages]).round(9)
    whole, slots = days.astype(int), np.arange(shape[-2])[:, None]
    # Neighbouring strata mostly share their parameters, and so one table of days.
    changes = np.zeros(shape[-1], dtype=bool)
    for value in working:
        if value.shape[-1] > 1:
            changes[1:] |= (value[..., 1:] != value[..., :-1]).any(tuple(range(value.ndim - 1)))
    table_of, firsts = changes.cumsum(), np.append(0, np.flatnonzero(changes))
    hazard = np.empty((*shape[:-2], *days.shape), dtype=np.result_type(*working))
    at_once = max(1, _ELEMENTS_AT_ONCE // math.prod(shape[:-1]) // (whole.max() + 1))
    for begin in range(0, len(firsts), at_once):
        strata = slice(*np.searchsorted(table_of, [begin, begin + at_once]))
        chosen = firsts[begin : begin + at_once]
        natural = [
            link.inverse(value[..., np.minimum(chosen, value.shape[-1] - 1), None])
            for value, link in zip(working, _LINKS.values(), strict=True)
        ]
        tables = _daily(np.arange(1.0, whole[..., strata].max() + 2), natural)
        for part, daily in zip((hazard.real, hazard.imag), tables, strict=False):
            daily = daily.reshape(*daily.shape[:-3], -1, daily.shape[-1])
            slot = slots * (daily.shape[-2] > len(chosen))
            table = slot * len(chosen) + table_of[strata] - begin
            place = table * daily.shape[-1] + whole[..., strata]
            total, last = (
                np.take(each.reshape(*each.shape[:-2], -1), place, axis=-1)
                for each in (daily.cumsum(axis=-1), daily)
            )
            part[..., strata] = total - (1 - (days - whole)[..., strata]) * last
    return list(np.moveaxis(hazard, -3, 0))


def _daily(day: Array, natural: Sequence[Array]) -> Iterator[Array]:
    """-log(1 - p), and then any complex step's part. Complex tables would be far slower."""
    a0, a1, a2, a3, a4 = (value.real for value in natural)
    early_odds = np.exp(np.clip(a0 * (day - a1), -200, 200))
    rising = 1 / (1 + np.exp(np.clip(a2 * (a3 - day), -200, 200)))
    late = np.minimum(a4, 1 - 1e-15) * rising
    yield np.log1p((early_odds + late) / (1 - late))
    slopes: Sequence[Callable[[], Array]] = (
        lambda: early_odds / (1 + early_odds) * (day - a1),
        lambda: early_odds / (1 + early_odds) * -a0,
        lambda: late * (1 - rising) / (1 - late) * (day - a3),
        lambda: late * (1 - rising) / (1 - late) * -a2,
        lambda: rising / (1 - late),
    )
    steps = [
        slope() * x.imag for slope, x in zip(slopes, natural, strict=True) if np.iscomplexobj(x)
    ]
    if steps:
        yield sum(steps[1:], steps[0])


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

"""The five-parameter daily curve of Rivalan et al. (2005)."""

from functools import partial

import numpy as np

from tagloss.data.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOGIT, signed_log
from tagloss.inference.predictors import Values
from tagloss.inference.specification import Parameter
from tagloss.shedding.curves.base import Crude, Curve, with_optional

_SLOPE, _DAY = signed_log(0.001), signed_log(100)
_LINKS = {"a0": _SLOPE, "a1": _DAY, "a2": _SLOPE, "a3": _DAY, "a4": LOGIT}
_ELEMENTS_AT_ONCE = 400_000


def rivalan_curve(days_in_unit: float) -> Curve:
    parameters = with_optional(*(Parameter(name, link) for name, link in _LINKS.items()))
    hazard, starts = partial(_hazard, days_in_unit), partial(_starts, days_in_unit)
    return Curve("rivalan", parameters, hazard, starts)


def _hazard(days_in_unit: float, values: Values, time: Array) -> Array:
    """H = -sum of log(1 - p(d)) over days d = 1, 2, ..., with part of a day in proportion.

    With s the logistic function, m = a4 s(a2 (d - a3)) and p(d) = m + (1 - m) s(a0 (d - a1)).
    """
    own = [values[name] for name in _LINKS]
    shape = np.broadcast_shapes(np.shape(time), *(value.shape for value in own))
    days = np.broadcast_to(np.round(time * days_in_unit, 9), shape[-2:])
    whole, slots = days.astype(int), np.arange(shape[-2])[:, None]
    # Neighbouring strata mostly share their parameters, and so one table of days.
    changes = np.zeros(shape[-1], dtype=bool)
    for value in own:
        if value.shape[-1] > 1:
            differs = value[..., 1:] != value[..., :-1]
            changes[1:] |= differs.any(axis=tuple(range(value.ndim - 1)))
    table_of, firsts = changes.cumsum(), np.append(0, np.flatnonzero(changes))
    hazard = np.empty(shape, dtype=np.result_type(*own))
    at_once = max(1, _ELEMENTS_AT_ONCE * shape[-1] // hazard.size // (whole.max() + 1))
    for begin in range(0, len(firsts), at_once):
        strata = slice(*np.searchsorted(table_of, [begin, begin + at_once]))
        chosen = firsts[begin : begin + at_once]
        natural = [
            link.inverse(value[..., np.minimum(chosen, value.shape[-1] - 1), None])
            for value, link in zip(own, _LINKS.values(), strict=True)
        ]
        daily = _daily(np.arange(1, whole[:, strata].max() + 2), *natural)
        slot = np.minimum(slots, daily.shape[-3] - 1)
        place = (..., slot, table_of[strata] - begin, whole[:, strata])
        unspent = 1 - (days - whole)[:, strata]
        hazard[..., strata] = daily.cumsum(axis=-1)[place] - unspent * daily[place]
    return hazard


def _daily(day: Array, *parameters: Array) -> Array:
    a0, a1, a2, a3, a4 = parameters
    late = cs.at_most(a4 * LOGIT.inverse(a2 * (day - a3)), 1 - 1e-15)
    return cs.softplus(cs.at_most(a0 * (day - a1), 1e3)) - cs.log1p(-late)


def _starts(days_in_unit: float, crude: Crude) -> list[dict[str, float]]:
    """Early loss that fades quickly, slowly or hardly at all, and late loss that sets in."""
    daily, span = min(crude.rate / days_in_unit, 0.04), crude.longest * days_in_unit
    starts = []
    for fading, first_day, onset in ((30, 5, 0.3), (200, 20, 0.1), (3, 1.5, 0.6)):
        a0 = -fading / span
        a1 = -float(LOGIT.forward(np.array(first_day * daily))) / a0
        starts.append({"a0": a0, "a1": a1, "a2": 10 / span, "a3": onset * span, "a4": daily})
    return starts

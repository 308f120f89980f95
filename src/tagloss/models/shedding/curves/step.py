"""The step curve: a constant rate in each class of tag age."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference import complex_step as cs
from tagloss.inference.links import LOG
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import Curve
from tagloss.models.shedding.curves.smooth import CONSTANT

AGE_CLASS = "age_class"


def step_curve(breaks: tuple[float, ...], *, by_age: bool) -> Curve:
    """With `by_age`, the rate's slots run through the classes, and within each through the tags."""
    curve = replace(CONSTANT, name="step", constant_at={}, breaks=breaks)
    if not by_age:
        return curve
    edges = np.array([0, *breaks, np.inf])
    return replace(curve, hazard=partial(_hazard, edges), life=partial(_log_life, edges))


def age_classes(breaks: tuple[float, ...]) -> list[str]:
    return [*(f"{low:g}-{high:g}" for low, high in pairwise((0, *breaks))), f"{breaks[-1]:g}+"]


def _rates(edges: Array, values: Values) -> list[Array]:
    return np.split(LOG.inverse(values["rate"]), len(edges) - 1, axis=-2)


def _hazard(edges: Array, values: Values, time: Array) -> Array:
    """H = the sum over classes of rate x time in the class.

    With yearly classes, exp(-rate) is the theta of Fabrizio et al. (1999) and initial their gamma.
    """
    spent = (np.clip(time, low, high) - low for low, high in pairwise(edges))
    return sum(map(np.multiply, _rates(edges, values), spent), np.zeros(()))


def _log_life(edges: Array, values: Values) -> Array:
    *rates, last = _rates(edges, values)
    area = loss = np.zeros(())
    for rate, width in zip(rates, np.diff(edges[:-1]), strict=True):
        area = area + cs.exp(-loss) * width * cs.mean_decay(rate * width)
        loss = loss + rate * width
    return cs.log_add(cs.log(area), -loss - cs.log(last))

"""A user's own curve: a Python function of tag age that returns the share of tags kept."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_type_hints

import numpy as np

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import printable, quoted
from tagloss.inference import complex_step as cs
from tagloss.inference.design.specification import Parameter
from tagloss.inference.links import LOG, LOGIT, Link, signed_log
from tagloss.inference.predictors import Values
from tagloss.models.shedding.curves.base import Crude, Curve, with_optional

Retention = Callable[..., Any]

_EXAMPLE = (
    "An example: def fading(t, rate=0.2, floor=0.1): return np.exp(-rate * t - floor * t**2)."
)
_RESERVED = ("initial", "dependence", "retention", "retention_alone", "lost", "mean_life")
_STEP = 1e-3  # with the five-point rule, good to about 1e-12


@dataclass(frozen=True)
class _UserCurve:
    name: str
    function: Retention
    links: Mapping[str, Link]
    defaults: Mapping[str, float]

    def hazard(self, values: Values, time: Array) -> Array:
        """The function need not take complex numbers: its derivatives come from differences."""
        real = {name: values[name].real for name in self.links}
        hazard = self._hazard(real, time)
        for name in self.links:
            if np.iscomplexobj(values[name]):
                far_below, below, above, far_above = (
                    self._hazard({**real, name: real[name] + steps * _STEP}, time)
                    for steps in (-2, -1, 1, 2)
                )
                slope = (8 * (above - below) - (far_above - far_below)) / (12 * _STEP)
                hazard = cs.join(hazard.real, hazard.imag + slope * values[name].imag)
        return hazard

    def starts(self, crude: Crude) -> list[Mapping[str, float]]:
        usual = {name: 0.5 if link is LOGIT else 1.0 for name, link in self.links.items()}
        start = usual | ({"rate": crude.rate} if "rate" in usual else {}) | dict(self.defaults)
        ages = np.linspace(0, crude.longest, 200)
        kept = self._call(ages, {name: np.array(value) for name, value in start.items()})
        falling = (np.diff(kept) <= 1e-12).all() and kept[-1] >= 0
        if not (falling and abs(kept[0] - 1) < 1e-9):
            raise InputError(
                f"At its starting values the curve {quoted(self.name)} runs from {kept[0]:g} at "
                f"age 0 to {kept[-1]:g} at age {ages[-1]:g}. It must start at 1, never rise, and "
                "not pass 0. For immediate loss, use initial='~ 1'."
            )
        return [start]

    def _hazard(self, working: Values, time: Array) -> Array:
        natural = {name: link.inverse(working[name]) for name, link in self.links.items()}
        return -np.log(np.maximum(self._call(time, natural), 1e-300))

    def _call(self, time: Array, natural: Values) -> Array:
        ages, *arguments = np.broadcast_arrays(time, *natural.values())
        try:
            kept = self.function(ages, **dict(zip(natural, arguments, strict=True)))
            return np.broadcast_to(np.asarray(kept, dtype=float), ages.shape)
        except Exception as error:
            raise InputError(
                f"The curve {quoted(self.name)} failed: {printable(str(error))}. It is given NumPy "
                "arrays of one shape and must return one, so use np.exp and np.where in place of "
                "math.exp and if."
            ) from error


def user_curve(function: Retention) -> Curve:
    """Each argument after the first is a parameter, and its default is its starting value.

    A parameter is positive, unless it is `Annotated` with "share" (0 to 1) or "real".
    """
    name = getattr(function, "__name__", "own").strip("<>")
    try:
        arguments = list(inspect.signature(function).parameters.values())[1:]
        hints = (
            get_type_hints(function, include_extras=True) if inspect.isfunction(function) else {}
        )
    except (TypeError, ValueError, NameError) as error:
        raise InputError(f"The curve {quoted(name)} cannot be read: {error}. {_EXAMPLE}") from None
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    if not arguments or any(a.kind not in named or a.name in _RESERVED for a in arguments):
        raise InputError(
            f"The curve {quoted(name)} must take the tag's age and then its parameters by name, "
            f"none of them called {', '.join(_RESERVED)}. {_EXAMPLE}"
        )
    links, defaults = {}, {}
    for argument in arguments:
        marks, default = getattr(hints.get(argument.name), "__metadata__", ()), argument.default
        size = (
            abs(default) if isinstance(default, int | float) and 0 < abs(default) < math.inf else 1
        )
        link = LOGIT if "share" in marks else signed_log(size) if "real" in marks else LOG
        links[argument.name] = link
        if default is not argument.empty:
            if not (isinstance(default, Real) and link.ends[0] < float(default) < link.ends[1]):
                raise InputError(
                    f"In the curve {quoted(name)}, {argument.name} cannot start at "
                    f"{quoted(default)}. Give it a default between {link.ends[0]:g} and "
                    f"{link.ends[1]:g}, or mark it as Annotated[float, 'real']."
                )
            defaults[argument.name] = float(default)
    curve = _UserCurve(name, function, links, defaults)
    parameters = with_optional(*(Parameter(key, link) for key, link in links.items()))
    return Curve(f"{name}()", parameters, curve.hazard, curve.starts)

"""The retention curves, and the choice among them."""

import math
from collections.abc import Iterable
from itertools import pairwise

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import quoted, split_numbers
from tagloss.data.columns.times import DAYS_IN
from tagloss.inference.design.specification import as_list
from tagloss.models.shedding.curves.base import Curve
from tagloss.models.shedding.curves.rivalan import rivalan_curve
from tagloss.models.shedding.curves.smooth import CONSTANT, GAMMA, WEIBULL
from tagloss.models.shedding.curves.step import step_curve
from tagloss.models.shedding.curves.user_defined import Retention, user_curve

CurveOption = str | Retention | Iterable[str | Retention | None] | None
BreaksOption = float | str | Iterable[float | str] | None

CURVES = {curve.name: curve for curve in (CONSTANT, GAMMA, WEIBULL)}
NAMES = (*CURVES, "step", "rivalan")
_MOST_BREAKS = 30


def named_curve(name: str, breaks: tuple[float, ...], per: str) -> Curve:
    if name == "step":
        return step_curve(breaks, by_age=True)
    return rivalan_curve(DAYS_IN[per]) if name == "rivalan" else CURVES[name]


def choose_curves(option: CurveOption, breaks: BreaksOption, per: str) -> list[Curve]:
    edges = _checked_breaks(breaks)
    given = [option] if isinstance(option, str) or not isinstance(option, Iterable) else option
    chosen = dict.fromkeys(
        curve if callable(curve) else choose("--curve", curve, dict.fromkeys([*CURVES, *NAMES]))
        for curve in (given if option is not None else ())
    ) or {"step" if edges else "constant": None}
    if "step" in chosen and not edges:
        raise InputError(
            f"--curve step needs the tag ages, in {per}s, at which the rate changes. An example: "
            "--breaks 1,2."
        )
    if edges and "step" not in chosen:
        raise InputError("--breaks belongs to the step curve. Add --curve step.")
    return [user_curve(c) if callable(c) else named_curve(c, edges, per) for c in chosen]


def _checked_breaks(option: BreaksOption) -> tuple[float, ...]:
    texts = as_list(option)
    try:
        edges = tuple(map(float, split_numbers(texts)))
    except ValueError:
        edges = (math.nan,)
    rising = all(low < high for low, high in pairwise((0, *edges, math.inf)))
    if not rising or len(edges) > _MOST_BREAKS:
        raise InputError(
            f"--breaks cannot be {quoted(','.join(texts))}. Give up to {_MOST_BREAKS} tag ages "
            "above 0 in rising order, with a point for decimals, as in 0.5,1,2."
        )
    return edges

"""Estimates at covariate values and times of the user's choice."""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError, choose
from tagloss.base.wording import listed, name_key, quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.levels import reference_frame
from tagloss.inference.estimate import Estimate, labelled, with_complements
from tagloss.inference.result import Result
from tagloss.inference.selection.averaging import (
    average_at,
    averaged_totals,
    shared_places,
    shared_quantities,
    shared_variables,
)
from tagloss.inference.selection.ranking import Ranking

NewData = pd.DataFrame | Mapping[str, Any] | None
Times = float | Iterable[float | str] | None

_LOW_AND_HIGH = (0.05, 0.95)


def checked_times(times: Times) -> tuple[float, ...]:
    given = [] if times is None else times
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    checked = []
    for time in given:
        try:
            checked.append(float(time))
        except (TypeError, ValueError):
            checked.append(math.nan)
        if not 0 <= checked[-1] < math.inf:
            raise InputError(
                f"--times cannot be {quoted(time)}. Give a number, 0 or more, "
                "and repeat the option for each time."
            )
    return tuple(checked)


def predict(
    source: Result | Ranking, name: str | None, newdata: NewData, times: Times
) -> list[Estimate]:
    """One model's estimates of the named quantity, or a ranking's averages."""
    best = source if isinstance(source, Result) else source.results[0]
    quantities = best.quantities if isinstance(source, Result) else shared_quantities(source)
    by_name = {key: q for q in quantities for key in (q.name, q.complement) if key}
    default = best.model.family.headline or best.parameters[0].name
    if isinstance(source, Result):
        totals = [*best.totals(best.settings), *best.derived_totals]
    else:
        totals = averaged_totals(source)
    name = choose(
        "quantity", name or default, [*by_name, *dict.fromkeys(e.parameter for e in totals)]
    )
    if name not in by_name:
        if newdata is not None or times is not None:
            raise InputError(
                f"{name} is given for the groups and times of the data. Ask for it alone."
            )
        return [total for total in totals if total.parameter == name]
    quantity = by_name[name]
    asked = checked_times(times)
    if asked and quantity.times is None:
        raise InputError(
            f"{name} is not a curve over time since tagging. Leave times out, and choose any years "
            "or occasions with newdata."
        )
    when = asked or quantity.times
    if isinstance(source, Result):
        variables = source.variables(quantity)
        named = newdata if isinstance(newdata, Mapping | pd.DataFrame) else ()
        keys = {name_key(str(header)) for header in named}
        groups = (v for v in source.variables(quantity, groups=True) if v not in variables)
        variables += [variable for variable in groups if name_key(variable.name) in keys]
    else:
        variables = shared_variables(source, quantity)
    needs_times = bool(when and not asked)
    given = None if newdata is None else _as_frame(newdata, variables, needs_times=needs_times)
    if isinstance(source, Result):
        labels, frame = best.model.family.places(best.model.sample, quantity.name, variables, given)
        evaluated = source.evaluate(quantity, frame, when, source.settings)
    else:
        labels, frame = shared_places(source, quantity, given)
        evaluated = average_at(source, quantity, frame, when)
    estimates = with_complements(quantity, labelled(evaluated, labels, frame, when))
    return [estimate for estimate in estimates if estimate.parameter == name]


def across_ranges(result: Result) -> list[Estimate]:
    """Parameters at a low and a high value of each numeric covariate, the others at their mean."""
    weights, estimates = result.model.sample.weights, []
    for quantity in result.parameters:
        variables = result.variables(quantity)
        for variable in variables:
            if not variable.categorical and variable.codes is not None:
                below = np.bincount(variable.codes, weights).cumsum() / weights.sum()
                frame = reference_frame(variables, weights)
                frame = frame.iloc[np.arange(len(frame)).repeat(2)].reset_index(drop=True)
                ends = variable.values[np.searchsorted(below, _LOW_AND_HIGH)]
                frame[variable.name] = np.resize(ends, len(frame))
                evaluated = result.evaluate(quantity, frame, None, result.settings)
                named = [v for v in variables if v.categorical or v is variable]
                estimates += labelled(evaluated, named, frame, None)
    return estimates


def _as_frame(newdata: object, variables: Sequence[Variable], *, needs_times: bool) -> pd.DataFrame:
    if isinstance(newdata, Mapping):
        single = all(map(pd.api.types.is_scalar, newdata.values()))
        with contextlib.suppress(ValueError):
            newdata = pd.DataFrame([newdata] if single else dict(newdata))
    advice = "Give times by name, as in predict(times=[1, 2])."
    if not isinstance(newdata, pd.DataFrame) or len(newdata) == 0:
        raise InputError(
            f"newdata must be a DataFrame, or a dict of equally long columns. {advice}"
        )
    unused = {name_key(str(header)) for header in newdata} - {name_key(v.name) for v in variables}
    if needs_times and (timed := unused & {"time", "days", "months", "years"}):
        raise InputError(f"newdata holds covariates, so {listed(timed)} would be ignored. {advice}")
    return newdata

"""Estimates at covariate values and times of the user's choice."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from tagloss.data.problems import InputError, choose
from tagloss.data.wording import quoted
from tagloss.inference.averaging import average_at, shared_quantities, shared_variables
from tagloss.inference.estimate import Estimate, labelled, with_complements
from tagloss.inference.levels import checked_frame, reference_frame
from tagloss.inference.ranking import Ranking
from tagloss.inference.result import Result

NewData = pd.DataFrame | Mapping[str, Any] | None
Times = float | Iterable[float] | None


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
            raise InputError(f"--times cannot be {quoted(time)}. Give a number, 0 or more.")
    return tuple(checked)


def predict(
    source: Result | Ranking, name: str | None, newdata: NewData, times: Times
) -> list[Estimate]:
    """One model's estimates of the named quantity, or a ranking's averages."""
    best = source if isinstance(source, Result) else source.results[0]
    quantities = best.quantities if isinstance(source, Result) else shared_quantities(source)
    by_name = {key: q for q in quantities for key in (q.name, q.complement) if key}
    name = choose("quantity", name or best.model.family.derived[0].name, by_name)
    quantity = by_name[name]
    asked = checked_times(times)
    if asked and quantity.times is None:
        raise InputError(f"{name} does not change with time. Leave times out.")
    when = asked or quantity.times
    if isinstance(source, Result):
        variables = source.variables(quantity)
    else:
        variables = shared_variables(source, quantity)
    if newdata is None:
        frame = reference_frame(variables, best.model.sample.weights)
    else:
        frame = checked_frame(variables, _as_frame(newdata))
    if isinstance(source, Result):
        found = source.evaluate(quantity, frame, when, source.settings)
    else:
        found = average_at(source, quantity, frame, when)
    estimates = with_complements(quantity, labelled(found, variables, frame, when))
    return [estimate for estimate in estimates if estimate.parameter == name]


def _as_frame(newdata: object) -> pd.DataFrame:
    if isinstance(newdata, Mapping):
        single = all(map(pd.api.types.is_scalar, newdata.values()))
        newdata = pd.DataFrame([newdata] if single else dict(newdata))
    if not isinstance(newdata, pd.DataFrame) or len(newdata) == 0:
        raise InputError(
            "newdata must be a DataFrame or a dict with at least one row of covariates. "
            "Give times by name, as in predict(times=[1, 2])."
        )
    return newdata

"""Model-averaged estimates, with uncertainty that includes the choice of model.

The estimate is the weighted mean m = sum of w_i estimate_i, and its unconditional standard error is

    sqrt(sum of w_i (se_i^2 + (estimate_i - m)^2))        (Burnham and Anderson 2004, eq. 4).

The limits come from the weighted tail areas. Unlike m +- z se, they respect skewed intervals and
those at a boundary.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tagloss.base.errors import InputError
from tagloss.base.wording import quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.covariate_grid import chosen_places
from tagloss.inference.design.levels import merge_variables
from tagloss.inference.estimate import Estimate, labelled, with_complements
from tagloss.inference.links import LOG, Link
from tagloss.inference.quantity import Quantity
from tagloss.inference.result import Result
from tagloss.inference.selection.ranking import NEGLIGIBLE, Ranking
from tagloss.inference.selection.tail_areas import Weighted, tail_limits
from tagloss.inference.uncertainty.targets import parameter_quantity

_NO_WEIGHT = 1e-9
_MOST_WITHHELD = 0.25  # the weight of the models that may withhold a number which others give


def averaged_estimates(ranking: Ranking) -> tuple[Estimate, ...]:
    """All that means the same in every model, at the levels that any model tells apart."""
    estimates: list[Estimate] = []
    for quantity in shared_quantities(ranking):
        variables, frame = shared_places(ranking, quantity, None)
        averages = average_at(ranking, quantity, frame, quantity.times)
        estimates += with_complements(
            quantity, labelled(averages, variables, frame, quantity.times)
        )
    return (*estimates, *averaged_totals(ranking))


def averaged_totals(ranking: Ranking) -> list[Estimate]:
    """Those that every model gives. A group's total is there only if every model has that group."""
    settings = ranking.results[0].settings
    pairs = _averaged_over(ranking)
    by_model = [
        {
            (e.parameter, e.level): e
            for e in (*result.totals(ranking.settings_for(weight)), *result.derived_totals)
        }
        for result, weight in pairs
    ]
    weights, averages = [weight for _, weight in pairs], []
    for key in by_model[0] if by_model else ():
        if all(key in totals for totals in by_model):
            with np.errstate(all="ignore"):
                mean = average([totals[key] for totals in by_model], weights, LOG, settings.z)
            averages.append(replace(mean, level=key[1]))
    return averages


def _averaged_over(ranking: Ranking) -> list[tuple[Result, float]]:
    return ranking.carrying(NEGLIGIBLE if ranking.search else _NO_WEIGHT)


def _compared(ranking: Ranking) -> list[Result]:
    """The models that decide which quantities and levels are averaged.

    A default set holds models that were only tried, and those have no say.
    """
    if ranking.search:
        return [result for result, _ in _averaged_over(ranking)]
    return [result for result in ranking.results if result.converged]


def shared_quantities(ranking: Ranking) -> list[Quantity]:
    results = _compared(ranking)
    if not results:
        return []
    family = results[0].model.family
    same_form = all(result.model.family.form == family.form for result in results)
    parameters = [
        parameter_quantity(parameter)
        for parameter in family.parameters
        if (same_form or all(parameter.name in result.model.family.common for result in results))
        and parameter.reported
        and any(result.quantity(parameter.name) for result in results)
        and (parameter.neutral is not None or all(r.quantity(parameter.name) for r in results))
    ]
    derived = [
        quantity
        for quantity in family.derived
        if quantity.averaged
        and all(quantity.name in [q.name for q in r.model.family.derived] for r in results)
    ]
    return [*parameters, *derived]


def shared_variables(ranking: Ranking, quantity: Quantity) -> list[Variable]:
    used = [
        variable
        for result in _compared(ranking)
        for variable in result.variables(result.quantity(quantity.name) or quantity)
    ]
    merged = {variable.name: variable for variable in merge_variables(used)}
    for variable in used:
        twin = merged[variable.name]
        if variable.codes is not None and twin.codes is not None:
            values, other = variable.values[variable.codes], twin.values[twin.codes]
            if variable is not twin and not np.array_equal(values, other):
                raise InputError(
                    f"{quoted(variable.name)} has different values in different fits, so they "
                    "cannot be averaged. Give each version of the column its own name."
                )
    return list(merged.values())


def shared_places(
    ranking: Ranking, quantity: Quantity, newdata: pd.DataFrame | None
) -> tuple[Sequence[Variable], pd.DataFrame]:
    """Models from separate calls each know their own places, which are then joined."""
    best, used = ranking.results[0].model, shared_variables(ranking, quantity)
    results = _compared(ranking)
    if not best.family.has_grid or all(r.model.sample is best.sample for r in results):
        return best.family.places(best.sample, quantity.name, used, newdata)
    named: dict[str, Variable] = {}
    joined = pd.DataFrame(index=[0])
    for result in results:
        if counterpart := result.quantity(quantity.name):
            model = result.model
            variables, frame = model.family.places(
                model.sample, quantity.name, result.variables(counterpart), None
            )
            common = [v.name for v in variables if v.categorical and v.name in named]
            frame = frame[[name for name in frame if name in common or name not in named]]
            joined = joined.merge(frame, on=common) if common else joined.merge(frame, how="cross")
            named = named | {v.name: v for v in variables if v.name not in named}
    labels = list(named.values())
    return labels, joined if newdata is None else chosen_places(labels, joined, newdata)


def average_at(
    ranking: Ranking, quantity: Quantity, frame: pd.DataFrame, times: Sequence[float] | None
) -> list[Estimate]:
    settings = ranking.results[0].settings
    size = len(frame) * len(times or [None])

    def estimates_from(position: int, result: Result) -> list[Estimate]:
        if counterpart := result.quantity(quantity.name):
            return result.evaluate(counterpart, frame, times, ranking.table_settings(position))
        value = next(p.neutral for p in result.model.family.parameters if p.name == quantity.name)
        assert value is not None, "only optional parameters can be absent"
        return [Estimate(quantity.name, value, math.nan, value, value, fixed=True)] * size

    assert isinstance(quantity.scale, Link), "averaged quantities need a scale with both directions"
    pairs = _averaged_over(ranking)
    weights = [weight for _, weight in pairs]
    by_row = zip(
        *(estimates_from(position, pair[0]) for position, pair in enumerate(pairs)), strict=True
    )
    with np.errstate(all="ignore"):
        return [average(estimates, weights, quantity.scale, settings.z) for estimates in by_row]


def average(
    estimates: Sequence[Estimate], weights: Sequence[float], link: Link, z: float
) -> Estimate:
    name = estimates[0].parameter
    pairs = [
        (estimate, weight)
        for estimate, weight in zip(estimates, weights, strict=True)
        if math.isfinite(estimate.estimate) or (weight > NEGLIGIBLE and estimate.boundary)
    ]
    total = sum(weight for _, weight in pairs)
    withheld = sum(weight for e, weight in zip(estimates, weights, strict=True) if e.withheld)
    if withheld > _MOST_WITHHELD or total + withheld < (1 - NEGLIGIBLE) * sum(weights):
        return Estimate(name, withheld=withheld > _MOST_WITHHELD)
    pairs = [(estimate, weight / total) for estimate, weight in pairs]
    agreed = len({estimate.estimate for estimate, _ in pairs}) == 1
    mean = pairs[0][0].estimate if agreed else sum(w * e.estimate for e, w in pairs)
    if agreed and all(estimate.fixed for estimate, _ in pairs):
        return Estimate(name, mean, math.nan, mean, mean, fixed=True)
    boundary = mean in link.ends
    lower, upper = tail_limits(pairs, link, z)
    return Estimate(
        name,
        estimate=mean,
        se=math.nan if boundary else unconditional_se(pairs, mean, z),
        lower=min(mean, lower),
        upper=max(mean, upper),
        boundary=boundary,
        interval="unconditional",
    )


def unconditional_se(weighted: Weighted, centre: float, z: float) -> float:
    se = math.hypot(
        *(math.sqrt(w) * math.hypot(_spread(e, z), e.estimate - centre) for e, w in weighted)
    )
    return se if weighted and math.isfinite(se) else math.nan


def _spread(estimate: Estimate, z: float) -> float:
    """The standard error, or at a boundary the one that the interval's longer arm implies."""
    if math.isfinite(estimate.se):
        return estimate.se
    return (
        float(np.max([estimate.upper - estimate.estimate, estimate.estimate - estimate.lower])) / z
    )

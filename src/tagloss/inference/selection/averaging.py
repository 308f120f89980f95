"""Model-averaged estimates, with uncertainty that includes the choice of model.

The estimate is the weighted mean m, and its unconditional standard error is
sqrt(sum of w (se^2 + (estimate - m)^2)). Each limit is the point at which the models' weighted tail
areas add up to the wanted one. Unlike m +- z se, that respects skewed and boundary intervals.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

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
from tagloss.inference.selection.ranking import Ranking
from tagloss.inference.uncertainty.targets import parameter_quantity

# Models that cannot give a value may hold this much weight before the average is unknown too.
_NEGLIGIBLE = 1e-3
_NORMAL = NormalDist()


def averaged_estimates(ranking: Ranking) -> tuple[Estimate, ...]:
    """All that means the same in every model, at the levels that any model tells apart."""
    estimates: list[Estimate] = []
    for quantity in shared_quantities(ranking):
        variables, frame = shared_places(ranking, quantity, None)
        found = average_at(ranking, quantity, frame, quantity.times)
        estimates += with_complements(quantity, labelled(found, variables, frame, quantity.times))
    return (*estimates, *averaged_totals(ranking))


def averaged_totals(ranking: Ranking) -> list[Estimate]:
    """Those that every model gives. A group's total is there only if every model has that group."""
    settings = ranking.results[0].settings
    pairs = [(r, w) for r, w in zip(ranking.results, ranking.weights, strict=True) if w > 1e-9]
    by_model = [{(e.parameter, e.level): e for e in result.totals(settings)} for result, _ in pairs]
    weights, averages = [weight for _, weight in pairs], []
    for key in by_model[0] if by_model else ():
        if all(key in own for own in by_model):
            with np.errstate(all="ignore"):
                found = average([own[key] for own in by_model], weights, LOG, settings.z)
            averages.append(replace(found, level=key[1]))
    return averages


def shared_quantities(ranking: Ranking) -> list[Quantity]:
    results = [result for result in ranking.results if result.converged]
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
        for result in ranking.results
        if result.converged
        for variable in result.variables(result.quantity(quantity.name) or quantity)
    ]
    merged = {variable.name: variable for variable in merge_variables(used)}
    for variable in used:
        twin = merged[variable.name]
        if variable.codes is not None and twin.codes is not None:
            own, other = variable.values[variable.codes], twin.values[twin.codes]
            if variable is not twin and not np.array_equal(own, other):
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
    results = [result for result in ranking.results if result.converged]
    if not best.family.has_grid or all(r.model.sample is best.sample for r in results):
        return best.family.places(best.sample, quantity.name, used, newdata)
    named: dict[str, Variable] = {}
    joined = pd.DataFrame(index=[0])
    for result in results:
        if own := result.quantity(quantity.name):
            model = result.model
            variables, frame = model.family.places(
                model.sample, own.name, result.variables(own), None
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

    def estimates_from(result: Result) -> list[Estimate]:
        if own := result.quantity(quantity.name):
            return result.evaluate(own, frame, times, settings)
        value = next(p.neutral for p in result.model.family.parameters if p.name == quantity.name)
        assert value is not None, "only optional parameters can be absent"
        return [Estimate(quantity.name, value, math.nan, value, value, fixed=True)] * size

    assert isinstance(quantity.scale, Link), "averaged quantities need a scale with both directions"
    pairs = [(r, w) for r, w in zip(ranking.results, ranking.weights, strict=True) if w > 1e-9]
    weights = [weight for _, weight in pairs]
    by_row = zip(*(estimates_from(result) for result, _ in pairs), strict=True)
    with np.errstate(all="ignore"):
        return [average(estimates, weights, quantity.scale, settings.z) for estimates in by_row]


def average(
    estimates: Sequence[Estimate], weights: Sequence[float], link: Link, z: float
) -> Estimate:
    name = estimates[0].parameter
    pairs = [
        (estimate, weight)
        for estimate, weight in zip(estimates, weights, strict=True)
        if math.isfinite(estimate.estimate) or (weight > _NEGLIGIBLE and estimate.boundary)
    ]
    total = sum(weight for _, weight in pairs)
    if total < (1 - _NEGLIGIBLE) * sum(weights):
        return Estimate(name)
    pairs = [(estimate, weight / total) for estimate, weight in pairs]
    agreed = len({estimate.estimate for estimate, _ in pairs}) == 1
    mean = pairs[0][0].estimate if agreed else sum(w * e.estimate for e, w in pairs)
    if agreed and all(estimate.fixed for estimate, _ in pairs):
        return Estimate(name, mean, math.nan, mean, mean, fixed=True)
    boundary = mean in link.ends
    variance = sum(w * (_spread(e, z) ** 2 + (e.estimate - mean) ** 2) for e, w in pairs)
    return Estimate(
        name,
        estimate=mean,
        se=math.sqrt(variance) if math.isfinite(variance) and not boundary else math.nan,
        lower=min(mean, _limit(pairs, link, z, upper=False)),
        upper=max(mean, _limit(pairs, link, z, upper=True)),
        boundary=boundary,
        interval="unconditional",
    )


def _spread(found: Estimate, z: float) -> float:
    """The standard error, or at a boundary the one that the interval's longer arm implies."""
    if math.isfinite(found.se):
        return found.se
    return float(np.max([found.upper - found.estimate, found.estimate - found.lower])) / z


def _limit(pairs: Sequence[tuple[Estimate, float]], link: Link, z: float, *, upper: bool) -> float:
    """Bisect for the point beyond which the weighted tail area is that of one limit."""
    # Flip the working scale so that the wanted limit is always the upper one.
    sign = 1.0 if upper == (link.ends[0] < link.ends[1]) else -1.0

    def working(value: float) -> float:
        return sign * float(link.forward(np.array(value)))

    arms = []
    for estimate, weight in pairs:
        ends = [working(estimate.lower), working(estimate.upper)]
        near, far = ends if upper else ends[::-1]
        near, far = -math.inf if math.isnan(near) else near, math.inf if math.isnan(far) else far
        arms.append((weight, (near, working(estimate.estimate), far)))

    def too_close(point: float) -> bool:
        area = sum(weight * _tail_area(point, *arm, z) for weight, arm in arms)
        return area > _NORMAL.cdf(-z)

    low, high = -50.0, 50.0
    if too_close(high) or not too_close(low):
        return float(link.natural(np.array(sign * (math.inf if too_close(high) else -math.inf))))
    while high - low > 1e-10:
        middle = (low + high) / 2
        low, high = (middle, high) if too_close(middle) else (low, middle)
    return float(link.natural(np.array(sign * high)))


def _tail_area(point: float, near: float, centre: float, far: float, z: float) -> float:
    """One model's confidence that the truth is above `point`: a split normal through its limits.

    An arm that reaches the end of the scale keeps all its confidence out there.
    """
    limit = far if point > centre else near
    if limit == centre:
        return float(point < centre)
    if math.isinf(limit):
        return 0.5
    if math.isinf(centre):  # at a boundary, distance is measured from the boundary itself
        share = math.exp(min(50.0, point - limit if centre < 0 else limit - point))
    else:
        share = (point - centre) / (limit - centre)
    return _NORMAL.cdf(-z * share if point > centre else z * share)

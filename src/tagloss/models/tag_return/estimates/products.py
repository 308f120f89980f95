"""Rates that the returns determine only as a product, sought out and named.

After the last release, survival cannot be told from recovery. Across a year with no release, one
year's survival cannot be told from the next. Which products are left depends on the formulas, so
they are worked out from the directions in which the likelihood is flat.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tagloss.base.arrays import Array
from tagloss.inference.design.levels import merge_variables, plain
from tagloss.inference.estimate import Estimate, Labels
from tagloss.inference.interval_settings import IntervalSettings
from tagloss.inference.links import LOG, log_expit
from tagloss.inference.predictors import Block, Predictors, Values
from tagloss.inference.quantity import Quantity
from tagloss.inference.result import Result
from tagloss.inference.uncertainty.targets import Targets
from tagloss.models.tag_return.brownie import Brownie
from tagloss.models.tag_return.layout import Layout

_TIMES = ("year", "period", "tag_age", "part")
_RATES = ("survival", "recovery", "recovery_new")


@dataclass(frozen=True, eq=False)
class _Factor:
    """One rate in one year. `gradient` is that of its logarithm, at a generic point."""

    parameter: str
    level: Labels
    row: Array
    offset: float
    gradient: Array

    @property
    def year(self) -> int:
        return int(dict(self.level)["year"])


def with_products(
    result: Result,
    layout: Layout,
    rates: Brownie,
    estimates: Sequence[Estimate],
    settings: IntervalSettings,
) -> list[Estimate]:
    """The estimates, with each product in place of its factors."""
    if not (result.converged and result.identifiability.ridges.size):
        return list(estimates)
    with np.errstate(all="ignore"):
        chains = [
            chain for factors in _by_group(result, layout) for chain in _chains(result, factors)
        ]
    products = [_estimate(result, rates, chain, settings) for chain in chains]
    replaced = [(factor.parameter, set(factor.level)) for chain in chains for factor in chain]
    for estimate in _parts_of_unknown_years(result, estimates, settings):
        products.append(estimate)
        every_part = {("part", part) for part in layout.cohorts.returns.parts}
        replaced += [("recovery", set(estimate.level)), ("season", {*estimate.level, *every_part})]
    kept = [
        estimate
        for estimate in estimates
        if not math.isnan(estimate.estimate)
        or not any(
            estimate.parameter == name and set(estimate.level) <= level for name, level in replaced
        )
    ]
    return [*kept, *products]


def _parts_of_unknown_years(
    result: Result, estimates: Sequence[Estimate], settings: IntervalSettings
) -> Iterator[Estimate]:
    """In the first year of model 0 prime, only the later parts are seen with fouled tags."""
    unknown = [
        set(e.level) for e in estimates if e.parameter == "recovery" and math.isnan(e.estimate)
    ]
    for quantity in result.model.family.derived if unknown else ():
        for estimate in result.at_reference(quantity, settings):
            if not math.isnan(estimate.estimate) and any(
                level <= set(estimate.level) for level in unknown
            ):
                yield estimate


def _by_group(result: Result, layout: Layout) -> Iterator[list[_Factor]]:
    everything = zip(result.model.designs, result.model.likelihood.predictors.columns, strict=True)
    designs = [(design, columns) for design, columns in everything if design.name in _RATES]
    shared = [v for design, _ in designs for v in design.variables if v.name not in _TIMES]
    by_age = any(variable.name == "tag_age" for variable in designs[0][0].variables)
    shared += [
        layout.cohorts.variables[name, False].variable for name in ("year", "cohort")[: 1 + by_age]
    ]
    groups: dict[object, list[_Factor]] = {}
    for design, columns in designs:
        variables = merge_variables([*shared, *design.variables])
        named, frame = layout.places(design.name, variables)
        matrix, offset, _ = design.rows(frame)
        working = matrix @ result.identifiability.generic[columns] + offset
        link = design.term.parameter.link
        gradients = np.zeros((len(frame), len(result.identifiability.generic)))
        gradients[:, columns] = (
            matrix * np.nan_to_num(link.slope(working) / link.inverse(working))[:, None]
        )
        for row in range(len(frame)):
            level = tuple((v.name, plain(frame[v.name].iloc[row])) for v in named if v.categorical)
            group = tuple(pair for pair in level if pair[0] not in _TIMES)
            factor = _Factor(design.name, level, matrix[row], offset[row], gradients[row])
            groups.setdefault(group, []).append(factor)
    yield from groups.values()


def _chains(result: Result, factors: Sequence[_Factor]) -> Iterator[list[_Factor]]:
    """For each unknown rate, the shortest known product that ends with it."""

    def known(chain: Sequence[_Factor]) -> bool:
        return not result.identifiability.on_ridge(np.sum([[f.gradient] for f in chain], axis=0))[0]

    survival = {f.year: f for f in factors if f.parameter == "survival" and not known([f])}
    for last in factors:
        chain = [last]
        while not known(chain) and chain[0].year - 1 in survival:
            chain.insert(0, survival[chain[0].year - 1])
        if len(chain) > 1 and known(chain):
            yield chain


def _estimate(
    result: Result, rates: Brownie, chain: Sequence[_Factor], settings: IntervalSettings
) -> Estimate:
    blocks = []
    for design in result.model.designs:
        factors = [factor for factor in chain if factor.parameter == design.name]
        matrix = np.array([f.row for f in factors] or [np.zeros(design.size)])[:, :, None]
        blocks.append(
            Block(design.name, matrix, np.array([f.offset for f in factors] or [0.0])[:, None])
        )
    name = "*".join(f"{factor.parameter}[{factor.year}]" for factor in chain)
    function = partial(_log_product, rates, chain[-1].parameter)
    predictors = Predictors(tuple(blocks), function, {})
    targets = Targets(Quantity(name, LOG, function, wald=LOG), predictors, np.ones(1, dtype=bool))
    return replace(result.estimate(targets, settings)[0], level=chain[-1].level)


def _log_product(rates: Brownie, last: str, values: Values, _data: Values) -> Array:
    survived = rates.log_survival(values).sum(axis=-2, keepdims=True)
    return survived if last == "survival" else survived + log_expit(values[last])

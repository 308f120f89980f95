"""Tests between nested models. Nesting is found from the designs, not from how they were written.

The likelihood ratio is twice the gain in log-likelihood. The analysis of deviance divides it by its
degrees of freedom and by G / df of the most general model (Fabrizio et al. 1999).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.data.columns.covariates import Variable
from tagloss.inference.distributions import chi_square_tail, f_tail
from tagloss.inference.result import Result
from tagloss.inference.selection.overdispersion import most_general
from tagloss.inference.selection.ranking import Ranking


@dataclass(frozen=True)
class NestedTest:
    """`p` allows for any c-hat. Where the simpler model lies on a `boundary`, it is too large."""

    simpler: str
    richer: str
    likelihood_ratio: float
    df: int
    p: float
    f: float
    residual_df: int
    f_p: float
    boundary: bool


@dataclass(frozen=True, eq=False)
class _Space:
    """The values that one parameter's predictor can take: offset + matrix @ anything."""

    matrix: Array
    offset: Array


def nested_tests(ranking: Ranking) -> list[NestedTest]:
    results = [result for result in ranking.results if result.converged]
    general = most_general(results)
    if general is None or len(results) < 2:
        return []
    test = general.misfit
    scale, residual_df = (test.c_hat, test.df) if test else (math.nan, 0)
    with np.errstate(all="ignore"):
        spaces, tests = cache(partial(_spaces, results)), []
        for (i, simple), (j, rich) in product(enumerate(results), repeat=2):
            df = rich.k - simple.k
            inner, outer = _random_effects(simple), _random_effects(rich)
            nested: bool | None = None
            if df <= 0 or not inner <= outer:
                nested = False
            elif not outer:
                nested = rich.model.family.contains(rich, simple)
            boundary = _adds_an_end(simple, rich) if nested else None
            if nested is None:
                size, by_model = spaces()
                boundary = _nesting(simple, by_model[i], rich, by_model[j], size)
            if boundary is not None:
                boundary |= inner != outer
                ratio = max(0.0, 2 * (rich.loglik - simple.loglik))
                p = chi_square_tail(ratio / rich.settings.inflation, df)
                f = ratio / df / scale if scale > 0 else math.nan
                figures = (ratio, df, p, f, residual_df, f_tail(f, df, residual_df), boundary)
                tests.append(NestedTest(simple.model.name, rich.model.name, *figures))
    return tests


def _random_effects(result: Result) -> set[tuple[str, str]]:
    return {(design.name, grouping.name) for design, grouping, _ in result.model.groupings}


def _adds_an_end(simple: Result, rich: Result) -> bool:
    """Whether `simple` lacks a parameter that has no effect only at the end of its range."""
    parameters = (design.term.parameter for design in rich.model.designs)
    return any(p.neutral in p.link.ends and not simple.quantity(p.name) for p in parameters)


def _spaces(results: Sequence[Result]) -> tuple[int, list[dict[str, _Space]]]:
    """Every design, at each combination of covariates that any of them tells apart."""
    variables = [v for r in results for design in r.model.designs for v in design.variables]
    recorded = {id(v): v.codes for v in variables if v.codes is not None}
    _, examples = group_rows(recorded.values(), len(results[0].model.sample.weights))
    crossed = list(dict.fromkeys((v.name, len(v.values)) for v in variables if v.codes is None))
    grid = np.indices((len(examples), *(size for _, size in crossed))).reshape(len(crossed) + 1, -1)

    def values(variable: Variable) -> Array:
        if variable.codes is None:
            return variable.values[grid[1 + crossed.index((variable.name, len(variable.values)))]]
        return variable.values[variable.codes[examples[grid[0]]]]

    spaces = []
    for result in results:
        by_name = {}
        for design in result.model.designs:
            columns = {variable.name: values(variable) for variable in design.variables}
            matrix, offset, _ = design.rows(pd.DataFrame(columns, index=range(grid.shape[1])))
            by_name[design.name] = _Space(matrix[:, : len(design.kept)], offset)
        spaces.append(by_name)
    return grid.shape[1], spaces


def _nesting(
    simple: Result,
    simpler: Mapping[str, _Space],
    rich: Result,
    richer: Mapping[str, _Space],
    size: int,
) -> bool | None:
    """None if `simple` is not a special case of `rich`; else whether it lies on a boundary."""
    family = rich.model.family
    cases = [(family.form, {}), *family.special_cases]
    held = next((values for form, values in cases if form == simple.model.family.form), None)
    if held is None:
        return None
    on_boundary = False
    for parameter in family.parameters:
        value = parameter.link.forward(np.array(held.get(parameter.name, parameter.neutral), float))
        absent = _Space(np.zeros((size, 0)), np.full(size, value))
        inner, outer = simpler.get(parameter.name, absent), richer.get(parameter.name, absent)
        gap = np.where(inner.offset == outer.offset, 0, inner.offset - outer.offset)
        ends = np.isinf(gap)
        # A limit is reached along a direction that moves just the rows that are at it.
        wanted = np.column_stack([inner.matrix, np.where(ends, 0, gap), ends * np.sign(gap)])
        reached = outer.matrix @ np.linalg.lstsq(outer.matrix, wanted, rcond=None)[0]
        close = np.abs(reached - wanted) < 1e-6
        if not (close[~ends].all() and close[:, -1].all()):
            return None
        on_boundary |= bool(ends.any())
    return on_boundary

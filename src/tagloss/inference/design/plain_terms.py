"""Sums and interactions of plain columns, worked out without the slow import of formulaic.

Only a formula with an intercept, in which every interaction has all its lower terms, is taken
here. Each category is then in treatment coding, and the columns have formulaic's names and order.
"""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.formula import Formula
from tagloss.inference.design.levels import plain


@dataclass(frozen=True)
class _Factor:
    name: str
    wrapped: bool  # in C()


_Term = tuple[_Factor, ...]


@dataclass(frozen=True, eq=False)
class PlainColumn:
    """The product of some numeric covariates, and of indicators of some categories' levels."""

    label: str
    parts: tuple[tuple[str, object], ...]  # each name with its level, or with None for a number

    def values(self, covariates: Mapping[str, Array], size: int) -> Array:
        column = np.ones(size)
        for name, level in self.parts:
            column *= covariates[name].astype(float) if level is None else covariates[name] == level
        return column


class _NotPlainError(Exception):
    pass


def plain_columns(formula: Formula, variables: Mapping[str, Variable]) -> list[PlainColumn] | None:
    """None if the formula needs formulaic."""
    try:
        terms = _terms(formula.tree(), formula)
    except _NotPlainError:
        return None
    present = {frozenset(term) for term in [(), *terms]}
    factors = {factor for term in terms for factor in term}
    margins = (frozenset(lower) for t in terms if t for lower in combinations(t, len(t) - 1))
    if not present.issuperset(margins) or len({f.name for f in factors}) < len(factors):
        return None
    columns = [PlainColumn("Intercept", ())]
    for term in sorted(filter(None, terms), key=len):
        choices = [_choices(factor, variables[factor.name]) for factor in term]
        for backwards in product(*choices[::-1]):  # the first factor changes fastest
            labels, parts = zip(*backwards[::-1], strict=True)
            columns.append(PlainColumn(":".join(labels), parts))
    return columns


def plain_matrix(columns: Sequence[PlainColumn], frame: pd.DataFrame) -> Array:
    names = {name for column in columns for name, _ in column.parts}
    covariates = {name: frame[name].to_numpy() for name in names}
    return np.column_stack([column.values(covariates, len(frame)) for column in columns])


def _terms(node: ast.expr, formula: Formula) -> list[_Term]:
    """The distinct terms in the order of their appearance. The intercept is the empty one."""
    match node:
        case ast.Constant(value=1):
            return [()]
        case ast.Name(id=alias):
            return [(_Factor(formula.restore_names(alias), wrapped=False),)]
        case ast.Call(func=ast.Name(id="C"), args=[ast.Name(id=alias)], keywords=[]):
            if (name := formula.restore_names(alias)) in formula.categories - formula.bare:
                return [(_Factor(name, wrapped=True),)]
        case ast.BinOp(op=ast.Add() | ast.Mult() | ast.MatMult() as operator):
            left, right = _terms(node.left, formula), _terms(node.right, formula)
            if isinstance(operator, ast.Add):
                return _distinct(left + right)
            # Python gives * and : one precedence, so a mixture of them may have been misread.
            if not ("*" in formula.code and ":" in formula.code) and all(left + right):
                crossed = [tuple(dict.fromkeys(a + b)) for a, b in product(left, right)]
                main = left + right if isinstance(operator, ast.Mult) else []
                return _distinct(main + crossed)
    raise _NotPlainError


def _distinct(terms: Sequence[_Term]) -> list[_Term]:
    first: dict[frozenset[_Factor], _Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
    return list(first.values())


def _choices(factor: _Factor, variable: Variable) -> list[tuple[str, tuple[str, object]]]:
    name = factor.name
    if variable.values.dtype.kind == "f" and not (factor.wrapped or variable.nominal):
        return [(name, (name, None))]
    label = f"C({name})" if factor.wrapped else name
    levels = pd.Index(list(map(plain, variable.values)))  # one fraction makes them all decimals
    pairs = zip(levels[1:], variable.values[1:], strict=True)
    return [(f"{label}[T.{level}]", (name, value)) for level, value in pairs]

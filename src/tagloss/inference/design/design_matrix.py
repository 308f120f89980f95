"""From one parameter's formula to the coefficients that the optimiser moves.

The optimiser does not work with the formula's own columns, which may be redundant or badly scaled.
It works in a basis of the same space in which one unit of any coefficient changes no linear
predictor by more than one. Step limits and tolerances then mean the same in every model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import counted, printable, quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.constraints import fixed_values, tie_columns
from tagloss.inference.design.encoding import Encoding, learn_encoding
from tagloss.inference.design.formula_size import (
    MOST_COEFFICIENTS,
    require_modest,
    too_many_coefficients,
)
from tagloss.inference.design.levels import frame_of, plain
from tagloss.inference.design.specification import Term
from tagloss.inference.predictors import Block

_REDUNDANT = 1e-10
_FEWEST_GROUPS = 3


@dataclass(frozen=True, eq=False)
class Grouping:
    """A covariate with a random effect. Each of its levels has a coefficient."""

    name: str
    levels: Array

    def indicators(self, frame: pd.DataFrame) -> Array:
        """A frame without the covariate is for a typical group, whose effect is 0."""
        if self.name not in frame:
            return np.zeros((len(frame), len(self.levels)))
        return np.asarray(frame[self.name].to_numpy()[:, None] == self.levels, float)


@dataclass(frozen=True, eq=False)
class Design:
    """One parameter's design. A pattern is a distinct row of the covariates that it uses.

    The coefficients of any `groupings` come after those of the formula's fixed part.
    """

    term: Term
    variables: tuple[Variable, ...]
    encoding: Encoding
    patterns: pd.DataFrame
    pattern_of: Array  # (slots, strata)
    matrix: Array  # (patterns, coefficients) in the working basis; zero where fixed
    offset: Array  # (patterns,) a fixed value on the link scale, else zero
    tied: Array | None  # the formula's columns to those that meet its equality constraints
    kept: Array  # the formula's columns that are not redundant
    to_formula: Array  # working coefficients to those of the kept columns
    combination: Array  # every column of the formula as a combination of the kept ones
    groupings: tuple[Grouping, ...] = ()

    @property
    def name(self) -> str:
        return self.term.parameter.name

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def coefficient_names(self) -> list[str]:
        random = [f"(1|{g.name})[{plain(level)}]" for g in self.groupings for level in g.levels]
        return [*(self.encoding.columns[column] for column in self.kept), *random]

    @property
    def reported_variables(self) -> list[Variable]:
        """All but those that only have a random effect, for which a typical group is reported."""
        term = self.term
        named = {*term.formula.fixed_names, *(n for fix in term.fixes for n, _ in fix.conditions)}
        return [v for v in self.variables if v.name in named or v.name not in term.formula.groups]

    @property
    def redundant_names(self) -> list[str]:
        """Columns dropped because the data confound them, not because of how formulas work."""
        columns = self.encoding.columns
        dropped = np.setdiff1d(np.arange(len(columns)), self.kept)
        empty: Array = np.array([":" in name for name in columns]) & ~self.combination.any(axis=0)
        # An interaction's levels may never occur together, and cr() and cc() span the intercept.
        names = [columns[column] for column in dropped if not empty[column]]
        constrained = self.term.fixes or self.term.ties
        return [] if constrained else [n for n in names if not n.startswith(("cr(", "cc("))]

    @property
    def constant_names(self) -> list[str]:
        """The redundant columns that have one value throughout."""
        varies = np.abs(self.combination[1:]).sum(axis=0) > 1e-9
        columns = self.encoding.columns
        return [name for name in self.redundant_names if not varies[columns.index(name)]]

    def block(self) -> Block:
        """The design at the model's own cells."""
        matrix = np.ascontiguousarray(self.matrix[self.pattern_of].transpose(0, 2, 1))
        return Block(self.name, matrix, self.offset[self.pattern_of])

    def rows(self, frame: pd.DataFrame) -> tuple[Array, Array, Array]:
        """The matrix and offset at other covariate values, and whether the data can reach them."""
        fixed, offset = fixed_values(self.term, self.variables, frame)
        full = np.where(fixed[:, None], 0.0, self.encoding.matrix(frame))
        full = full if self.tied is None else full @ self.tied
        kept = full[:, self.kept]
        error = np.abs(full - kept @ self.combination)
        reachable = error <= 1e-6 * (1 + np.abs(kept) @ np.abs(self.combination))
        matrix = _with_groups(kept @ self.to_formula, self.groupings, frame, fixed)
        return np.where(np.abs(matrix) < 1e-12, 0.0, matrix), offset, reachable.all(axis=1)


def build_design(
    term: Term, variables: Sequence[Variable], codes: Mapping[str, Array], weights: Array
) -> Design:
    """Build a design from each variable's codes, which broadcast to (slots, strata).

    `weights` is the number of animals in each stratum.
    """
    shape = np.broadcast_shapes((1, len(weights)), *(codes[v.name].shape for v in variables))
    flat = [np.broadcast_to(codes[v.name], shape).ravel() for v in variables]
    pattern_of, examples = group_rows(flat, shape[0] * shape[1])
    patterns = frame_of(variables, [code[examples] for code in flat], len(examples))
    _refuse_too_many_levels(term, variables)
    require_modest(term.parameter.name, term.formula, variables)
    animals = np.bincount(pattern_of, np.tile(weights, shape[0])) / shape[0]
    by_name = {variable.name: variable for variable in variables}
    encoding = learn_encoding(term.parameter.name, term.formula, by_name, patterns, animals)
    if not encoding.columns:
        raise InputError(
            f"{term.formula.option(term.parameter.name)} has no coefficients. Take out the 0 or -1."
        )
    if (count := len(encoding.columns)) > MOST_COEFFICIENTS:
        raise too_many_coefficients(term.parameter.name, term.formula, variables, count)
    fixed, offset = fixed_values(term, variables, patterns, must_occur=True)
    full = np.where(fixed[:, None], 0.0, encoding.matrix(patterns))
    tied = tie_columns(term, variables, patterns, encoding, fixed) if term.ties else None
    full = full if tied is None else full @ tied
    kept, orthogonal = _independent_columns(full)
    distinct = np.arange(np.count_nonzero(~fixed))
    if term.ties:
        distinct = group_rows(full[~fixed].round(9).T + 0.0, len(distinct))[0]
    if len(kept) == distinct.max(initial=-1) + 1:
        basis = np.zeros_like(orthogonal)  # one coefficient for each free value
        basis[np.flatnonzero(~fixed), distinct] = 1
    else:
        basis = orthogonal / np.abs(orthogonal).max(axis=0)
    groupings = _groupings(term, patterns[~fixed]) if term.formula.groups else ()
    triangle = orthogonal.T @ full[:, kept]
    return Design(
        term=term,
        variables=tuple(variables),
        encoding=encoding,
        patterns=patterns,
        pattern_of=pattern_of.reshape(shape),
        matrix=_with_groups(basis, groupings, patterns, fixed),
        offset=offset,
        tied=tied,
        kept=kept,
        to_formula=np.linalg.solve(triangle, orthogonal.T @ basis),
        combination=np.linalg.solve(triangle, orthogonal.T @ full),
        groupings=groupings,
    )


def _groupings(term: Term, free_patterns: pd.DataFrame) -> tuple[Grouping, ...]:
    formula, groupings = term.formula, []
    where = formula.option(term.parameter.name)
    for name in formula.groups if len(free_patterns) else ():
        levels = np.unique(free_patterns[name].to_numpy())
        if len(levels) < _FEWEST_GROUPS:
            raise InputError(
                f"{where}: {printable(name)} has {counted(len(levels), 'level')}, and a random "
                f"effect needs {_FEWEST_GROUPS} or more. Use it as a plain term."
            )
        if term.ties:
            raise InputError(f"{where}: --equal cannot hold beside a random effect. Drop one.")
        groupings.append(Grouping(name, levels))
    return tuple(groupings)


def _with_groups(
    matrix: Array, groupings: Sequence[Grouping], frame: pd.DataFrame, fixed: Array
) -> Array:
    return np.hstack([matrix, *(g.indicators(frame) * ~fixed[:, None] for g in groupings)])


def _refuse_too_many_levels(term: Term, variables: Sequence[Variable]) -> None:
    for variable in variables:
        if variable.categorical and len(variable.values) > MOST_COEFFICIENTS:
            raise InputError(
                f"--{term.parameter.name}: {printable(variable.name)} has {len(variable.values):,} "
                f"categories, such as {quoted(variable.values[0])}, and the limit is "
                f"{MOST_COEFFICIENTS}. Pool them into fewer groups, or write them as plain numbers."
            )


def _independent_columns(full: Array) -> tuple[Array, Array]:
    """Keep each column that adds something to those before it, with an orthonormal basis."""
    kept: list[int] = []
    basis = np.empty(full.T.shape)
    for position, column in enumerate(full.T):
        known, residual = basis[: len(kept)], column
        for _ in range(2):  # the second pass removes what rounding left of the first
            residual = residual - (known @ residual) @ known
        if (length := np.linalg.norm(residual)) > _REDUNDANT * np.linalg.norm(column):
            basis[len(kept)] = residual / length
            kept.append(position)
    return np.array(kept, dtype=int), basis[: len(kept)].T

"""A formula's columns of numbers, for any table of covariate values."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable, quoted
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.formula import Formula
from tagloss.inference.design.levels import describe_level, plain

_LEARNS_FROM_DATA = re.compile(r"\b(bs|cr|cc|ns|poly|center|scale)\(")
_LARGEST_SAMPLE = 200_000


@dataclass(frozen=True, eq=False)
class Encoding:
    """What a formula learned from the data (levels, knots, means), so that new rows match."""

    parameter: str
    formula: Formula
    variables: Mapping[str, Variable]
    spec: Any  # formulaic's ModelSpec, or None for `~ 1` and for one category
    columns: tuple[str, ...]

    def matrix(self, frame: pd.DataFrame) -> Array:
        if self.spec is None:
            matrix = np.ones((len(frame), len(self.columns)))
            for name in self.formula.names:
                matrix[:, 1:] = frame[name].to_numpy()[:, None] == self.variables[name].values[1:]
            return matrix
        with _explained(self.parameter, self.formula, self.variables):
            aliased = _aliased(self.formula, self.variables, frame)
            matrix = np.asarray(self.spec.get_model_matrix(aliased, context=_context()), float)
        if not (finite := np.isfinite(matrix).all(axis=1)).all():
            values = frame[list(self.formula.names)].iloc[int(np.argmin(finite))]
            raise InputError(
                f"--{self.parameter} {quoted(self.formula.text, 200)} has no finite value where "
                f"{printable(describe_level(dict(values)))}. Change the formula or those rows."
            )
        return matrix


def learn_encoding(
    parameter: str,
    formula: Formula,
    variables: Mapping[str, Variable],
    frame: pd.DataFrame,
    weights: Array,
) -> Encoding:
    """`frame` holds each distinct row of covariates once, and `weights` its number of animals."""
    if formula.code == "1":
        return Encoding(parameter, formula, variables, None, ("Intercept",))
    if formula.names and formula.code == formula.alias(name := formula.names[0]):
        variable = variables[name]
        if variable.nominal or variable.values.dtype.kind == "O":
            levels = (f"{name}[T.{plain(value)}]" for value in variable.values[1:])
            return Encoding(parameter, formula, variables, None, ("Intercept", *levels))
    import formulaic  # nearly as slow to import as pandas, and the commonest formulas do without

    if _LEARNS_FROM_DATA.search(formula.code):
        frame = frame.iloc[_one_row_per_animal(weights)]
    with _explained(parameter, formula, variables):
        spec = formulaic.model_matrix(
            formula.code,
            _aliased(formula, variables, frame),
            context=_context(),
            na_action="ignore",
            output="numpy",
        ).model_spec
        columns = tuple(map(formula.restore_names, spec.column_names))
    return Encoding(parameter, formula, variables, spec, columns)


def _one_row_per_animal(weights: Array) -> Array:
    """Knots and means must follow the animals, however the rows happen to be pooled."""
    thinning = max(1.0, weights.sum() / _LARGEST_SAMPLE)
    return np.repeat(np.arange(len(weights)), np.ceil(weights / thinning).astype(int))


def _aliased(
    formula: Formula, variables: Mapping[str, Variable], frame: pd.DataFrame
) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name in formula.names:
        variable, values = variables[name], frame[name].to_numpy()
        if variable.values.dtype.kind == "f" and name in formula.bare and not variable.nominal:
            columns[formula.alias(name)] = values.astype(float)
        else:
            levels = pd.Index(list(map(plain, variable.values)))
            codes = pd.Index(variable.values).get_indexer(pd.Index(values))
            columns[formula.alias(name)] = pd.Categorical.from_codes(
                codes, levels, variable.nominal
            )
    return pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))


def _natural_spline(x: Any, df: int = 3, _state: Any = None, **options: Any) -> Any:
    from formulaic.transforms import TRANSFORMS

    spline: Any = TRANSFORMS["cr"]
    df_option = {} if "knots" in options else {"df": df}
    return spline(x, constraints="center", _state=_state, **df_option, **options)


def _context() -> dict[str, Any]:
    from formulaic.utils.stateful_transforms import stateful_transform

    return {"sqrt": np.sqrt, "ns": stateful_transform(_natural_spline)}


@contextmanager
def _explained(
    parameter: str, formula: Formula, variables: Mapping[str, Variable]
) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # formulaic passes on whatever a transform raises
        detail = formula.restore_names(str(error.__cause__ or error).partition("\n")[0])
        advice = "Check its brackets and signs, and that functions such as log() are given numbers."
        if "extrapolation" in detail:
            numeric = [v for v in variables.values() if not v.categorical]
            spans = listed(f"{v.name} {v.values[0]:g} to {v.values[-1]:g}" for v in numeric)
            detail = "a spline is used outside its range."
            advice = f"Keep within the data ({spans}), or use ns(), which goes on as a line."
        raise InputError(
            f"--{parameter} {quoted(formula.text, 200)} cannot be worked out: "
            f"{printable(detail)} {advice}"
        ) from None

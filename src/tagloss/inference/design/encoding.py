"""A formula's columns of numbers, for any table of covariate values."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, printable
from tagloss.data.columns.covariates import Variable
from tagloss.inference.design.formula import Formula
from tagloss.inference.design.levels import describe_level, plain
from tagloss.inference.design.literals import literal_values
from tagloss.inference.design.plain_terms import PlainColumn, plain_columns, plain_matrix

_LEARNS_FROM_DATA = re.compile(r"\b(bs|cr|cc|ns|poly|center|scale)\(")
_LARGEST_SAMPLE = 200_000
_MOST_REMEMBERED = 2000


@dataclass(frozen=True, eq=False)
class Encoding:
    """What a formula learned from the data (levels, knots, means), so that new rows match."""

    parameter: str
    formula: Formula
    variables: Mapping[str, Variable]
    spec: Any  # formulaic's ModelSpec, or None where `plain` serves
    columns: tuple[str, ...]
    plain: Sequence[PlainColumn] = ()
    literals: Mapping[str, object] = field(default_factory=dict)
    _known: dict[tuple[object, ...], Array] = field(default_factory=dict)

    def matrix(self, frame: pd.DataFrame) -> Array:
        """Each call of formulaic is slow, and estimates mostly ask for the same few rows again."""
        if self.spec is None:
            return plain_matrix(self.plain, frame)
        names = self.formula.fixed_names
        if not (names and 0 < len(frame) <= _MOST_REMEMBERED):
            return self._evaluated(frame)
        keys = list(zip(*(frame[name].tolist() for name in names), strict=True))
        if not all(key in self._known for key in keys):
            self._known.update(zip(keys, self._evaluated(frame), strict=True))
        return np.array([self._known[key] for key in keys])

    def _evaluated(self, frame: pd.DataFrame) -> Array:
        where = self.formula.option(self.parameter)
        with _explained(where, self.variables):
            aliased, context = (
                _aliased(self.formula, self.variables, frame),
                _context(self.literals),
            )
            matrix = np.asarray(self.spec.get_model_matrix(aliased, context=context), float)
        if not (finite := np.isfinite(matrix).all(axis=1)).all():
            values = frame[self.formula.fixed_names].iloc[int(np.argmin(finite))]
            raise InputError(
                f"{where} has no finite value where {printable(describe_level(dict(values)))}. "
                "Change the formula or those rows."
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
    if simple := plain_columns(formula, variables):
        labels = tuple(column.label for column in simple)
        return Encoding(parameter, formula, variables, None, labels, simple)
    where = formula.option(parameter)
    literals = literal_values(formula, variables, where)
    import formulaic  # nearly as slow to import as pandas, and the commonest formulas do without

    if _LEARNS_FROM_DATA.search(formula.code):
        frame = frame.iloc[_one_row_per_animal(weights)]
    with _explained(where, variables):
        spec = formulaic.model_matrix(
            formula.code,
            _aliased(formula, variables, frame),
            context=_context(literals),
            na_action="ignore",
            output="numpy",
        ).model_spec
        columns = tuple(map(formula.restore_names, spec.column_names))
    return Encoding(parameter, formula, variables, spec, columns, literals=literals)


def _one_row_per_animal(weights: Array) -> Array:
    """Knots and means must follow the animals, however the rows happen to be pooled."""
    thinning = max(1.0, weights.sum() / _LARGEST_SAMPLE)
    return np.repeat(np.arange(len(weights)), np.ceil(weights / thinning).astype(int))


def _aliased(
    formula: Formula, variables: Mapping[str, Variable], frame: pd.DataFrame
) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name in formula.fixed_names:
        variable, values = variables[name], frame[name].to_numpy()
        numeric = variable.values.dtype.kind == "f"
        levels: Any = pd.Index(list(map(plain, variable.values)))
        codes = pd.Index(variable.values).get_indexer(pd.Index(values))
        value = values.astype(float) if numeric else pd.Categorical.from_codes(codes, levels)
        columns[formula.alias(name, "value")] = columns[formula.alias(name)] = value
        if numeric and (variable.nominal or name not in formula.bare):
            columns[formula.alias(name)] = pd.Categorical.from_codes(codes, levels)
    return pd.DataFrame(columns, index=pd.RangeIndex(len(frame)))


def _natural_spline(x: Any, df: int = 3, _state: Any = None, **options: Any) -> Any:
    from formulaic.transforms import TRANSFORMS

    spline: Any = TRANSFORMS["cr"]
    df_option = {} if "knots" in options else {"df": df}
    return spline(x, constraints="center", _state=_state, **df_option, **options)


def _logarithm(x: Any, base: float = math.e) -> Any:
    return np.log(x) / np.log(base)


def _context(literals: Mapping[str, object]) -> dict[str, Any]:
    from formulaic.utils.stateful_transforms import stateful_transform

    spline = stateful_transform(_natural_spline)
    return {"sqrt": np.sqrt, "abs": np.abs, "log": _logarithm, "ns": spline, **literals}


@contextmanager
def _explained(where: str, variables: Mapping[str, Variable]) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # formulaic passes on whatever a transform raises
        if "extrapolation" in str(error.__cause__ or error):
            numeric = [v for v in variables.values() if v.values.dtype.kind == "f"]
            spans = listed(f"{v.name} {v.values[0]:g} to {v.values[-1]:g}" for v in numeric)
            raise InputError(
                f"{where} cannot be worked out: a spline is used outside its range. Keep within "
                f"the data ({spans}), or use ns(), which goes on as a line."
            ) from None
        raise InputError(
            f"{where} cannot be worked out. Check its brackets and signs, and each function's "
            "arguments, as in log(length, 10), poly(length, 2), bs(length, df=3) or "
            "I(length > 50 & length < 70). A spline or polynomial needs more distinct values than "
            "it has coefficients."
        ) from None

"""Tables of covariate values: those that occur, and those at which estimates are reported."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagloss.base.arrays import Array, group_rows
from tagloss.base.errors import InputError
from tagloss.base.wording import listed, name_key, printable, quoted, suggestion
from tagloss.data.columns.covariates import Variable, level_key


def plain(value: Any) -> str | int | float:
    """A covariate's value as JSON and messages show it."""
    if isinstance(value, str):
        return str(value)
    return int(value) if float(value).is_integer() else float(value)


def describe_level(level: Mapping[Any, Any]) -> str:
    values = {name: plain(value) for name, value in level.items()}
    return ", ".join(
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in values.items()
    )


def alternatives(values: Iterable[Any]) -> str:
    """Several levels, as --equal writes them."""
    return "|".join(dict.fromkeys(str(plain(value)) for value in values))


def merge_variables(variables: Iterable[Variable]) -> list[Variable]:
    """One of each name: the categorical one, where formulas differ on that."""
    merged: dict[str, Variable] = {}
    for variable in variables:
        if variable.categorical or variable.name not in merged:
            merged[variable.name] = variable
    return list(merged.values())


def frame_of(variables: Sequence[Variable], codes: Sequence[Array], size: int) -> pd.DataFrame:
    columns = {v.name: v.values[code] for v, code in zip(variables, codes, strict=True)}
    return pd.DataFrame(columns, index=pd.RangeIndex(size))


def reference_frame(variables: Sequence[Variable], weights: Array) -> pd.DataFrame:
    """Each combination of categories that occurs, with numbers at their mean over animals."""
    recorded = [(v, v.codes) for v in variables if v.codes is not None]
    _, examples = group_rows([codes for v, codes in recorded if v.categorical], len(weights))
    frame = pd.DataFrame(index=pd.RangeIndex(len(examples)))
    for variable, codes in recorded:
        if variable.categorical:
            frame[variable.name] = variable.values[codes[examples]]
        else:
            frame[variable.name] = np.average(variable.values[codes], weights=weights)
    return _cross_with_built_in(frame, variables)


def checked_frame(variables: Sequence[Variable], newdata: pd.DataFrame) -> pd.DataFrame:
    """A user's covariate values, spelled as the data spell them."""
    given = {name_key(str(header)): column for header, column in newdata.items()}
    frame = pd.DataFrame(index=pd.RangeIndex(len(newdata)))
    for variable in variables:
        if (column := given.get(name_key(variable.name))) is not None:
            frame[variable.name] = [match_value(variable, value, "newdata") for value in column]
        elif variable.codes is not None:
            raise InputError(f"newdata needs a column named {quoted(variable.name)}. Add one.")
    return _cross_with_built_in(frame, variables)


def match_value(variable: Variable, value: Any, where: str) -> Any:
    """The number or the known category that `value` stands for."""
    numeric = variable.values.dtype.kind == "f"
    number = pd.to_numeric(str(value), errors="coerce")
    if numeric and np.isfinite(number) and (not variable.categorical or number in variable.values):
        return float(number)
    if not numeric:
        spellings = {level_key(value), level_key(plain(number)) if np.isfinite(number) else None}
        for level in variable.values:
            if level_key(level) in spellings:
                return level
    levels = [str(plain(level)) for level in variable.values]
    remedy = f"{suggestion(str(value), levels)} Its values are {listed(levels, 30)}."
    raise InputError(
        f"{where}: {quoted(value)} is not a value of {printable(variable.name)}."
        + (remedy if variable.categorical else " Give a number.")
    )


def _cross_with_built_in(frame: pd.DataFrame, variables: Sequence[Variable]) -> pd.DataFrame:
    for variable in variables:
        if variable.name not in frame:
            size = len(frame)
            frame = frame.iloc[np.repeat(np.arange(size), len(variable.values))]
            frame = frame.reset_index(drop=True)
            frame[variable.name] = np.tile(variable.values, size)
    return frame

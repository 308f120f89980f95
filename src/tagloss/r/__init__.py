"""The Python half of the bridge to R. `tagloss.R`, whose path is `script`, is the other.

Only numbers, text and lists cross. reticulate's own conversions refuse formulas, turn a missing
text into "NA", and in some of its versions fail with NumPy 2 and pandas 3.
"""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import tagloss
from tagloss.base.errors import InputError

script = str(Path(__file__).with_name("tagloss.R"))


@dataclasses.dataclass(frozen=True)
class Handle:
    """A Python object in a wrapping that reticulate does not try to convert."""

    target: Any


def package() -> dict[str, Any]:
    return _for_r(tagloss)


def attribute(handle: Handle, name: str) -> dict[str, Any]:
    return call(Handle(getattr), [handle, name], {})


def names(handle: Handle) -> list[str]:
    return [name for name in dir(handle.target) if not name.startswith("_")]


def text(handle: Handle) -> str:
    return str(handle.target)


def call(function: Handle, arguments: list[Any], keywords: Any) -> dict[str, Any]:
    try:
        return _for_r(function.target(*_from_r(arguments), **_from_r(keywords or {})))
    except (InputError, TypeError, AttributeError) as error:
        return {"kind": "error", "value": str(error).replace("=True", "=TRUE")}


def frame(headers: list[str], columns: list[dict[str, Any]]) -> Handle:
    """A data frame, whose rows are numbered from 1 as in R."""
    series = []
    for column in columns:
        values = pd.Series(np.atleast_1d(np.array(column["values"], dtype=object)))
        values = values.mask(np.atleast_1d(column["missing"]).astype(bool)).infer_objects()
        if column["levels"]:
            values = values.astype(pd.CategoricalDtype(column["levels"]))
        series.append(values)
    table = pd.concat(series, axis=1, keys=headers) if series else pd.DataFrame()
    return Handle(table.set_axis(range(1, len(table) + 1)))


def _from_r(value: Any) -> Any:
    if isinstance(value, Handle):
        return value.target
    if isinstance(value, Mapping):
        return {name: _from_r(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_from_r(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _for_r(value: Any) -> dict[str, Any]:
    """The value in plain parts, and the `kind` of R object to make of them."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, pd.DataFrame):
        columns = [_column(column) for _, column in value.items()]
        is_named = pd.api.types.is_string_dtype(value.index) and value.index.is_unique
        rows = list(map(str, value.index)) if is_named else []
        return {"kind": "frame", "value": columns, "names": list(map(str, value)), "rows": rows}
    if isinstance(value, Mapping):
        items = list(map(_for_r, value.values()))
        return {"kind": "list", "value": items, "names": list(map(str, value))}
    if isinstance(value, list | tuple):
        if all(isinstance(item, str | Path) for item in value):
            return {"kind": "texts", "value": list(map(str, value))}
        return {"kind": "list", "value": list(map(_for_r, value)), "names": None}
    if isinstance(value, str | Path):
        return {"kind": "value", "value": str(value)}
    if value is None or isinstance(value, bool | int | float):
        return {"kind": "value", "value": float(value) if type(value) is int else value}
    return {"kind": "function" if callable(value) else "object", "value": Handle(value)}


def _column(column: "pd.Series[Any]") -> dict[str, Any]:
    missing, kind = column.isna().to_numpy(), pd.api.types.infer_dtype(column)
    present = column[~missing].tolist()
    values: list[Any]
    if kind == "boolean":
        mode, values = "logical", list(map(bool, present))
    elif kind in ("integer", "floating", "mixed-integer-float"):
        mode, values = "double", list(map(float, present))
    else:
        mode, values = "character", list(map(str, present))
    return {"mode": mode, "values": values, "missing": missing.tolist()}

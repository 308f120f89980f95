"""The array type, and the grouping of rows that every family's cells rest on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]

_MANY = 1000


def group_rows(keys: Iterable[Array], size: int) -> tuple[Array, Array]:
    """Return each row's group, and one row of each group.

    Groups are in the sorted order of the keys, so they do not depend on the order of the rows.
    """
    group, span = np.zeros(size, dtype=np.int64), 1
    keys = list(keys) or [group.copy()]
    if 0 < size <= _MANY and all(map(_is_ordered, keys)):
        order = np.lexsort(keys[::-1])  # for a few rows, sorting is quicker than hashing
        group[order] = run_starts(*(key[order] for key in keys)).cumsum() - 1
        span = group[order[-1]] + 1
    else:
        for key in keys:
            codes, distinct = _ranks(key)
            if span * distinct >= 2**62:
                group, span = _ranks(group)
            group = group * distinct + codes
            span *= distinct
        group, span = _ranks(group)
    example = np.empty(span, dtype=np.int64)
    example[group] = np.arange(size)
    return group, example


def _is_ordered(key: Array) -> bool:
    return key.dtype.kind in "biu" or (key.dtype.kind == "f" and not np.isnan(key).any())


def _ranks(key: Array) -> tuple[Array, int]:
    """Each value's place among the distinct ones, and their number. Small codes need no hashing."""
    if key.dtype.kind == "i" and len(key) > _MANY and key.min() >= 0 and key.max() < len(key):
        places = (np.bincount(key) > 0).cumsum()
        return (places - 1)[key], int(places[-1])
    codes, distinct = pd.factorize(key, sort=True)
    return codes, len(distinct)


def run_starts(*keys: Array) -> Array:
    """Whether each row differs in some key from the row before it."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def latest(marked: Array) -> Array:
    """For each row, the last marked row up to it; or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def so_far(marked: Array, starts: Array) -> Array:
    """Whether any row is marked, from the start of each row's run up to that row."""
    return latest(marked) >= latest(starts)


def factorize(values: Array) -> tuple[Array, Array]:
    """As `pd.factorize`. A parsed file repeats its objects, and addresses hash faster than text."""
    if values.dtype != object or len(values) < _MANY or len(set(map(id, values[:_MANY]))) == _MANY:
        return pd.factorize(values)
    objects, addresses = pd.factorize(np.frombuffer(values.tobytes(), np.intp))
    examples = np.empty(len(addresses), dtype=np.intp)
    examples[objects] = np.arange(len(values))
    codes, distinct = pd.factorize(values[examples])
    return codes[objects], distinct

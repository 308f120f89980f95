"""The array type, and the grouping of rows that every family's cells rest on."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]


def group_rows(keys: Iterable[Array], size: int) -> tuple[Array, Array]:
    """Return each row's group, and one row of each group.

    Groups are in the sorted order of the keys, so they do not depend on the order of the rows.
    """
    group = np.zeros(size, dtype=np.int64)
    span = 1
    for key in keys:
        codes, distinct = pd.factorize(key, sort=True)
        if span * len(distinct) >= 2**62:
            group, used = pd.factorize(group, sort=True)
            span = len(used)
        group = group * len(distinct) + codes
        span *= len(distinct)
    group, used = pd.factorize(group, sort=True)
    example = np.empty(len(used), dtype=np.int64)
    example[group] = np.arange(size)
    return group, example


def run_starts(*keys: Array) -> Array:
    """Whether each row differs in some key from the row before it."""
    starts = np.ones(len(keys[0]), dtype=bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return starts


def latest(marked: Array) -> Array:
    """For each row, the last marked row up to it; or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def so_far(marked: Array, starts: Array) -> Array:
    """Whether any row is marked, from the start of each row's run up to that row."""
    return latest(marked) >= latest(starts)

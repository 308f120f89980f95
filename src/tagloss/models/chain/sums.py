"""The sums that a backward pass needs to undo an index or a broadcast."""

import numpy as np

from tagloss.base.arrays import Array


def sum_rows(values: Array, index: Array, size: int, axis: int) -> Array:
    """Add up the entries along `axis` that share an index, into `size` rows."""
    values = np.moveaxis(values, axis, 0)
    total = np.zeros((size, *values.shape[1:]), values.dtype)
    if len(index):
        order = np.argsort(index, kind="stable")
        starts = np.flatnonzero(np.diff(index[order], prepend=-1))
        total[index[order][starts]] = np.add.reduceat(values[order], starts)
    return np.moveaxis(total, 0, axis)


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)

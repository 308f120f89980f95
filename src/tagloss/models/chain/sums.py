"""Sums and products over batches of small arrays."""

import math

import numpy as np

from tagloss.base.arrays import Array


def sum_rows(values: Array, index: Array, size: int, axis: int) -> Array:
    """Add up the entries along `axis` that share an index, into `size` rows."""
    axis %= values.ndim
    before, after = math.prod(values.shape[:axis]), math.prod(values.shape[axis + 1 :])
    places = ((np.arange(before)[:, None] * size + index) * after)[..., None] + np.arange(after)
    total = np.bincount(places.ravel(), values.ravel(), before * size * after)
    shape = (*values.shape[:axis], size, *values.shape[axis + 1 :])
    return total.astype(values.dtype, copy=False).reshape(shape)


def product(rows: Array, matrices: Array) -> Array:
    """rows @ matrices. Rows that share a matrix go in one product, which is far quicker."""
    shared = 2
    while shared < rows.ndim and (shared >= matrices.ndim or matrices.shape[-1 - shared] == 1):
        shared += 1
    if shared == 2 or matrices.ndim > rows.ndim:
        return rows @ matrices
    inner = rows.shape[-shared:-1]
    stacked = rows.reshape(*rows.shape[:-shared], math.prod(inner), rows.shape[-1])
    result = stacked @ matrices.reshape(*matrices.shape[:-shared], *matrices.shape[-2:])
    return result.reshape(*result.shape[:-2], *inner, result.shape[-1])


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)

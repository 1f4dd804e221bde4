"""Scratch arrays for kernels. These few functions compile sooner than numpy's many."""

import numpy as np

from tightgap.kernels.jit import Array, allocating_helper, helper


@allocating_helper
def zeros(n_rows: int, n_columns: int) -> Array:
    """Return a matrix of zeros."""
    out = np.empty((n_rows, n_columns))
    clear(out)
    return out


@helper
def clear(array: Array) -> None:
    """Set a contiguous array to zero."""
    flat = array.flat
    for i in range(array.size):
        flat[i] = 0.0


@allocating_helper
def indices(size: int) -> Array:
    """Return a vector of integers, which are not set."""
    return np.empty(size, np.int64)


@allocating_helper
def vector(size: int) -> Array:
    """Return a vector of zeros."""
    return zeros(size, np.int64(1)).reshape(size)


@helper
def mirror(out: Array) -> None:
    """Copy the upper triangle of a square matrix to the lower one, a few columns at a time."""
    for corner in range(0, len(out), 8):
        for a in range(corner, len(out)):
            for b in range(corner, min(corner + 8, a)):
                out[a, b] = out[b, a]

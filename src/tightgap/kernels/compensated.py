"""Products in twice float64's precision, for sums that cancel (Ogita, Rump and Oishi, 2005).

A vector is the unevaluated sum `high + low`. Fast-math would simplify the error terms to zero.
"""

import numpy as np

from tightgap.kernels.jit import Array, frozen, strict, strict_helper

_SPLITTER = 2.0**27 + 1


@strict_helper
def _halves(a: float) -> tuple[float, float]:
    """Split a number into two of 26 bits each, whose products are exact (Dekker, 1971)."""
    stretched = _SPLITTER * a
    top = stretched - (stretched - a)
    return top, a - top


@strict_helper
def _add_product(a: float, b: float, total: float) -> tuple[float, float]:
    """Return total + ab, rounded, and what the rounding lost."""
    (a1, a2), (b1, b2), product = _halves(a), _halves(b), a * b
    lost = a2 * b2 - (((product - a1 * b1) - a2 * b1) - a1 * b2)
    new = total + product
    added = new - total
    return new, lost + ((total - (new - added)) + (product - added))


@strict
def multiply(a: Array, b: Array, high: Array, low: Array) -> None:
    """high + low = a · b, entry by entry and exactly."""
    for i in range(a.size):
        high[i], low[i] = _add_product(a[i], b[i], 0.0)


@strict
def add_rows(rows: Array, weights: Array, high: Array, low: Array) -> None:
    """high + low += weights · rows"""
    for j in range(weights.size):
        row, weight = rows[j], weights[j]
        for i in range(high.size):
            high[i], lost = _add_product(row[i], weight, high[i])
            low[i] += lost


@strict
def add_sparse(
    data: Array, indices: Array, indptr: Array, weights: Array, high: Array, low: Array
) -> None:
    """high + low += matrix · weights, for a CSC matrix."""
    for j in range(weights.size):
        if weights[j] != 0.0:
            for k in range(indptr[j], indptr[j + 1]):
                i = indices[k]
                high[i], lost = _add_product(data[k], weights[j], high[i])
                low[i] += lost


@strict
def _dot_rows(rows: Array, v: Array, out: Array) -> None:
    for j in range(out.size):
        row, high, low = rows[j], 0.0, 0.0
        for i in range(v.size):
            high, lost = _add_product(row[i], v[i], high)
            low += lost
        out[j] = high + low


def dot_rows(rows: Array, v: Array) -> Array:
    """Return rows @ v, for a real vector or matrix v."""
    rows, out = frozen(np.ascontiguousarray(rows)), np.empty(len(rows))
    if v.ndim == 2:
        return np.column_stack([dot_rows(rows, column) for column in v.T])
    _dot_rows(rows, frozen(np.ascontiguousarray(v)), out)
    return out


@strict
def dot_sparse(data: Array, indices: Array, indptr: Array, v: Array, out: Array) -> None:
    """out[j] = column j · v, for a CSC matrix."""
    for j in range(out.size):
        high, low = 0.0, 0.0
        for k in range(indptr[j], indptr[j + 1]):
            high, lost = _add_product(data[k], v[indices[k]], high)
            low += lost
        out[j] = high + low

"""A few columns of a dense or sparse X, behind the same operations.

Subtracting a column's part along the free directions would fill a sparse column. So that part may be
kept apart, as the column's `overlap`: its coordinates in an orthonormal basis of those directions.
A vector `v` then holds n entries followed by their own coordinates in that basis, and stands for the
part of those n entries that is orthogonal to the free directions.
"""

from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.arrays import mirror
from tightgap.kernels.blas import LOWER, TRANSPOSED, dsyrk
from tightgap.kernels.jit import Array, by_type, scalar_helper
from tightgap.kernels.products import dot_entries, sparse_gram

_SLAB = 256  # rows that are weighted at a time, for a Gram matrix


class DenseColumns(NamedTuple):
    """Column j is `rows[index[j]]`, less its `overlap[j]` with the free directions."""

    rows: Array
    index: Array  # type: ignore[assignment]
    overlap: Array


class SparseColumns(NamedTuple):
    """Column j is column `index[j]` of a CSC matrix, less its `overlap[j]` with the free directions."""

    data: Array
    indices: Array
    indptr: Array
    index: Array  # type: ignore[assignment]
    overlap: Array


Columns = DenseColumns | SparseColumns


def _dense_dots(
    columns: DenseColumns, first: int, count: int, v: Array, out: Array, stride: int
) -> None:
    """Four columns at a time share their reads of v."""
    rows, at, last = columns.rows, columns.index, count - 1
    for k in range(0, last, 4):
        k1, k2, k3 = k + 1, min(k + 2, last), min(k + 3, last)
        a, b, c = rows[at[first + k]], rows[at[first + k1]], rows[at[first + k2]]
        d = rows[at[first + k3]]
        sa = sb = sc = sd = 0.0
        for i in range(a.size):
            sa += a[i] * v[i]
            sb += b[i] * v[i]
            sc += c[i] * v[i]
            sd += d[i] * v[i]
        out[k * stride], out[k1 * stride], out[k2 * stride], out[k3 * stride] = sa, sb, sc, sd
    if count % 4 == 1:
        a, total = rows[at[first + last]], 0.0
        for i in range(a.size):
            total += a[i] * v[i]
        out[last * stride] = total


def _sparse_dots(
    columns: SparseColumns, first: int, count: int, v: Array, out: Array, stride: int
) -> None:
    for k in range(count):
        at, ends = columns.index[first + k], columns.indptr
        out[k * stride] = dot_entries(columns.data, columns.indices, ends[at], ends[at + 1], v)


@scalar_helper
def _next_step(steps: Array, stride: int, k: int, count: int) -> tuple[int, float]:
    """Return the first place after k whose step is not zero, and that step; or the last place and zero."""
    for place in range(k + 1, count):
        if steps[place * stride] != 0.0:
            return place, steps[place * stride]
    return count - 1, 0.0


def _dense_subtract(
    columns: DenseColumns, first: int, count: int, steps: Array, stride: int, weights: Any, v: Array
) -> None:
    """Four columns at a time share their updates of v."""
    rows, at, k3 = columns.rows, columns.index, np.int64(-1)
    while k3 < count - 1:
        k, sa = _next_step(steps, stride, k3, count)
        k1, sb = _next_step(steps, stride, k, count)
        k2, sc = _next_step(steps, stride, k1, count)
        k3, sd = _next_step(steps, stride, k2, count)
        a, b, c = rows[at[first + k]], rows[at[first + k1]], rows[at[first + k2]]
        d = rows[at[first + k3]]
        if sb != 0.0:
            for i in range(a.size):
                total = sa * a[i] + sb * b[i] + sc * c[i] + sd * d[i]
                v[i] -= total if weights is None else total * weights[i]
        elif sa != 0.0:
            for i in range(a.size):
                v[i] -= sa * a[i] if weights is None else sa * a[i] * weights[i]


def _sparse_subtract(
    columns: SparseColumns,
    first: int,
    count: int,
    steps: Array,
    stride: int,
    weights: Any,
    v: Array,
) -> None:
    for k in range(count):
        at, step = columns.index[first + k], steps[k * stride]
        # The range is empty for a step of zero.
        for entry in range(columns.indptr[at], columns.indptr[at + (step != 0.0)]):
            i, term = columns.indices[entry], step * columns.data[entry]
            v[i] -= term if weights is None else term * weights[i]


def _dense_weighted_dot(columns: DenseColumns, j: int, weights: Array, v: Array) -> float:
    a, total = columns.rows[columns.index[j]], 0.0
    for i in range(a.size):
        total += weights[i] * a[i] * v[i]
    return total


def _sparse_weighted_dot(columns: SparseColumns, j: int, weights: Array, v: Array) -> float:
    total = 0.0
    for k in range(columns.indptr[columns.index[j]], columns.indptr[columns.index[j] + 1]):
        total += weights[columns.indices[k]] * columns.data[k] * v[columns.indices[k]]
    return total


def _dense_product(columns: DenseColumns, j: int, other: int, weights: Array, more: Any) -> float:
    a, b, total = columns.rows[columns.index[j]], columns.rows[columns.index[other]], 0.0
    for i in range(a.size):
        total += (weights[i] if more is None else weights[i] * more[i]) * a[i] * b[i]
    return total


def _sparse_product(columns: SparseColumns, j: int, other: int, weights: Array, more: Any) -> float:
    ends, rows, total = columns.indptr, columns.indices, 0.0
    at, stop = ends[columns.index[other]], ends[columns.index[other] + 1]
    if columns.index[j] == columns.index[other]:
        for k in range(at, stop):
            weight = weights[rows[k]] if more is None else weights[rows[k]] * more[rows[k]]
            total += weight * columns.data[k] ** 2
        return total
    for k in range(ends[columns.index[j]], ends[columns.index[j] + 1]):
        while at < stop and rows[at] < rows[k]:
            at += np.uint64(1)
        if at < stop and rows[at] == rows[k]:
            weight = weights[rows[k]] if more is None else weights[rows[k]] * more[rows[k]]
            total += weight * columns.data[k] * columns.data[at]
    return total


def _dense_gram(
    columns: DenseColumns, index: Array, scales: Array, kinds: Array, out: Array
) -> None:
    k, n, slab = len(out), scales.shape[1], np.empty((len(out), _SLAB))
    for first in range(0, n, _SLAB):
        count = min(_SLAB, n - first)
        for j in range(k):
            column, scale, scaled = (
                columns.rows[index[j], first:],
                scales[kinds[j], first:],
                slab[j],
            )
            for i in range(count):
                scaled[i] = scale[i] * column[i]
        dsyrk((LOWER, TRANSPOSED, k, count, 1.0, slab, _SLAB, 1.0, out, max(k, 1)))
    mirror(out)


def _sparse_gram(
    columns: SparseColumns, index: Array, scales: Array, kinds: Array, out: Array
) -> None:
    sparse_gram(columns.data, columns.indices, columns.indptr, index, scales, kinds, 0, out)


# These leave the overlap out. `raw_dots` and `raw_subtract` are as the two functions below.
raw_dots = by_type({DenseColumns: _dense_dots, SparseColumns: _sparse_dots}, forceinline=True)
raw_subtract = by_type(
    {DenseColumns: _dense_subtract, SparseColumns: _sparse_subtract}, forceinline=True
)
# The product of a column with a vector, and with another column. The rows count by their `weights`,
# times `more` unless that is None.
raw_weighted_dot = by_type(
    {DenseColumns: _dense_weighted_dot, SparseColumns: _sparse_weighted_dot}, forceinline=True
)
raw_product = by_type({DenseColumns: _dense_product, SparseColumns: _sparse_product})
# The Gram matrix of the stored columns `index`, of which the j-th is scaled by `scales[kinds[j]]`, row by
# row. `out` must be zero.
raw_gram = by_type({DenseColumns: _dense_gram, SparseColumns: _sparse_gram}, allocates=True)


@scalar_helper
def column_dots(
    columns: Columns, first: int, count: int, v: Array, out: Array, stride: int
) -> None:
    """Write the product of v with each of `count` columns from `first` on, into `out[::stride]`."""
    raw_dots(columns, first, count, v, out, stride)
    n = v.size - columns.overlap.shape[1]
    for k in range(count):
        for q in range(columns.overlap.shape[1]):
            out[k * stride] -= columns.overlap[first + k, q] * v[n + q]


@scalar_helper
def subtract_columns(
    columns: Columns, first: int, count: int, steps: Array, stride: int, weights: Any, v: Array
) -> None:
    """Subtract those columns from v, times `steps[::stride]`, and with `weights` on the rows unless None."""
    raw_subtract(columns, first, count, steps, stride, weights, v)
    n = v.size - columns.overlap.shape[1]
    for k in range(count):
        for q in range(columns.overlap.shape[1]):
            v[n + q] -= steps[k * stride] * columns.overlap[first + k, q]

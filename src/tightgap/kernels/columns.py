"""A few columns of a dense or sparse X, behind the same operations.

Subtracting a column's part along the free directions would fill a sparse column. So that part may be
kept apart, as the column's `overlap`: its coordinates in an orthonormal basis of those directions.
A vector `v` then holds n entries followed by their own coordinates in that basis, and stands for the
part of those n entries that is orthogonal to the free directions.
"""

from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.blas import LOWER, TRANSPOSED, dsyrk
from tightgap.kernels.jit import Array, by_type, helper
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


def _dense_dot(columns: DenseColumns, j: int, v: Array) -> float:
    column, total = columns.rows[columns.index[j]], 0.0
    for i in range(column.size):
        total += column[i] * v[i]
    return total


def _sparse_dot(columns: SparseColumns, j: int, v: Array) -> float:
    at, ends = columns.index[j], columns.indptr
    return dot_entries(columns.data, columns.indices, ends[at], ends[at + 1], v)


def _dense_add(columns: DenseColumns, j: int, step: float, weights: Any, v: Array) -> None:
    column = columns.rows[columns.index[j]]
    for i in range(column.size):
        v[i] += step * column[i] * (1.0 if weights is None else weights[i])


def _sparse_add(columns: SparseColumns, j: int, step: float, weights: Any, v: Array) -> None:
    at = columns.index[j]
    for k in range(columns.indptr[at], columns.indptr[at + 1]):
        i = columns.indices[k]
        v[i] += step * columns.data[k] * (1.0 if weights is None else weights[i])


def _dense_product(columns: DenseColumns, j: int, other: int, weights: Array) -> float:
    a, b, total = columns.rows[columns.index[j]], columns.rows[columns.index[other]], 0.0
    for i in range(a.size):
        total += weights[i] * a[i] * b[i]
    return total


def _sparse_product(columns: SparseColumns, j: int, other: int, weights: Array) -> float:
    ends, rows, total = columns.indptr, columns.indices, 0.0
    at, stop = ends[columns.index[other]], ends[columns.index[other] + 1]
    for k in range(ends[columns.index[j]], ends[columns.index[j] + 1]):
        while at < stop and rows[at] < rows[k]:
            at += np.uint64(1)
        if at < stop and rows[at] == rows[k]:
            total += weights[rows[k]] * columns.data[k] * columns.data[at]
    return total


def _dense_gram(columns: DenseColumns, weights: Array, out: Array) -> None:
    k, slab, roots = len(out), np.empty((len(out), _SLAB)), np.empty(_SLAB)
    for first in range(0, weights.size, _SLAB):
        count = min(_SLAB, weights.size - first)
        for i in range(count):
            roots[i] = np.sqrt(weights[first + i])
        for j in range(k):
            column, scaled = columns.rows[columns.index[j], first:], slab[j]
            for i in range(count):
                scaled[i] = roots[i] * column[i]
        dsyrk((LOWER, TRANSPOSED, k, count, 1.0, slab, _SLAB, 1.0, out, max(k, 1)))
    for j in range(k):
        for other in range(j):
            out[j, other] = out[other, j]


def _sparse_gram(columns: SparseColumns, weights: Array, out: Array) -> None:
    sparse_gram(columns.data, columns.indices, columns.indptr, columns.index, weights, 0, out)


# These four leave the overlap out. `weights` has a factor for each row, and `raw_add` also takes None.
raw_dot = by_type({DenseColumns: _dense_dot, SparseColumns: _sparse_dot}, forceinline=True)
raw_add = by_type({DenseColumns: _dense_add, SparseColumns: _sparse_add}, forceinline=True)
raw_product = by_type({DenseColumns: _dense_product, SparseColumns: _sparse_product})
raw_gram = by_type({DenseColumns: _dense_gram, SparseColumns: _sparse_gram}, allocates=True)


@helper
def column_dot(columns: Columns, j: int, v: Array) -> float:
    """Return the product of column j with v."""
    total, n = raw_dot(columns, j, v), v.size - columns.overlap.shape[1]
    for q in range(columns.overlap.shape[1]):
        total -= columns.overlap[j, q] * v[n + q]
    return total


@helper
def column_add(columns: Columns, j: int, step: float, weights: Any, v: Array) -> None:
    """Add a multiple of column j to v, with its rows times `weights` unless that is None."""
    raw_add(columns, j, step, weights, v)
    n = v.size - columns.overlap.shape[1]
    for q in range(columns.overlap.shape[1]):
        v[n + q] += step * columns.overlap[j, q]

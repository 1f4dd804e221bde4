"""A few columns of a dense or sparse design, or their Gram matrix, behind the same operations."""

from typing import NamedTuple

from tightgap.kernels.jit import Array, by_type
from tightgap.kernels.products import dot_entries, dot_rows


class DenseColumns(NamedTuple):
    """Column j is `rows[index[j]]`, already orthogonal to the free directions."""

    rows: Array
    index: Array  # type: ignore[assignment]
    overlap: Array  # k × 0


class SparseColumns(NamedTuple):
    """Column j is column `index[j]` of a CSC matrix, less its part along the free directions.

    That part is dense, so it is kept apart: `overlap[j]` holds its coordinates in their basis.
    """

    data: Array
    indices: Array
    indptr: Array
    index: Array  # type: ignore[assignment]
    overlap: Array


class GramColumns(NamedTuple):
    """Here a vector is known only by its correlation with each column."""

    gram: Array


Columns = DenseColumns | SparseColumns


def _dense_dot(columns: DenseColumns, j: int, v: Array) -> float:
    column, total = columns.rows[columns.index[j]], 0.0
    for i in range(v.size):
        total += column[i] * v[i]
    return total


def _sparse_dot(columns: SparseColumns, j: int, v: Array) -> float:
    at, ends = columns.index[j], columns.indptr
    total = dot_entries(columns.data, columns.indices, ends[at], ends[at + 1], v)
    n = v.size - columns.overlap.shape[1]
    for q in range(columns.overlap.shape[1]):
        total -= columns.overlap[j, q] * v[n + q]
    return total


def _dense_add(columns: DenseColumns, j: int, weight: float, v: Array) -> None:
    column = columns.rows[columns.index[j]]
    for i in range(v.size):
        v[i] += weight * column[i]


def _sparse_add(columns: SparseColumns, j: int, weight: float, v: Array) -> None:
    at = columns.index[j]
    for k in range(columns.indptr[at], columns.indptr[at + 1]):
        v[columns.indices[k]] += weight * columns.data[k]
    n = v.size - columns.overlap.shape[1]
    for q in range(columns.overlap.shape[1]):
        v[n + q] += weight * columns.overlap[j, q]


# `v` holds n entries and then their coordinates along the free directions, one per column of
# `overlap`. It stands for the part of those n entries that is orthogonal to the free directions.
column_dot = by_type({DenseColumns: _dense_dot, SparseColumns: _sparse_dot}, inline=True)
column_add = by_type({DenseColumns: _dense_add, SparseColumns: _sparse_add}, inline=True)


def _dense_weighted_add_dot(
    columns: DenseColumns, j: int, weight: float, d: Array, k: int, v: Array
) -> float:
    if weight == 0.0:
        return column_dot(columns, k, v)
    added, column, total = columns.rows[columns.index[j]], columns.rows[columns.index[k]], 0.0
    for i in range(v.size):
        v[i] += weight * d[i] * added[i]
        total += column[i] * v[i]
    return total


def _sparse_weighted_add_dot(
    columns: SparseColumns, j: int, weight: float, d: Array, k: int, v: Array
) -> float:
    at = columns.index[j]
    if weight != 0.0:
        for entry in range(columns.indptr[at], columns.indptr[at + 1]):
            i = columns.indices[entry]
            v[i] += weight * d[i] * columns.data[entry]
    return column_dot(columns, k, v)


def _dense_weighted_square(columns: DenseColumns, j: int, d: Array) -> float:
    column, total = columns.rows[columns.index[j]], 0.0
    for i in range(d.size):
        total += d[i] * column[i] * column[i]
    return total


def _sparse_weighted_square(columns: SparseColumns, j: int, d: Array) -> float:
    at, total = columns.index[j], 0.0
    for k in range(columns.indptr[at], columns.indptr[at + 1]):
        total += d[columns.indices[k]] * columns.data[k] ** 2
    return total


# `column_add_dot` with d ∘ column j, and Σ d ∘ (column j)², for columns that have no `overlap`.
weighted_add_dot = by_type(
    {DenseColumns: _dense_weighted_add_dot, SparseColumns: _sparse_weighted_add_dot}, inline=True
)
weighted_square = by_type(
    {DenseColumns: _dense_weighted_square, SparseColumns: _sparse_weighted_square}, inline=True
)


def _dense_add_dot(columns: DenseColumns, j: int, weight: float, k: int, v: Array) -> float:
    """In one loop, the sums overlap with the wait for column k."""
    added, column, total = columns.rows[columns.index[j]], columns.rows[columns.index[k]], 0.0
    for i in range(v.size):
        v[i] += weight * added[i]
        total += column[i] * v[i]
    return total


def _sparse_add_dot(columns: SparseColumns, j: int, weight: float, k: int, v: Array) -> float:
    if weight != 0.0:
        column_add(columns, j, weight, v)
    return column_dot(columns, k, v)


# Add weight · column j to v, then return column k · v.
column_add_dot = by_type(
    {DenseColumns: _dense_add_dot, SparseColumns: _sparse_add_dot}, inline=True
)


def _dense_dots(columns: DenseColumns, first: int, v: Array, out: Array) -> None:
    last = out.size - 1
    dot_rows(columns.rows, columns.index[first:], v, out, 0, last + (last % 4 > 0))
    if last % 4 == 0:
        out[last] = column_dot(columns, first + last, v)


def _sparse_dots(columns: SparseColumns, first: int, v: Array, out: Array) -> None:
    for a in range(out.size):
        out[a] = column_dot(columns, first + a, v)


def _gram_dots(columns: GramColumns, first: int, v: Array, out: Array) -> None:
    for a in range(out.size):
        out[a] = v[first + a]


def _dense_adds(columns: DenseColumns, first: int, v: Array, weights: Array) -> None:
    rows, at, last = columns.rows, columns.index[first:], weights.size - 1
    for k in range(0, last, 4):
        k2, k3 = min(k + 2, last), min(k + 3, last)
        a, b, c, d = rows[at[k]], rows[at[k + 1]], rows[at[k2]], rows[at[k3]]
        wa, wb = weights[k], weights[k + 1]
        wc, wd = weights[k2] * (k + 2 <= last), weights[k3] * (k + 3 <= last)
        for i in range(v.size):
            v[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]
    if last % 4 == 0:
        column_add(columns, first + last, weights[last], v)


def _sparse_adds(columns: SparseColumns, first: int, v: Array, weights: Array) -> None:
    for a in range(weights.size):
        column_add(columns, first + a, weights[a], v)


def _gram_adds(columns: GramColumns, first: int, v: Array, weights: Array) -> None:
    for a in range(weights.size):
        row, weight = columns.gram[first + a], weights[a]
        for i in range(v.size):
            v[i] += weight * row[i]


# `column_dot` and `column_add` for a run of columns from `first` on.
block_dot = by_type(
    {DenseColumns: _dense_dots, SparseColumns: _sparse_dots, GramColumns: _gram_dots}
)
block_add = by_type(
    {DenseColumns: _dense_adds, SparseColumns: _sparse_adds, GramColumns: _gram_adds}
)


def _dense_products(columns: DenseColumns, first: int, j: int, scratch: Array, out: Array) -> None:
    block_dot(columns, first, columns.rows[columns.index[j]], out)


def _sparse_products(
    columns: SparseColumns, first: int, j: int, scratch: Array, out: Array
) -> None:
    column_add(columns, j, 1.0, scratch)
    block_dot(columns, first, scratch, out)
    column_add(columns, j, -1.0, scratch)


def _gram_products(columns: GramColumns, first: int, j: int, scratch: Array, out: Array) -> None:
    block_dot(columns, first, columns.gram[j], out)


# `block_dot` with column j for a vector. `scratch` is a vector of zeros.
block_products = by_type(
    {DenseColumns: _dense_products, SparseColumns: _sparse_products, GramColumns: _gram_products}
)

"""A few columns of a dense or sparse design, behind the same two operations."""

from typing import NamedTuple

from tightgap.kernels.jit import Array, by_type
from tightgap.kernels.products import dot_entries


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
column_dot = by_type({DenseColumns: _dense_dot, SparseColumns: _sparse_dot})
column_add = by_type({DenseColumns: _dense_add, SparseColumns: _sparse_add})

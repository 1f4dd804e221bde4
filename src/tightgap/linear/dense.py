"""A dense X. If it is contiguous and of floats, it is used where it lies."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import blas

from tightgap import validate
from tightgap.kernels import products
from tightgap.kernels.columns import Columns, DenseColumns
from tightgap.kernels.jit import Array, frozen
from tightgap.kernels.threads import is_streaming, serial_blas, split, thread_limit
from tightgap.linear.matrix import (
    LEAST_LEFT,
    NEARLY_EQUAL,
    Matrix,
    Survey,
    Work,
    nonzero_rows,
    scale_rows,
)
from tightgap.linear.sketch import Sketch
from tightgap.linear.span import Span

_LARGER_THAN_CACHE, _LARGER_THAN_OWN_CACHE = 24e6, 2e6  # bytes, for a processor and for a core
_STRETCH, _PARTS, _MANY_ENTRIES = 2048, 6, 3e6  # how `_summed` shares out its work
_BLOCK, _FEWEST_BLOCKS = 4096, 8  # rows, and blocks of them, for `blocked_products`
# A slab of X, in a product with several vectors: its fewest columns, and its entries if it is widened.
_NARROWEST_SLAB, _WIDENED_ENTRIES = 128, 2**18
_FEW_ENTRIES = 2**17
_SAMPLED_ROWS = 16  # in the look for constant columns


def _left_product(rows: Array, X: Array) -> Array:
    """Return rows @ X, a slab of X at a time. A narrower type is widened in slabs that fit the cache."""
    out, rows = np.empty((len(rows), X.shape[1])), np.ascontiguousarray(rows)
    if X.dtype == np.float64:
        width = max(products.THIN_PRODUCT // max(rows.size, 1), _NARROWEST_SLAB)
        height = max(len(X), 1)
    else:  # a slab is long in the direction in which X is stored
        width = _NARROWEST_SLAB * (1 if X.flags.f_contiguous else 4)
        height = _WIDENED_ENTRIES // width

    def product(top: int, part: slice, out: Array | None = None) -> Array:
        slab = X[top : top + height, part].astype(np.float64, copy=False)
        return np.matmul(rows[:, top : top + height], slab, out=out)

    def work(start: int, stop: int) -> None:
        for first in range(start, stop, width):
            part = slice(first, min(first + width, stop))
            product(0, part, out[:, part])
            for top in range(height, len(X), height):
                out[:, part] += product(top, part)

    split(work, X.shape[1], X.size * (1 + len(rows) / products.BLAS_GAIN))
    return out


def gathered(X: Array, index: Array, dtype: Any = None) -> Array:
    """Return some columns of an array, one per row, and by default in the array's own type."""
    if dtype is None and not X.flags.c_contiguous:
        return X.T[index]
    by_column = X.flags.f_contiguous
    out, rows = np.empty((index.size, len(X)), dtype or X.dtype), frozen(X.T if by_column else X)
    gather = products.gather_rows if by_column else products.gather_columns
    split(
        lambda a, b: gather(rows, index, out, a, b),
        index.size if by_column else len(X),
        8 * out.size,
    )
    return out


class DenseMatrix(Matrix):
    """diag(scale) X, for a real array in either order and either precision."""

    dtypes: tuple[type, ...] = np.float32, np.float64  # any other type is copied to float64

    @classmethod
    def takes_in_place(cls, X: Array) -> bool:
        """Say whether an array needs no copy."""
        is_contiguous = X.flags.c_contiguous or X.flags.f_contiguous
        return X.dtype in cls.dtypes and is_contiguous and X.flags.aligned

    def __init__(self, X: Array, scale: Array | None = None) -> None:
        if not self.takes_in_place(X):
            X = X.astype(X.dtype if X.dtype in self.dtypes else np.float64)
        self.X, self.scale = frozen(X), scale
        self.shape, self.n_entries = X.shape, X.size
        self.by_column = X.flags.f_contiguous
        self.rows = self.X.T if self.by_column else self.X
        # On so few entries numpy is as quick as the kernels, and a first call has less to compile.
        self._is_small = X.size <= _FEW_ENTRIES and X.dtype == np.float64
        self._all, self._streamed = np.arange(len(self.rows)), 0.0

    def matvec(self, w: Array) -> Array:
        """Return Xw, reading only the columns where w is not zero."""
        if self._is_small:
            return scale_rows(self.scale, self.X.dot(w))
        n, p = self.shape
        support = nonzero_rows(w)
        if w.ndim == 2:
            if 4 * support.size < p:
                return products.matmul(self.take(support).T, w[support])
            out = (serial_blas.threaded_product if self._streams(w) else products.matmul)(self.X, w)
        elif (2 if self.by_column else 8) * support.size >= p and self._streams(w):
            out = serial_blas.threaded_product(self.X, w)
        elif self.by_column:
            out = self._add_rows(support, w)
        elif 8 * support.size < p:
            out = np.empty(n)
            cost = 16 * n * support.size
            split(lambda a, b: products.dot_rows_at(self.rows, support, w, out, a, b), n, cost)
        else:
            out = self._dot_rows(w)
        return scale_rows(self.scale, out)

    def rmatvec(self, r: Array) -> Array:
        r = scale_rows(self.scale, r)
        if self._is_small:
            return self.X.T.dot(r)
        if self._streams(r):
            return serial_blas.threaded_product(self.X.T, r)
        if r.ndim == 2:
            return products.matmul(self.X.T, r)
        return self._dot_rows(r) if self.by_column else self._add_rows(self._all, r)

    def batch_matvec(self, index: Array, rows: Array) -> Array:
        if len(rows) == 1:
            return super().batch_matvec(index, rows)
        if 4 * np.count_nonzero(is_used := rows.any(axis=0)) < self.shape[1]:
            return _left_product(rows[:, is_used], self.take(index[is_used]))
        full = np.zeros((len(rows), self.shape[1]))
        full[:, index] = rows
        out = _left_product(full, self.X.T)
        return out if self.scale is None else out * self.scale

    def batch_rmatvec(self, rows: Array) -> Array:
        """For a few vectors, reading a narrow type again and again is quicker than widening it."""
        if len(rows) * self.X.itemsize <= 8:
            return super().batch_rmatvec(rows)
        return _left_product(rows if self.scale is None else rows * self.scale, self.X)

    def times(self, v: Array, transposed: bool = False) -> Array:
        """Multiply by an unscaled X through BLAS alone."""
        X = self.X.T if transposed else self.X
        is_threaded = not self._is_small and self._streams(v)
        return serial_blas.threaded_product(X, v) if is_threaded else X.dot(v)

    def _streams(self, v: Array) -> bool:
        """BLAS threads can take milliseconds to get going: small products wait for a long run."""
        if not (is_streaming() and self.X.dtype == np.float64):
            return False
        self._streamed += self.n_entries * (
            1 if v.ndim == 1 else 1 + v.shape[1] / products.BLAS_GAIN
        )
        return self.n_entries >= 2.5e5 and self._streamed >= (2e6 if self.n_entries >= 2e6 else 3e7)

    def rmatvec_at(self, r: Array, index: Array) -> Array:
        """Return some entries of Xᵀr, for X stored by column."""
        return self._dot_rows(scale_rows(self.scale, r), index)

    def _dot_rows(self, v: Array, index: Array | None = None) -> Array:
        chosen = self._all if index is None else index
        out, cost = np.empty(chosen.size), chosen.size * v.size
        split(lambda a, b: products.dot_rows(self.rows, chosen, v, out, a, b), out.size, cost)
        return out

    def _add_rows(self, index: Array, v: Array) -> Array:
        def add(rows: slice, out: Array, a: int, b: int) -> None:
            products.add_rows(self.rows, index[rows], v, out[0], a, b)

        return self._summed(add, index.size, 1)[0]

    def _summed(
        self, add: Callable[[slice, Array, int, int], None], count: int, depth: int
    ) -> Array:
        """Sum over `count` stored rows. Threads share long rows by stretches, and short ones whole."""
        width = self.rows.shape[1]
        if width >= 2 * _STRETCH or count * width < _MANY_ENTRIES:
            out = np.zeros((depth, width))
            split(lambda a, b: add(slice(None), out, a, b), width, count * width, _STRETCH)
            return out
        parts, size = np.zeros((_PARTS, depth, width)), -(-count // _PARTS)

        def work(first: int, last: int) -> None:
            for k in range(first, last):
                add(slice(k * size, (k + 1) * size), parts[k], 0, width)

        split(work, _PARTS, count * width, align=1)
        return parts.sum(axis=0)

    def take(self, index: Array, dtype: type = np.float64) -> Array:
        if (self.by_column or self._is_small) and dtype is np.float64:
            out = np.ascontiguousarray(self.X.T[index]).astype(dtype, copy=False)
        else:
            out = gathered(self.X, index, dtype)
        if self.scale is not None:
            out *= self.scale
        return out

    def require_finite(self) -> None:
        validate.require_finite("X", self.X)

    def _sketch_pays(self) -> bool:
        """It does if X is wide, stored by column, and too large for a processor's cache."""
        (n, p), is_large = self.shape, self.X.nbytes >= _LARGER_THAN_CACHE
        return self.by_column and is_large and 128 <= n <= min(p / 2, 20_000)

    def survey(self, r: Array, sketched: bool) -> Survey:
        n = self.shape[0]
        if sketched and r.ndim == 1 and self._sketch_pays():
            sketch = Sketch(self.rows, self.scale, self.rmatvec_at, r)
            if np.isfinite(sketch.legend).all():
                return Survey(sketch.product, sketch.sizes(), sketch)
        v = scale_rows(self.scale, r) if r.ndim == 1 else np.zeros(n)
        out = self.weighted_sums(v, np.ones(n) if self.scale is None else self.scale**2)
        return Survey(out[0] if r.ndim == 1 else self.rmatvec(r), np.sqrt(out[2]), sums=out[1])

    def weighted_sums(self, v: Array, weights: Array) -> Array:
        """Return v · X, weights · X and weights · X² as three rows, from one pass over the unscaled X."""
        n, p = self.shape
        if self._is_small:
            return np.array([v @ self.X, weights @ self.X, weights @ np.square(self.X)])
        if self.by_column:
            out = np.empty((3, p))
            split(lambda a, b: products.survey_rows(self.rows, v, weights, out, a, b), p, n * p)
            return out

        def add(rows: slice, out: Array, a: int, b: int) -> None:
            products.survey_columns(self.rows[rows], v[rows], weights[rows], out, a, b)

        return self._summed(add, n, 3)

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        X = self.X if shifts is None else self.X - shifts
        return DenseMatrix(
            X if factors is None else X * factors,
            self.scale if scale is None else scale_rows(self.scale, scale),
        )

    def maybe_constant(self, rows: Array) -> Array:
        first, second = self.X[rows[0]], self.X[rows[min(1, rows.size - 1)]]
        columns = (np.abs(first - second) < NEARLY_EQUAL * np.abs(first)).nonzero()[0]
        if columns.size == 0:
            return columns
        sample = self.X[rows[:: -(-rows.size // _SAMPLED_ROWS), None], columns]
        return columns[np.ptp(sample, axis=0) < NEARLY_EQUAL * np.abs(first[columns])]

    def _needs_no_copy(self, span: Span | None) -> bool:
        return span is None and self.scale is None and self.X.dtype == np.float64

    def columns(self, index: Array, span: Span | None) -> Columns:
        if self.by_column and self._needs_no_copy(span):
            return DenseColumns(self.rows, index, np.empty((index.size, 0)))
        return super().columns(index, span)

    def rough_columns(self, index: Array) -> Columns:
        """Sweeps that wait for memory are nearly twice as fast on a float32 copy."""
        if index.size * self.shape[0] < _LARGER_THAN_OWN_CACHE / 8:
            return super().rough_columns(index)
        rows = frozen(self.take(index, np.float32))
        return DenseColumns(rows, np.arange(index.size), np.empty((index.size, 0)))

    def sweep_work(self, index: Array, span: Span | None) -> Work:
        work = super().sweep_work(index, span)
        return work._replace(copied=0) if self.by_column and self._needs_no_copy(span) else work

    def gram(self, index: Array, span: Span | None, known: Array | None = None) -> Array:
        """For all columns of X, project the result instead, unless that loses its digits."""
        if self._needs_no_copy(None) and np.array_equal(index, np.arange(self.shape[1])):
            gram = products.gram(self.X.T)
            if span is None:
                return gram
            raw, overlap = gram.diagonal().copy(), self.overlap(span)
            gram = blas.dgemm(-1.0, overlap, overlap, 1.0, gram.T, trans_b=1, overwrite_c=1).T
            if (gram.diagonal() >= LEAST_LEFT * raw).all():
                return gram
        return super().gram(index, span)

    def blocked_products(self, vectors: Array) -> tuple[Array, Array, int] | None:
        n, p = self.shape
        if n < _FEWEST_BLOCKS * max(_BLOCK, p):
            return None
        starts = np.array_split(np.arange(0, n, _BLOCK), thread_limit())
        totals = np.zeros((len(starts), p + len(vectors), p))

        def work(first: int, last: int) -> None:
            for total, own in zip(totals[first:last], starts[first:last], strict=True):
                for rows in (slice(start, start + _BLOCK) for start in own):
                    block = self.X[rows].astype(np.float64, copy=False)
                    block = block if self.scale is None else scale_rows(self.scale[rows], block)
                    total[:p] += block.T @ block
                    total[p:] += vectors[:, rows] @ block

        split(work, len(starts), n * p * p, align=1)
        total = totals.sum(axis=0)
        return total[:p], total[p:], _BLOCK + n // _BLOCK + len(starts)


def dense_copy(matrix: Matrix) -> DenseMatrix:
    """Return a copy of any real matrix, stored by column."""
    return DenseMatrix(matrix.take(np.arange(matrix.shape[1])).T)

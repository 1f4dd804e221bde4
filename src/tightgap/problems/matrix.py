"""X as the user stored it, behind one set of products. A contiguous float X is never copied."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap.kernels import products
from tightgap.kernels.jit import Array, frozen
from tightgap.kernels.threads import is_streaming, serial_blas, split
from tightgap.problems import validate


def nonzero_rows(w: Array) -> Array:
    """Return the indices of the non-zero entries of a vector, or rows of a matrix."""
    return ((w if w.ndim == 1 else np.abs(w) @ np.ones(w.shape[1])) != 0).nonzero()[0]


def scale_rows(scale: Array | None, v: Array) -> Array:
    """Multiply the rows of a vector or matrix by `scale`, if there is one."""
    return v if scale is None else (v.T * scale).T


class DenseMatrix:
    """diag(scale) X, for a real array in either order and either precision."""

    def __init__(self, X: Array, scale: Array | None) -> None:
        contiguous = X.flags.c_contiguous or X.flags.f_contiguous
        if X.dtype not in (np.float32, np.float64) or not contiguous or not X.flags.aligned:
            X = X.astype(np.float32 if X.dtype == np.float32 else np.float64)
        self.X, self.scale = frozen(X), scale
        self.shape, self.n_entries = X.shape, X.size
        self.by_column = X.flags.f_contiguous
        self.rows = self.X.T if self.by_column else self.X
        self._all, self._streamed = np.arange(len(self.rows)), 0.0

    def matvec(self, w: Array) -> Array:
        """Return Xw, reading only the columns where w is not zero."""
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
        """Return Xᵀr, reading all of X, so that a NaN anywhere shows."""
        r = scale_rows(self.scale, r)
        if self._streams(r):
            return serial_blas.threaded_product(self.X.T, r)
        if r.ndim == 2:
            return products.matmul(self.X.T, r)
        return self._dot_rows(r) if self.by_column else self._add_rows(self._all, r)

    def times(self, v: Array, transposed: bool = False) -> Array:
        """Multiply by an unscaled X through BLAS alone."""
        X = self.X.T if transposed else self.X
        return serial_blas.threaded_product(X, v) if self._streams(v) else X @ v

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
        out = np.zeros(self.rows.shape[1])
        cost = index.size * out.size
        split(lambda a, b: products.add_rows(self.rows, index, v, out, a, b), out.size, cost, 2048)
        return out

    def take(self, index: Array) -> Array:
        """Return a copy of some columns, one per row, in float64."""
        n = self.shape[0]
        if self.by_column:
            out = self.rows[index].astype(np.float64, copy=False)
        else:
            out = np.empty((index.size, n))
            split(
                lambda a, b: products.gather_columns(self.rows, index, out, a, b), n, 8 * out.size
            )
        if self.scale is not None:
            out *= self.scale
        return out

    def require_finite(self) -> None:
        """Name the first entry that is not finite."""
        validate.require_finite("X", self.X)


class SparseMatrix:
    """diag(scale) X, for a real canonical CSC matrix."""

    def __init__(self, X: scipy.sparse.csc_array, scale: Array | None) -> None:
        if scale is not None:
            X = scipy.sparse.csc_array((X.data * scale[X.indices], X.indices, X.indptr), X.shape)
        self.X, self.shape, self.n_entries = X, X.shape, X.nnz
        # Unsigned indices spare the kernels a test for negative ones.
        self.parts = (
            frozen(np.ascontiguousarray(X.data)),
            frozen(np.ascontiguousarray(X.indices, dtype=np.int32).view(np.uint32)),
            frozen(X.indptr.astype(np.uint64)),
        )

    def matvec(self, w: Array) -> Array:
        """Return Xw."""
        if w.ndim == 2:
            return self.X @ w
        out = np.zeros(self.shape[0])
        products.add_sparse(*self.parts, w, out)
        return out

    def rmatvec(self, r: Array) -> Array:
        """Return Xᵀr."""
        if r.ndim == 2:
            return self.X.T @ r
        out = np.empty(self.shape[1])
        split(lambda a, b: products.dot_sparse(*self.parts, r, out, a, b), out.size, 4 * self.X.nnz)
        return out

    def take(self, index: Array) -> Array:
        """Return some columns as the rows of a dense array."""
        return self.X[:, index].T.toarray(order="C")

    def require_finite(self) -> None:
        """Sparse entries are checked on the way in."""


class ComplexMatrix:
    """X, dense or sparse, real or complex, acting on complex vectors."""

    def __init__(self, X: Any) -> None:
        self.X = X.astype(np.complex128, copy=False)
        self.shape, self.n_entries = X.shape, X.size
        self.transpose = self.X.T

    def matvec(self, w: Array) -> Array:
        """Return Xw."""
        return self.X @ w

    def rmatvec(self, r: Array) -> Array:
        """Return Xᴴr."""
        return (self.transpose @ r.conj()).conj()

    def take(self, index: Array) -> Array:
        """Return some columns as the rows of a dense array."""
        rows = self.X[:, index].T
        return rows.toarray() if scipy.sparse.issparse(rows) else rows

    def require_finite(self) -> None:
        """Name the first entry that is not finite."""
        if not scipy.sparse.issparse(self.X):
            validate.require_finite("X", self.X)


Matrix = DenseMatrix | SparseMatrix | ComplexMatrix


def as_matrix(X: Any, sample_weight: Any = None, is_complex: bool = False) -> tuple[Matrix, Any]:
    """Validate X but for its values. Return it with rows scaled by √sample_weight, and that scale."""
    sparse = scipy.sparse.issparse(X)
    if sparse:
        X = validate.sparse_matrix(X, is_complex)
    else:
        X = validate.numeric("X", X, allow_complex=is_complex)
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(
            f"X must be a matrix with at least one row and column, got shape {X.shape}"
        )
    if is_complex:
        return ComplexMatrix(X), None
    scale = None
    if sample_weight is not None:
        scale = np.sqrt(validate.non_negative("sample_weight", sample_weight, X.shape[0]))
        if not scale.any():
            raise ValueError("sample_weight must not be all zero")
    return (SparseMatrix if sparse else DenseMatrix)(X, scale), scale

"""A sparse X. Projecting would fill it, so its columns' parts along a span are kept apart."""

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels import compensated, products
from tightgap.kernels.columns import Columns, SparseColumns
from tightgap.kernels.jit import Array, frozen
from tightgap.kernels.threads import split
from tightgap.linear.matrix import NEARLY_EQUAL, Matrix, Part, Survey, Work, largest_partial_norm
from tightgap.linear.span import Span
from tightgap.linear.summation import COMPENSATED

# Where projecting leaves less than this of a column's squared norm, subtracting loses its digits.
_NEARLY_FREE = 1e-6
_FEW_TERMS = 4096  # a row's sum of so many terms rounds too little to be worth counting them


class SparseMatrix(Matrix):
    """A real canonical CSC matrix."""

    is_dense, extends_gram = False, True

    def __init__(self, X: scipy.sparse.csc_array) -> None:
        self.X, self.shape, self.n_entries = X, X.shape, X.nnz

    @cached_property
    def parts(self) -> tuple[Array, Array, Array]:
        """Its arrays for the kernels. Unsigned indices spare them a test for negative ones."""
        return (
            frozen(np.ascontiguousarray(self.X.data)),
            frozen(np.ascontiguousarray(self.X.indices, dtype=np.int32).view(np.uint32)),
            frozen(self.X.indptr.astype(np.uint64)),
        )

    def matvec(self, w: Array) -> Array:
        if w.ndim == 2:
            return self.X @ w
        out = np.zeros(self.shape[0])
        products.add_sparse(*self.parts, w, out)
        return out

    def rmatvec(self, r: Array) -> Array:
        if r.ndim == 2:
            return self.X.T @ r
        out = np.empty(self.shape[1])
        split(lambda a, b: products.dot_sparse(*self.parts, r, out, a, b), out.size, 4 * self.X.nnz)
        return out

    def batch_matvec(self, index: Array, rows: Array) -> Array:
        return np.ascontiguousarray((self.X[:, index] @ rows.T).T)

    def batch_rmatvec(self, rows: Array) -> Array:
        (count, n), p = rows.shape, self.shape[1]
        padded = np.concatenate([rows, np.zeros((-count % 4, n))])
        vectors = padded.reshape(-1, 4, n).transpose(0, 2, 1).copy()
        out = np.empty((len(padded), p))
        split(
            lambda a, b: products.dot_sparse_batch(*self.parts, vectors, out, a, b),
            p,
            self.X.nnz * count,
        )
        return out[:count]

    def take(self, index: Array) -> Array:
        return self.X[:, index].T.toarray(order="C")

    def survey(self, r: Array, sketched: bool) -> Survey:
        squares = np.empty(self.shape[1])
        products.sparse_squares(self.parts[0], self.parts[2], squares)
        return Survey(self.rmatvec(r), np.sqrt(squares))

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        """Only the shifted columns are filled."""
        X = self.X
        if shifts is not None:
            ones = scipy.sparse.csc_array(np.ones((self.shape[0], 1)))
            X = X - (ones @ scipy.sparse.csc_array(shifts[None])).sorted_indices()
        data = X.data if scale is None else X.data * scale[X.indices]
        if factors is not None:
            data = data * factors.repeat(np.diff(X.indptr))
        return SparseMatrix(scipy.sparse.csc_array((data, X.indices, X.indptr), X.shape))

    @cached_property
    def height(self) -> int:  # type: ignore[override]
        return int(np.diff(self.X.indptr).max())

    @cached_property
    def width(self) -> int:  # type: ignore[override]
        return int(np.bincount(self.X.indices).max(initial=0))

    def row_terms(self, n_columns: int) -> int:
        return n_columns if n_columns <= _FEW_TERMS else min(n_columns, self.width)

    def accurate_rmatvec(self, r: Array) -> tuple[Array, float]:
        tasks = np.ascontiguousarray(r.reshape(len(r), -1).T)
        out = np.empty((len(tasks), self.shape[1]))
        for task, row in zip(tasks, out, strict=True):
            compensated.dot_sparse(*self.parts, task, row)
        error = COMPENSATED.error(self.height) * largest_partial_norm(r, self.height)
        return np.ascontiguousarray(out.T).reshape(-1, *r.shape[1:]), error

    def maybe_constant(self, rows: Array) -> Array:
        columns = (np.diff(self.X.indptr) >= (1 - NEARLY_EQUAL) * rows.size).nonzero()[0]
        if not 1 < rows.size == self.shape[0]:  # the first entries may lie in other rows
            return columns
        first, second = (self.X.data[self.X.indptr[columns] + k] for k in (0, 1))
        return columns[np.abs(first - second) < NEARLY_EQUAL * np.abs(first)]

    def sparse_product(self, other: scipy.sparse.csc_array) -> scipy.sparse.csc_array:
        return self.X @ other

    def _add_accurately(self, w: Array, high: Array, low: Array) -> None:
        compensated.add_sparse(*self.parts, w, high, low)

    def absolute_matvec(self, w: Array) -> Array:
        index = w.nonzero()[0]
        return abs(self.X[:, index]) @ np.abs(w[index])

    def count_entries(self, index: Array) -> int:
        """Return how many numbers some columns store."""
        return int((self.X.indptr[index + 1] - self.X.indptr[index]).sum())

    def restrict(self, index: Array, span: Span | None) -> Part:
        return Part(SparseMatrix(self.X[:, index]), span)

    def columns(self, index: Array, span: Span | None) -> Columns:
        overlap = np.empty((index.size, 0)) if span is None else self.X[:, index].T @ span.basis
        return SparseColumns(*self.parts, index, overlap)

    def sweep_work(self, index: Array, span: Span | None) -> Work:
        return Work(scattered=self.count_entries(index))

    def gram(self, index: Array, span: Span | None, known: Array | None = None) -> Array:
        gram, done = np.zeros((index.size, index.size)), 0 if known is None else len(known)
        unscaled = np.ones((1, self.shape[0])), np.zeros(index.size, dtype=np.int64)
        products.sparse_gram(*self.parts, index, *unscaled, done, gram)
        if span is not None:
            part = self.X[:, index]
            raw = gram.diagonal().copy()
            gram -= products.gram(part.T @ span.basis)
            lost = np.flatnonzero((gram.diagonal() <= _NEARLY_FREE * raw) & (raw > 0))
            if lost.size:
                rows = self.projected(index[lost], span)
                gram[:, lost] = part.T @ rows.T
                gram[lost] = gram[:, lost].T
                gram[np.ix_(lost, lost)] = rows @ rows.T
        if known is not None:
            gram[:done, :done] = known
        return gram

    def gram_work(self, index: Array, n_known: int) -> Work:
        total, new = self.count_entries(index), self.count_entries(index[n_known:])
        return Work(updated=total * (4 + new / self.shape[0]), filled=2 * index.size**2)

    def row_gram(self, index: Array, span: Span | None) -> Array:
        part = self.X[:, index]
        gram = (part @ part.T).toarray()
        return gram if span is None else span.remove(span.remove(gram).T)

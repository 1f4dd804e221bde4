"""An X that is known only by its products. Each column that is asked for costs one."""

import copy
from collections.abc import Callable
from typing import Protocol

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import require_memory
from tightgap.linear.gram import GramCache
from tightgap.linear.matrix import Matrix, Part, Survey, scale_rows
from tightgap.linear.paired import as_complex, as_pairs
from tightgap.linear.span import Span

# For the cost model, a product is like streaming this many numbers for each row and column. That
# is about an FFT's.
_ENTRIES = 30


class Products(Protocol):
    """Products with single vectors."""

    shape: tuple[int, int]

    def matvec(self, w: Array) -> Array: ...

    def rmatvec(self, r: Array) -> Array: ...


def _by_columns(product: Callable[[Array], Array], v: Array) -> Array:
    return product(v) if v.ndim == 1 else np.column_stack([product(column) for column in v.T])


class OperatorMatrix(Matrix):
    """diag(scale) X[:, index]. `sizes` bounds the norms of X's columns.

    `is_paired` says that each odd column is i times the one before, in pairs of reals.
    """

    is_stored = False
    scale: Array | None = None
    index: Array | None = None

    def __init__(self, X: Products, sizes: Array, error: float, is_paired: bool = False) -> None:
        self.X, self.sizes, self.error, self.is_paired = X, sizes, error, is_paired
        self.shape, self.n_entries = X.shape, _ENTRIES * sum(X.shape)

    def matvec(self, w: Array) -> Array:
        if self.index is not None:
            w, part = np.zeros((self.X.shape[1], *w.shape[1:]), w.dtype), w
            w[self.index] = part
        return scale_rows(self.scale, _by_columns(self.X.matvec, w))

    def rmatvec(self, r: Array) -> Array:
        out = _by_columns(self.X.rmatvec, scale_rows(self.scale, r))
        return out if self.index is None else out[self.index]

    def _column(self, j: int) -> Array:
        return self.matvec(np.eye(1, self.shape[1], j)[0])

    def take(self, index: Array) -> Array:
        n, what = self.shape[0], f"Forming {index.size} columns of the operator X"
        require_memory(8 * n * index.size, what, "method='auto' forms only the unpenalised ones.")
        return np.fromiter(map(self._column, index), (np.float64, n), index.size)

    def survey(self, r: Array, sketched: bool) -> Survey:
        return Survey(self.rmatvec(r), self.sizes)

    def _copy(self) -> "OperatorMatrix":
        other = copy.copy(self)
        other._overlap = None
        return other

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        assert scale is not None
        assert shifts is None and factors is None  # it shows no column as constant, or as large
        other = self._copy()
        other.scale, other.sizes = scale_rows(self.scale, scale), self.sizes * scale.max()
        return other

    def maybe_constant(self, rows: Array) -> Array:
        return rows[:0]

    def residual(self, y: Array, w: Array, intercept: float = 0.0) -> Array:
        """Its products define it, so there is nothing more accurate."""
        return y - intercept - self.matvec(w) if w.any() else y - intercept

    def restrict(self, index: Array, span: Span | None) -> Part:
        other = self._copy()
        other.index = index if self.index is None else self.index[index]
        other.shape, other.sizes = (self.shape[0], index.size), self.sizes[index]
        return Part(other, span)

    def gram(self, index: Array, span: Span | None, known: Array | None = None) -> Array:
        """Two products give a row, and no column is kept. Reuse the `known` leading corner."""
        gram, done = np.empty((index.size, index.size)), 0 if known is None else len(known)
        if known is not None:
            gram[:done, :done] = known
        pulls = np.empty(0)
        for k in range(done, index.size):
            if self.is_paired and k > done and index[k] == index[k - 1] | 1:
                pulls = as_pairs(1j * as_complex(pulls))
            else:
                column = self._column(index[k])
                pulls = self.rmatvec(column if span is None else span.remove(span.remove(column)))
            gram[k, : k + 1] = gram[: k + 1, k] = pulls[index[: k + 1]]
            gram[k, k] = max(gram[k, k], 0.0)
        return gram

    def gram_cache(self, span: Span | None, kept: Array | None, ridge: float) -> GramCache:
        return _OperatorGramCache(self, span, kept, ridge)


class _OperatorGramCache(GramCache):
    X: OperatorMatrix

    def _extended(self, index: Array) -> Array:
        return self.X.gram(index, self.span, self.matrix)

"""An X that is known only by its products. Each column that is asked for costs one."""

import copy
from collections.abc import Callable
from typing import Protocol

import numpy as np

from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.limits import require_memory
from tightgap.linear import rounding
from tightgap.linear.checked import MARGIN, discrepancy
from tightgap.linear.matrix import Matrix, Part, Survey, scale_rows
from tightgap.linear.paired import as_complex, as_pairs
from tightgap.linear.span import Span
from tightgap.linear.spectrum import largest_eigenvalue

# For the cost model, a product is like streaming this many numbers for each row and column. That
# is about an FFT's.
_ENTRIES = 30
_FEW_COLUMNS = 4096  # up to here, an exact operator's spectral norm is not worth estimating


class Products(Protocol):
    """Products with single vectors."""

    shape: tuple[int, int]

    def matvec(self, w: Array) -> Array: ...

    def rmatvec(self, r: Array) -> Array: ...


def _by_columns(product: Callable[[Array], Array], v: Array) -> Array:
    return product(v) if v.ndim == 1 else np.column_stack([product(column) for column in v.T])


class OperatorMatrix(Matrix):
    """diag(scale) X[:, index]. `sizes` bounds the norms of X's columns.

    `errors` are the `error` and the `forward_error` that were measured on random vectors.
    `is_paired` says that each odd column is i times the one before, in pairs of reals.
    """

    is_stored = is_dense = False
    extends_gram = True
    scale: Array | None = None
    index: Array | None = None

    def __init__(
        self, X: Products, sizes: Array, errors: tuple[float, float], is_paired: bool = False
    ) -> None:
        self.X, self.sizes, self.is_paired = X, sizes, is_paired
        self.error, self.forward_error = errors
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
        vars(other).pop("spectral_norm", None)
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

    def absolute_matvec(self, w: Array) -> Array:
        """Estimate that sum by a product with random signs, since an operator does not show its entries.

        Terms with random signs seldom cancel, and they add up as their rounding errors do.
        """
        return np.abs(self.matvec(w * np.random.default_rng(0).choice([-1.0, 1.0], w.size)))

    def accuracy(self, n_columns: int) -> float:
        return MARGIN * self.forward_error + rounding.typical(n_columns)

    def residual_error(self, w: Array, terms: float) -> float:
        """No more accurate product can be had, so measure the error of this one."""
        if not w.any():
            return 0.0
        image, errors = discrepancy(self.matvec, w)
        least = max(self.forward_error, rounding.typical(0)) * float(np.linalg.norm(image))
        return max(MARGIN * float(np.linalg.norm(errors)), least)

    def accurate_rmatvec(self, r: Array) -> tuple[Array, float]:
        """No more accurate product can be had, so measure the error of this one."""
        product, errors = discrepancy(self.rmatvec, r)
        rounded = MARGIN * np.abs(errors) + rounding.typical(0) * np.abs(product)
        sizes, norm = np.where(self.sizes > 0, self.sizes, 1.0), float(np.linalg.norm(r))
        measured = float((rounded.T / sizes).max()) * (r.size // len(r)) ** 0.5
        return product, max(measured, (self.error + rounding.typical(0) / len(r) ** 0.5) * norm)

    @cached_property
    def spectral_norm(self) -> float:
        """An estimate from above, for an operator on real vectors."""
        return largest_eigenvalue(lambda w: self.rmatvec(self.matvec(w)), self.shape[1]) ** 0.5

    def sum_error(self, sizes: Array, margin: float, distance: float) -> float:
        """An inexact operator's errors are taken as independent from one entry to the next.

        An exact operator gets the worst case, which its spectral norm tightens if the columns are many.
        """
        if self.error:
            spread = max(sizes.size / self.shape[0], 1.0) ** 0.5
            return margin * float(np.linalg.norm(sizes)) + distance * self.spectral_norm * spread
        plain = super().sum_error(sizes, margin, distance)
        if sizes.size <= _FEW_COLUMNS:
            return plain
        return min(
            plain, margin * float(sizes.sum()) + distance * self.spectral_norm * sizes.size**0.5
        )

    def norm_error(self, sizes: Array, margin: float, distance: float) -> float:
        return super().norm_error(sizes, margin, 0.0) + distance * self.spectral_norm

    def restrict(self, index: Array, span: Span | None) -> Part:
        other = self._copy()
        other.index = index if self.index is None else self.index[index]
        other.shape, other.sizes = (self.shape[0], index.size), self.sizes[index]
        return Part(other, span)

    def gram(self, index: Array, span: Span | None, known: Array | None = None) -> Array:
        """Two products give a row, and no column is kept."""
        gram, done = np.empty((index.size, index.size)), 0 if known is None else len(known)
        if known is not None:
            gram[:done, :done] = known
        correlations = np.empty(0)
        for k in range(done, index.size):
            if self.is_paired and k > done and index[k] == index[k - 1] | 1:
                correlations = as_pairs(1j * as_complex(correlations))
            else:
                column = self._column(index[k])
                correlations = self.rmatvec(
                    column if span is None else span.remove(span.remove(column))
                )
            gram[k, : k + 1] = gram[: k + 1, k] = correlations[index[: k + 1]]
            gram[k, k] = max(gram[k, k], 0.0)
        return gram

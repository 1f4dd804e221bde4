"""The least-squares term that every method sees: weighted, with all free directions projected out.

An intercept, an unpenalised column and a zero weight each add an equality to the dual. Minimising
over them leaves ½‖P S (y - Xw)‖² in the penalised columns, where S scales rows by √sample_weight
and P projects off the free columns. Any vector in the range of P meets all those equalities.
"""

from functools import cached_property
from typing import Any

import numpy as np

from tightgap.kernels import products
from tightgap.kernels.columns import Columns, DenseColumns, SparseColumns
from tightgap.kernels.jit import EPS, Array, frozen
from tightgap.kernels.threads import streaming
from tightgap.limits import require_memory
from tightgap.problems import validate
from tightgap.problems.matrix import DenseMatrix, Matrix, SparseMatrix, scale_rows
from tightgap.problems.sketch import Sketch, is_worth_a_sketch
from tightgap.problems.spectrum import Span, largest_eigenvalue

_NO_COLUMNS = np.empty(0, dtype=np.int64)


class Design:
    """The operator P S X[:, kept] and the target P S y.

    `kept` lists the penalised columns in the order that methods use; None means all, in order.
    `sketched` asks for a sketch of X, where one would pay. `span` gives the free directions
    ready-made, for a design that is only solved on.
    """

    def __init__(
        self,
        matrix: Matrix,
        y: Array,
        scale: Array | None = None,
        fit_intercept: bool = False,
        kept: Array | None = None,
        sketched: bool = False,
        span: Span | None = None,
    ) -> None:
        self.matrix, self.kept, self.fit_intercept = matrix, kept, fit_intercept
        self.n, self.n_all = matrix.shape
        self.p = self.n_all if kept is None else kept.size
        self.free = _NO_COLUMNS
        if kept is not None and self.p < self.n_all:
            self.free = np.setdiff1d(np.arange(self.n_all), kept, assume_unique=True)
        self.ones = np.ones(self.n) if scale is None else scale
        self.raw_y = scale_rows(scale, y)
        with streaming(False), np.errstate(invalid="ignore", over="ignore"):
            self.span = span or self._free_span()
            # Twice, so that a large mean leaves no rounding error along the free directions.
            self.y = self.project(self.project(self.raw_y))
            self.y_squared = products.inner(self.y, self.y)
            # Every method needs this first pass, which also reveals any NaN or infinity in X.
            self.sketch = None
            if sketched and y.ndim == 1 and is_worth_a_sketch(matrix):
                assert isinstance(matrix, DenseMatrix)
                self.sketch = Sketch(matrix, self.y)
                self.correlation = self.gather(self.sketch.product)
                if not np.isfinite(self.sketch.legend).all():
                    self.sketch = None
            else:
                self.correlation = self.rmatvec(self.y)
        if not (np.isfinite(self.correlation).all() and np.isfinite(self.y_squared)):
            matrix.require_finite()
            raise ValueError("X and y are too large: their products overflow float64")

    def _free_span(self) -> Span | None:
        rows = [self.ones[None]] if self.fit_intercept else []
        if self.free.size:
            require_memory(
                32 * self.n * self.free.size, f"X's {self.free.size} unpenalised columns"
            )
            rows.append(self.matrix.take(self.free))
            if not np.isfinite(rows[-1]).all():
                self.matrix.require_finite()
        if not rows:
            return None
        return Span(np.concatenate(rows), first_is_exact=self.fit_intercept)

    @property
    def is_sparse(self) -> bool:
        """Whether X is stored as a real sparse matrix."""
        return isinstance(self.matrix, SparseMatrix)

    @property
    def _is_plain(self) -> bool:
        matrix = self.matrix
        if not isinstance(matrix, DenseMatrix) or self.span is not None:
            return False
        return matrix.scale is None and matrix.rows.dtype == np.float64

    @property
    def has_plain_columns(self) -> bool:
        """Whether the operator's columns lie in X as they are: contiguous, and in float64."""
        return self._is_plain and self.matrix.X.flags.f_contiguous

    def project(self, v: Array) -> Array:
        """Return Pv."""
        return np.ascontiguousarray(v) if self.span is None else self.span.remove(v)

    def scatter(self, w: Array) -> Array:
        """Return coefficients for all of X's columns, zero on the free ones."""
        if self.kept is None:
            return w
        full = np.zeros((self.n_all, *w.shape[1:]))
        full[self.kept] = w
        return full

    def gather(self, coef: Array) -> Array:
        """Undo `scatter`."""
        return coef if self.kept is None else coef[self.kept]

    def matvec(self, w: Array) -> Array:
        """Apply the operator."""
        return self.project(self.matrix.matvec(self.scatter(w)))

    def rmatvec(self, r: Array) -> Array:
        """Apply the adjoint to a vector that is already in the range of P."""
        return self.gather(self.matrix.rmatvec(r))

    def rmatvec_at(self, r: Array, index: Array) -> Array:
        """Return some entries of `rmatvec`, for a design with a sketch."""
        assert isinstance(self.matrix, DenseMatrix)
        return self.matrix.rmatvec_at(r, self._original(index))

    def count_entries(self, index: Array) -> int:
        """Return how many numbers some columns store."""
        if not isinstance(self.matrix, SparseMatrix):
            return self.n * index.size
        ends, original = self.matrix.X.indptr, self._original(index)
        return int((ends[original + 1] - ends[original]).sum())

    def _original(self, index: Array) -> Array:
        return index if self.kept is None else self.kept[index]

    def take(self, index: Array) -> Array:
        """Return a dense copy of some columns of the operator, one per row."""
        rows = self.matrix.take(self._original(index))
        if self.span is not None:
            self.span.remove_from_rows(rows)
        return rows

    def restrict(self, index: Array) -> "Design":
        """Return the design of some columns, from a copy of them."""
        if not isinstance(self.matrix, SparseMatrix):
            return Design(DenseMatrix(self.take(index).T, None), self.y)
        part = SparseMatrix(self.matrix.X[:, self._original(index)], None)
        return Design(part, self.y, span=self.span)

    def columns(self, index: Array) -> Columns:
        """Return some columns of the operator for the kernels, copying only if needed."""
        matrix, no_overlap = self.matrix, np.empty((index.size, 0))
        if isinstance(matrix, SparseMatrix):
            original = self._original(index)
            if self.span is None:
                return SparseColumns(*matrix.parts, original, no_overlap)
            return SparseColumns(*matrix.parts, original, matrix.X[:, original].T @ self.span.basis)
        assert isinstance(matrix, DenseMatrix)
        if self.has_plain_columns:
            return DenseColumns(matrix.rows, self._original(index), no_overlap)
        return DenseColumns(frozen(self.take(index)), np.arange(index.size), no_overlap)

    def padded(self, v: Array, columns: Columns) -> Array:
        """Return a copy of y or a residual as operations on `columns` expect it, a row per task."""
        tasks = v.reshape(self.n, -1).T
        out = np.zeros((len(tasks), self.n + columns.overlap.shape[1]))
        out[:, : self.n] = tasks
        return out

    def column_gram(self, index: Array, known: Array | None = None) -> Array:
        """Return the Gram matrix of some columns. A sparse design reuses its `known` leading corner."""
        if not isinstance(self.matrix, SparseMatrix):
            whole = self.kept is None and np.array_equal(index, np.arange(self.p))
            return products.gram(self.matrix.X.T if whole and self._is_plain else self.take(index))
        gram, original = np.zeros((index.size, index.size)), self._original(index)
        done = 0 if known is None else len(known)
        products.sparse_gram(*self.matrix.parts, original, self.n, done, gram)
        if self.span is not None:
            part = self.matrix.X[:, original]
            raw, overlap = gram.diagonal().copy(), part.T @ self.span.basis
            gram -= products.gram(overlap)
            # Where a column is nearly free, the subtraction has cancelled.
            lost = np.flatnonzero((gram.diagonal() <= 1e-6 * raw) & (raw > 0))
            if lost.size:
                rows = self.take(index[lost])
                gram[:, lost] = part.T @ rows.T
                gram[lost] = gram[:, lost].T
                gram[np.ix_(lost, lost)] = rows @ rows.T
        if known is not None:
            gram[:done, :done] = known
        return gram

    def row_gram(self) -> Array:
        """Return the n × n product of the operator with its adjoint, a slab of columns at a time."""
        if isinstance(self.matrix, SparseMatrix):
            part = self.matrix.X if self.kept is None else self.matrix.X[:, self.kept]
            return self.project(self.project((part @ part.T).toarray()).T)
        gram, width = np.zeros((self.n, self.n)), max(2**17 // self.n, self.n // 2, 1)
        for first in range(0, self.p, width):
            gram += products.gram(self.take(np.arange(first, min(first + width, self.p))).T)
        return gram

    @cached_property
    def norm_squared(self) -> float:
        """The squared spectral norm: the Lipschitz constant of the loss's gradient."""
        return largest_eigenvalue(lambda w: self.rmatvec(self.matvec(w)), self.p)

    @cached_property
    def curvature(self) -> float:
        """‖Xᵀy‖² / ‖y‖²: a lower bound on `norm_squared` that costs no product."""
        return products.inner(self.correlation, self.correlation) / (self.y_squared or 1.0)

    @cached_property
    def column_sizes(self) -> Array:
        """|Xᵀy| / ‖y‖: the size of each column along y."""
        return np.abs(self.correlation) / (self.y_squared**0.5 or 1.0)

    @cached_property
    def floor(self) -> float:
        """The gap below which float64 cannot tell objective values apart."""
        rounding = 256 * EPS
        return 0.5 * rounding * (self.y_squared + rounding * products.inner(self.raw_y, self.raw_y))

    def complete(self, w: Array) -> tuple[Array, Any]:
        """Return all of X's coefficients and the intercept, with the free ones at their best."""
        coef = self.scatter(w).copy()
        intercept: Any = np.zeros(w.shape[1:])
        if self.span is not None:
            fit = self.span.coordinates(self.raw_y - self.matrix.matvec(coef))
            coef[self.free] = fit[int(self.fit_intercept) :]
            if self.fit_intercept:
                intercept = fit[0]
        return coef, intercept if intercept.ndim else float(intercept)

    def loss(self, coef: Array, intercept: Any) -> float:
        """Return the loss at all of X's coefficients as given. None is the best intercept."""
        residual = self.raw_y - self.matrix.matvec(coef)
        if self.fit_intercept:
            if intercept is None:
                intercept = self.ones @ residual / (self.ones @ self.ones)
            residual = residual - np.multiply.outer(self.ones, intercept)
        return 0.5 * products.inner(residual, residual)


def as_target(y: Any, n: int, *, tasks: bool = False, dtype: Any = np.float64) -> Array:
    """Return a validated copy of y: n numbers or, if `tasks`, possibly n rows."""
    y = validate.finite("y", y, dtype=dtype)
    if y.shape[:1] != (n,) or y.ndim > 1 + tasks or y.size == 0:
        shapes = f"({n},) or ({n}, n_tasks)" if tasks else f"({n},)"
        raise ValueError(f"y must have shape {shapes}, to match the rows of X, got {y.shape}")
    return y

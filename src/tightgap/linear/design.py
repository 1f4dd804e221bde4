"""The least-squares term that every method sees: weighted, with all free directions projected out.

An intercept, an unpenalised column and a zero weight each add an equality to the dual. Minimising
over them leaves ½‖P S (y - Xw)‖² in the penalised columns, where S scales rows by √sample_weight
and P projects off the free columns. Any vector in the range of P meets all those equalities.
"""

from functools import cached_property
from typing import Any

import numpy as np

from tightgap.kernels import products
from tightgap.kernels.columns import Columns
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.threads import streaming
from tightgap.limits import require_memory
from tightgap.linear.gram import GramCache, Work
from tightgap.linear.matrix import Matrix, scale_rows
from tightgap.linear.span import Span
from tightgap.linear.spectrum import largest_eigenvalue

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
        self.n_entries = matrix.n_entries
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
            self.sketch = matrix.sketch(self.y) if sketched and y.ndim == 1 else None
            if self.sketch is not None:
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
        assert self.sketch is not None
        return self.sketch.exactly(r, self._original(index))

    def _original(self, index: Array) -> Array:
        return index if self.kept is None else self.kept[index]

    def take(self, index: Array) -> Array:
        """Return a dense copy of some columns of the operator, one per row."""
        return self.matrix.projected(self._original(index), self.span)

    def restrict(self, index: Array) -> "Design":
        """Return the design of some columns, from a copy of them."""
        matrix, span = self.matrix.restrict(self._original(index), self.span)
        return Design(matrix, self.y, span=span)

    def columns(self, index: Array) -> Columns:
        """Return some columns of the operator for the kernels, copying only if needed."""
        return self.matrix.columns(self._original(index), self.span)

    def sweep_work(self, index: Array) -> Work:
        """Count the work of getting those `columns`, as copied, and of one sweep over them."""
        return self.matrix.sweep_work(self._original(index), self.span)

    def padded(self, v: Array, columns: Columns) -> Array:
        """Return a copy of y or a residual as operations on `columns` expect it, a row per task."""
        tasks = v.reshape(self.n, -1).T
        out = np.zeros((len(tasks), self.n + columns.overlap.shape[1]))
        out[:, : self.n] = tasks
        return out

    def column_gram(self, index: Array) -> Array:
        """Return the Gram matrix of some columns."""
        return self.matrix.gram(self._original(index), self.span)

    def gram_cache(self, ridge: float) -> GramCache:
        """Return an empty cache for the Gram matrix of a changing set of columns."""
        return self.matrix.gram_cache(self.span, self.kept, ridge)

    def row_gram(self) -> Array:
        """Return the n × n product of the operator with its adjoint."""
        return self.matrix.row_gram(self._original(np.arange(self.p)), self.span)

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

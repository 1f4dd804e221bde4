"""The least-squares term that every method sees: weighted, with all free directions projected out.

An intercept, an unpenalised column and a zero weight each add an equality to the dual. Minimising
over them leaves ½‖P S (y - Xw)‖² in the penalised columns, where S scales rows by √sample_weight
and P projects off the free columns. Any vector in the range of P meets all those equalities.
"""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse

from tightgap.kernels import products
from tightgap.kernels.columns import Columns
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import streaming
from tightgap.linear import rounding
from tightgap.linear.centring import LARGE, large_means
from tightgap.linear.data import Data, column_sums
from tightgap.linear.gram import GramCache, Work
from tightgap.linear.matrix import nonzero_rows, scale_rows
from tightgap.linear.moments import Moments
from tightgap.linear.span import Span
from tightgap.linear.sparse_span import SparseSpan
from tightgap.linear.spectrum import largest_eigenvalue

_NO_COLUMNS = np.empty(0, dtype=np.int64)
# Free coefficients are refitted with compensated sums if their terms are this many residuals long.
_CANCELLING = 1e4
_KEPT_SPANS = 4
_TINY_WIDTH, _TINY_PRODUCT = 48, 2.5e5  # columns, and multiplications in XᵀX: BLAS uses one thread


def _terms(sizes: Array, w: Array) -> float:
    if w.ndim == 1 and w.dtype == np.float64:
        return products.weighted_magnitude(sizes, w)
    rows = nonzero_rows(w)
    return float((sizes[rows] @ np.abs(w[rows])).sum())


class Design:
    """The operator P S X[:, kept] and the target P S y.

    `kept` lists the penalised columns in the order that methods use; None means all, in order.
    `sketched` asks for a sketch of X, where one would pay. `span` gives the free directions
    ready-made, for a design that is only solved on.

    Attributes:
        data: what the user gave.
        matrix: S X, less any `shifts`: the large means, which P would remove too late.
        sizes: bounds on the norms of that matrix's kept columns.
        correlation: the adjoint applied to the target.
    """

    def __init__(
        self,
        data: Data,
        kept: Array | None = None,
        sketched: bool = False,
        span: Span | None = None,
    ) -> None:
        self.data, self.kept, self.fit_intercept = data, kept, data.fit_intercept
        self.n, self.n_all = data.X.shape
        self._ones = data.ones
        self.p = self.n_all if kept is None else kept.size
        self.free, self.span = _NO_COLUMNS, span
        self.shifts: Array | None = None
        self._fitted: Span | None = None  # the free directions that have coefficients
        self._spans: dict[tuple[bytes, bytes, bool], Span] = {}
        if kept is not None and self.p < self.n_all:
            self.free = np.setdiff1d(np.arange(self.n_all), kept, assume_unique=True)
        self.is_tiny = self.n_all <= _TINY_WIDTH and data.y.size * self.n_all**2 <= _TINY_PRODUCT
        with streaming(False, self.is_tiny), np.errstate(invalid="ignore", over="ignore"):
            self._set_target()
            self.matrix = data.X if data.scale is None else data.X.transformed(data.scale)
            self._survey(sketched)
            if self._absorbs_constants():
                self.shifts = large_means(data.X, self._ones, self._all_sizes)
            if self.shifts is not None:
                self.matrix = data.X.transformed(data.scale, self.shifts)
                self._survey(sketched)
        self.n_entries = self.matrix.n_entries

    def _set_target(self) -> None:
        """Take the free directions' fit off y before weighting it, so that nothing is lost."""
        data = self.data
        self.y = scale_rows(data.scale, data.y)
        self._whole_y_squared = products.inner(self.y, self.y)
        if self.fit_intercept or self.free.size:
            sums = column_sums(self.free, self.n_all) if self.free.size else None
            self.span = self._fitted = data.span(sums)
            coef = np.zeros((self.n_all, *self.y.shape[1:]))
            self._first_fit = self.span.coordinates(self.y)
            intercept = self._place(self._first_fit, coef)
            if self.free.size:
                self.y = data.residual(coef, intercept)
            else:
                self.y = scale_rows(data.scale, data.y - intercept)
        self.unprojected_y = self.y
        self.y = self.project(self.project(self.y))
        self.y_squared = products.inner(self.y, self.y)

    def _survey(self, sketched: bool) -> None:
        """Every method needs this first pass, which also reveals any NaN or infinity in X."""
        product, self._all_sizes, self.sketch = self.matrix.survey(self.y, sketched)
        self.correlation, self.sizes = self.gather(product), self.gather(self._all_sizes)
        if not np.isfinite(product.sum() + self._all_sizes.sum() + self._whole_y_squared):
            self.data.fail()

    def _absorbs_constants(self) -> bool:
        """Say whether there is an intercept, or a free column that acts as one."""
        if self.fit_intercept or self.free.size == 0:
            return self.fit_intercept
        X, rows = self.data.X, self._ones.nonzero()[0]
        columns = X.take(np.intersect1d(self.free, X.maybe_constant(rows)))[:, rows]
        return bool(((columns == columns[:, :1]) & (columns != 0)).all(axis=1).any())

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

    def summed(self, index: Array, sizes: Array) -> Array:
        """Return the sum of each run of some columns of the operator, one per row."""
        sums = self.matrix.summed(self._original(index), sizes)
        if self.span is not None:
            self.span.remove_from_rows(sums)
        return sums

    def restrict(self, index: Array) -> "Design":
        """Return the design of some columns, from a copy of them."""
        matrix, span = self.matrix.restrict(self._original(index), self.span)
        return Design(Data(matrix, self.y), span=span)

    def rescaled(self, factors: Array) -> "Design":
        """Return the design with each column times its factor, from a copy of X."""
        matrix = self.matrix.transformed(factors=self.scatter(factors))
        part = (matrix, self.span) if self.kept is None else matrix.restrict(self.kept, self.span)
        return Design(Data(part[0], self.y), span=part[1])

    def freed(self, span: Span) -> Self:
        """Return the design with more free directions, which `complete` leaves out."""
        other = copy.copy(self)
        for name in ("norm_squared", "curvature"):
            vars(other).pop(name, None)
        other.span, other.y = span, span.remove(span.remove(self.y))
        other.y_squared, other.correlation = products.inner(other.y, other.y), self.rmatvec(other.y)
        return other

    def _on_all_columns(self, sums: scipy.sparse.csc_array) -> scipy.sparse.csc_array:
        parts = sums.data, self._original(sums.indices), sums.indptr
        return scipy.sparse.csc_array(parts, (self.n_all, sums.shape[1]))

    def span_with(self, sums: scipy.sparse.csc_array, strict: bool = True) -> Span:
        """Return the span of the free directions, and after them of some sums of columns."""
        key = sums.indices.tobytes(), sums.indptr.tobytes(), strict
        if (span := self._spans.get(key)) is None:
            parts = [column_sums(self.free, self.n_all), self._on_all_columns(sums)]
            sizes = np.sqrt(sums.T @ self.sizes**2) * (np.diff(sums.indptr) > 1)
            least = np.append(np.zeros(self.free.size), sizes)
            span = self.data.span(scipy.sparse.hstack(parts, format="csc"), least, strict)
            self._spans = dict([*self._spans.items(), (key, span)][-_KEPT_SPANS:])
        return span

    def sparse_span_with(self, sums: scipy.sparse.csc_array) -> SparseSpan | None:
        """As `span_with`, if those sums are sparse vectors and far from dependent."""
        sizes = np.sqrt(sums.T @ self.sizes**2)
        scaled = self._on_all_columns(sums)[:, sizes > 0] / sizes[sizes > 0]
        images = self.matrix.sparse_product(scaled.tocsc())
        try:
            return None if images is None or not images.nnz else SparseSpan(images, self.span)
        except np.linalg.LinAlgError:
            return None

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

    @property
    def is_plain(self) -> bool:
        """Whether only an intercept is free, and no mean is so large that its rounding shows."""
        is_moderate = self._whole_y_squared <= LARGE**2 * self.y_squared
        return self.kept is None and self.shifts is None and is_moderate

    @property
    def is_identity(self) -> bool:
        """Whether the loss is ½‖y - w‖²."""
        return self.matrix.is_identity and self.span is None and self.kept is None

    @cached_property
    def means(self) -> tuple[Array, float] | None:
        """The weighted means of a plain design's X and y, if it has an intercept."""
        if (span := self.span) is None:
            return None
        y_mean = self._first_fit + span.coordinates(self.unprojected_y)
        return span.coordinates_of(self.matrix.overlap(span).T)[0], float(y_mean[0])

    @property
    def has_moments(self) -> bool:
        """Whether `moments` has been paid for."""
        return "moments" in vars(self)

    @cached_property
    def moments(self) -> Moments:
        """A plain design, summed over its rows."""
        gram, weight = self.column_gram(np.arange(self.p)), products.inner(self._ones, self._ones)
        sizes = self.sizes, self.y_squared**0.5, rounding.of_moments(self.n)
        return Moments(gram, self.correlation, self.y_squared, *sizes, weight, self.means)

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
    def floor(self) -> float:
        """The gap below which float64 cannot tell objective values apart."""
        return rounding.floor(self.n, self.y_squared, self._whole_y_squared)

    @cached_property
    def answer_floor(self) -> float:
        """As `floor`, once the free columns' coefficients have been rounded too."""
        if self.free.size == 0:
            return self.floor
        at_zero = 2 * self.loss(np.zeros((self.n_all, *self.y.shape[1:])), None, accurately=False)
        return rounding.floor(self.n, at_zero, self._whole_y_squared)

    @cached_property
    def noise(self) -> float:
        """The change in the residual that is only rounding."""
        return rounding.of_residual(self.y_squared**0.5)

    def terms(self, w: Array) -> float:
        """Return Σ ‖x_j‖ |w_j|, which the rounding of Xw is relative to."""
        return _terms(self.sizes, w)

    def terms_as_given(self, coef: Array, intercept: Any) -> float:
        """As `terms`, for the sum y - X coef - intercept on the user's data."""
        height, sizes = products.inner(self._ones, self._ones) ** 0.5, self._all_sizes
        if self.shifts is not None:
            sizes = sizes + height * np.abs(self.shifts)
        return _terms(sizes, coef) + height * float(np.abs(intercept).sum())

    def _place(self, fit: Array, coef: Array) -> Any:
        """Put the coordinates along the free directions into `coef`, and return the intercept."""
        coef[self.free] = fit[int(self.fit_intercept) :]
        return fit[0] if self.fit_intercept else np.zeros(coef.shape[1:])

    def complete(self, w: Array) -> tuple[Array, Any]:
        """Return all of X's coefficients and the intercept, with the free ones at their best."""
        coef = self.scatter(w).copy()
        intercept: Any = np.zeros(w.shape[1:])
        if (span := self._fitted) is not None:
            if (overlap := self.matrix.known_overlap(span)) is None:
                along = span.basis.T @ (self.unprojected_y - self.matrix.matvec(coef))
            else:
                along = span.basis.T @ self.unprojected_y - overlap.T @ coef
            fit = self._first_fit + span.coordinates_of(along)
            intercept = self._place(fit, coef)
            is_cancelling = self.terms_as_given(coef, intercept) > _CANCELLING * self.y_squared**0.5
            if is_cancelling or self.shifts is not None:
                for _ in range(2):
                    fit = fit + span.coordinates(self.data.residual(coef, intercept))
                    intercept = self._place(fit, coef)
                if self.fit_intercept:  # it can make up for the others' rounding
                    intercept = intercept + self._mean(self.data.residual(coef, intercept))
        return coef, intercept if intercept.ndim else float(intercept)

    def _mean(self, residual: Array) -> Any:
        ones = self._ones
        return ones @ residual / (ones @ ones)

    def loss(self, coef: Array, intercept: Any, accurately: bool) -> float:
        """Return the loss at all of X's coefficients as given. None is the best intercept."""
        data = self.data

        def residual(b: Any) -> Array:
            if accurately or self.shifts is not None:
                return data.residual(coef, b)
            return scale_rows(data.scale, data.y - b) - self.matrix.matvec(coef)

        left = residual(0.0 if intercept is None else intercept)
        if intercept is None and self.fit_intercept:
            left = residual(self._mean(left))
            left = left - np.multiply.outer(self._ones, self._mean(left))
        return 0.5 * products.inner(left, left)

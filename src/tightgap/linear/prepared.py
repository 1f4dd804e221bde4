"""From the user's data to what is solved on, and from a solution back to their coefficients."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tightgap.caching import cached_property
from tightgap.kernels import products
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import streaming
from tightgap.linear import rounding
from tightgap.linear.centring import large_means
from tightgap.linear.data import Data, column_sums
from tightgap.linear.matrix import Matrix, nonzero_rows, scale_rows
from tightgap.linear.span import Span
from tightgap.linear.summation import COMPENSATED, PLAIN

_NO_COLUMNS = np.empty(0, dtype=np.int64)
# Free coefficients are refitted with compensated sums if their terms are this many residuals long.
_CANCELLING = 1e4
_HUGE_ROW = 1e10  # times the median row
_UNEVEN_WEIGHTS = 4  # the mean weight over the least
_TINY = float(np.finfo(np.float64).tiny)
_TINY_WIDTH, _TINY_PRODUCT = 48, 2.5e5  # columns, and multiplications in XᵀX: BLAS uses one thread


def _terms(matrix: Matrix, sizes: Array, w: Array) -> float:
    if matrix.is_identity:  # its terms lie in different rows, and its columns have the norm 1
        return products.inner(w, w) ** 0.5
    if w.ndim == 1 and w.dtype == np.float64:
        return float(sizes @ np.abs(w))
    rows = nonzero_rows(w)
    return float((sizes[rows] @ np.abs(w[rows])).sum())


class Prepared:
    """The weighted X, and the weighted y less its part along the free directions.

    `kept` lists the penalised columns in the order that methods use; None means all, in order.
    `sketched` asks for a sketch of X, where one would pay. `span` gives the free directions
    ready-made, for a design that is only solved on.

    Attributes:
        data: what the user gave.
        matrix: S X, less any `shifts`: the large means, which projecting would remove too late.
        sizes: bounds on the norms of that matrix's kept columns.
        correlation: Xᵀ times that y.
        target_error: a bound on y's error, from taking off an offset and the free columns' fit.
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
        self.p = self.n_all if kept is None else kept.size
        self.free, self.span = _NO_COLUMNS, span
        self.shifts: Array | None = None
        self._fitted: Span | None = None  # the free directions that have coefficients
        if kept is not None and self.p < self.n_all:
            self.free = np.setdiff1d(np.arange(self.n_all), kept, assume_unique=True)
        self.is_tiny = self.n_all <= _TINY_WIDTH and data.y.size * self.n_all**2 <= _TINY_PRODUCT
        with streaming(False, self.is_tiny), np.errstate(invalid="ignore", over="ignore"):
            self._set_target()
            self.matrix = data.X if data.scale is None else data.X.transformed(data.scale)
            sums = self._survey(sketched)
            if self._absorbs_constants():
                self.shifts = large_means(data.X, self._ones, self._all_sizes, sums)
            if self.shifts is not None:
                self.matrix = data.X.transformed(data.scale, self.shifts)
                self._survey(sketched)
        self.n_entries = self.matrix.n_entries
        self.target_error = self.error_as_given(*self._free_fit) if self.free.size else data.y_error

    @cached_property
    def _ones(self) -> Array:
        return self.data.ones

    @property
    def _intercept_norm(self) -> float:
        """The norm of the intercept's weighted column."""
        scale = self.data.scale
        return (self.n if scale is None else products.inner(scale, scale)) ** 0.5

    def _set_target(self) -> None:
        """Take the free directions' fit off y before weighting it, so that nothing is lost."""
        data = self.data
        self.y = scale_rows(data.scale, data.y)
        self.whole_y_squared = products.inner(self.y, self.y)
        if self.fit_intercept or self.free.size:
            sums = column_sums(self.free, self.n_all) if self.free.size else None
            self.span = self._fitted = data.span(sums)
            coef = np.zeros((self.n_all, *self.y.shape[1:]))
            self._first_fit = self.span.coordinates(self.y)
            intercept = self._place(self._first_fit, coef)
            if self.free.size:
                self.y = data.residual(coef, intercept)
                self._free_fit = coef, intercept
            else:
                self.y = scale_rows(data.scale, data.y - intercept)
        self.unprojected_y = self.y
        self.y = self.project(self.project(self.y))
        is_unchanged = self.span is None
        self.y_squared = self.whole_y_squared if is_unchanged else products.inner(self.y, self.y)

    def _survey(self, sketched: bool) -> Array | None:
        """Make the first pass, which also reveals any NaN or infinity in X. Return its `sums`."""
        product, self._all_sizes, self.sketch, sums = self.matrix.survey(self.y, sketched)
        if self._all_sizes.min() < rounding.LEAST_SIZE:
            is_used = product.reshape(self.n_all, -1).any(axis=1) | (self._all_sizes > 0)
            self._all_sizes = np.maximum(self._all_sizes, rounding.LEAST_SIZE * is_used)
        self.correlation, self.sizes = self.gather(product), self.gather(self._all_sizes)
        if not math.isfinite(abs(product.sum()) + self._all_sizes.sum() + self.whole_y_squared):
            self.data.fail()
        if sums is not None and self.span is not None and self.fit_intercept and not self.free.size:
            self.matrix.keep_overlap(self.span, sums[:, None] / self._intercept_norm)
        return sums

    def _absorbs_constants(self) -> bool:
        """Say whether there is an intercept, or a free column that acts as one."""
        if self.fit_intercept or self.free.size == 0:
            return self.fit_intercept
        X, rows = self.data.X, self._ones.nonzero()[0]
        columns = X.take(np.intersect1d(self.free, X.maybe_constant(rows)))[:, rows]
        return bool(((columns == columns[:, :1]) & (columns != 0)).all(axis=1).any())

    def huge_row(self) -> int | None:
        """Return a row of X that dwarfs the others in most columns, as fill values do, if there is one."""
        sizes = self._all_sizes
        image = np.abs(
            self.matrix.matvec(np.divide(1.0, sizes, np.zeros(sizes.size), where=sizes > 0))
        )
        return int(image.argmax()) if image.max() > _HUGE_ROW * np.median(image) > 0 else None

    def project(self, v: Array) -> Array:
        """Return v less its part along the free directions."""
        return np.ascontiguousarray(v) if self.span is None else self.span.remove(v)

    def _original(self, index: Array) -> Array:
        return index if self.kept is None else self.kept[index]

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

    @property
    def is_stored(self) -> bool:
        """Whether X's entries can be read, as an operator's cannot."""
        return self.matrix.is_stored

    @property
    def is_identity(self) -> bool:
        """Whether the loss is ½‖y - w‖²."""
        return self.matrix.is_identity and self.span is None and self.kept is None

    @cached_property
    def identity_weights(self) -> Array | None:
        """The weights, if the loss is ½ Σ weights (y - w)², and else None. Equal weights are one number."""
        if not (self.data.X.is_identity and self.span is None and self.kept is None):
            return None
        weights = np.ones(1) if self.data.scale is None else self.data.scale**2
        return weights if (weights != weights[0]).any() else weights[:1].copy()

    @property
    def has_uneven_weights(self) -> bool:
        """Whether some of the `identity_weights` are far below the others."""
        weights = self.identity_weights
        return weights is not None and _UNEVEN_WEIGHTS * weights.min() < weights.mean()

    @cached_property
    def resolution(self) -> float:
        """The change in the loss that is lost in the rounding of its value at zero."""
        return rounding.resolution(self.n, self.y_squared, self.whole_y_squared)

    @cached_property
    def y_squared_with_free_columns(self) -> float:
        """As `y_squared`, with only the intercept's fit taken off y."""
        return 2 * self.loss(np.zeros((self.n_all, *self.y.shape[1:])), None, accurately=False)

    @cached_property
    def noise(self) -> float:
        """The change in the residual that is only rounding."""
        return rounding.residual_noise(self.y_squared**0.5)

    def terms(self, w: Array) -> float:
        """Return Σ ‖x_j‖ |w_j|, which the rounding of Xw is relative to."""
        return _terms(self.matrix, self.sizes, w)

    @cached_property
    def _sizes_as_given(self) -> tuple[Array, float]:
        """Bounds on the norms of the user's weighted columns, and the norm of the intercept's."""
        height, sizes = self._intercept_norm, self._all_sizes
        return sizes if self.shifts is None else sizes + height * np.abs(self.shifts), height

    def terms_as_given(self, coef: Array, intercept: Any) -> float:
        """As `terms`, for the sum y - X coef - intercept on the user's data."""
        sizes, height = self._sizes_as_given
        return _terms(self.matrix, sizes, coef) + height * float(np.abs(intercept).sum())

    def residual_error(self, n_used: int, terms: Any, y_norm: float, residual_norm: Any) -> Any:
        """Bound the error of a residual by plain sums, if it uses so many columns with these `terms`.

        Projecting also leaves a small part along the free directions. That part is orthogonal to the
        residual, so only its square adds to the loss. It enters as the error that would add as much.
        """
        error = rounding.of_sum(self.matrix.row_terms(n_used)) * terms + rounding.of_sum(0) * y_norm
        if (span := self.span) is not None:
            width, reach = span.basis.shape[1], terms + y_norm
            error += 2 * (span.error + rounding.gamma(width) * width**0.5) * reach
            left = rounding.of_sum(self.n) * width**0.5 * reach
            error += left * (left / (left + residual_norm + _TINY))
        return error + self.matrix.forward_error * (y_norm + residual_norm) + self.target_error

    def error_as_given(self, coef: Array, intercept: Any) -> float:
        """Bound the error of the data's compensated residual, apart from its last roundings."""
        terms = self.terms_as_given(coef, intercept) + self.whole_y_squared**0.5
        return self.matrix.residual_error(coef, terms) + self.data.y_error

    def _place(self, fit: Array, coef: Array) -> Any:
        """Put the coordinates along the free directions into `coef`, and return the intercept."""
        coef[self.free] = fit[int(self.fit_intercept) :]
        return fit[0] if self.fit_intercept else np.zeros(coef.shape[1:])

    def complete(self, w: Array) -> tuple[Array, Any]:
        """Return all of X's coefficients and the intercept, with the free ones at their best."""
        coef = self.scatter(w).copy()
        if (span := self._fitted) is None:
            return coef, np.zeros(w.shape[1:]) if w.ndim > 1 else 0.0
        along = span.basis.T @ self.unprojected_y - self._along(span, coef)
        fit = self._first_fit + span.coordinates_of(along)
        return self.with_free(coef, fit, self.data, span.coordinates)

    def least_squares_fits(self, columns: Array, W: Array) -> Array:
        """Return the best coefficients of the free directions, as points × directions × tasks.

        W is points × `columns` × tasks. The fits leave the `shifts` out.
        """
        if (span := self._fitted) is None:
            return np.zeros((len(W), 0, W.shape[2]))
        along = span.basis.T @ self.unprojected_y.reshape(self.n, -1)
        along = along - self.matrix.overlap(span)[self._original(columns)].T @ W
        return self._first_fit.reshape(-1, W.shape[2]) + span.coordinates_of(along)

    def complete_batch(self, columns: Array, W: Array, fits: Array) -> tuple[Array, ...]:
        """Return all of X's coefficients, the intercept, `terms` and `terms_as_given`, for each point.

        The intercept takes up any `shifts`, so a design with shifts must have an intercept.
        """
        index, skip, tasks = self._original(columns), int(self.fit_intercept), self.y.shape[1:]
        coefs, (sizes, height) = np.zeros((len(W), self.n_all, W.shape[2])), self._sizes_as_given
        coefs[:, index], ones = W, np.ones(W.shape[2])
        intercepts = fits[:, 0] if skip else np.zeros(W.shape[::2])
        if self.shifts is not None:
            intercepts = intercepts - self.shifts[index] @ W
        magnitudes = np.abs(W) @ ones
        given = magnitudes @ sizes[index] + height * (np.abs(intercepts) @ ones)
        if self.free.size:
            coefs[:, self.free] = fits[:, skip:]
            given += np.abs(fits[:, skip:]) @ ones @ sizes[self.free]
        terms = magnitudes @ self._all_sizes[index]
        return coefs.reshape(-1, self.n_all, *tasks), intercepts.reshape(-1, *tasks), terms, given

    def _along(self, span: Span, coef: Array) -> Array:
        """Return the products of X coef with the basis."""
        overlap = self.matrix.known_overlap(span)
        return span.basis.T @ self.matrix.matvec(coef) if overlap is None else overlap.T @ coef

    def with_free(
        self,
        coef: Array,
        fit: Array,
        data: Data,
        regress: Callable[[Array], Array],
        weights: Array | float = 1.0,
    ) -> tuple[Array, Any]:
        """Put a `fit` of the free directions to the data into `coef`; return it with the intercept.

        If the fit's terms cancel, it is refined: `regress` fits the free directions to a residual,
        whose rows it counts by their `weights`.
        """
        intercept = self._place(fit, coef)
        is_cancelling = self.terms_as_given(coef, intercept) > _CANCELLING * self.y_squared**0.5
        if is_cancelling or self.shifts is not None:
            for _ in range(2):
                fit = fit + regress(data.residual(coef, intercept))
                intercept = self._place(fit, coef)
            if self.fit_intercept and self.free.size:  # it can make up for the others' rounding
                intercept = intercept + self._mean(data.residual(coef, intercept), weights)
        return coef, intercept if intercept.ndim else float(intercept)

    def _mean(self, residual: Array, weights: Array | float = 1.0) -> Any:
        counted = self._ones * weights
        return counted @ residual / (counted @ self._ones + _TINY)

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
        return 0.5 * (COMPENSATED if accurately else PLAIN).inner(left, left)

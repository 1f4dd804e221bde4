"""From the user's data to what is solved on, and from a solution back to their coefficients."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from tightgap.kernels import products
from tightgap.kernels.jit import Array
from tightgap.kernels.threads import streaming
from tightgap.linear import rounding
from tightgap.linear.centring import LARGE, large_means
from tightgap.linear.data import Data, column_sums
from tightgap.linear.matrix import nonzero_rows, scale_rows
from tightgap.linear.span import Span

_NO_COLUMNS = np.empty(0, dtype=np.int64)
# Free coefficients are refitted with compensated sums if their terms are this many residuals long.
_CANCELLING = 1e4
_TINY_WIDTH, _TINY_PRODUCT = 48, 2.5e5  # columns, and multiplications in XᵀX: BLAS uses one thread


def _terms(sizes: Array, w: Array) -> float:
    if w.ndim == 1 and w.dtype == np.float64:
        return products.weighted_magnitude(sizes, w)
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

    def _survey(self, sketched: bool) -> Array | None:
        """Make the first pass, which also reveals any NaN or infinity in X. Return its `sums`."""
        product, self._all_sizes, self.sketch, sums = self.matrix.survey(self.y, sketched)
        self.correlation, self.sizes = self.gather(product), self.gather(self._all_sizes)
        if not math.isfinite(abs(product.sum()) + self._all_sizes.sum() + self._whole_y_squared):
            self.data.fail()
        if sums is not None and self.span is not None and self.fit_intercept and not self.free.size:
            height = products.inner(self._ones, self._ones) ** 0.5
            self.matrix.keep_overlap(self.span, sums[:, None] / height)
        return sums

    def _absorbs_constants(self) -> bool:
        """Say whether there is an intercept, or a free column that acts as one."""
        if self.fit_intercept or self.free.size == 0:
            return self.fit_intercept
        X, rows = self.data.X, self._ones.nonzero()[0]
        columns = X.take(np.intersect1d(self.free, X.maybe_constant(rows)))[:, rows]
        return bool(((columns == columns[:, :1]) & (columns != 0)).all(axis=1).any())

    def project(self, v: Array) -> Array:
        """Return v less its part along the free directions."""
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

    @property
    def is_plain(self) -> bool:
        """Whether only an intercept is free, and no mean is so large that its rounding shows."""
        is_moderate = self._whole_y_squared <= LARGE**2 * self.y_squared
        return self.kept is None and self.shifts is None and is_moderate

    @property
    def is_stored(self) -> bool:
        """Whether X's entries can be read, as an operator's cannot."""
        return self.matrix.is_stored

    @property
    def is_identity(self) -> bool:
        """Whether the loss is ½‖y - w‖²."""
        return self.matrix.is_identity and self.span is None and self.kept is None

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
        if (span := self._fitted) is None:
            return coef, np.zeros(w.shape[1:]) if w.ndim > 1 else 0.0
        along = span.basis.T @ self.unprojected_y - self._along(span, coef)
        return self._with_free(self.data, span, self._first_fit + span.coordinates_of(along), coef)

    def complete_for(self, w: Array, target: Array) -> tuple[Array, Any]:
        """As `complete`, for another y."""
        coef, data = self.scatter(w).copy(), self.data._replace(y=target)
        if (span := self._fitted) is None:
            return coef, 0.0
        along = span.basis.T @ scale_rows(data.scale, target) - self._along(span, coef)
        return self._with_free(data, span, span.coordinates_of(along), coef)

    def _along(self, span: Span, coef: Array) -> Array:
        """Return the products of X coef with the basis."""
        overlap = self.matrix.known_overlap(span)
        return span.basis.T @ self.matrix.matvec(coef) if overlap is None else overlap.T @ coef

    def _with_free(self, data: Data, span: Span, fit: Array, coef: Array) -> tuple[Array, Any]:
        """Put a fit of the free directions into `coef`, and refine it if its terms cancel."""
        intercept = self._place(fit, coef)
        is_cancelling = self.terms_as_given(coef, intercept) > _CANCELLING * self.y_squared**0.5
        if is_cancelling or self.shifts is not None:
            for _ in range(2):
                fit = fit + span.coordinates(data.residual(coef, intercept))
                intercept = self._place(fit, coef)
            if self.fit_intercept:  # it can make up for the others' rounding
                intercept = intercept + self._mean(data.residual(coef, intercept))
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

"""What the losses Σ ℓ(y · (Xw + b)) for two classes share. docs/certificates.md derives their dual point.

The free directions cannot be projected out, so Newton's method fits them at each point. The design's
y is ±½.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self, cast

import numpy as np
import scipy.sparse

from tightgap.duality import DualPoint, DualRay
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.rows import RowFunction, RowLoss, conjugate_rows
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.summation import Summation
from tightgap.losses.base import BatchFit, Loss
from tightgap.losses.directions import NO_CORRECTION, UNPROVED, CheckedBasis, fit_along
from tightgap.losses.margins import SATURATED, UNDERFLOW, Margins, Rows
from tightgap.losses.separation import separates
from tightgap.points import BatchResidual, Point, Residual

_LEAST_SLOPE = 1e-300  # of an offered dual point
_FAR = 1e300  # the margin of a row whose slope is zero
_SEPARATED = 0.1  # if the best fit leaves a larger shrinkage, the classes count as separated
_SEPARATION_BUDGET = 2e9  # multiplications, in the search for positive coefficients that separate
_LEAST_WEIGHT = 1e-4  # of a row, when margins are turned into the free coefficients
_SHOWN_LABELS = 5


class Fit(Residual):
    """The residual θ = √weight · y · slope, with the `margins` that it comes from.

    `penalised` is the part of the margins that the penalised columns give, once that is known.
    """

    __slots__ = ("_compute", "_margins", "_rows", "penalised")

    def __init__(self, design: Design, rows: Rows, margins: Callable[["Fit"], Margins]) -> None:
        super().__init__(design, np.empty(0))
        self._rows, self._compute = rows, margins
        self._margins: Margins | None = None
        self.penalised: Array | float = 0.0

    @property
    def margins(self) -> Margins:
        """The margins, which are computed on first use."""
        if self._margins is None:
            self._margins = self._compute(self)
        return self._margins

    @property
    def vector(self) -> Array:
        if self._vector is None:
            self._vector = self._rows.signed_roots * self.margins.slopes
        return self._vector


def margins_of(residual: Residual) -> Margins:
    """Return the margins behind a residual of a `MarginLoss`."""
    assert isinstance(residual, Fit)
    return residual.margins


class Conjugates(DualRay):
    """Σ weight · `row_conjugate`(s · slope), at the largest multiple s ≤ 1 that is allowed."""

    def __init__(self, rows: Rows, slopes: Array, dual: DualPoint) -> None:
        self.rows, self.slopes, self.sums = rows, slopes, dual.sums
        shape = (*slopes.shape[:-2], -1) if np.ndim(dual.shrinkage) else 1
        shrinkage = np.reshape(dual.shrinkage, shape)
        self.is_proved = shrinkage.max(axis=-1) < 1
        self.weights = rows.weights * np.maximum(1 - dual.shrinkage, 0.0)

    def best(self, limit: Any, linear: Any = 0.0, quadratic: Any = 0.0) -> Any:
        s, sums = np.minimum(limit, 1.0), self.sums
        terms = np.ascontiguousarray((self.slopes.T * s).T)
        conjugate_rows(self.rows.function, terms.reshape(-1))
        total, mass = sums.inner(terms, self.weights), s * sums.inner(self.slopes, self.weights)
        allowance = rounding.of_entropy(sums.error(self.rows.weights.size), total, mass)
        cost = s * (linear + 0.5 * s * quadratic) * (1 + rounding.of_sum(0))
        return np.fmax(total - allowance - cost, 0.0) * self.is_proved


class MarginLoss(Loss):
    """A loss of two classes. A subclass gives its `function` ℓ, its `curvature`, and `margins_at`.

    ℓ must be positive, convex and falling, with slopes between 0 and 1 and a curvature of at most 1.
    `row_conjugate` must not be negative on [0, 1], and both it and `row_terms` must round no more than
    `rounding.of_entropy` allows. The loss keeps its own basis of the free directions, `free`, since a
    restricted design has none.
    """

    function: ClassVar[RowFunction]
    term_error = rounding.gamma(16)

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.rows = Rows(self.function, 2 * design.data.y, design.data.ones)
        self._steepest_slope = 1.01 * float(self.rows.weights.sum()) ** 0.5
        self.free, self.null = self._null_fit()

    def _null_fit(self) -> tuple[CheckedBasis | None, Margins]:
        """Return the basis of the free directions, and the margins of their best fit at w = 0."""
        if (span := self.design.span) is None:
            return None, self.rows.at(np.zeros(self.design.n))
        return self._fitted_alone(span, "the unpenalised columns of X")

    @staticmethod
    @abstractmethod
    def margins_at(slopes: Array) -> Array:
        """Return the margins at which ℓ has these slopes, all strictly between 0 and 1."""

    @property
    def basis(self) -> Array:
        return np.empty((self.design.n, 0)) if self.free is None else self.free.basis

    def compiled(self) -> RowLoss:
        rows = self.rows
        return RowLoss(self.function, rows.weights, rows.inverse, np.zeros((1, self.design.n)))

    @classmethod
    def prepared(cls, data: Data) -> Data:
        y = data.y
        if y.ndim != 1 or np.iscomplexobj(y):
            raise ValueError("y must be one real label per row, with loss='logistic'")
        is_first = y == 1
        if not ((is_first | (y == 0)).all() or (is_first | (y == -1)).all()):
            labels = np.unique(y)
            shown = ", ".join(f"{label:g}" for label in labels[:_SHOWN_LABELS])
            raise ValueError(
                f"y must hold the labels -1 and 1, or 0 and 1, with loss='logistic', got {shown}"
                f"{', …' * (labels.size > _SHOWN_LABELS)}. The classifiers take any two labels"
            )
        counted = is_first if data.scale is None else is_first[data.scale > 0]
        if counted.all() or not counted.any():
            where = "" if counted.size == y.size else " among the rows of non-zero sample_weight"
            raise ValueError(f"y must hold both classes, got only one class{where}")
        return data._replace(y=is_first - 0.5)

    def _fitted_alone(self, span: Span, what: str) -> tuple[CheckedBasis, Margins]:
        """Fit some directions alone, and prove that the fit is near a minimum."""
        design = self.design
        free, margins = fit_along(design.data, span.without_doubts(), self.rows, np.zeros(design.n))
        slopes = margins.slopes * (self.rows.weights > 0)
        if np.max(free.correction(self.rows, slopes).shrinkage) > _SEPARATED:
            if span.basis.shape[1] < span.gains.size and (row := design.huge_row()) is not None:
                raise ValueError(
                    f"Row {row} of X dwarfs all others, so float64 cannot tell whether {what} have "
                    "a minimum. Remove that row, if it holds fill values"
                )
            raise _separation_error(what)
        return free, margins

    def require_minimum(
        self, directions: scipy.sparse.csc_array, positive: bool, what: str
    ) -> None:
        design, rows, (n, k) = self.design, self.rows, (self.design.n, directions.shape[1])
        if not positive:
            self._fitted_alone(design.span_with(directions, strict=False), what)
        elif n * k * min(n, k) <= _SEPARATION_BUDGET:
            columns = design.unprojected_sums(directions).T
            if separates(*(rows.inverse[:, None] * part for part in (self.basis, columns))):
                raise _separation_error(what)

    def on_columns(self, index: Array) -> Self:
        """Projecting would spread one huge entry of a column over all its rows."""
        return self.on(self.design.restrict(index, is_projected=False))

    def floor(self, value: float) -> float:
        return rounding.logistic_floor(value, self.design.n)

    def change(self, loss: Any, distance: Any) -> Any:
        """No row's slope is above 1, which is the better bound for a long move."""
        return np.minimum(super().change(loss, distance), self._steepest_slope * distance)

    def _fit(self, m: Callable[[], Array]) -> Fit:
        return Fit(self.design, self.rows, lambda _: self.rows.fitted(m(), self.basis))

    def _with_free_part(self, penalised: Array, guess: Margins) -> Margins:
        """Add the best margins of the free directions, starting from those nearest to a guess."""
        if self.basis.size == 0:
            return self.rows.at(penalised)
        return self.rows.fitted(self.rows.toward(penalised, self.basis, guess), self.basis)

    def residual(self, w: Array, free: Array | None = None) -> Fit:
        design, rows = self.design, self.rows

        def margins(fit: Fit) -> Margins:
            fit.penalised = rows.inverse * design.matrix.matvec(design.scatter(w))
            if free is None:
                return self._with_free_part(fit.penalised, self.null)
            free_part = rows.inverse * np.dot(self.basis, free[0])
            return rows.fitted(fit.penalised + free_part, self.basis)

        return Fit(design, rows, margins)

    def at_zero(self) -> Fit:
        return Fit(self.design, self.rows, lambda _: self.null)

    @staticmethod
    def _fitting_weights(now: Margins) -> Array:
        """A saturated row's margin may be huge, and so may its rounding. Every other row must count."""
        return np.maximum(now.curvatures, _LEAST_WEIGHT * (now.m < SATURATED))

    def free_coordinates(self, residual: Residual) -> Array:
        if self.basis.size == 0:
            return super().free_coordinates(residual)
        now, penalised = margins_of(residual), cast(Fit, residual).penalised
        return self.rows.regress(self.basis, self._fitting_weights(now), now.m - penalised)[None]

    @property
    def allows_batches(self) -> bool:
        return super().allows_batches and (self.free is None or self.free.span is self.design.span)

    def fit_batch(self, columns: Array, W: Array, free: Array) -> BatchFit:
        """The free coefficients are taken as they come. One Newton step on them gives the dual point."""
        rows, basis = self.rows, self.basis
        images = self.design.batch_images(columns, W) + np.dot(free[:, 0], basis.T)[:, None]
        now, fits = rows.at(rows.inverse * images), free.transpose(0, 2, 1)
        theta = rows.signed_roots * now.slopes
        if self.free is not None:
            hessian = self.free.hessian(now.curvatures)
            hessian += np.eye(basis.shape[1]) * (1e-14 * hessian + UNDERFLOW)
            steps = np.linalg.solve(hessian, (theta[:, 0] @ basis)[..., None])
            theta -= now.curvatures * np.dot(steps[..., 0], basis.T)[:, None]
            fits = self.free.span.coordinates_of(fits)
        return BatchFit(now.value[:, 0], BatchResidual(self.design, theta), fits)

    def correlations(self, point: Point, previous: Point, momentum: float) -> tuple[Array, Array]:
        """Margins are affine in w, so the gradient takes only one product."""
        now, before = (margins_of(each.residual).m for each in (point, previous))
        ahead = self._fit(lambda: now + momentum * (now - before)) if momentum else point.residual
        return ahead.correlation, ahead.correlation

    def value(self, residual: Residual) -> float:
        return float(margins_of(residual).value)

    def complete(self, point: Point) -> tuple[Array, Any]:
        design, rows, fit = self.design, self.rows, cast(Fit, point.residual)
        coef, now = design.scatter(point.w).copy(), fit.margins
        if (free := self.free) is None:
            return coef, 0.0
        weights = self._fitting_weights(now)

        def regress(residual: Array) -> Array:
            along = rows.regress(free.basis, weights, rows.inverse * residual)
            return free.span.coordinates_of(along)

        left = rows.signed_roots * (now.m - fit.penalised)
        if design.shifts is not None:
            left -= (design.shifts @ coef) * design.data.ones
        data = design.data._replace(y=rows.signs * now.m)
        return design.with_free(coef, regress(left), data, regress, weights)

    def accurate_value(self, point: Point) -> float:
        """Only the design's own matrix is used, since a restricted design has no other data."""
        design, rows, now = self.design, self.rows, margins_of(point.residual)
        image = design.matrix.accurate_matvec(design.scatter(point.w))
        return rows.accurate_value(self._with_free_part(rows.inverse * image, now).m)

    def as_given(self, coef: Array, intercept: Any, accurately: bool) -> float:
        data, rows = self.design.data, self.rows

        def margins(b: float) -> Array:
            if accurately or self.design.shifts is not None:
                return -rows.signs * data.X.residual(np.zeros(len(data.y)), coef, b)
            return rows.signs * (data.X.matvec(coef) + b)

        if intercept is not None or not data.fit_intercept:
            m = margins(float(intercept or 0.0))
        else:
            middle = np.median((rows.signs * margins(0.0))[rows.weights > 0])
            m = rows.fitted(margins(-middle), data.ones[:, None] / np.linalg.norm(data.ones)).m
        return rows.accurate_value(m) if accurately else rows.at(m).value

    def _slopes(self, theta: Array) -> Array:
        return (theta * self.rows.inverse).clip(0.0, 1.0)

    def _margins_for(self, theta: Array) -> Array:
        """A row whose θ is zero gets a margin so large that no fit of the free directions revives the row."""
        slopes = self._slopes(theta).clip(_LEAST_SLOPE, 1 - EPS)
        return np.where(theta == 0, _FAR, self.margins_at(slopes))

    def offered(self, theta: Array) -> Fit:
        return self._fit(lambda: self._margins_for(theta))

    def _enclosed(
        self,
        theta: Array,
        free: CheckedBasis | None,
        sums: Summation,
        products: TargetProducts | None = None,
        residual: Residual | None = None,
    ) -> DualPoint:
        """Enclose the exact θ that has those products with the directions, or else zero."""
        slopes, correction = self._slopes(theta), NO_CORRECTION
        if free is not None:
            correction = free.correction(self.rows, slopes, sums, products)
        move = sums.norm(self.rows.signed_roots * slopes - theta)
        move += correction.distance + EPS * sums.norm(theta)
        dual = DualPoint.at(self.design, theta, move, sums, residual)
        return dual._replace(shrinkage=correction.shrinkage)

    def near(self, residual: Residual, sums: Summation) -> DualPoint:
        if (span := self.design.span) is not None and span.doubtful.size:
            return self.moved(residual.vector, span, sums)
        return self._enclosed(residual.vector, self.free, sums, residual=residual)

    def moved(
        self, vector: Array, span: Span, sums: Summation, products: TargetProducts | None = None
    ) -> DualPoint:
        start = self._margins_for(vector)
        free, margins = fit_along(self.design.data, span, self.rows, start, products)
        dual = self._enclosed(self.rows.signed_roots * margins.slopes, free, sums, products)
        is_consistent = (free.span.dependent <= span.dependent).all() or products is None
        return dual if is_consistent else dual._replace(shrinkage=UNPROVED.shrinkage)

    def ray(self, dual: DualPoint) -> Conjugates:
        return Conjugates(self.rows, self._slopes(dual.vector), dual)


def _separation_error(what: str) -> ValueError:
    return ValueError(
        f"{what} separate the classes of y, wholly or in part, so the logistic loss has no "
        "minimum: their coefficients would grow for ever. Penalise them, with l1 or l2"
    )

"""½‖y - Xw - b‖². The design minimises over the free directions, by projecting them out."""

from typing import Any, NamedTuple

import numpy as np

from tightgap.duality import DualPoint, DualRay
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.rows import RowLoss, row_terms
from tightgap.linear import rounding
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.summation import BATCHED, COMPENSATED, OPTIMISTIC, Summation
from tightgap.losses.base import BatchFit, Loss
from tightgap.points import BatchResidual, Point, Residual

_TINY = float(np.finfo(np.float64).tiny)


class HalfSquare(NamedTuple):
    """The function ½m² of one row's margin."""


@row_terms.register(HalfSquare)
def _terms(function: HalfSquare, margin: float, target: float) -> tuple[float, float, float]:
    return 0.5 * margin * margin, -margin, 1.0


class Parabola(DualRay):
    """s⟨θ, y⟩ - ½s²‖θ‖², maximised over the multiples s that are allowed. The loss may set a `ceiling`."""

    def __init__(self, along_y: Any, squared: Any, ceiling: Any = None) -> None:
        self.along_y, self.squared, self.ceiling = along_y, squared, ceiling

    @classmethod
    def through(cls, dual: DualPoint, y: Array, y_error: float, ceiling: Any = None) -> "Parabola":
        """Return the parabola of a dual point, with its allowances, for a y that has this error."""
        theta, sums = dual.vector, dual.sums
        y, norm = y.T if sums is BATCHED else y, sums.inner(theta, theta) ** 0.5
        error = sums.error(y.nbytes // 8)  # a complex entry is two terms
        allowance = rounding.of_dual_value(error, norm, dual.distance, inner(y, y) ** 0.5)
        allowance += 0.0 if sums is OPTIMISTIC else y_error * (norm + dual.distance)
        return cls(sums.inner(theta, y) - allowance, (norm + dual.distance) ** 2, ceiling)

    def best(self, limit: Any, linear: Any = 0.0, quadratic: Any = 0.0) -> Any:
        """The least normal number covers any underflow of the squares. What is not a number gives zero."""
        slope, curvature = self.along_y - linear, self.squared + quadratic + _TINY
        limit = limit if self.ceiling is None else np.minimum(limit, self.ceiling)
        s = np.minimum(np.maximum(slope, 0.0) / curvature, limit)
        return np.fmax(s * (slope - 0.5 * s * curvature), 0.0)


class Squared(Loss):
    """Least squares. The residual is y - Xw, weighted and projected."""

    is_squared, curvature = True, 1.0

    def floor(self, value: float, explainable: float | None = None) -> float:
        """`explainable` replaces the squared norm of the y that the penalised columns must fit."""
        design = self.design
        explainable = design.y_squared if explainable is None else explainable
        return min(
            rounding.floor(value, design.n, explainable, design.whole_y_squared), design.resolution
        )

    def answer_floor(self, value: float) -> float:
        design = self.design
        if design.free.size == 0:
            return 0.0
        explainable = design.y_squared_with_free_columns
        return rounding.floor(value, design.n, explainable, design.whole_y_squared)

    def residual(self, w: Array, free: Array | None = None) -> Residual:
        return Residual.of(self.design, w)

    @property
    def basis(self) -> Array:
        span = self.design.span
        return np.empty((self.design.n, 0)) if span is None else span.basis

    def compiled(self) -> RowLoss:
        ones, y = np.ones(self.design.n), self.design.y.reshape(self.design.n, -1)
        return RowLoss(HalfSquare(), ones, ones, np.ascontiguousarray(-y.T), ones)

    def fit_batch(self, columns: Array, W: Array, free: Array) -> BatchFit:
        design, residuals = self.design, self.design.batch_images(columns, W)
        np.subtract(design.y.T, residuals, out=residuals)
        if design.span is not None:
            rows = residuals.reshape(-1, design.n)
            rows -= np.dot(rows @ self.basis, self.basis.T)
        values = 0.5 * BATCHED.inner(residuals, residuals)
        fits = design.least_squares_fits(columns, W)
        return BatchFit(values, BatchResidual(design, residuals), fits)

    def at_zero(self) -> Residual:
        return Residual(self.design, self.design.y)

    def correlations(self, point: Point, previous: Point, momentum: float) -> tuple[Array, Array]:
        """The gradient is affine, so the points' own will do."""
        return point.residual.correlation, previous.residual.correlation

    def value(self, residual: Residual) -> float:
        return 0.5 * inner(residual.vector, residual.vector)

    def complete(self, point: Point) -> tuple[Array, Any]:
        return self.design.complete(point.w)

    def as_given(self, coef: Array, intercept: Any, accurately: bool) -> float:
        return self.design.loss(coef, intercept, accurately)

    def accurate_value(self, point: Point) -> float:
        """Projecting takes off the free coefficients' rounding."""
        residual = self.design.project(self.design.data.residual(*self.complete(point)))
        return 0.5 * COMPENSATED.inner(residual, residual)

    def offered(self, theta: Array) -> Residual:
        return Residual(self.design, self.design.project(theta))

    def near(self, residual: Residual, sums: Summation) -> DualPoint:
        design, span, vector = residual.design, residual.design.span, residual.vector
        if span is not None and span.doubtful.size:
            return self.moved(vector, span, sums)
        if span is not None and sums is COMPENSATED:
            vector = span.nearest(vector, sums=sums)[0]
        distance = 0.0 if span is None else span.distance(vector, sums)
        return DualPoint.at(design, vector, distance, sums, residual)

    def moved(
        self, vector: Array, span: Span, sums: Summation, products: TargetProducts | None = None
    ) -> DualPoint:
        return DualPoint.at(self.design, *span.nearest(vector, products, sums), sums)

    def ray(self, dual: DualPoint) -> Parabola:
        return Parabola.through(dual, self.design.unprojected_y, self.design.target_error)

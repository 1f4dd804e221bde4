"""½‖y - Xw - b‖². The design minimises over the free directions, by projecting them out."""

from typing import Any

from tightgap.kernels import dual_line
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.summation import COMPENSATED, OPTIMISTIC, Summation
from tightgap.problems.dual import DualPoint, Line
from tightgap.problems.levels import Levels
from tightgap.problems.losses.base import Loss
from tightgap.problems.point import Point, Residual


class Parabola(Line):
    """s⟨θ, y⟩ - ½s²‖θ‖², maximised over the multiples s that are allowed."""

    def __init__(self, along_y: float, squared: float) -> None:
        self.along_y, self.squared = along_y, squared

    def best(self, limit: float, cost: float = 0.0) -> float:
        return dual_line.best(self.along_y - cost, self.squared, limit)

    def _with_excess(self, ratio: float, squares: float, l2: float, limit: float) -> float:
        return dual_line.elastic_net(self.along_y, self.squared, ratio, squares, l2, limit)


class Squared(Loss):
    """Its residual is y - Xw, weighted and projected."""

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

    def residual(self, w: Array) -> Residual:
        return Residual.of(self.design, w)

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

    def balanced(self, vector: Array, levels: Levels, sums: Summation) -> DualPoint:
        """A projection needs no dense basis."""
        span = levels.sparse_span or levels.span
        return DualPoint.at(self.design, *span.nearest(vector, sums=sums), sums)

    def line(self, dual: DualPoint) -> Parabola:
        design, theta, sums = self.design, dual.vector, dual.sums
        y, norm = design.unprojected_y, sums.inner(theta, theta) ** 0.5
        error = sums.error(theta.nbytes // 8)  # a complex entry is two terms
        allowance = rounding.of_dual_value(error, norm, dual.distance, inner(y, y) ** 0.5)
        allowance += 0.0 if sums is OPTIMISTIC else design.target_error * (norm + dual.distance)
        return Parabola(sums.inner(theta, y) - allowance, (norm + dual.distance) ** 2)

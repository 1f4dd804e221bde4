"""½‖y - Xw - b‖². The design minimises over the free directions, by projecting them out."""

from typing import Any

from tightgap.kernels import dual_line
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding
from tightgap.linear.span import Span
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

    @property
    def floor(self) -> float:
        return self.design.floor

    @property
    def answer_floor(self) -> float:
        return self.design.answer_floor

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
        return self.value(Residual(self.design, self.design.data.residual(*self.complete(point))))

    def offered(self, theta: Array) -> Residual:
        return Residual(self.design, self.design.project(theta))

    def near(self, residual: Residual) -> DualPoint:
        design, span, vector = residual.design, residual.design.span, residual.vector
        if span is not None and span.doubtful.size:
            return self.moved(vector, span)
        centre, doubts = residual.enclosure
        distance = 0.0 if span is None else span.distance(vector)
        return DualPoint.at(design, vector, distance, centre, doubts)

    def moved(self, vector: Array, span: Span, products: Array | None = None) -> DualPoint:
        return DualPoint.at(self.design, *span.nearest(vector, products))

    def balanced(self, vector: Array, levels: Levels) -> DualPoint:
        """A projection needs no dense basis."""
        return DualPoint.at(self.design, *(levels.sparse_span or levels.span).nearest(vector))

    def line(self, dual: DualPoint) -> Parabola:
        theta, y, n = dual.vector, self.design.unprojected_y, self.design.n
        size = inner(theta, theta) ** 0.5
        allowance = rounding.of_dual_value(n, size, dual.distance, inner(y, y) ** 0.5)
        return Parabola(inner(theta, y) - allowance, (size + dual.distance) ** 2)

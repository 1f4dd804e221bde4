"""Dual points that are feasible in exact arithmetic, and the dual objective along them."""

from typing import NamedTuple, Self

from tightgap.kernels import dual_line
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.problems.point import Residual


class DualPoint(NamedTuple):
    """A θ that meets the dual's equalities exactly. No float64 vector does, so it is only enclosed.

    θ is within `distance` of `vector`. Row j of Xᵀθ is within `margin · sizes[j]` of that of
    `correlation`, and within `doubts[j]` more if that comes from a sketch. `is_balanced` says
    that it sums to zero on each piece of a structure.
    """

    vector: Array
    distance: float
    correlation: Array
    sizes: Array
    margin: float
    doubts: Array | None = None
    is_balanced: bool = False

    @classmethod
    def at(
        cls,
        design: Design,
        vector: Array,
        distance: float,
        known: Array | None = None,
        doubts: Array | None = None,
    ) -> Self:
        """Enclose the θ within a distance of a vector, whose correlation may be `known`."""
        margin = rounding.of_correlations(vector, design.matrix.height) + distance
        correlation = design.rmatvec(vector) if known is None else known
        return cls(vector, distance, correlation, design.sizes, margin, doubts)

    @classmethod
    def near(cls, residual: Residual) -> Self:
        """Enclose the θ closest to a residual that is orthogonal to the free directions."""
        design, span, vector = residual.design, residual.design.span, residual.vector
        if span is not None and span.doubtful.size:
            return cls.at(design, *span.nearest(vector))
        centre, doubts = residual.enclosure
        distance = 0.0 if span is None else span.distance(vector)
        return cls.at(design, vector, distance, centre, doubts)

    def knowing(self, columns: Array, correlations: Array) -> Self:
        """Return it with some correlations that are known exactly."""
        correlation, sizes = self.correlation.copy(), self.sizes.copy()
        correlation[columns], sizes[columns] = correlations, 0.0
        return self._replace(correlation=correlation, sizes=sizes)


class DualLine:
    """The dual objective along the multiples s·θ: s⟨θ, y⟩ - ½s²‖θ‖² - (penalty's part)."""

    def __init__(self, along_y: float, squared: float) -> None:
        self.along_y, self.squared = along_y, squared

    @classmethod
    def through(cls, design: Design, dual: DualPoint) -> Self:
        """Return the line through a dual point, lowered by the allowance for its rounding."""
        theta, y = dual.vector, design.unprojected_y
        size = inner(theta, theta) ** 0.5
        allowance = rounding.of_dual_value(design.n, size, dual.distance, inner(y, y) ** 0.5)
        return cls(inner(theta, y) - allowance, (size + dual.distance) ** 2)

    def best(self, limit: float, cost: float = 0.0) -> float:
        """Maximise over 0 ≤ s ≤ limit, where the penalty's part is s · cost."""
        return dual_line.best(self.along_y - cost, self.squared, limit)

    def elastic_net(
        self,
        norms: Array,
        sizes: Array,
        margin: float,
        thresholds: Array,
        l2: float,
        limit: float = 1.0,
    ) -> float:
        """Bound the problem with the penalty Σ thresholds[g] ‖w_g‖ + ½ l2 ‖w‖².

        The blocks' correlations are at most `norms + margin · sizes`. Scaling θ until none passes
        its threshold is always feasible. With l2 > 0 so is any s ≤ 1, at a price of at most
        s² Σ (correlation - threshold)₊² / 2·l2. `limit` caps the scale.
        """
        ratio, squares = dual_line.excess(norms, sizes, margin, 1.0, thresholds)
        return dual_line.elastic_net(self.along_y, self.squared, ratio, squares, l2, limit)

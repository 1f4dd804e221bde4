"""Dual points that are feasible in exact arithmetic, and the dual objective along them."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

from tightgap.kernels import dual_line
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.design import Design
from tightgap.linear.matrix import largest_partial_norm
from tightgap.linear.summation import COMPENSATED, OPTIMISTIC, Summation
from tightgap.problems.point import Residual


class DualPoint(NamedTuple):
    """A θ that meets the dual's equalities exactly. No float64 vector does, so it is only enclosed.

    Attributes:
        vector, distance: θ is within that distance of that vector.
        correlation, sizes, margin: row j of Xᵀθ is within `margin · sizes[j]` of that of `correlation`.
        sums: how the sums behind these numbers were taken, and how further ones are to be.
        doubts: a further error for each row of a correlation that comes from a sketch.
        is_balanced: whether Xᵀθ sums to zero on each piece of a structure.
        shrinkage: for the logistic loss, the share by which each probability of the exact θ may
            be below that of the vector.
    """

    vector: Array
    distance: float
    correlation: Array
    sizes: Array
    margin: float
    sums: Summation
    doubts: Array | None = None
    is_balanced: bool = False
    shrinkage: Any = 0.0

    @classmethod
    def at(
        cls,
        design: Design,
        vector: Array,
        distance: float,
        sums: Summation,
        residual: Residual | None = None,
    ) -> Self:
        """Enclose the θ within a distance of a vector. A `residual` with that vector saves a product."""
        matrix = design.matrix
        if sums is COMPENSATED:
            product, error = matrix.accurate_rmatvec(vector)
            return cls(
                vector, distance, design.gather(product), design.sizes, error + distance, sums
            )
        centre, doubts = (design.rmatvec(vector), None) if residual is None else residual.enclosure
        if sums is OPTIMISTIC:
            return cls(vector, 0.0, centre, design.sizes, 0.0, sums, doubts)
        error = sums.error(matrix.height) * largest_partial_norm(vector, matrix.height)
        if matrix.error:
            error += matrix.error * inner(vector, vector) ** 0.5
        return cls(vector, distance, centre, design.sizes, error + distance, sums, doubts)

    def highest(self) -> Array:
        """Return an upper bound on each correlation."""
        raised = (self.correlation.T + self.margin * self.sizes).T
        return raised if self.doubts is None else raised + self.doubts

    def knowing(self, columns: Array, correlations: Array) -> Self:
        """Return it with some correlations that are known exactly."""
        correlation, sizes = self.correlation.copy(), self.sizes.copy()
        correlation[columns], sizes[columns] = correlations, 0.0
        return self._replace(correlation=correlation, sizes=sizes)


class Line(ABC):
    """The loss's part of the dual objective, along the multiples s·θ of a dual point."""

    @abstractmethod
    def best(self, limit: float, cost: float = 0.0) -> float:
        """Return the dual value at some 0 ≤ s ≤ limit, where the penalty's part is s · cost."""

    @abstractmethod
    def _with_excess(self, ratio: float, squares: float, l2: float, limit: float) -> float:
        """Finish `elastic_net`, from the correlations' `dual_line.excess`."""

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
        return self._with_excess(ratio, squares, l2, limit)

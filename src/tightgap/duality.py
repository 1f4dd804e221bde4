"""Dual points that are feasible in exact arithmetic, and the dual objective along them.

This is where a loss and a penalty meet. The loss supplies a `DualPoint` and its `DualRay`. The penalty
says how far along that ray the dual stays feasible, and at what cost. With BATCHED sums, each number
here is an array with an entry for each point.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from tightgap.kernels.dual_ray import measure_excess
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.matrix import largest_partial_norm
from tightgap.linear.summation import BATCHED, COMPENSATED, OPTIMISTIC, Summation
from tightgap.points import Residual


class DualPoint(NamedTuple):
    """A θ that meets the dual's equalities exactly. No float64 vector does, so it is only enclosed.

    Attributes:
        vector, distance: θ is within that distance of that vector.
        correlation, sizes, margin: row j of Xᵀθ is within `margin · sizes[j]` of that of `correlation`.
            The margin includes the distance. While `sizes` is the design's own array, `correlation` must be
            the computed product of Xᵀ and `vector`, so whoever sets an entry must copy the sizes.
        sums: how the sums behind these numbers were taken, and how further ones are to be.
        doubts: a further error for each row of a correlation that comes from a sketch.
        is_balanced: whether Xᵀθ is orthogonal to a structure's null space.
        shrinkage: for a `MarginLoss`, the share of its room by which each slope of the exact θ may
            differ from that of the vector.
    """

    vector: Array
    distance: Any
    correlation: Array
    sizes: Array
    margin: Any
    sums: Summation
    doubts: Array | None = None
    is_balanced: bool = False
    shrinkage: Any = 0.0

    @classmethod
    def at(
        cls,
        design: Design,
        vector: Array,
        distance: Any,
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
        reach = (
            sums.norm(vector) if sums is BATCHED else largest_partial_norm(vector, matrix.height)
        )
        error = sums.error(matrix.height) * reach
        if matrix.error:
            error += matrix.error * sums.norm(vector)
        return cls(vector, distance, centre, design.sizes, error + distance, sums, doubts)

    def highest(self) -> Array:
        """Return an upper bound on each correlation."""
        raised = (self.correlation.T + np.multiply.outer(self.sizes, self.margin)).T
        return raised if self.doubts is None else raised + self.doubts

    def knowing(self, columns: Array, correlations: Array) -> Self:
        """Return the dual point with some correlations that are known exactly."""
        correlation, sizes = self.correlation.copy(), self.sizes.copy()
        correlation[columns], sizes[columns] = correlations, 0.0
        return self._replace(correlation=correlation, sizes=sizes)


class DualRay(ABC):
    """The loss's part of the dual objective, along the multiples s·θ of a dual point."""

    @abstractmethod
    def best(self, limit: Any, linear: Any = 0.0, quadratic: Any = 0.0) -> Any:
        """Return the dual value at some 0 ≤ s ≤ limit.

        The penalty's part of the dual objective is -s · linear - ½s² · quadratic.
        """

    def elastic_net(
        self,
        norms: Array,
        sizes: Array,
        margin: Any,
        weights: Array,
        l1: Any,
        l2: Any,
        limit: float = 1.0,
        price: float = 0.0,
    ) -> Any:
        """Bound the problem with the penalty l1 Σ weights[g] ‖w_g‖ + ½ l2 ‖w‖².

        The dual norms of the blocks' correlations are at most `norms + margin · sizes`. Scaling θ until
        none passes its threshold is always feasible. With l2 > 0 so is any s ≤ 1, at a price of at most
        s² Σ (correlation - threshold)₊² / 2·l2. `limit` caps the scale, and other terms cost s² · `price`.
        """
        is_batch = norms.ndim == 2
        table = np.empty((4, len(norms) if is_batch else 1))
        table[0], table[1] = margin, l1
        measure_excess(norms if is_batch else norms[None], sizes, weights, table)
        ratio, squares = table[2:] if is_batch else table[2:, 0].tolist()
        bound = self.best(np.minimum(limit, 1 / ratio), quadratic=2 * price)
        if (l2[0] if is_batch else l2) == 0:
            return bound
        with np.errstate(all="ignore"):  # an infinite price gives no bound
            return np.fmax(bound, self.best(limit, quadratic=squares / l2 + 2 * price))

"""Dual points for columns that are penalised only lightly beside their size.

Rounding alone can throw such a column's correlation out of bounds. So we go to the θ at which it is
exactly what it should be, as is done for the free columns.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import memory_limit
from tightgap.linear.data import column_sums
from tightgap.linear.design import Design
from tightgap.linear.rounding import LEAST_SIZE
from tightgap.linear.span import TargetProducts
from tightgap.linear.summation import Summation
from tightgap.problems.dual import DualPoint
from tightgap.problems.losses import Loss
from tightgap.problems.point import Point

# We pin the columns beyond each lightness, if a basis for them takes at most so many
# multiplications. Fewer pins cost less where the columns are dependent.
_PINNINGS = ((1e9, 2e10), (1e6, 2e10), (1e3, 1e8))
_PINNING_ROUNDS = 4


class Pinning(ABC):
    """The part of a problem that pins light columns."""

    design: Design
    loss: Loss
    dtype: Any = np.float64

    @abstractmethod
    def _dual_value(self, dual: DualPoint, point: Point) -> float:
        """Return the dual value at a feasible multiple of `dual`, with the point's multipliers."""

    @abstractmethod
    def _leeway(self, size: float) -> Any:
        """Return the scale of each column's dual constraint, for a θ of this norm."""

    @abstractmethod
    def _subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        """Return what Xᵀθ would be if the point were optimal. Only the rows of `pins` matter."""

    def lightness(self, size: float) -> Array:
        """Return how many times its leeway each correlation could be, for a θ of this norm."""
        reach = self.design.sizes * size
        with np.errstate(divide="ignore"):
            return np.divide(reach, self._leeway(size), reach, where=reach > 0)

    def _pinned_bound(self, point: Point, sums: Summation) -> float:
        """Return the best dual value with pins, or zero if no column needs one."""
        size, n = float(np.linalg.norm(point.dual_residual.vector)), self.design.n
        if not size > 0 or self.dtype != np.float64:
            return 0.0
        # A power of ten, so that nearby points pin the same columns and share a basis.
        lightness, bound, last = self.lightness(10 ** np.ceil(np.log10(size))), 0.0, 0
        lightness[self.design.sizes == LEAST_SIZE] = 0.0  # no basis can hold such a column
        # An operator's columns are formed only where nothing else could close the gap.
        for least, budget in _PINNINGS if self.design.is_stored else _PINNINGS[:1]:
            count = int(np.count_nonzero(is_light := lightness > least))
            if count == last:
                continue
            dual, last = self.loss.near(point.dual_residual, sums), count
            pins = np.zeros(is_light.size, dtype=bool)
            for _ in range(_PINNING_ROUNDS):
                added = is_light & ~pins & self._is_binding(dual, point)
                k = int(np.count_nonzero(pins := pins | added)) + self.design.free.size
                is_affordable = n * k * min(n, k) <= budget and 32 * n * k <= memory_limit()
                if not (added.any() and is_affordable):
                    break
                dual = self._pinned(dual, point, pins.nonzero()[0])
                bound = max(bound, self._dual_value(dual, point))
        return bound

    def _is_binding(self, dual: DualPoint, point: Point) -> Any:
        """Say which columns' constraints may hold with equality."""
        return True

    def _pinned(
        self, dual: DualPoint, point: Point, pins: Array, pieces: Sequence[Array] = ()
    ) -> DualPoint:
        """Move θ until the pins have their subgradients, and the summed columns of `pieces` have zero."""
        design, first = self.design, self.design.fit_intercept + self.design.free.size
        span = design.span_with(column_sums([*pins[:, None], *pieces], design.p))
        wanted = self._subgradient(dual, point, pins) if point.pull is None else point.pull
        products, at = np.zeros((span.gains.size, *wanted.shape[1:])), first + np.arange(pins.size)
        products[at] = wanted[pins]
        products[span.dependent] = 0.0  # any other choice might be inconsistent
        moved = self.loss.moved(
            point.dual_residual.vector, span, dual.sums, TargetProducts(products)
        )
        return moved.knowing(pins, products[at])

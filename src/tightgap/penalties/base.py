"""What a penalty must provide, so that a problem can certify a point."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.linear.data import column_sums
from tightgap.linear.design import Design
from tightgap.linear.span import TargetProducts
from tightgap.linear.summation import PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.points import Point


class Penalty(ABC):
    """A convex function of the design's coefficients, which is zero at zero.

    `value` and `dual_value` make the certificate. `constraint_scale` and `subgradient` let it pin light
    columns (`problems/pinning.py`). The other methods have defaults. A penalty that is a sum over blocks
    subclasses `BlockPenalty`, which supplies all of this from a block's norm and prox.
    """

    l1: Any = 0.0
    l2: Any = 0.0
    positive = False
    n_multipliers: int | None = None  # that its dual point has beside θ

    @property
    @abstractmethod
    def strength(self) -> float:
        """The number that a path varies."""

    @abstractmethod
    def at(self, strength: float) -> Self:
        """Return the penalty with another strength."""

    def on(self, design: Design) -> Self:
        """Return the penalty for the same coefficients of another design."""
        return self

    def max_strength(self, correlation: Array) -> float:
        """Return a strength that holds w at zero, where the loss has this negative gradient."""
        raise ValueError("no strength holds this problem's coefficients at zero")

    @abstractmethod
    def value(self, w: Array, sums: Summation = PLAIN) -> Any:
        """Return the penalty at a feasible w."""

    def rounding_counts(self) -> tuple[int, int]:
        """Count the roundings in one block's norm, and the terms of the sums in `value`."""
        return 0, 0

    def cancellation(self, w: Array, value: float) -> float:
        """Bound any error of the computed `value` that is not relative to that value."""
        return 0.0

    def change(self, w: Array, share: float) -> float:
        """Bound the change in `value` when each entry of w moves by a small share of itself."""
        return 3 * share * self.value(w)

    def floor(self, loss: Loss, value: float) -> float:
        """Return the gap that counts as closed at any tolerance, at a point of this value."""
        return loss.floor(value)

    def least_gap(self, loss: Loss, w: Array) -> float:
        """Return a gap that the bound's allowances for rounding always leave, if w is a minimiser."""
        return 0.0

    @abstractmethod
    def dual_value(self, loss: Loss, dual: DualPoint, point: Point) -> Any:
        """Return the dual objective at a feasible multiple of `dual`, with the point's multipliers."""

    def lower_bound(self, loss: Loss, point: Point, sums: Summation) -> Any:
        """Return the dual objective at a feasible point made from what `point` offers."""
        return self.dual_value(loss, loss.near(point.dual_residual, sums), point)

    def further_bound(self, loss: Loss, point: Point, sums: Summation) -> float:
        """Return a bound from any costlier dual points, for a gap that will not close."""
        return 0.0

    @property
    def is_costly_to_tighten(self) -> bool:
        """Whether `further_bound` may take as long as many steps of a method."""
        return False

    def checked_multipliers(self, alpha: Any) -> Array:
        """Validate a user's multipliers, and make them feasible."""
        raise ValueError("dual holds multipliers, which only a TVProblem has")

    def find_multipliers(self, loss: Loss, point: Point, n_steps: int) -> Array | None:
        """Search for multipliers that suit a point which has none, if the penalty needs any."""
        return None

    @abstractmethod
    def constraint_scale(self, size: float) -> Any:
        """Return the scale of each column's dual constraint, for a θ of this norm."""

    @abstractmethod
    def subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        """Return what Xᵀθ would be if the point were optimal. Only the rows of `pins` matter."""

    def is_binding(self, dual: DualPoint, point: Point) -> Any:
        """Say which columns' dual constraints may hold with equality."""
        return True

    def pinned(
        self, loss: Loss, dual: DualPoint, point: Point, pins: Array, pieces: Sequence[Array] = ()
    ) -> DualPoint:
        """Move θ until the pins have their subgradients, and the summed columns of `pieces` have zero."""
        design = loss.design
        span = design.span_with(column_sums([*pins[:, None], *pieces], design.p))
        wanted = self.subgradient(dual, point, pins) if point.target is None else point.target
        at = design.fit_intercept + design.free.size + np.arange(pins.size)
        products = np.zeros((span.gains.size, *wanted.shape[1:]))
        products[at] = loss.attainable(wanted[pins])
        products[span.dependent] = 0.0  # any other choice might be inconsistent
        moved = loss.moved(point.dual_residual.vector, span, dual.sums, TargetProducts(products))
        return moved.knowing(pins, products[at])

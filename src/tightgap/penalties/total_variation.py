"""The penalty l1 ‖w‖₁ + ½ l2 ‖w‖² + tv Σ_G ‖A_G w‖, for a structure A such as total variation."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from tightgap import validate
from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.variation import lowest_denoising
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.summation import COMPENSATED, PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.losses.squared import Squared
from tightgap.penalties.base import Penalty
from tightgap.penalties.faint_edges import FaintCut, faint_cuts
from tightgap.penalties.levels import Levels
from tightgap.points import Point
from tightgap.structures.differences import Differences
from tightgap.structures.prox import StructuredProx

# Scaling θ loses too much if l1 is below this share of tv, and l2 below this share of the curvature.
_SMALL_L1, _SMALL_L2 = 0.05, 1e-6
_NEGLIGIBLE_L1 = 1e-6  # likewise: below, leaving l1 out may give the better bound
_ROOM = 16  # times its rounding: how far below zero a piece's sum is put, under `positive`


class TotalVariation(Penalty):
    """Its dual point has multipliers α for the rows of A, beside θ. Its null space depends on the design."""

    def __init__(
        self, design: Design, A: Differences, strengths: Sequence[float], positive: bool
    ) -> None:
        self.design, self.A, self.positive, self.n_multipliers = design, A, positive, A.n_rows
        self.l1, self.l2, self.tv = strengths

    def on(self, design: Design) -> Self:
        return type(self)(design, self.A, (self.l1, self.l2, self.tv), self.positive)

    @property
    def strength(self) -> float:
        """The first of l1, tv and l2 that is not zero. The others follow it in proportion."""
        return self.l1 or self.tv or self.l2

    def at(self, strength: float) -> Self:
        if (current := self.strength) == 0:
            raise ValueError("problem must have a non-zero l1, l2 or tv for strengths to scale")
        other = copy.copy(self)
        other.l1, other.l2, other.tv = (
            strength * (s / current) for s in (self.l1, self.l2, self.tv)
        )
        return other

    def max_strength(self, correlation: Array) -> float:
        """Return an l1 that holds all coefficients at zero, whatever tv is."""
        return float(self._reach(correlation).max(initial=0.0))

    def _reach(self, slack: Array) -> Array:
        return slack if self.positive else np.abs(slack)

    def prox(self, alpha: Array | None = None, A: Differences | None = None) -> StructuredProx:
        """Return the prox of all but the ℓ2 term, from these multipliers, or on a part of A."""
        return StructuredProx(A or self.A, self.l1, self.tv, alpha, self.positive)

    def thresholded(self, v: Array, step: float = 1.0) -> Array:
        """Return the prox of the ℓ1 term and the constraint alone."""
        return v - self._allowed(v, step * self.l1) if self.l1 or self.positive else v

    def _allowed(self, slack: Array, l1: Any) -> Array:
        """Return the part of a correlation that an ℓ1 term and the constraint can take."""
        return np.clip(slack, -np.inf if self.positive else -l1, l1)

    def value(self, w: Array, sums: Summation = PLAIN) -> float:
        total = self.tv * self.A.total(w, sums) if self.tv else 0.0
        total += self.l1 * sums.total(np.abs(w)) if self.l1 else 0.0
        return total + 0.5 * self.l2 * sums.inner(w, w) if self.l2 else total

    def rounding_counts(self) -> tuple[int, int]:
        return self.A.group_size // 2 + 2, max(self.A.n_groups, self.A.p)

    def change(self, w: Array, share: float) -> float:
        """Differences may be far smaller than the entries that move."""
        squares = self.A.norm_squared * self.A.n_groups * inner(w, w)
        return super().change(w, share) + 1.01 * share * self.tv * squares**0.5

    def floor(self, loss: Loss, value: float) -> float:
        """With TV alone a constant w costs nothing, so the floor leaves out the part of y that it fits."""
        if isinstance(loss, Squared) and self.l1 == self.l2 == 0 and not self.A.has_ground:
            return loss.floor(value, self._y_squared_without_level)
        return super().floor(loss, value)

    @cached_property
    def _y_squared_without_level(self) -> float:
        """The squared norm of the residual of the best constant w."""
        design = self.design
        if design.is_identity:
            return float(design.y.var()) * design.n
        image = design.matvec(np.ones(design.p))
        left = design.y - image * (inner(image, design.y) / (inner(image, image) or 1.0))
        return inner(left, left)

    def checked_multipliers(self, alpha: Any) -> Array:
        alpha = validate.finite("dual", alpha, (self.A.n_rows,))
        alpha[np.equal(*self.A.ends)] = 0.0
        return self.A.project(alpha)

    def _alpha(self, point: Point) -> Array:
        return np.zeros(self.A.n_rows) if point.alpha is None else point.alpha

    @property
    def relies_on_tv(self) -> bool:
        """Whether l1 and l2 are too small to take what the multipliers leave of a correlation."""
        return self.l1 < _SMALL_L1 * self.tv and self.l2 <= _SMALL_L2 * self.design.curvature

    @property
    def has_free_levels(self) -> bool:
        """Whether adding a constant to a piece of the structure costs next to nothing."""
        is_weak = self.relies_on_tv and self.l1 < _NEGLIGIBLE_L1 * self.tv
        return is_weak and len(self.levels.pieces) > 0

    @cached_property
    def levels(self) -> Levels:
        """The directions that the structure does not penalise."""
        return Levels(self.design, self.A)

    def _largest(self, alpha: Array) -> float:
        """Bound the norm of the largest group of multipliers."""
        largest, size = self.A.largest(alpha), self.A.group_size
        return rounding.highest_norm(largest, size) if size > 1 else largest

    def _is_denoising(self, loss: Loss) -> bool:
        return self.design.is_identity and loss.is_squared

    def lower_bound(self, loss: Loss, point: Point, sums: Summation) -> float:
        """With the identity for X, the best θ for given multipliers has a closed form."""
        if not self._is_denoising(loss) or (point.alpha is None and self.l1 + self.l2):
            return super().lower_bound(loss, point, sums)
        return 0.0 if point.alpha is None else self._denoising_bound(point.alpha, sums)

    def _denoising_bound(self, alpha: Array, sums: Summation) -> float:
        """Aᵀα sums to zero, so its product with the answer is taken about y's mean."""
        A, y, tv = self.A, self.design.y, self.tv / max(self._largest(alpha), 1.0)
        level = 0.0 if A.has_ground else float(y[:: 1 + y.size // 1000].mean())
        each = np.empty(A.p if sums is COMPENSATED else 0)
        penalties = tv, self.l1, self.l2, self.positive
        least, terms, mass, squares = lowest_denoising(y, A.adjoint(alpha), *penalties, level, each)
        least = sums.total(each) if each.size else least
        flow_error = self.tv * float(np.max(A.adjoint_errors))
        # The last term is for the distance from each computed entry to the exact minimiser's.
        error = sums.error(A.p) * terms + flow_error * (mass + A.p * flow_error)
        error += rounding.of_loss((2 * max(least, 0.0)) ** 0.5, self.design.target_error)
        return max(least - error - rounding.gamma(5) ** 2 * squares, 0.0)

    def dual_value(self, loss: Loss, dual: DualPoint, point: Point) -> float:
        return self._value_with(loss, dual, self._alpha(point))

    def _value_with(self, loss: Loss, dual: DualPoint, alpha: Array) -> float:
        """Make (θ, α) feasible and return the dual value there."""
        bound = 0.0
        if self.l1 or self.l2 or not self.tv:
            slack = dual.correlation - self.tv * self.A.adjoint(alpha)
            size = self._largest(alpha)
            bound = self._scaled_value(loss, dual, slack, self._errors(dual, size), size)
        if not self.relies_on_tv:
            return bound
        if self.l1 or self.l2 or self.positive or not self.levels.pieces:
            bound = max(bound, self._repaired_value(loss, dual, alpha, self.l1))
        if not self.has_free_levels:
            return bound
        if self.positive:
            lowered = self.levels.lowered(loss, dual, _ROOM * self._errors(dual))
            if lowered is None:
                return bound
            near = loss.near(loss.offered(lowered), dual.sums)
            bound = max(bound, self._repaired_value(loss, near, alpha, self.l1))
        if not dual.is_balanced:
            dual = self.levels.balanced(loss, dual)
        return max(bound, self._repaired_value(loss, dual, alpha, None))

    def _errors(self, dual: DualPoint, size: float = 1.0) -> Array:
        """Bound the rounding of Xᵀθ - tv Aᵀα, if the largest group of multipliers has this size."""
        return dual.margin * dual.sizes + self.tv * max(size, 1.0) * self.A.adjoint_errors

    def _scaled_value(
        self, loss: Loss, dual: DualPoint, slack: Array, errors: Array, size: float
    ) -> float:
        """Evaluate the dual, where `slack` ± `errors` is left to the ℓ1 and ℓ2 terms, and the
        largest group of multipliers has this `size`.
        """
        return loss.ray(dual).elastic_net(
            self._reach(slack), errors, 1.0, np.ones(slack.size), self.l1, self.l2, 1 / max(size, 1)
        )

    def _repaired_value(self, loss: Loss, dual: DualPoint, alpha: Array, l1: float | None) -> float:
        """Hand to α what a small l1 cannot take, rather than scale θ down by a large factor.

        A cannot take a piece's mean. That goes to l1 and l2; `l1` is None if it is exactly zero.
        """
        A = self.A
        slack = dual.correlation - self.tv * A.adjoint(alpha)
        if l1 is not None and self.positive:
            kept = self.levels.under(slack, l1 - _ROOM / 4 * A.null_part(self._errors(dual)))
        else:
            kept = self._allowed(slack, l1) if l1 else np.zeros(A.p)
        mean = 0.0 if l1 is None else A.null_part(slack - kept)
        alpha = alpha + A.lift(slack - kept - mean) / self.tv
        left = dual.correlation - self.tv * A.adjoint(alpha) - kept - mean
        size = self._largest(alpha)
        # What is left of the constraint, and of its rounding, must still flow along the forest.
        unplaced = np.abs(left) + self.tv * max(size, 1.0) * A.adjoint_errors
        errors = dual.margin * dual.sizes + unplaced
        matrix, product_margin = self.design.matrix, dual.margin - dual.distance
        flow = float(unplaced.sum()) + matrix.sum_error(dual.sizes, product_margin, dual.distance)
        size += flow * np.abs(A.forest.factors).max(initial=0.0) / self.tv
        if l1 is None:
            return loss.ray(dual).best(1 / max(size, 1))
        return self._scaled_value(loss, dual, kept + mean, A.null_part(errors), size)

    @cached_property
    def _faint_cuts(self) -> list[FaintCut]:
        return faint_cuts(self.A, self.levels) if self.A.is_weighted_graph else []

    def further_bound(self, loss: Loss, point: Point, sums: Summation) -> float:
        """Try dual points that keep the multipliers of faint edges as they are."""
        bound, alpha = 0.0, point.alpha
        if self.relies_on_tv and alpha is not None:
            for cut in self._faint_cuts:
                dual = cut.balanced(loss, point.dual_residual.vector, alpha, self.tv, sums)
                strong = copy.copy(self)
                strong.A, strong.levels = cut.strong, cut.levels
                bound = max(bound, strong._repaired_value(loss, dual, alpha[~cut.is_faint], None))
        return bound

    def constraint_scale(self, size: float) -> float:
        return self.l1 + self.tv + self.l2**0.5 * size

    def is_binding(self, dual: DualPoint, point: Point) -> Any:
        """Under `positive`, a correlation may lie far below its threshold."""
        if not self.positive:
            return True
        return (point.w > 0) | (
            dual.highest() - self.tv * self.A.adjoint(self._alpha(point)) > self.l1
        )

    def subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        w, flows = point.w, self.tv * self.A.adjoint(self._alpha(point))
        slack = self._allowed(dual.correlation - flows, self.l1)
        return flows + self.l2 * w + np.where(w == 0, slack, self.l1 * np.sign(w))

    def pinned(
        self, loss: Loss, dual: DualPoint, point: Point, pins: Array, pieces: Sequence[Array] = ()
    ) -> DualPoint:
        """With TV alone, the sum over a piece fixes its anchor's correlation."""
        levels = self.levels if self.has_free_levels and self.l1 == self.l2 == 0 else None
        if levels is None or self.positive or not levels.fit_a_basis():
            return super().pinned(loss, dual, point, pins)
        pins = np.setdiff1d(pins, levels.anchors)
        return levels.anchored(super().pinned(loss, dual, point, pins, levels.pieces))

    def find_multipliers(self, loss: Loss, point: Point, n_steps: int) -> Array:
        """Find α for a point that has none, with bounded work.

        A minimiser is a fixed point of the prox-gradient map at any step, and the multipliers of
        that prox are optimal. A short step pins them at once where w varies.
        """
        A, w, theta = self.A, point.w, point.dual_residual
        prox, dual = self.prox(), loss.near(theta, PLAIN)

        def bound_with(alpha: Array) -> float:
            if self._is_denoising(loss):
                return self._denoising_bound(alpha, PLAIN)
            return self._value_with(loss, dual, alpha)

        best = bound_with(prox.alpha), prox.alpha.copy()
        if self.tv == 0 or A.n_rows == 0:
            return best[1]
        value, size = loss.value(point.residual) + self.value(w), float(np.abs(w).max())
        natural = (self.l1 + self.tv) / size if size else 0.0
        for stiffness in (10 * natural, 0.0) if self.l2 > 0 else (10 * natural, natural):
            v, count, last = theta.correlation + stiffness * w, 16, -np.inf
            prox.restart()
            while count <= n_steps // 4:
                prox.steps(v, count) if A.pieces is None else prox.exact(v)
                bound = bound_with(prox.alpha)
                if bound > best[0]:
                    best = bound, prox.alpha.copy()
                if A.pieces is not None or abs(bound - last) <= 0.02 * (value - bound):
                    break
                count, last = 2 * count, bound
        return best[1]

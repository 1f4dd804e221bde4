"""The lower bounds of a structured penalty. docs/certificates.md derives them.

A dual point has multipliers α for the rows of A, beside θ. What α leaves of Xᵀθ is the slack, which the ℓ1
and ℓ2 terms must take. Where they are too small for that, the dual point is repaired: α takes the slack too.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.caching import cached_property
from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.summation import COMPENSATED, PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.penalties.denoising import denoising_bound
from tightgap.penalties.faint_edges import FaintCut, faint_cuts
from tightgap.penalties.levels import Levels
from tightgap.penalties.structured import StructuredPenalty
from tightgap.points import Point
from tightgap.structures.null_space import ProductErrors

# Scaling θ loses too much if l1 is below this share of the structure's subgradient, and l2 below this
# share of the curvature.
_SMALL_L1, _SMALL_L2 = 0.05, 1e-6
_NEGLIGIBLE_L1 = 1e-6  # likewise: below, leaving l1 out may give the better bound
_MANY_COLUMNS = 1000  # with more columns, a thorough repair is too slow to try at every point
# Under `positive`, the slack is kept so many times its rounding below l1. Moving θ rounds again.
_ROOM, _ROOM_AFTER_A_MOVE = 4, 16


class TotalVariation(StructuredPenalty):
    """A structured penalty with its certificate, on one design."""

    def checked_multipliers(self, alpha: Any) -> Array:
        alpha = self.A.zero_idle_rows(validate.finite("dual", alpha, (self.A.n_rows,)))
        return self.terms.feasible(self.A, alpha)

    def _alpha(self, point: Point) -> Array:
        return np.zeros(self.A.n_rows) if point.alpha is None else point.alpha

    @property
    def _subgradient_size(self) -> float:
        """About the size of an entry of the structured terms' subgradient."""
        size = self.tv * self.A.norm_squared**0.5 / 2
        if self.smoothness:
            share = self.smoothness * self.A.norm_squared / (self.design.curvature or 1.0)
            size += min(share, 1.0) * float(np.abs(self.design.correlation).max(initial=0.0))
        return size

    @property
    def relies_on_tv(self) -> bool:
        """Whether l1 and l2 are too small to take what the multipliers leave of a correlation."""
        is_ridge_small = self.l2 <= _SMALL_L2 * self.design.curvature
        return is_ridge_small and self.l1 < _SMALL_L1 * self._subgradient_size

    @property
    def has_free_levels(self) -> bool:
        """Whether moving w along the structure's null space costs next to nothing."""
        is_weak = self.relies_on_tv and self.l1 < _NEGLIGIBLE_L1 * self._subgradient_size
        return is_weak and self.levels.count > 0

    @cached_property
    def levels(self) -> Levels:
        """The directions that the structure does not penalise."""
        return Levels(self.design, self.A)

    def _largest(self, alpha: Array) -> float:
        """Bound the norm of the largest group of multipliers."""
        largest, size = self.A.largest(alpha), self.A.group_size
        return rounding.highest_norm(largest, size) if size > 1 else largest

    def _scalings(
        self, alpha: Array, largest: float, excess: float = 0.0
    ) -> Iterator[tuple[float, float]]:
        """Yield the ways to make α feasible: the largest factor on α, and the price at a factor of 1.

        α's largest group has the norm `largest`, and any group may be longer by `excess`.
        """
        if self.tv or not self.smoothness:
            yield 1 / max(largest + excess, 1.0), 0.0
        if self.smoothness and excess < np.inf:
            norms = rounding.highest_norm(self.A.norms(alpha), self.A.group_size + 4) + excess
            yield 1.0, self.terms.conjugate(norms) * (1 + rounding.of_sum(norms.size))

    def is_denoising(self, loss: Loss) -> bool:
        """Say whether the objective is a strictly convex function of each w_j, plus the structured terms."""
        weights = self.design.identity_weights
        return loss.is_squared and weights is not None and weights.min() + self.l2 > 0

    def lower_bound(self, loss: Loss, point: Point, sums: Summation) -> float:
        if not self.is_denoising(loss) or (point.alpha is None and self.l1 + self.l2):
            return super().lower_bound(loss, point, sums)
        bound = 0.0 if point.alpha is None else self._denoising_bound(point.alpha, sums)
        if self.design.has_uneven_weights and point.theta is not None:
            # The closed form charges a row of little weight dearly for what α leaves of its correlation.
            bound = max(bound, super().lower_bound(loss, point, sums))
        return bound

    def _denoising_bound(self, alpha: Array, sums: Summation) -> float:
        largest, given = self._largest(alpha), (self.design, self.A, self.terms, self.l2, alpha)
        return max(
            max(denoising_bound(*given, factor * self.scale, largest, sums) - price, 0.0)
            for factor, price in self._scalings(alpha, largest)
        )

    def dual_value(self, loss: Loss, dual: DualPoint, point: Point) -> float:
        return self._value_with(loss, dual, self._alpha(point))

    def _value_with(
        self, loss: Loss, dual: DualPoint, alpha: Array, is_thorough: bool = False
    ) -> float:
        """Make (θ, α) feasible in each way that may pay, and return the best dual value.

        The first way only scales the dual point. The second lifts what l1 cannot take of the slack. The third
        is for TV alone: θ is moved until no slack is left in the null space, and all the slack is lifted.
        """
        bound = 0.0
        if self.l1 or self.l2 or not self.scale:
            largest = self._largest(alpha)
            left = self.slack(dual.correlation, alpha), self._errors(dual, largest)
            bound = self._scaled_value(loss, dual, *left, self._scalings(alpha, largest))
        if not self.relies_on_tv:
            return bound
        if self.positive:
            kept, has_room = self._under(dual, alpha, self.l1, _ROOM)
            bound = max(bound, self._repaired_value(loss, dual, alpha, kept, is_thorough))
            if has_room or not self.has_free_levels:  # then moving θ would gain nothing
                return bound
            bound = max(bound, self._lowered_value(loss, dual, alpha, is_thorough))
        elif self.l1 or self.l2 or not self.levels.count:
            kept = self.allowed(self.slack(dual.correlation, alpha), self.l1)
            bound = max(bound, self._repaired_value(loss, dual, alpha, kept, is_thorough))
        if not self.has_free_levels:
            return bound
        if not dual.is_balanced:
            dual = self.levels.balanced(loss, dual)
        return max(bound, self._balanced_value(loss, dual, alpha, is_thorough))

    def _under(self, dual: DualPoint, alpha: Array, l1: float, room: float) -> tuple[Array, bool]:
        """As `Levels.under`, for the slack and a ceiling that is `room` times the rounding below l1."""
        ceiling = l1 - room * self.A.null_space.project_errors(self._errors(dual))
        return self.levels.under(self.slack(dual.correlation, alpha), ceiling)

    def _lowered_value(self, loss: Loss, dual: DualPoint, alpha: Array, is_thorough: bool) -> float:
        """Move θ until α can leave correlations just below zero, which is all that w ≥ 0 asks."""
        if not self.levels.fit_a_basis():
            return 0.0
        kept = self._under(dual, alpha, 0.0, _ROOM_AFTER_A_MOVE)[0]
        theta = self.levels.moved(loss, dual.vector, dual.sums, kept).vector
        near = loss.near(loss.offered(theta), dual.sums)
        return self._repaired_value(loss, near, alpha, kept, is_thorough)

    def _errors(self, dual: DualPoint, largest: float = 1.0) -> Array:
        """Bound the rounding of the slack, if the largest group of multipliers has this norm."""
        return dual.margin * dual.sizes + self._flow_errors(largest)

    def _flow_errors(self, largest: float) -> Any:
        return self.scale * (max(largest, 1.0) if self.tv else largest) * self.A.adjoint_errors

    def _scaled_value(
        self, loss: Loss, dual: DualPoint, slack: Array, errors: Array, scalings: Iterator[Any]
    ) -> float:
        """Evaluate the dual, where `slack` ± `errors` is left to the ℓ1 and ℓ2 terms."""
        reach, ray = self._reach(slack), loss.ray(dual)
        if self.is_complex:
            errors = self._magnitudes(errors) + rounding.gamma(4) * reach
        terms = reach, errors, 1.0, np.ones(reach.size), self.l1, self.l2
        return max((ray.elastic_net(*terms, *each) for each in scalings), default=0.0)

    def _lifted(
        self, dual: DualPoint, alpha: Array, left: Any, is_thorough: bool
    ) -> tuple[Array, float, Array]:
        """Lift all of the slack but what is to be `left`.

        Return the new α, its largest group's norm, and a bound on what each entry of the lift has missed.
        """
        lift = self.A.null_space.lift(self.slack(dual.correlation, alpha) - left, is_thorough)
        largest = self._largest(alpha := alpha + lift / self.scale)
        missed = np.abs(self.slack(dual.correlation, alpha) - left) + self._flow_errors(largest)
        return alpha, largest, missed

    def _missed_lift(self, dual: DualPoint, missed: Array) -> float:
        """Bound the multipliers that make up for what a lift has `missed`, and for the errors of Xᵀθ.

        With compensated sums, most of those errors come from θ's `distance`. Unless the structure is a graph,
        or some correlations are pinned, `gain_through_X` then bounds the lift of that part more sharply.
        """
        null_space, distance = self.A.null_space, dual.distance
        errors = ProductErrors(self.design.matrix, dual.sizes, dual.margin - distance, distance)
        bound = null_space.lift_bound(missed, errors)
        is_product = dual.sizes is self.design.sizes  # pinning changes a copy of the sizes
        may_gain = dual.sums is COMPENSATED and distance and bound < np.inf
        is_graph = null_space.labels is not None
        if is_graph or not (may_gain and is_product):
            return bound
        rest = null_space.lift_bound(missed, errors._replace(distance=0.0))
        return min(bound, rest + distance * self.levels.gain_through_X)

    def _repaired_value(
        self, loss: Loss, dual: DualPoint, alpha: Array, kept: Array, is_thorough: bool
    ) -> float:
        """Hand to α all of the slack but what is `kept`, rather than scale θ down by a large factor.

        A cannot take the part in its null space, so that part too is left to the ℓ1 and ℓ2 terms.
        """
        null_space = self.A.null_space
        left = kept + null_space.project(self.slack(dual.correlation, alpha) - kept)
        alpha, largest, missed = self._lifted(dual, alpha, left, is_thorough)
        excess = self._missed_lift(dual, missed) / self.scale
        errors = null_space.project_errors(missed + dual.margin * dual.sizes)
        return self._scaled_value(loss, dual, left, errors, self._scalings(alpha, largest, excess))

    def _balanced_value(
        self, loss: Loss, dual: DualPoint, alpha: Array, is_thorough: bool = False
    ) -> float:
        """Hand to α all of the slack, for a θ whose exact slack has no part in the null space."""
        null_space, noise = self.A.null_space, self.levels.lifted_noise(loss, dual)
        if noise is None:
            alpha, largest, missed = self._lifted(dual, alpha, 0.0, is_thorough)
            excess = self._missed_lift(dual, missed)
        else:  # the computed slack's part in the null space is only noise
            left = null_space.project(self.slack(dual.correlation, alpha))
            alpha, largest, missed = self._lifted(dual, alpha, left, is_thorough)
            excess = null_space.lift_bound(missed) + noise
        ray, scalings = loss.ray(dual), self._scalings(alpha, largest, excess / self.scale)
        return max((ray.best(limit, 0.0, 2 * price) for limit, price in scalings), default=0.0)

    def rounding_excess(self) -> float:
        """Return the share of the bound that the repair of a dual point loses to rounding alone."""
        errors = np.broadcast_to(self.A.adjoint_errors, self.A.p)
        return self.A.null_space.lift_bound(errors) if self.relies_on_tv else 0.0

    def least_gap(self, loss: Loss, w: Array) -> float:
        """With TV alone, the multipliers must leave room for the `rounding_excess` in their balls.

        The bound is then at most the minimum for a tv that is smaller by that share. No such limit is
        claimed for denoising or for a graph, which also have other bounds.
        """
        is_alone = not (self.l1 or self.l2 or self.smoothness)
        if not is_alone or self.is_denoising(loss) or self.A.null_space.labels is not None:
            return 0.0
        return self.value(w) * (1 - 1 / (1 + self.rounding_excess()))

    @cached_property
    def _faint_cuts(self) -> list[FaintCut]:
        return faint_cuts(self.A, self.levels)

    @property
    def is_costly_to_tighten(self) -> bool:
        return self.A.p > _MANY_COLUMNS and self.relies_on_tv and self.A.null_space.can_be_thorough

    def further_bound(self, loss: Loss, point: Point, sums: Summation) -> float:
        """Try a more thorough repair, and dual points that keep the multipliers of faint edges."""
        bound, alpha = 0.0, point.alpha
        if not self.relies_on_tv or alpha is None:
            return bound
        if self.A.null_space.can_be_thorough and not self.is_denoising(loss):
            bound = self._value_with(loss, loss.near(point.dual_residual, sums), alpha, True)
        for cut in self._faint_cuts if self.tv else ():
            dual = cut.balanced(loss, point.dual_residual.vector, alpha, self.tv, sums)
            strong = copy.copy(self)
            strong.A, strong.levels = cut.strong, cut.levels
            bound = max(bound, strong._balanced_value(loss, dual, alpha[~cut.is_faint]))
        return bound

    def constraint_scale(self, size: float) -> float:
        return self.l1 + self.tv + (self.l2 + self.smoothness) ** 0.5 * size

    def is_binding(self, dual: DualPoint, point: Point) -> Any:
        """Under `positive`, a correlation may lie far below its threshold."""
        if not self.positive:
            return True
        flows = self.scale * self.A.adjoint(self._alpha(point))
        return (point.w > 0) | (dual.highest() - flows > self.l1)

    def subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        w, flows = point.w, self.scale * self.A.adjoint(self._alpha(point))
        slack = self.allowed(dual.correlation - flows, self.l1)
        return flows + self.l2 * w + np.where(self.moduli(w) > 0, self.l1 * self.signs(w), slack)

    def pinned(
        self, loss: Loss, dual: DualPoint, point: Point, pins: Array, pieces: Sequence[Array] = ()
    ) -> DualPoint:
        """With TV alone on a graph, the sum over a piece fixes its anchor's correlation."""
        levels = self.levels if self.has_free_levels and self.l1 == self.l2 == 0 else None
        if levels is None or self.positive or not (levels.anchors.size and levels.fit_a_basis()):
            return super().pinned(loss, dual, point, pins)
        pins = np.setdiff1d(pins, levels.anchors)
        return levels.anchored(super().pinned(loss, dual, point, pins, levels.pieces))

    def find_multipliers(self, loss: Loss, point: Point, n_steps: int) -> Array:
        """Find α for a point that has none, with bounded work.

        A minimiser is a fixed point of the prox-gradient map at any step, and the multipliers of
        that prox are optimal. A short step pins them at once where w varies.
        """
        A, w, theta = self.A, point.w, point.dual_residual
        if self.tv == 0 or A.n_rows == 0:
            return A.apply(w)  # smoothness alone is differentiable
        prox, dual, is_exact = self.prox(), loss.near(theta, PLAIN), self.terms.has_exact_prox(A)

        def bound_with(alpha: Array) -> float:
            if self.is_denoising(loss):
                return self._denoising_bound(alpha, PLAIN)
            return self._value_with(loss, dual, alpha)

        best = bound_with(prox.alpha), prox.alpha.copy()
        if self.relies_on_tv and not is_exact:  # where A's rows are independent, α is unique
            left = theta.correlation - self.l2 * w - self.l1 * self.signs(w)
            alpha = A.null_space.lift(left - A.null_space.project(left)) / self.scale
            best = max(best, (bound_with(alpha), alpha), key=lambda each: each[0])
        value, size = loss.value(point.residual) + self.value(w), float(np.abs(w).max())
        natural = (self.l1 + self.tv) / size if size else 0.0
        for stiffness in (10 * natural, 0.0) if self.l2 > 0 else (10 * natural, natural):
            v, count, last = theta.correlation + stiffness * w, 16, -np.inf
            # Without smoothness the multipliers are the same at any curvature.
            curvature = stiffness + self.l2 or 1.0
            prox.restart()
            while count <= n_steps // 4:
                prox.exact(v) if is_exact else prox.steps(v, count, curvature)
                bound = bound_with(prox.alpha)
                if bound > best[0]:
                    best = bound, prox.alpha.copy()
                if is_exact or abs(bound - last) <= 0.02 * (value - bound):
                    break
                count, last = 2 * count, bound
        return best[1]

"""Least squares with ℓ1, ℓ2 and a structured penalty such as total variation."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.variation import lowest_denoising
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_data
from tightgap.problems.base import Problem
from tightgap.problems.dual import DualLine, DualPoint
from tightgap.problems.levels import Levels
from tightgap.problems.point import Dual, Point
from tightgap.structures.definitions import Structure, chains
from tightgap.structures.prox import StructuredProx

# `certify` looks for multipliers with at most this many dual steps.
_SEARCH_STEPS = 4096
# Scaling θ loses too much if l1 is below this share of tv, and l2 below this share of the curvature.
_SMALL_L1, _SMALL_L2 = 0.05, 1e-6
_NEGLIGIBLE_L1 = 1e-6  # likewise: below, leaving l1 out may give the better bound


class TVProblem(Problem):
    """Minimise ½‖y - Xw - b‖² + l1 ‖w‖₁ + ½ l2 ‖w‖² + tv Σ_G ‖A_G w‖.

    Args:
        X: n × p array, sparse matrix or DataFrame, or None for the identity. It is not copied, so
            leave it unchanged.
        y: n targets.
        l1, l2, tv: the penalties' strengths. Any may be zero. There is no factor 1/n.
        structure: from `tightgap.structure`, over the penalised columns in their order. None is a
            chain.
        unpenalized: the indices of columns that no penalty touches.
        fit_intercept: fit an unpenalised b.
        sample_weight: one factor per squared residual.
    """

    kind = "tv"

    def __init__(
        self,
        X: Any,
        y: Any,
        l1: float,
        l2: float,
        tv: float,
        *,
        structure: Structure | None = None,
        unpenalized: Any = (),
        fit_intercept: bool = False,
        sample_weight: Any = None,
    ) -> None:
        self.l1, self.l2 = validate.number("l1", l1), validate.number("l2", l2)
        self.tv = validate.number("tv", tv)
        self.fit_intercept = validate.flag("fit_intercept", fit_intercept)
        if structure is not None and not isinstance(structure, Structure):
            raise ValueError(f"structure must come from tightgap.structure, got {structure!r}")
        self.structure = structure
        self._data = as_data(X, y, sample_weight, self.fit_intercept)
        p = self._data.X.shape[1]
        free = validate.indices("unpenalized", unpenalized, p)
        kept = np.setdiff1d(np.arange(p), free) if free.size else None
        p = p if kept is None else kept.size
        self.A = chains(p) if structure is None else structure.bind(p)
        if self.tv == 0:
            self.A = chains(p, np.zeros(max(p - 1, 0), dtype=bool))
        if self.l1 == self.l2 == self.tv == 0:
            self._free_all()
        else:
            self.design = Design(self._data, kept)

    def _free_all(self) -> None:
        self.A, kept = chains(0), np.empty(0, dtype=np.int64)
        self.design = Design(self._data, kept)

    @property
    def strength(self) -> float:
        """What `with_strength` replaces. The other strengths follow in proportion."""
        return self.l1 or self.tv or self.l2

    def max_strength(self) -> float:
        """Return an l1 at which all penalised coefficients are zero, whatever tv is."""
        return float(np.abs(self.design.correlation).max(initial=0.0))

    def _set_strength(self, strength: float) -> None:
        current = self.strength
        if current == 0:
            raise ValueError("problem must have a non-zero l1, l2 or tv for strengths to scale")
        self.l1, self.l2, self.tv = (strength * (s / current) for s in (self.l1, self.l2, self.tv))
        if strength == 0:
            self._free_all()

    def penalty(self, w: Array) -> float:
        total = self.tv * self.A.total(w) if self.tv else 0.0
        total += self.l1 * float(np.abs(w).sum()) if self.l1 else 0.0
        return total + 0.5 * self.l2 * inner(w, w) if self.l2 else total

    def _multipliers(self, alpha: Any) -> Array:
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

    def lower_bound(self, point: Point) -> float:
        """With the identity for X, the best θ for given multipliers has a closed form."""
        if not self.design.is_identity or (point.alpha is None and self.l1 + self.l2):
            return super().lower_bound(point)
        if point.alpha is None:
            return 0.0
        A, tv = self.A, self.tv / max(self.A.largest(point.alpha), 1.0)
        least, terms, mass = lowest_denoising(
            self.design.y, A.adjoint(point.alpha), tv, self.l1, self.l2
        )
        pulls = tv * rounding.of_differences(A.norm_squared)
        return max(least - 2 * rounding.unit(A.p) * terms - pulls * mass, 0.0)

    def _dual_value(self, dual: DualPoint, point: Point) -> float:
        return self._value_with(dual, self._alpha(point))

    def _value_with(self, dual: DualPoint, alpha: Array) -> float:
        """Make (θ, α) feasible and return the dual value there."""
        bound = 0.0
        if self.l1 or self.l2 or not self.tv:
            slack = dual.correlation - self.tv * self.A.adjoint(alpha)
            bound = self._scaled_value(dual, slack, self._errors(dual), self.A.largest(alpha))
        if not self.relies_on_tv:
            return bound
        if self.l1 or self.l2 or not self.levels.pieces:
            bound = max(bound, self._repaired_value(dual, alpha, self.l1))
        if self.has_free_levels:
            bound = max(bound, self._repaired_value(self.levels.balanced(dual), alpha, None))
        return bound

    def _errors(self, dual: DualPoint) -> Array:
        """Bound the rounding of Xᵀθ - tv Aᵀα."""
        return dual.margin * dual.sizes + self.tv * rounding.of_differences(self.A.norm_squared)

    def _scaled_value(self, dual: DualPoint, slack: Array, errors: Array, size: float) -> float:
        """Evaluate the dual, where `slack` ± `errors` is left to the ℓ1 and ℓ2 terms, and the
        largest group of multipliers has this `size`.
        """
        line, thresholds = DualLine.through(self.design, dual), np.full(slack.size, self.l1)
        return line.elastic_net(np.abs(slack), errors, 1.0, thresholds, self.l2, 1 / max(size, 1))

    def _repaired_value(self, dual: DualPoint, alpha: Array, l1: float | None) -> float:
        """Hand to α what a small l1 cannot take, rather than scale θ down by a large factor.

        A cannot take a piece's mean. That goes to l1 and l2; `l1` is None if it is exactly zero.
        """
        A, errors = self.A, self._errors(dual)
        slack = dual.correlation - self.tv * A.adjoint(alpha)
        kept = np.clip(slack, -l1, l1) if l1 else np.zeros(A.p)
        mean = 0.0 if l1 is None else A.null_part(slack - kept)
        alpha = alpha + A.lift(slack - kept - mean) / self.tv
        size = self.A.largest(alpha) + rounding.of_flows(errors) / (
            self.tv * self.A.scales.min(initial=np.inf)
        )
        if l1 is None:
            return DualLine.through(self.design, dual).best(1 / max(size, 1))
        return self._scaled_value(dual, kept + mean, A.null_part(errors), size)

    def _leeway(self, size: float) -> float:
        return self.l1 + self.tv + self.l2**0.5 * size

    def _subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        w, flows = point.w, self.tv * self.A.adjoint(self._alpha(point))
        slack = np.clip(dual.correlation - flows, -self.l1, self.l1)
        return flows + self.l2 * w + np.where(w == 0, slack, self.l1 * np.sign(w))

    def _pinned(
        self, dual: DualPoint, point: Point, pins: Array, sums: Sequence[Array] = ()
    ) -> DualPoint:
        """With TV alone, the sum over a piece fixes its anchor's correlation."""
        levels = self.levels if self.has_free_levels and self.l1 == self.l2 == 0 else None
        if levels is None or not levels.fit_a_basis():
            return super()._pinned(dual, point, pins)
        pins = np.setdiff1d(pins, levels.anchors)
        return levels.anchored(super()._pinned(dual, point, pins, levels.pieces))

    def warm_start(self, coef: Any, dual: Dual | None, decomposition: Any) -> Point:
        shapes = (self.design.n,), (self.A.n_rows,)
        if dual is not None and tuple(getattr(part, "shape", None) for part in dual[:2]) == shapes:
            return self.admit("start", coef, Dual(dual.theta, dual.alpha))
        point = self.admit("start", coef)
        point.alpha = self.search_multipliers(point, 256)[1] if point.w.any() else None
        return point

    def _best_bound(self, point: Point) -> float:
        if point.alpha is not None:
            return super()._best_bound(point)
        bound, point.alpha = self.search_multipliers(point)
        return max(bound, super()._best_bound(point))

    def search_multipliers(self, point: Point, n_steps: int = _SEARCH_STEPS) -> tuple[float, Array]:
        """Find α for a point that has none, with bounded work; return the bound and α.

        A minimiser is a fixed point of the prox-gradient map at any step, and the multipliers of
        that prox are optimal. A short step pins them at once where w varies.
        """
        A, w, theta = self.A, point.w, point.dual_residual
        prox = StructuredProx(A, self.l1, self.tv)
        dual = DualPoint.near(theta)
        best = self._value_with(dual, prox.alpha), prox.alpha.copy()
        if self.tv == 0 or A.n_rows == 0:
            return best
        value, size = self.value(point), float(np.abs(w).max())
        natural = (self.l1 + self.tv) / size if size else 0.0
        for stiffness in (10 * natural, 0.0) if self.l2 > 0 else (10 * natural, natural):
            v, count, last = theta.correlation + stiffness * w, 16, -np.inf
            prox.restart()
            while count <= n_steps // 4:
                prox.steps(v, count) if A.pieces is None else prox.exact(v)
                bound = self._value_with(dual, prox.alpha)
                if bound > best[0]:
                    best = bound, prox.alpha.copy()
                if A.pieces is not None or abs(bound - last) <= 0.02 * (value - bound):
                    break
                count, last = 2 * count, bound
        return best

"""Least squares with ℓ1, ℓ2 and a structured penalty such as total variation."""

from functools import cached_property
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.limits import require_memory
from tightgap.linear.design import Design
from tightgap.linear.inputs import as_matrix, as_target
from tightgap.linear.span import Span
from tightgap.problems.base import DualLine, Problem
from tightgap.problems.point import Dual, Point
from tightgap.structures.definitions import Structure, chains
from tightgap.structures.prox import StructuredProx

# `certify` looks for multipliers with at most this many dual steps.
_SEARCH_STEPS = 4096


class TVProblem(Problem):
    """Minimise ½‖y - Xw - b‖² + l1 ‖w‖₁ + ½ l2 ‖w‖² + tv Σ_G ‖A_G w‖.

    Args:
        X: n × p array, sparse matrix or DataFrame. It is not copied, so leave it unchanged.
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
        matrix, self._scale = as_matrix(X, sample_weight)
        self._y, p = as_target(y, matrix.shape[0]), matrix.shape[1]
        free = validate.indices("unpenalized", unpenalized, p)
        kept = np.setdiff1d(np.arange(p), free) if free.size else None
        p = p if kept is None else kept.size
        self.A = chains(p) if structure is None else structure.bind(p)
        if self.tv == 0:
            self.A = chains(p, np.zeros(max(p - 1, 0), dtype=bool))
        self._matrix = matrix
        if self.l1 == self.l2 == self.tv == 0:
            self._free_all()
        else:
            self.design = Design(matrix, self._y, self._scale, self.fit_intercept, kept)

    def _free_all(self) -> None:
        self.A, kept = chains(0), np.empty(0, dtype=np.int64)
        self.design = Design(self._matrix, self._y, self._scale, self.fit_intercept, kept)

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
        structured = self.tv * self.A.total(w) if self.tv else 0.0
        return self.l1 * float(np.abs(w).sum()) + 0.5 * self.l2 * inner(w, w) + structured

    def _multipliers(self, alpha: Any) -> Array:
        alpha = validate.finite("dual", alpha, (self.A.n_rows,))
        alpha[np.equal(*self.A.ends)] = 0.0
        return self.A.project(alpha)

    def lower_bound(self, point: Point) -> float:
        alpha = np.zeros(self.A.n_rows) if point.alpha is None else point.alpha
        theta = point.dual_residual
        return self.dual_value(theta.vector, theta.correlation, alpha)

    def dual_value(self, theta: Array, correlation: Array, alpha: Array) -> float:
        """Make (θ, α) feasible and return the dual value there."""
        bound = self._scaled_value(theta, correlation - self.tv * self.A.adjoint(alpha), alpha)
        if self.l1 < 0.05 * self.tv and self.l2 <= 1e-6 * self.design.curvature:
            bound = max(bound, self._repaired_value(theta, correlation, alpha))
        return bound

    def _scaled_value(self, theta: Array, slack: Array, alpha: Array) -> float:
        """Evaluate the dual where `slack` = Xᵀθ - tv Aᵀα is left to the ℓ1 and ℓ2 terms."""
        size = float(self.A.norms(alpha).max(initial=1.0))
        limit = 1.0 if size <= 1 + 1e-15 else 1 / size
        thresholds = np.full(slack.size, self.l1)
        line = DualLine.through(self.design, theta)
        return line.elastic_net(np.abs(slack), thresholds, self.l2, limit)

    def _repaired_value(self, theta: Array, correlation: Array, alpha: Array) -> float:
        """Hand to α what a small l1 cannot take, rather than scale θ down by a large factor.

        A cannot take a piece's mean. That goes to l1, or, if there is none, is projected off θ.
        """
        A, without_l1 = self.A, self.l1 < 1e-9 * self.tv
        if without_l1 and (span := self._null_images) is not None:
            theta = self.design.project(span.remove(span.remove(theta)))
            correlation = self.design.rmatvec(theta)
        slack = correlation - self.tv * A.adjoint(alpha)
        kept = np.zeros(A.p) if without_l1 else np.clip(slack, -self.l1, self.l1)
        mean = A.null_part(slack - kept)
        alpha = alpha + A.lift(slack - kept - mean) / self.tv
        return self._scaled_value(theta, kept if without_l1 else kept + mean, alpha)

    @cached_property
    def _null_images(self) -> Span | None:
        """The span of X times A's null space: directions that the structure does not penalise."""
        labels, design = self.A.forest.labels, self.design
        sizes = np.bincount(labels[labels >= 0])
        if sizes.size == 0:
            return None
        require_memory(32 * design.n * sizes.size, f"the structure's {sizes.size} separate pieces")
        alone = (labels >= 0) & (sizes[labels] == 1)
        rows = [design.matvec(1.0 * (labels == piece)) for piece in (sizes > 1).nonzero()[0]]
        images = np.vstack([*rows, design.take(alone.nonzero()[0])])
        counts = np.concatenate([sizes[sizes > 1], sizes[sizes == 1]])
        return Span(images, np.sqrt(counts * design.norm_squared))

    def warm_start(self, coef: Any, dual: Dual | None, decomposition: Any) -> Point:
        shapes = (self.design.n,), (self.A.n_rows,)
        if dual is not None and tuple(getattr(part, "shape", None) for part in dual) == shapes:
            return self.admit("start", coef, dual)
        point = self.admit("start", coef)
        point.alpha = self.search_multipliers(point, 256)[1] if point.w.any() else None
        return point

    def _best_bound(self, point: Point) -> float:
        if point.alpha is not None:
            return super()._best_bound(point)
        return self.search_multipliers(point)[0]

    def search_multipliers(self, point: Point, n_steps: int = _SEARCH_STEPS) -> tuple[float, Array]:
        """Find α for a point that has none, with bounded work; return the bound and α.

        A minimiser is a fixed point of the prox-gradient map at any step, and the multipliers of
        that prox are optimal. A short step pins them at once where w varies.
        """
        A, w, theta = self.A, point.w, point.dual_residual
        prox = StructuredProx(A, self.l1, self.tv)
        best = self.dual_value(theta.vector, theta.correlation, prox.alpha), prox.alpha.copy()
        if self.tv == 0 or A.n_rows == 0:
            return best
        value, size = self.value(point), float(np.abs(w).max())
        natural = (self.l1 + self.tv) / size if size else 0.0
        for stiffness in (10 * natural, 0.0) if self.l2 > 0 else (10 * natural, natural):
            v, count, last = theta.correlation + stiffness * w, 16, -np.inf
            prox.restart()
            while count <= n_steps // 4:
                prox.steps(v, count) if A.pieces is None else prox.exact(v)
                bound = self.dual_value(theta.vector, theta.correlation, prox.alpha)
                if bound > best[0]:
                    best = bound, prox.alpha.copy()
                if A.pieces is not None or abs(bound - last) <= 0.02 * (value - bound):
                    break
                count, last = 2 * count, bound
        return best

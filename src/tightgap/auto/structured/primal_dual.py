"""Any structure: a preconditioned primal-dual method with a warm-started, error-controlled prox.

    z⁺ = the prox of the penalty, with step 1/ρ, at z + Xᵀθ/ρ
    θ⁺ = θ + (I + XXᵀ/ρ)⁻¹(y - θ - X(2z⁺ - z))

This is Chambolle and Pock's iteration (2011) in the metric that makes it Douglas-Rachford splitting,
so the conditioning of X does not slow it down. Where XXᵀ is too large to factorise, ‖X‖² stands in
for it. ρ follows the ratio of the dual and primal norms. The prox is solved on its dual, until its
gap is small beside the step taken.

Columns that dwarf the rest are scaled down by some `factors`. The iteration then works on w / factors,
and the prox gives each entry a step of its own.
"""

from collections.abc import Callable, Generator

import numpy as np

from tightgap.auto import costs
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.design import Design
from tightgap.linear.matrix import scale_rows
from tightgap.methods.options import Iterates
from tightgap.methods.splitting.ridge import Ridge
from tightgap.points import Point, Residual
from tightgap.problems.tv import TVProblem
from tightgap.structures.prox import StructuredProx

_DUAL_STEPS = 12  # between looks at the prox's gap
_FEWEST_FOR_A_SET = 2000
_DIVERGED = 1e60  # times ‖y‖²: a value at which the iteration gives up, before anything overflows

# From θ, Xᵀθ, 2z⁺ - z and ρ to θ⁺, Xᵀθ⁺, and the dual point to offer.
DualStep = Callable[[Array, Array, Array, float], tuple[Array, Array, Residual]]


def _dual_step(design: Design) -> DualStep:
    """Return the step on θ that suits the design's shape."""
    ridge = Ridge(design, "auto", "conesta") if costs.eigenvectors_pay(design) else None

    def in_rows(theta: Array, c: Array, ahead: Array, rho: float) -> tuple[Array, Array, Residual]:
        error = design.y - theta - design.matvec(ahead)
        move = error / (design.norm_squared + rho) if ridge is None else ridge.divide(error, rho)
        new = Residual(design, theta + rho * move)
        return new.vector, new.correlation, new

    def in_columns(
        theta: Array, c: Array, ahead: Array, rho: float
    ) -> tuple[Array, Array, Residual]:
        """For a tall X, only Xᵀθ is tracked."""
        assert ridge is not None
        x, residual = ridge.solve(ahead - c / rho, rho)
        return theta, c + rho * (x - ahead), residual

    return in_rows if ridge is None or ridge.wide else in_columns


class Pace:
    """What adapts during a run: ρ, and how bold the steps are.

    Over-relaxing, and extrapolating the multipliers, each save about a third. Neither is safe with
    an inexact prox, so boldness is halved whenever the gap stops falling.
    """

    def __init__(self, problem: TVProblem, design: Design) -> None:
        self.problem, self.boldness = problem, 1.0
        # The first θ is about ρy / curvature: let its correlations pass the penalty's reach.
        reach = 2 * (problem.l1 + problem.tv) / (np.abs(design.correlation).max() or 1.0)
        self.rho = float(np.clip(reach, 1e-4, 1.0)) * (design.curvature or 1.0)
        self.k, self.due, self.best_gap, self.best_k = 0, 3, np.inf, 0

    def record_step(self, w: Array, c: Array) -> None:
        self.k += 1
        if self.k < self.due:
            return
        self.due, goal = self.k + 2 + self.k // 4, 2 * self.rho
        if size := inner(w, w):
            factor = 0.5 + 0.7 * w.size / self.problem.design.p  # less, on a working set
            # Xᵀθ vanishes where the minimum is zero, but the multipliers still need a step.
            least = 0.03 * (self.problem.l1 + self.problem.tv) * np.abs(w).sum() / size
            goal = max(factor * (inner(c, c) / size) ** 0.5, least)
        self.rho *= float(np.clip(goal / self.rho, 0.01, 100)) ** 0.5

    def record_gap(self, gap: float) -> None:
        if gap < 0.97 * self.best_gap:
            self.best_gap, self.best_k = gap, self.k
        elif self.k > self.best_k + 30 + self.k // 10:
            self.boldness, self.best_k = self.boldness / 2, self.k


class _Iteration:
    """The iteration on a design: the problem's, or that of some of its columns."""

    def __init__(
        self, design: Design, prox: StructuredProx, factors: Array | None, meter: costs.Meter
    ) -> None:
        self.design, self.prox, self.factors, self.meter = design, prox, factors, meter
        self.dual_step = _dual_step(design)

    def approach(self, v: Array, pace: Pace, n_steps: int) -> Array:
        """Take dual steps on the prox, at v = Xᵀθ + ρz; return the primal point that they give."""
        factors, rho, l2 = self.factors, pace.rho, pace.problem.l2
        if factors is None:
            return self.prox.steps(v, n_steps) / (rho + l2)
        steps = factors**2 * (rho + l2) / (rho + l2 * factors**2)
        return self.prox.steps(v / factors, n_steps, steps) / ((rho + l2) * factors)

    def _primal_step(
        self, z: Array, c: Array, pace: Pace, trend: Array
    ) -> Generator[None, None, Array]:
        prox, v = self.prox, c + pace.rho * z
        if prox.A.pieces is not None and self.factors is None:
            return prox.exact(v) / (pace.rho + pace.problem.l2)
        prox.alpha += 0.6 * pace.boldness * trend
        prox.restart()
        for _ in range(8 + pace.k // 25):
            w = self.approach(v, pace, _DUAL_STEPS)
            self.meter.spent += costs.prox_steps(prox.A.n_rows, _DUAL_STEPS)
            allowed = (0.1 + 40 * pace.boldness**2) * pace.rho * inner(w - z, w - z)
            if prox.gap(scale_rows(self.factors, w)) <= allowed:
                break
            yield None
        return w

    def run(
        self, z: Array, theta: Array, c: Array, pace: Pace, n_steps: int
    ) -> Generator[None, None, tuple[Array, Residual]]:
        """Take steps from z, θ and Xᵀθ; return the last w and θ."""
        previous = self.prox.alpha.copy()
        for _ in range(n_steps):
            trend, previous = self.prox.alpha - previous, self.prox.alpha.copy()
            w = yield from self._primal_step(z, c, pace, trend)
            new_theta, new_c, offer = self.dual_step(theta, c, 2 * w - z, pace.rho)
            relax = 1 + 0.5 * pace.boldness
            z, theta, c = (a + relax * (b - a) for a, b in ((z, w), (theta, new_theta), (c, new_c)))
            pace.record_step(w, c)
            self.meter.spent += costs.first_order_step(self.design)
            yield None
        return w, offer


def primal_dual(
    problem: TVProblem, factors: Array | None, point: Point, meter: costs.Meter
) -> Iterates:
    """An iteration looks at all columns once, then takes some steps on a working set of them.

    The set is where the prox is not zero, and the cells next to it. Its Gram matrix is smaller than
    XXᵀ, so steps on it are longer as well as cheaper.
    """
    design, A, w, theta = problem.design, problem.A, point.w, point.dual_residual
    if factors is not None:
        design, w = design.rescaled(factors), w / factors
        theta = Residual(design, theta.vector)
    pace, prox = Pace(problem, design), problem.penalty.prox(point.alpha)
    whole = _Iteration(design, prox, factors, meter)
    if not w.any():
        theta = whole.dual_step(np.zeros(design.n), w, w, pace.rho)[2]
    elif theta.correlation.any():
        pace.rho = (inner(theta.correlation, theta.correlation) / inner(w, w)) ** 0.5
    inside, last_value = np.ones(design.p, dtype=bool), np.inf
    selective = problem.l1 > 0 and A.pieces is None and design.p >= _FEWEST_FOR_A_SET
    while True:
        share = np.count_nonzero(inside) / design.p
        if not 0 < share <= 0.5:
            w, theta = yield from whole.run(w, theta.vector, theta.correlation, pace, 5)
        else:
            cells, (local_A, rows) = inside.nonzero()[0], A.restrict(inside)
            local_prox = problem.penalty.prox(prox.alpha[rows], local_A)
            local_factors = None if factors is None else factors[cells]
            local = _Iteration(design.restrict(cells), local_prox, local_factors, meter)
            start = w[cells], theta.vector, theta.correlation[cells]
            part, offer = yield from local.run(*start, pace, int(min(6 / share, 40)))
            w, theta = np.zeros(design.p), Residual(design, offer.vector)
            w[cells], prox.alpha[rows] = part, local_prox.alpha
            del local, offer  # before the next copy is made
        if selective:
            prox.restart()
            ahead = whole.approach(
                theta.correlation + pace.rho * w, pace, 2 * _DUAL_STEPS + pace.k // 8
            )
        offer = theta if factors is None else Residual(problem.design, theta.vector)
        alpha = A.project(prox.alpha.copy())
        yield (point := problem.point(scale_rows(factors, w), theta=offer, alpha=alpha))
        value, lower_bound = problem.score(point)
        if not value <= _DIVERGED * problem.design.y_squared:
            return
        pace.record_gap(value - lower_bound)
        if selective:
            # The set may shrink only while the value has settled and the gap is falling.
            settled = pace.best_k == pace.k and value > 0.7 * last_value
            inside = A.dilate((ahead != 0) | (w != 0)) | (inside & (not settled))
            last_value = value

"""Any structure: a preconditioned primal-dual method with a warm-started, error-controlled prox.

    z⁺ = the prox of the penalty, with step 1/ρ, at z + Xᵀθ/ρ
    θ⁺ = θ + (I + XXᵀ/ρ)⁻¹(y - θ - X(2z⁺ - z))

This is Chambolle and Pock's iteration (2011) in the metric that makes it Douglas-Rachford splitting,
so the conditioning of X does not slow it down. Where XXᵀ is too large to factorise, ‖X‖² stands in
for it. ρ follows the ratio of the dual and primal norms. The prox is solved on its dual, until its
gap is small beside the step taken.
"""

import itertools
from collections.abc import Callable

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.limits import memory_limit
from tightgap.methods.options import Iterates
from tightgap.methods.splitting.ridge import Ridge, factorisation_bytes
from tightgap.problems.design import Design
from tightgap.problems.point import Point, Residual
from tightgap.problems.prox import StructuredProx
from tightgap.problems.tv import TVProblem

_LARGEST_FACTORISATION = 3000
_DUAL_STEPS = 12  # between looks at the prox's gap
_STEPS_PER_POINT = 5

# From θ, Xᵀθ, 2z⁺ - z and ρ to θ⁺, Xᵀθ⁺, and the dual point to offer.
DualStep = Callable[[Array, Array, Array, float], tuple[Array, Array, Residual]]


def _dual_step(design: Design) -> tuple[DualStep, float]:
    """Return the step on θ, and a first ρ."""
    size = min(design.n, design.p)
    affordable = size <= _LARGEST_FACTORISATION and factorisation_bytes(design) <= memory_limit()
    ridge = None
    if affordable and size**2 <= 20 * design.matrix.n_entries + 2000 * design.p:
        ridge = Ridge(design, "auto", "conesta")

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

    step = in_rows if ridge is None or ridge.wide else in_columns
    return step, (design.curvature or 1.0) if ridge is None else ridge.mean


def primal_dual(problem: TVProblem, start: Point) -> Iterates:
    """An iteration is five steps."""
    A, l2 = problem.A, problem.l2
    dual_step, rho = _dual_step(problem.design)
    prox = StructuredProx(A, problem.l1, problem.tv, start.alpha)
    z, theta, c = start.w, start.dual_residual.vector, start.dual_residual.correlation
    if not z.any():
        theta, c, _ = dual_step(0 * theta, 0 * c, z, rho)
    elif c.any():
        rho = (inner(c, c) / inner(z, z)) ** 0.5
    # Over-relaxing, and extrapolating the multipliers, each save about a third. Neither is safe
    # with an inexact prox, so boldness is halved whenever the gap stops falling.
    boldness, best_gap, best_k = 1.0, np.inf, 0
    previous_alpha, due = prox.alpha.copy(), 3
    for k in itertools.count(1):
        v, stiffness = c + rho * z, rho + l2
        if A.pieces is not None:
            w = prox.exact(v) / stiffness
        else:
            trend, previous_alpha = prox.alpha - previous_alpha, prox.alpha.copy()
            prox.alpha += 0.6 * boldness * trend
            prox.restart()
            for _ in range(8 + k // 25):
                w = prox.steps(v, _DUAL_STEPS) / stiffness
                if prox.gap(w) <= (0.1 + 40 * boldness**2) * rho * inner(w - z, w - z):
                    break
                yield None
        move = w - z
        new_theta, new_c, offer = dual_step(theta, c, w + move, rho)
        if k % _STEPS_PER_POINT == 0:
            point = problem.point(w, theta=offer, alpha=A.project(prox.alpha.copy()))
            if (gap := problem.score(point).gap) < 0.9 * best_gap:
                best_gap, best_k = gap, k
            elif k > best_k + 15 + k // 10:
                boldness, best_k = boldness / 2, k
            yield point
        relax = 1 + 0.5 * boldness
        z, theta, c = z + relax * move, theta + relax * (new_theta - theta), c + relax * (new_c - c)
        if k >= due:
            due, size = k + 2 + k // 4, inner(w, w)
            goal = 2 * rho
            if size:  # Xᵀθ vanishes where the minimum is zero, but the multipliers need a step
                least = 0.03 * (problem.l1 + problem.tv) * np.abs(w).sum() / size
                goal = max(1.2 * (inner(c, c) / size) ** 0.5, least)
            rho *= float(np.clip(goal / rho, 0.01, 100)) ** 0.5

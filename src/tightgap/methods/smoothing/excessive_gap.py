"""The excessive gap method: Nesterov, "Excessive gap technique in nonsmooth convex minimization"
(2005), section 7, as the CONESTA paper applies it. It needs l2 > 0.

With B = [l1 I; tv A], P the projection on box × balls, β̂(u) = (XᵀX + l2 I)⁻¹(Xᵀy - Bᵀu) and
L = ‖B‖² / (l2 + λ_min(XᵀX)), start at μ = 2L, β = β̂(0), α = P(Bβ / L), and repeat with τ = 2/(k+3):

    u = (1-τ)α + τP(Bβ/μ),  μ ← (1-τ)μ,  β ← (1-τ)β + τβ̂(u),  α ← P(u + Bβ̂(u)/L).

The ℓ1 term is smoothed too, so no coefficient is exactly zero. The method has no warm start. With
smoothness, P is the prox of the structured terms' conjugate.
"""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.structured_steps import ascend_rows
from tightgap.methods.options import Iterates
from tightgap.methods.splitting.ridge import Ridge
from tightgap.points import Point
from tightgap.problems.tv import TVProblem


def excessive_gap(problem: TVProblem, start: Point, tol: float) -> Iterates:
    """Shrink a smoothed primal and a dual value towards each other."""
    A, l1, l2, p, penalty = problem.A, problem.l1, problem.l2, problem.design.p, problem.penalty
    tv = penalty.scale
    ridge = Ridge(problem.design, "excessive-gap", "conesta")
    lipschitz = (l1**2 + tv**2 * A.norm_squared) / (l2 + ridge.smallest) or 1.0
    zero = np.zeros(p + A.n_rows)

    def ascend(u: Array, w: Array, step: float) -> Array:
        """Return P(u + step · Bw)."""
        out, step_on_rows = np.empty(u.size), step * tv
        out[:p] = penalty.allowed(u[:p] + (step * l1) * w, 1.0)
        ascend_rows(A.op, u[p:], w, step_on_rows, *penalty.terms.projection(step_on_rows), out[p:])
        return out

    w = ridge.solve(np.zeros(p), l2)[0]
    mu, alpha, k = 2 * lipschitz, ascend(zero, w, 1 / lipschitz), 0
    while True:
        tau = 2 / (k + 3)
        u = (1 - tau) * alpha + tau * ascend(zero, w, 1 / mu)
        best, theta = ridge.solve((-l1 / l2) * u[:p] - (tv / l2) * A.adjoint(u[p:]), l2)
        mu, w, k = (1 - tau) * mu, (1 - tau) * w + tau * best, k + 1
        alpha = ascend(u, best, 1 / lipschitz)
        yield problem.point(w, theta=theta, alpha=u[p:])

"""The primal-dual method of Chambolle and Pock, "A first-order primal-dual algorithm for convex problems
with applications to imaging" (2011), Algorithm 1. The CONESTA paper names it as a rival (its section 2.2).

Their K is X stacked on A, their F is the loss and the structured term, and their G is the ℓ1 and ℓ2 terms
with any constraint. Their dual variable is (-θ, tv·α). With w̄ = 2w - w_old, a step is

    θ⁺ = (θ + σ(y - Xw̄)) / (1 + σ),   α⁺ = the projection of α + σ_A Aw̄ / tv,
    w⁺ = the prox of τG at w + τ(Xᵀθ⁺ - tv Aᵀα⁺).

The paper has one dual step, with τσ‖K‖² < 1. That would depend on the units of X, so here each block of K
has its own step, and half of the bound: τσ‖X‖² = τσ_A‖A‖² = ½.
"""

import numpy as np

from tightgap.kernels.structured_steps import ascend_rows, descend
from tightgap.methods.options import Iterates, Positive
from tightgap.points import Point, Residual
from tightgap.problems.tv import TVProblem


def chambolle_pock(
    problem: TVProblem, start: Point, tol: float, *, ratio: Positive = 3.0
) -> Iterates:
    """An iteration is one step.

    Args:
        ratio: the primal step τ, in units of 1 / ‖X‖². The dual steps shrink in proportion. The
            default suits regression. Denoising is far quicker at 0.1 or less.
    """
    design, A, terms = problem.design, problem.A, problem.penalty.terms
    tau, sigma = ratio / (design.norm_squared or 1.0), 0.5 / ratio
    alpha_step = 0.5 / (tau * A.norm_squared * terms.scale) if terms.scale else 0.0
    ascent = alpha_step, *terms.projection(alpha_step)
    penalty = terms.l1, problem.l2, terms.domain, terms.scale
    point = previous = start
    theta, alpha = start.dual_residual, np.zeros(A.n_rows) if start.alpha is None else start.alpha
    while True:
        ahead = 2 * point.residual.vector - previous.residual.vector
        theta = Residual(design, (theta.vector + sigma * ahead) / (1 + sigma))
        last, alpha, w = alpha, np.empty(A.n_rows), np.empty(A.p)
        ascend_rows(A.op, last, 2 * point.w - previous.w, *ascent, alpha)
        descend(A.op, point.w, theta.correlation, alpha, tau, *penalty, w)
        previous, point = point, problem.point(w, theta=theta, alpha=alpha)
        yield point

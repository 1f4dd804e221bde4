"""Frank-Wolfe: Jarret, Fageot and Simeoni, "A fast and scalable polyatomic Frank-Wolfe algorithm for
the LASSO" (2022), Algorithms 1 and 2 and section III.

The Lasso is lifted to min ½‖r‖² + t over l1 ‖x‖₁ ≤ t ≤ ½‖y‖², whose vertices are zero and ±M e_j,
with M = ‖y‖² / (2 l1). The paper's (1) and (4) lack the ½ that its M assumes. On an atomic ball no
lift is needed.
"""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.methods.greedy.forward_backward import forward_only
from tightgap.methods.options import Flag, Iterates
from tightgap.points import Point, Residual
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.blocks import LassoProblem


def dual_certificate(problem: LassoProblem, w: Array, correlation: Array) -> tuple[Array, Array]:
    """Return the paper's η, the negative gradient over the thresholds, and its size per column."""
    eta = (correlation - problem.l2 * w if problem.l2 else correlation) / problem.penalty.thresholds
    return eta, problem.penalty.norms(eta)


def vanilla_fw(
    problem: LassoProblem | AtomicProblem, start: Point, tol: float, *, line_search: Flag = True
) -> Iterates:
    """Move towards the best vertex, by the exact line search or else by 2 / (k + 2)."""
    if isinstance(problem, AtomicProblem):
        return forward_only(problem, start, line_search)
    return _lifted(problem, start, line_search)


def _lifted(problem: LassoProblem, start: Point, line_search: bool) -> Iterates:
    design, thresholds, l2 = problem.design, problem.penalty.thresholds, problem.l2
    ceiling = 0.5 * design.y_squared
    w, residual, t, k = start.w, start.residual, inner(thresholds, np.abs(start.w)), 0
    while True:
        eta, sizes = dual_certificate(problem, w, residual.correlation)
        j = int(sizes.argmax())
        height = ceiling if sizes[j] > 1 else 0.0
        vertex = np.copysign(height / thresholds[j], eta[j])
        change = vertex * design.take(np.array([j]))[0] - (design.y - residual.vector)
        gamma = 2 / (k + 2)
        if line_search:
            gain, curvature = inner(residual.vector, change) + t - height, inner(change, change)
            if l2:
                squares = inner(w, w)
                gain -= l2 * (vertex * w[j] - squares)
                curvature += l2 * (vertex * (vertex - 2 * w[j]) + squares)
            gamma = min(max(gain / curvature, 0.0), 1.0) if curvature > 0 else float(gain > 0)
        w = (1 - gamma) * w
        w[j] += gamma * vertex
        t, k = t + gamma * (height - t), k + 1
        residual = Residual(design, residual.vector - gamma * change)
        yield problem.point(w, theta=residual)

"""CONESTA: Hadj-Selem, Löfstedt et al., "Iterative smoothing proximal gradient for regression with
structured sparsity", Algorithm 2 and Theorem 2.

β is w; λ, κ and γ are l2, l1 and tv; M is half the number of groups; τ is `tau`. Departures:

- The gap is the problem's own certificate. Theorem 3's formula is no bound at λ = 0, or with
  unpenalised columns (see docs/certificates.md). For λ > 0 the two agree, or ours is tighter.
- The driver, not line 5, knows the final precision, so every stage runs to εⁱ - μγM.
- Line 1 smooths by 1e-8, which depends on units. We take the gap of the start as it is.
- A gap costs several steps. A stage first looks at it after a quarter of the last stage's steps, and then
  after every 6 % more.
"""

import math

from tightgap.methods.options import Fraction, Iterates
from tightgap.methods.smoothing.smoothed_fista import fixed_smoothing, smooth_lipschitz
from tightgap.points import Point
from tightgap.problems.tv import TVProblem


def optimal_smoothing(problem: TVProblem, epsilon: float) -> float:
    """Return Theorem 2's μ, in a form that does not cancel for small ε."""
    A = problem.A
    M, lipschitz = max(A.n_groups, 1) / 2, smooth_lipschitz(problem)
    lead = problem.tv * M * A.norm_squared
    root = math.sqrt(lead**2 + M * lipschitz * A.norm_squared * epsilon)
    return A.norm_squared * epsilon / (lead + root or 1.0)


def smoothed_gap(problem: TVProblem, point: Point) -> float:
    """Return the gap of the smoothed problem, at a point whose multipliers are α_μ(β).

    Smoothing takes ½γμ‖α‖² from the primal and the dual value alike.
    """
    assert point.alpha is not None
    mismatch = problem.penalty.terms.mismatch(problem.A, point.w, point.alpha)
    return problem.score(point).gap - mismatch


def conesta(problem: TVProblem, start: Point, tol: float, *, tau: Fraction = 0.5) -> Iterates:
    """Run smoothed FISTA in stages, each with the μ that suits `tau` times the current error.

    An iteration is one FISTA step.
    """
    point, epsilon, k = start, problem.score(start).gap, 0
    while epsilon > problem.floor(problem.score(point).value):
        epsilon *= tau
        mu = optimal_smoothing(problem, epsilon)
        bias, look = mu * problem.tv * problem.A.n_groups / 2, k // 4
        for k, point in enumerate(fixed_smoothing(problem, point, mu)):  # noqa: B020
            gap = math.inf
            if k >= look:
                gap, look = smoothed_gap(problem, point), k + 1 + k // 16
            yield point
            if gap <= epsilon - bias:
                epsilon = max(gap, 0.0) + bias
                break

"""FISTA with Nesterov's smoothing: Hadj-Selem, Löfstedt et al., "Iterative smoothing proximal
gradient for regression with structured sparsity", Algorithm 1 and section 6.3.

β is w; λ, κ and γ are l2, l1 and tv; M is half the number of groups. The multipliers on offer are
α_μ(β), the projection of Aβ / μ, plus the gradient of any term ½ smoothness ‖Aβ‖².
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from tightgap.kernels.structured_steps import smoothed_step
from tightgap.methods.options import Iterates, OptionalPositive, one_of, positive
from tightgap.points import Point
from tightgap.problems.tv import TVProblem

_ROOTS = {"chen": 1.0, "medium": 0.5, "large": 0.25}


def smooth_lipschitz(problem: TVProblem) -> float:
    """Return the Lipschitz constant of the gradient of the terms that need no smoothing."""
    return problem.loss.lipschitz + problem.l2 + problem.smoothness * problem.A.norm_squared


def fixed_smoothing(problem: TVProblem, point: Point, mu: float) -> Iterator[Point]:
    """Run Algorithm 1 for ever."""
    A, terms = problem.A, problem.penalty.terms
    step = 1 / (smooth_lipschitz(problem) + terms.tv * A.norm_squared / mu or 1.0)
    shares = float(terms.tv > 0), mu * terms.smoothness / (terms.scale or 1.0)
    settings = step, mu, terms.l1, problem.l2, terms.domain, terms.scale, *shares
    previous, k, work = point, 2, np.empty(A.p)
    while True:
        momentum, w, alpha = (k - 2) / (k + 1), np.empty(A.p), np.empty(A.n_rows)
        c, c_old = problem.loss.correlations(point, previous, momentum)
        smoothed_step(A.op, point.w, previous.w, c, c_old, momentum, *settings, w, alpha, work)
        previous, point, k = point, problem.point(w, alpha=alpha), k + 1
        yield point


def default_precision(problem: TVProblem, start: Point, tol: float) -> float:
    """Return an absolute precision that implies the relative one."""
    value, lower_bound = problem.score(start)
    return max(tol * lower_bound, problem.floor(value))


def smoothed_fista(
    problem: TVProblem,
    start: Point,
    tol: float,
    *,
    mu: Annotated[str | float, one_of(*_ROOTS, otherwise=positive)] = "chen",
    precision: OptionalPositive = None,
) -> Iterates:
    """Minimise the problem smoothed by one fixed μ.

    Args:
        mu: a number; "chen" for ε / (2γM), which can reach ε; or "medium" or "large" for its square
            or fourth root, which in general cannot.
        precision: the absolute ε. Default: tol times the lower bound at the start.
    """
    if isinstance(mu, str):
        epsilon = precision or default_precision(problem, start, tol)
        mu = (epsilon / (problem.tv * problem.A.n_groups or epsilon) or 1.0) ** _ROOTS[mu]
    elif precision is not None:
        raise ValueError("precision only serves to choose mu: give one or the other")
    return fixed_smoothing(problem, start, float(mu))

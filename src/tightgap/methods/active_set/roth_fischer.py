"""Roth and Fischer's active-set method (2008), as Algorithm 1 of Kowalski, Weiss, Gramfort and
Anthoine, "Accelerating ISTA with an active set strategy" (2011).

The optimality test covers all columns, not only the active ones. The paper leaves the exact solver
of step 2 open: we use the one under `auto`, to the accuracy of float64.
"""

import numpy as np

from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto.sparse.planner import improve
from tightgap.methods.auto.sparse.subproblems import Subproblem
from tightgap.methods.options import Iterates
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem


def add_one_and_solve(problem: SeparableProblem, point: Point, forget: bool) -> Iterates:
    """Add the worst violator and solve exactly. With `forget`, zero blocks leave the set."""
    inner = Subproblem(problem, point)
    accuracy = 1e-14 * float(problem.thresholds.min())
    while True:
        violations = problem.norms(point.residual.correlation) - problem.thresholds
        keep = inner.in_support() if forget else np.ones(inner.blocks.size, dtype=bool)
        violations[inner.blocks[keep]] = 0.0
        inner.update(keep, largest(violations, 1))
        yield from improve(inner, accuracy, point.residual.vector)
        point = problem.point(inner.coefficients())
        yield point


def roth_fischer(problem: SeparableProblem, start: Point, tol: float) -> Iterates:
    """Solve exactly on the support and the worst violator, and repeat."""
    return add_one_and_solve(problem, start, forget=True)

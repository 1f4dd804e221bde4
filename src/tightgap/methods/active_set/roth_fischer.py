"""Roth and Fischer's active-set method (2008), as Algorithm 1 of Kowalski, Weiss, Gramfort and
Anthoine, "Accelerating ISTA with an active set strategy" (2011).

The optimality test covers all columns, not only the active ones. The paper leaves the exact solver
of step 2 open: we use the penalty's own, on the Gram matrix and to the accuracy of float64.
"""

from tightgap.kernels.products import largest
from tightgap.limits import require_memory
from tightgap.methods.options import Iterates
from tightgap.points import Point
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.working_set import WorkingSet

_ACCURACY = 1e-14  # of a threshold


def add_one_and_solve(problem: BlockProblem, point: Point, forget: bool) -> Iterates:
    """Add the worst violator and solve exactly. With `forget`, zero blocks leave the set."""
    penalty = problem.penalty
    active = WorkingSet(problem.design, penalty, penalty.norms(point.w).nonzero()[0])
    while True:
        violations = penalty.dual_norms(point.residual.correlation) - penalty.thresholds
        keep = (penalty.norms(point.w)[active.blocks] > 0) | (not forget)
        violations[active.blocks[keep]] = 0.0
        active.update(keep, largest(violations, 1))
        what = f"The Gram matrix of {active.columns.size} columns"
        require_memory(24 * active.columns.size**2, what, "method='auto' needs none.")
        point = problem.point(active.solve_exactly(point.w, _ACCURACY))
        yield point


def roth_fischer(problem: BlockProblem, start: Point, tol: float) -> Iterates:
    """Solve exactly on the support and the worst violator, and repeat."""
    return add_one_and_solve(problem, start, forget=True)

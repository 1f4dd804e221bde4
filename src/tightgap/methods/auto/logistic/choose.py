"""Which algorithm solves a problem with the logistic loss."""

from tightgap.methods.auto.logistic.newton import proximal_newton
from tightgap.methods.auto.logistic.working_set import working_set
from tightgap.methods.auto.sparse.choose import on_blocks
from tightgap.methods.auto.structured.choose import on_structure
from tightgap.methods.options import Iterates
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem
from tightgap.problems.tv import TVProblem


def on_logistic(problem: SeparableProblem | TVProblem, start: Point, tol: float) -> Iterates:
    """Proximal Newton: on working sets where columns can be copied, and otherwise on all of X."""
    if start.w.any():  # far out the loss is all but piecewise linear, and Newton's method crawls
        start = min(start, problem.zero(), key=problem.value)
    if isinstance(problem, TVProblem):
        return proximal_newton(problem, start, tol, on_structure)
    if problem.design.is_stored:
        return working_set(problem, start, tol)
    return proximal_newton(problem, start, tol, on_blocks)

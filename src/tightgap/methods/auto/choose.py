"""`auto`: each problem goes to its family, whose `choose` picks the algorithms."""

from tightgap.methods.auto.atomic.choose import on_atoms
from tightgap.methods.auto.logistic.choose import on_logistic
from tightgap.methods.auto.sparse.choose import on_blocks
from tightgap.methods.auto.structured.choose import on_structure
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.atoms.l1 import L1
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem
from tightgap.problems.tv import TVProblem


def auto(
    problem: SeparableProblem | AtomicProblem | TVProblem, start: Point, tol: float
) -> Iterates:
    """Our best for each problem. What an iteration is varies, and may change between releases."""
    if not (isinstance(problem, AtomicProblem) or problem.loss.is_squared):
        return on_logistic(problem, start, tol)
    if isinstance(problem, TVProblem):
        return on_structure(problem, start, tol)
    if isinstance(problem, SeparableProblem) or isinstance(problem.atoms, L1):
        return on_blocks(problem, start, tol)
    return on_atoms(problem, start, tol)

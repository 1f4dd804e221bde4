"""Fully-corrective Frank-Wolfe: Jarret, Fageot and Simeoni, "A fast and scalable polyatomic
Frank-Wolfe algorithm for the LASSO" (2022), Algorithm 4 and equation (8).

The correction is exact, by an active-set method on the Gram matrix of the chosen atoms. On an atomic
ball, where a set can be infinite, atoms whose weight falls to zero are forgotten.
"""

from tightgap.methods.active_set.roth_fischer import add_one_and_solve
from tightgap.methods.greedy.active_atoms import ActiveAtoms
from tightgap.methods.options import Iterates
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.blocks import LassoProblem


def fully_corrective_fw(
    problem: LassoProblem | AtomicProblem, start: Point, tol: float
) -> Iterates:
    """Add the best atom, then minimise over all the chosen ones."""
    if isinstance(problem, AtomicProblem):
        return _on_ball(problem, start)
    return add_one_and_solve(problem, start, forget=False)


def _on_ball(problem: AtomicProblem, point: Point) -> Iterates:
    active = ActiveAtoms(problem, point)
    while True:
        active.add(problem.atoms.oracle(point.dual_residual.correlation))
        active.minimise()
        point = active.point()
        yield point

"""Which algorithm solves a Lasso, a group Lasso or a problem on the ℓ1 ball."""

from tightgap.kernels.proximal import project_l1_ball
from tightgap.methods.auto import costs
from tightgap.methods.auto.shared.projected import projected_on_l1_ball
from tightgap.methods.auto.shared.splitting import split_on_ball
from tightgap.methods.auto.shared.uneven import is_uneven
from tightgap.methods.auto.sparse.net_newton import elastic_net_newton
from tightgap.methods.auto.sparse.planner import improve
from tightgap.methods.auto.sparse.subproblems import Sparse, Subproblem
from tightgap.methods.auto.sparse.working_set import working_set
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point


def on_blocks(problem: Sparse, start: Point, tol: float) -> Iterates:
    """Working sets, until the solution proves too dense for them."""
    n = problem.design.n

    def is_outgrown(inner: Subproblem, n_support: int) -> bool:
        if isinstance(problem, AtomicProblem):
            return not costs.gram_fits(inner.columns.size)
        is_dense = problem.l2 > 0 and n_support > 2 * n
        return is_dense and costs.gram_fits(n) and not is_uneven(problem)

    if (last := (yield from working_set(problem, start, tol, improve, is_outgrown))) is None:
        return
    if not isinstance(problem, AtomicProblem):
        yield from elastic_net_newton(problem, last)
    elif is_uneven(problem):
        yield from split_on_ball(problem, last, project_l1_ball)
    else:
        yield from projected_on_l1_ball(problem, last)

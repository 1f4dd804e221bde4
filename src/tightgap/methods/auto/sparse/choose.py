"""Which algorithm solves a Lasso, a group Lasso or a problem on the ℓ1 ball."""

from collections.abc import Iterator
from typing import TypeGuard

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.proximal import project_l1_ball
from tightgap.methods.auto import costs
from tightgap.methods.auto.shared.projected import projected_on_l1_ball
from tightgap.methods.auto.shared.splitting import split_on_ball
from tightgap.methods.auto.shared.uneven import is_uneven
from tightgap.methods.auto.sparse.lasso_path import Stretch, on_moments, tall_path, wide_path
from tightgap.methods.auto.sparse.net_newton import elastic_net_newton
from tightgap.methods.auto.sparse.non_negative import non_negative
from tightgap.methods.auto.sparse.planner import improve
from tightgap.methods.auto.sparse.subproblems import Sparse, Subproblem
from tightgap.methods.auto.sparse.working_set import working_set
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.point import Point
from tightgap.problems.separable import LassoProblem

_FEWEST_FOR_A_PATH = 10  # strengths, to share the cost of a large Gram matrix


def is_plain_lasso(problem: Problem) -> TypeGuard[LassoProblem]:
    """Say whether it is a Lasso with every column penalised, on data that needs no special care."""
    if not isinstance(problem, LassoProblem):
        return False
    return problem.design.is_plain and problem.l1 > 0 and bool(problem.weights.all())


def is_tall_lasso(problem: Problem) -> TypeGuard[LassoProblem]:
    """Say whether it is a plain Lasso that is soonest solved from XᵀX, even at one strength."""
    if not is_plain_lasso(problem) or problem.design.is_identity:
        return False
    return costs.moments_pay(problem.design, is_path=False)


def _has_only_bounds(problem: Problem) -> TypeGuard[LassoProblem]:
    """Say whether some columns of a plain design are held positive, but not penalised."""
    if not (isinstance(problem, LassoProblem) and problem.positive and problem.l2 == 0):
        return False
    return problem.design.is_plain and not problem.thresholds.all()


def along_path(problem: LassoProblem, strengths: Array, tol: float) -> Iterator[Stretch]:
    """Solve a plain Lasso at as many of the leading strengths as is quick."""
    if problem.design.is_identity:
        return iter(())
    is_tall = costs.moments_pay(problem.design, is_path=strengths.size >= _FEWEST_FOR_A_PATH)
    return (tall_path if is_tall else wide_path)(problem, strengths, tol)


def _projected_or_shrunk(problem: Sparse) -> Point:
    y = problem.design.y.copy()
    if isinstance(problem, AtomicProblem):
        return problem.point(project_l1_ball(y, problem.tau))
    return problem.point(problem.prox(y, 1.0))


def on_blocks(problem: Sparse, start: Point, tol: float) -> Iterates:
    """The closed form or XᵀX where they apply; working sets, until the solution proves too dense."""
    design, n = problem.design, problem.design.n
    if design.is_identity:
        yield (start := _projected_or_shrunk(problem))
    elif is_tall_lasso(problem) and not start.w.any():
        W = on_moments(problem, design.moments, np.array([problem.l1]), tol)
        yield (start := problem.point(W[0]))
    elif _has_only_bounds(problem) and costs.moments_pay(design, is_path=True):
        yield (start := non_negative(problem, start, tol))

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

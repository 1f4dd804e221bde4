"""Which algorithm solves a Lasso, a group Lasso or a problem on the ℓ1 ball."""

from collections.abc import Generator, Iterator
from typing import TypeGuard

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.proximal import project_l1_ball
from tightgap.methods.auto import costs
from tightgap.methods.auto.shared.patience import is_too_slow, record_gap
from tightgap.methods.auto.shared.projected import projected_on_l1_ball
from tightgap.methods.auto.shared.splitting import split_on_ball
from tightgap.methods.auto.shared.uneven import is_uneven
from tightgap.methods.auto.sparse.by_products import by_products
from tightgap.methods.auto.sparse.lasso_path import Stretch, on_moments, tall_path, wide_path
from tightgap.methods.auto.sparse.net_newton import elastic_net_newton
from tightgap.methods.auto.sparse.non_negative import non_negative
from tightgap.methods.auto.sparse.planner import improve
from tightgap.methods.auto.sparse.subproblems import Sparse, Subproblem, block_sizes, members
from tightgap.methods.auto.sparse.working_set import working_set
from tightgap.methods.options import Iterates
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.base import Problem
from tightgap.problems.form import Form
from tightgap.problems.point import Point
from tightgap.problems.separable import LassoProblem

# Steps by products may go on while they look like ending within so many for each column in use, or
# within this many in all. A Gram matrix takes a step's products for each column that is ever tried.
_STEPS_PER_COLUMN, _FEW_STEPS = 3, 60
_FEWEST_FOR_A_PATH = 10  # strengths, to share the cost of a large Gram matrix


def _is_plain(problem: Problem) -> TypeGuard[LassoProblem]:
    if not isinstance(problem, LassoProblem) or type(problem.form) is not Form:
        return False
    return problem.loss.is_squared and problem.design.is_plain and problem.design.is_stored


def is_plain_lasso(problem: Problem) -> TypeGuard[LassoProblem]:
    """Say whether it is a Lasso with every column penalised, on data that needs no special care."""
    return _is_plain(problem) and problem.l1 > 0 and bool(problem.weights.all())


def is_tall_lasso(problem: Problem) -> TypeGuard[LassoProblem]:
    """Say whether it is a plain Lasso that is soonest solved from XᵀX, even at one strength."""
    if not is_plain_lasso(problem) or problem.design.is_identity:
        return False
    return costs.moments_pay(problem.design, is_path=False)


def _has_only_bounds(problem: Problem) -> TypeGuard[LassoProblem]:
    """Say whether some columns of a plain design are held positive, but not penalised."""
    return _is_plain(problem) and problem.positive and not (problem.l2 or problem.thresholds.all())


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


def _while_quick(problem: Sparse, point: Point, tol: float) -> Generator[Point | None, None, Point]:
    """Return once a Gram matrix of the support looks cheaper."""
    can_keep, gaps = problem.dtype == np.float64, [1.0]
    for each in by_products(problem, point):
        yield each
        record_gap(gaps, problem.score(point := each or point))
        if each is not None and can_keep:
            k = members(problem, block_sizes(problem, point.w).nonzero()[0])[0].size
            patience = max(_STEPS_PER_COLUMN * k, _FEW_STEPS)
            if costs.active_set_pays(k) and is_too_slow(gaps, tol, patience):
                break
    return point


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
    elif not design.is_stored or problem.dtype != np.float64:
        start = yield from _while_quick(problem, start, tol)
    if problem.dtype != np.float64:
        return

    def is_outgrown(inner: Subproblem, n_support: int) -> bool:
        if isinstance(problem, AtomicProblem) or not design.is_stored:
            return not costs.gram_fits(inner.columns.size)
        is_dense = problem.l2 > 0 and n_support > 2 * n and not problem.bounds.size
        return is_dense and costs.gram_fits(n) and not is_uneven(problem)

    if (last := (yield from working_set(problem, start, tol, improve, is_outgrown))) is None:
        return
    if not design.is_stored:
        yield from by_products(problem, last)
    elif not isinstance(problem, AtomicProblem):
        yield from elastic_net_newton(problem, last)
    elif is_uneven(problem):
        yield from split_on_ball(problem, last, project_l1_ball)
    else:
        yield from projected_on_l1_ball(problem, last)

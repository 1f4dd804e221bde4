"""A block penalty or the ℓ1 ball, from products with X alone.

This is accelerated proximal gradient in which only the worst violators may enter at a time, which keeps
the support sparse and the steps long. Once the support has settled, Newton's method takes over on it.
"""

from collections.abc import Iterator

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks.l1_ball import Sparse, penalty_at
from tightgap.auto.blocks.support_newton import newton_on_support
from tightgap.auto.primal_dual.engine import primal_dual
from tightgap.auto.shared.accelerated import Iterate, Prox, accelerated
from tightgap.auto.shared.patience import is_too_slow, record_gap
from tightgap.kernels.jit import Array
from tightgap.kernels.products import largest
from tightgap.kernels.proximal import project_l1_ball
from tightgap.linear.matrix import nonzero_rows
from tightgap.methods.options import Steps
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.blocks import BlockProblem

# What may enter in a step: a share of the support, or of the rows, or so many blocks.
_GROWTH, _ROW_SHARE, _FEWEST = 0.25, 1 / 16, 10
_SETTLED = 4  # steps in a row with one support
# The steps go on while they look like ending within so many for each column in use, or within this many
# in all. An operator's Gram matrix takes a step's products for each column that is ever tried.
_STEPS_PER_COLUMN, _FEW_STEPS = 3, 60
# The bound lags if the later half of the steps has gained under this share of the gap, and it would take
# this many steps to catch up.
_LAG, _LONG_RUN = 0.1, 120


def proximal_gradient(problem: Sparse, point: Point) -> Iterator[Point | None]:
    """Each point, and each None, stands for about two products."""
    design, n_steady = problem.design, 0

    def next_prox(now: Iterate, last: Iterate) -> tuple[Array, Prox]:
        """Choose the blocks in use, and the worst violators."""
        nonlocal n_steady
        whole = penalty_at(problem, now.v, now.residual.correlation)
        is_used, was_used = whole.norms(now.v) > 0, whole.norms(last.v) > 0
        n_steady = n_steady + 1 if np.array_equal(is_used, was_used) and now is not last else 0
        scores = whole.dual_norms(now.residual.correlation) - whole.thresholds
        scores[is_chosen := is_used | was_used] = 0.0
        rows = design.n / problem.shapes.width
        count = max(_GROWTH * int(np.count_nonzero(is_chosen)), _ROW_SHARE * rows, _FEWEST)
        is_chosen[largest(scores, int(count))] = True
        penalty, columns = whole.restricted(is_chosen.nonzero()[0])
        if isinstance(problem, AtomicProblem):
            return columns, lambda v, step: project_l1_ball(v, problem.tau)
        return columns, penalty.prox

    curvature = design.curvature / design.p or 1.0  # about a column's squared norm
    while True:
        start = Iterate(point.w, point.residual, curvature)
        for w, residual, curvature in accelerated(design, start, next_prox):
            yield (point := problem.point(w, residual=residual))
            if n_steady >= _SETTLED - 1:
                new, n_steady = (yield from newton_on_support(problem, point, curvature)), -1
                if new is not point:
                    yield (point := new)
                    break


def while_quick(problem: Sparse, point: Point, tol: float) -> Steps:
    """Run `proximal_gradient` until another engine looks cheaper.

    If a Gram matrix of the support is affordable, the point is returned for an engine that forms one.
    Otherwise, once only the lower bound lags, the primal-dual engine takes over, since it moves θ itself.
    """
    gaps, values = [1.0], [problem.score(point).value]
    for each in proximal_gradient(problem, point):
        yield each
        record_gap(gaps, found := problem.score(point := each or point))
        values.append(found.value)
        if each is None:
            continue
        k = nonzero_rows(point.w).size
        bound_lags = values[len(values) // 2] - found.value < _LAG * found.gap
        if costs.active_set_pays(k * point.w.itemsize // 8):
            if is_too_slow(gaps, tol, max(_STEPS_PER_COLUMN * k, _FEW_STEPS)):
                return point
        elif bound_lags and is_too_slow(gaps, tol, _LONG_RUN):
            if isinstance(problem, BlockProblem):
                yield "primal-dual"
                yield from primal_dual(problem, None, point, costs.Meter())
            elif problem.dtype == np.complex128:
                return point

"""A Lasso, a group Lasso or the ℓ1 ball from products alone, and few of them.

It is accelerated proximal gradient with restarts. Its step follows the curvature that the moves meet,
which on a sparse support is far below ‖X‖². Only the worst violators may enter at a time, which keeps
the support sparse. Once that has settled, Newton's method takes over on it.
"""

from collections.abc import Iterator

import numpy as np

from tightgap.kernels import proximal
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto.shared.projected import TIE
from tightgap.methods.auto.sparse.subproblems import Sparse, block_sizes, members
from tightgap.methods.auto.sparse.support_newton import levels, newton_on_support
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point

# What may enter in a step: a share of the support, or of the rows, or so many blocks.
_GROWTH, _ROW_SHARE, _FEWEST = 0.25, 1 / 16, 10
_RELAXING, _TIGHTENING = 0.85, 1.3  # of the curvature: after a step, and after a failed trial
_MOST_TRIALS = 60
_SETTLED = 4  # steps in a row with one support


def _candidates(problem: Sparse, point: Point, is_used: Array) -> Array:
    """Return the blocks in use, and the worst violators."""
    scores = block_sizes(problem, point.residual.correlation) - levels(problem, point)
    scores[is_used], chosen = 0.0, is_used.copy()
    rows = problem.design.n / problem.form.width
    count = max(_GROWTH * int(np.count_nonzero(is_used)), _ROW_SHARE * rows, _FEWEST)
    chosen[largest(scores, int(count))] = True
    return chosen.nonzero()[0]


def _prox(problem: Sparse, v: Array, step: float, blocks: Array, bounds: Array) -> Array:
    if isinstance(problem, AtomicProblem):
        return proximal.project_l1_ball(v, problem.tau)
    penalty = problem.thresholds[blocks], step, problem.l2, problem.positive
    proximal.shrink(v.reshape(-1), problem.flat(bounds), *penalty)
    return v


def _step(
    problem: Sparse, point: Point, last: Point, momentum: float, blocks: Array, curvature: float
) -> tuple[Point, float, bool]:
    """Return the next point, the curvature to try next, and whether the momentum pointed uphill."""

    def ahead(now: Array, before: Array) -> Array:
        return now + momentum * (now - before)

    columns, bounds = members(problem, blocks)
    z, at_z = (
        ahead(point.w[columns], last.w[columns]),
        ahead(point.residual.vector, last.residual.vector),
    )
    descent = ahead(point.residual.correlation[columns], last.residual.correlation[columns])
    for _ in range(_MOST_TRIALS):
        w = np.zeros_like(point.w)
        w[columns] = part = _prox(problem, z + descent / curvature, 1 / curvature, blocks, bounds)
        new, move = problem.point(w), part - z
        change = new.residual.vector - at_z
        if not (squares := inner(move, move)):
            return new, curvature, True
        met = max(inner(change, change) - problem.design.noise**2, 0.0) / squares
        if met <= TIE * curvature:
            return new, max(met, _RELAXING * curvature), inner(move, part - point.w[columns]) < 0
        curvature = max(met, _TIGHTENING * curvature)
    return point, curvature, True


def by_products(problem: Sparse, point: Point) -> Iterator[Point | None]:
    """Each point, and each None, stands for about two products."""
    design, last, t, steady = problem.design, point, 1.0, 0
    curvature = design.curvature / design.p or 1.0  # about a column's squared norm
    is_used = was_used = block_sizes(problem, point.w) > 0
    while True:
        t, momentum = proximal.next_momentum(t)
        blocks = _candidates(problem, point, is_used | was_used)
        new, curvature, is_uphill = _step(problem, point, last, momentum, blocks, curvature)
        t, last, point = 1.0 if is_uphill else t, point, new
        is_used, was_used = block_sizes(problem, point.w) > 0, is_used
        yield point
        steady = steady + 1 if np.array_equal(is_used, was_used) else 0
        if steady >= _SETTLED:
            new, steady = (yield from newton_on_support(problem, point, curvature)), 0
            if new is not point:
                t, last, point = 1.0, new, new
                is_used = block_sizes(problem, point.w) > 0
                yield point

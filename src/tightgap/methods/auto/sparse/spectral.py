"""A Lasso, a group Lasso or the ℓ1 ball from products alone, and few of them.

Proximal gradient steps take their length from the curvature along the last move (Barzilai and
Borwein; Wright, Nowak and Figueiredo, 2009). On a sparse support that is far below ‖X‖². Only the worst
violators may enter at a time, which keeps the support sparse. Once it settles, Newton's method takes
over on it.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from tightgap.kernels import proximal
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto.sparse.subproblems import Sparse, block_sizes, members
from tightgap.methods.auto.sparse.support_newton import levels, newton_on_support
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.point import Point

_FIRST_SHARE, _FEWEST = 1 / 16, 10  # of the rows, and blocks: what may enter an empty support
_MEMORY = 8  # a step may raise the value, up to the highest of this many
_MOST_TRIALS = 40
_SETTLED, _FEWEST_STEPS = (
    0.02,
    8,
)  # the share of the support that still changes; between Newton steps


def _candidates(problem: Sparse, point: Point, is_used: Array) -> Array:
    """Return the support, and at most as many violators."""
    scores = block_sizes(problem, point.residual.correlation) - levels(problem, point)
    scores[is_used], chosen = 0.0, is_used.copy()
    count = max(int(np.count_nonzero(is_used)), int(_FIRST_SHARE * problem.design.n), _FEWEST)
    chosen[largest(scores, count)] = True
    return chosen.nonzero()[0]


def _prox(problem: Sparse, v: Array, step: float, blocks: Array, bounds: Array) -> Array:
    if isinstance(problem, AtomicProblem):
        return proximal.project_l1_ball(v, problem.tau)
    penalty = problem.thresholds[blocks], step, problem.l2, problem.positive
    proximal.shrink(v.reshape(-1), problem.flat(bounds), *penalty)
    return v


def _step(
    problem: Sparse, point: Point, blocks: Array, curvature: float, ceiling: float
) -> tuple[Point, float]:
    """Return a point whose value is under the ceiling, and the curvature on the way to it."""
    columns, bounds = members(problem, blocks)
    old, descent = point.w[columns], point.residual.correlation[columns]
    for _ in range(_MOST_TRIALS):
        w = np.zeros_like(point.w)
        w[columns] = part = _prox(problem, old + descent / curvature, 1 / curvature, blocks, bounds)
        if not (squares := inner(part - old, part - old)):
            break
        new = problem.point(w)
        change = new.residual.vector - point.residual.vector
        met = inner(change, change) / squares
        if met <= curvature or problem.value(new) <= ceiling - 1e-4 * curvature * squares:
            return new, max(met, 1e-3 * curvature)
        curvature = max(met, 2 * curvature)
    return point, curvature


def spectral(problem: Sparse, point: Point) -> Iterator[Point | None]:
    """Each point, and each None, stands for about two products."""
    design, is_used = problem.design, block_sizes(problem, point.w) > 0
    # The first step's guess is a typical column's squared norm.
    curvature, values, steps = (
        design.curvature / design.p or 1.0,
        deque([problem.value(point)], _MEMORY),
        0,
    )
    while True:
        last, blocks = point, _candidates(problem, point, is_used)
        point, curvature = _step(problem, point, blocks, curvature, max(values))
        is_used, was_used = block_sizes(problem, point.w) > 0, is_used
        values.append(problem.value(point))
        yield point
        is_settled = np.count_nonzero(is_used != was_used) <= _SETTLED * np.count_nonzero(is_used)
        if point is last or ((steps := steps + 1) >= _FEWEST_STEPS and is_settled):
            point, steps = (yield from newton_on_support(problem, point)), 0
            if point is last:
                return
            is_used, values = (
                block_sizes(problem, point.w) > 0,
                deque([problem.value(point)], _MEMORY),
            )
            yield point

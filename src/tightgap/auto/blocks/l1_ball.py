"""The ℓ1 ball, by an active-set method on a growing working set.

The ball's answer is that of a Lasso whose strength is the constraint's multiplier. That Lasso's penalty
lends the ball its screening.
"""

from functools import partial

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks.dual_offers import polished, scan_sketch
from tightgap.auto.blocks.screening import revise
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import minimise_quadratic
from tightgap.methods.options import Steps
from tightgap.penalties.blocks import BlockPenalty
from tightgap.penalties.l1 import L1Norm
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.working_set import WorkingSet

Sparse = BlockProblem | AtomicProblem  # the latter with L1 atoms

_POLISHED_AFTER, _MOST_IDLE = 2, 6  # rounds in which no column joins


def penalty_at(problem: Sparse, w: Array, correlation: Array) -> BlockPenalty:
    """Return the problem's block penalty or, for the ball, the Lasso's with the multiplier at w."""
    if isinstance(problem, BlockProblem):
        return problem.penalty
    multiplier = max(inner(w, correlation), 0.0) / (problem.tau or 1.0)
    return L1Norm(np.ones(w.size), np.arange(w.size + 1), 1, multiplier, 0.0, False)


def active_set_on_ball(problem: AtomicProblem, point: Point, tol: float) -> Steps:
    """An iteration is a pass over X. Return the last point if the working set grows too large."""
    design, n_idle = problem.design, 0
    lasso = penalty_at(problem, point.w, point.residual.enclosure[0])
    active = WorkingSet(design, lasso, point.w.nonzero()[0])
    while n_idle <= _MOST_IDLE:
        norms, is_used = np.abs(point.residual.enclosure[0]), point.w[active.columns] != 0
        keep, added, _ = revise(active, is_used, norms, lasso.thresholds, False)
        active.update(keep, added)
        n_support = int(np.count_nonzero(point.w))
        if not (costs.active_set_pays(n_support) and costs.gram_fits(active.columns.size)):
            return point
        w, linear = point.w[active.columns], design.correlation[active.columns]
        n_idle = 0 if added.size else n_idle + 1
        accuracy = 0.1 ** (1 + n_idle) * tol
        # The residual shows the errors of the Gram matrix, so each round refines the last one's answer.
        gradient = point.residual.correlation_at(active.columns)
        minimise_quadratic(
            active.gram(), linear, w, radius=problem.tau, accuracy=accuracy, gradient=gradient
        )
        point = problem.point(active.spread(w))
        scan_sketch(active, point.residual, partial(penalty_at, problem, point.w))
        lasso = penalty_at(problem, point.w, point.residual.enclosure[0])
        if n_idle >= _POLISHED_AFTER:
            point.theta = polished(lasso, point)
        yield point
    return None

"""Better or cheaper dual points for a block penalty, than a point's own residual and its full product."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.programs import minimise_quadratic
from tightgap.penalties.blocks import BlockPenalty
from tightgap.points import Point, Residual
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.working_set import WorkingSet

_LARGEST_POLISH = 1e8  # entries of the support's columns
_REWARD_SHARE = 0.1  # of the gap that is allowed: what a reward may cost


def scan_sketch(
    active: WorkingSet, residual: Residual, penalty_for: Callable[[Array], BlockPenalty]
) -> None:
    """Estimate the residual's correlations from the sketch of X, if there is one.

    Unless the estimate shows that work remains outside the working set, the correlations that might pass
    their thresholds are then computed from X. `penalty_for` gives the thresholds from the correlations.
    """
    if active.design.sketch is None:
        return
    centre, radius = residual.estimate()
    residual.sharpen(active.columns)
    penalty = penalty_for(centre)
    over, doubts = penalty.dual_norms(centre) - penalty.thresholds, penalty.per_block(radius)
    over[active.blocks] = -np.inf
    if not (over > 0.1 * doubts).any():  # true errors are far below their bounds
        residual.sharpen(penalty.restricted((over + doubts > 0).nonzero()[0])[1])


def polished(penalty: BlockPenalty, point: Point) -> Residual | None:
    """Move a least-squares residual so that the support's correlations equal their thresholds.

    With nearly dependent columns, merely rounding w puts them off by more than a tight gap allows.
    """
    design, residual = point.design, point.residual
    if not penalty.is_euclidean:
        return None
    norms = penalty.dual_norms(residual.correlation)
    blocks = ((penalty.norms(point.w) > 0) & (norms > 0)).nonzero()[0]
    support, columns = penalty.restricted(blocks)
    if penalty.l2 or not design.is_stored or columns.size * design.y.size > _LARGEST_POLISH:
        return None
    rows, correlations = design.take(columns), residual.correlation[columns]
    slopes = [rows[a:b].T @ correlations[a:b] for a, b in pairwise(support.bounds)]
    errors = (support.thresholds - norms[blocks]) * norms[blocks]
    system = np.reshape(slopes, (-1, residual.vector.size))
    sizes = np.linalg.norm(system, axis=1)
    sizes[sizes == 0] = 1.0
    move = np.linalg.lstsq(system / sizes[:, None], errors / sizes)[0]
    return Residual(design, residual.vector + move.reshape(residual.vector.shape))


def with_room(
    problem: BlockProblem, active: WorkingSet, point: Point, tol: float
) -> Residual | None:
    """Return a residual for a Lasso in which some columns are only held positive.

    Such a column asks for xᵀθ ≤ 0, which rounding breaks on the support. Solving again with a slight
    reward for those columns gives a residual that meets the constraint with room to spare.
    """
    design, w = problem.design, point.w[active.columns]
    if not (terms := design.terms(point.w)):
        return None
    reward = _REWARD_SHARE * problem.allowed_gap(problem.value(point), tol) / terms
    thresholds = problem.penalty.thresholds[active.blocks]
    thresholds = np.where(thresholds > 0, thresholds, -reward * design.sizes[active.columns])
    linear = design.correlation[active.columns]
    minimise_quadratic(active.gram(), linear, w, thresholds, positive=True)
    return Residual.of(design, active.spread(w))

"""Give an iterate the exact zeros and the flat regions that its dual point shows.

A coefficient's slack is its entry of Xᵀθ - scale · Aᵀα. At a minimum, the coefficient is zero if its slack is
below l1 in modulus or, under `positive`, in signed value. Likewise, a group of Aw is zero if its multiplier
is strictly inside its ball. The iterates only tend to such zeros. Each tiny entry raises the objective in
proportion to its size, rather than to its square.
"""

from collections.abc import Iterator

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.penalties.total_variation import TotalVariation
from tightgap.points import Point
from tightgap.problems.base import Problem

# How far a slack must be below l1, or a multiplier's norm below 1, in relative terms.
_MARGIN = 1e-3
_ALLOWED_RISE = 0.05  # of the value, as a share of the gap


def _candidates(penalty: TotalVariation, w: Array, c: Array, alpha: Array) -> Iterator[Array]:
    """Yield w with its regions averaged and its zeros set, and then w with only its zeros set."""
    slack = penalty.slack(c, alpha)
    if penalty.positive:  # l1 may be zero, and then gives no margin
        slack += _MARGIN * penalty.tv
    is_zero = penalty.thresholded(slack, 1 - _MARGIN) == 0
    # The zeros are marked as NaN. A region that holds one then averages to NaN, and becomes zero as a whole.
    marked = np.where(is_zero, np.nan, w)
    if penalty.tv and (flat := penalty.A.flattened(marked, alpha / (1 - _MARGIN))) is not None:
        yield np.nan_to_num(flat)
    if w[is_zero].any():
        yield np.where(is_zero, 0.0, w)


def snapped(problem: Problem, point: Point, gap: float) -> Point:
    """Return the point with more exact zeros in w and in Aw, if the objective rises by little or not at all.

    The rise may be a small share of `gap`, the duality gap of the previous point.
    """
    penalty, alpha = problem.penalty, point.alpha
    if not isinstance(penalty, TotalVariation) or alpha is None:
        return point
    highest = problem.value(point) + _ALLOWED_RISE * gap
    for w in _candidates(penalty, point.w, point.dual_residual.correlation, alpha):
        other = problem.point(w, theta=point.theta, alpha=alpha, warm=point.warm)
        if problem.value(other) <= highest:
            return other
    return point

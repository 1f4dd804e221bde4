"""Proximal Newton steps (Lee, Sun and Saunders, 2014): the loss's quadratic model, and the line search.

With each row's slope q and curvature d, the model is least squares with the sample weights times d,
and with the margins m + q / d as its target.
"""

from typing import cast

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.rows import LEAST_CURVATURE
from tightgap.linear.design import Design
from tightgap.linear.matrix import scale_rows
from tightgap.losses.margin_loss import MarginLoss, margins_of
from tightgap.points import Point
from tightgap.problems.base import Problem

_MOST_HALVINGS, _ENOUGH = 30, 1e-4  # of a step; and the share of its predicted gain
_ESCAPING, _SETTLED = 0.5, 0.01  # changes in a margin
_LOST_IN_ROUNDING = 25.0  # beyond this margin, a row's loss is about 1e-11 or less
_FEW = 0.05  # the largest share of the rows that may count as escaping

_DAMPING_FACTOR, _LEAST_DAMPING = 0.1, 1e-4


def less_damping(share: float) -> float:
    """Lower the share of a loss's damping. Near a kink, damping can keep every Newton step too short."""
    return max(_DAMPING_FACTOR * share, _LEAST_DAMPING)


class Model:
    """The model of a problem's loss at a point. `roots` is √d.

    The model leaves out the rows that are `escaping`, as if their loss had already reached zero.
    The curvatures d include the loss's damping term, multiplied by `damping`.
    """

    def __init__(
        self, problem: Problem, point: Point, escaping: Array | None, damping: float
    ) -> None:
        self.problem, self.point, self.loss = problem, point, cast(MarginLoss, problem.loss)
        self.margins = now = margins_of(point.residual)
        curvatures = self.loss.rows.damped(now, damping)
        slopes, self.has_all_rows = now.slopes, escaping is None
        if escaping is not None:
            curvatures, slopes = np.where(escaping, LEAST_CURVATURE, curvatures), slopes * ~escaping
        self.roots, self.target = np.sqrt(curvatures), now.m + slopes / curvatures

    def escaping_at(self, new: Point) -> Array | None:
        """Return the few well-classified rows whose margins still grow after all others have settled.

        The model lets the margin of a well-classified row grow by about 1 in a step. If that row
        has a huge entry, the entry's coefficient can hardly move until the row is left out. Once the
        row's loss is lost in rounding, its margin stops growing too. So if no margin grows, the rows with
        such a loss count as escaping.
        """
        if not np.any(can_saturate := self.loss.rows.can_saturate):
            return None
        change = margins_of(new.residual).m - self.margins.m
        is_escaping = can_saturate & (self.margins.m > 0) & (change > _ESCAPING)
        if not is_escaping.any():
            is_escaping = can_saturate & (self.margins.m > _LOST_IN_ROUNDING)
        is_rest_settled = np.abs(change[~is_escaping]).max(initial=0.0) < _SETTLED
        are_few = 0 < np.count_nonzero(is_escaping) <= 1 + _FEW * change.size
        return is_escaping if are_few and is_rest_settled else None

    def design(self) -> Design:
        """Return the model's design, from the user's data."""
        design, data = self.problem.design, self.problem.design.data
        target, scale = self.loss.linear_predictor(self.target), data.ones * self.roots
        return Design(data._replace(y=target, scale=scale, offset=None, y_error=0.0), design.kept)

    def theta(self, residual: Array) -> Array:
        """Turn a residual of the model into one of the loss, which is zero on saturated rows."""
        is_saturated = self.loss.rows.can_saturate & (self.margins.slopes == 0)
        return scale_rows(self.roots, residual) * ~is_saturated.T

    def search(self, goal: Array) -> Point | None:
        """Go towards the model's minimiser for as far as the objective falls. None if it does not."""
        problem, point, value = self.problem, self.point, self.problem.value(self.point)
        gain = inner(point.residual.correlation, goal - point.w)
        gain += problem.penalty.value(point.w) - problem.penalty.value(goal)
        # The gradient still has any escaping rows, and would then overstate the gain.
        gain = max(gain, 0.0) if self.has_all_rows else 0.0
        for halvings in range(_MOST_HALVINGS if (goal != point.w).any() else 0):
            step = 0.5**halvings
            new = problem.point((1 - step) * point.w + step * goal)
            # This is Armijo's test, which rounding alone cannot fail.
            if problem.value(new) <= value * (1 + 1e-14) - _ENOUGH * step * gain:
                return new
        return None

"""Proximal Newton steps (Lee, Sun and Saunders, 2014): the loss's quadratic model, and the line search.

With d = q(1 - q), the model is least squares with the sample weights times d, and with the target
y (m + q / d). Its residual at the current point is θ / √d.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span
from tightgap.problems.base import Problem
from tightgap.problems.losses.logistic import Logistic, margins_of
from tightgap.problems.losses.margins import Margins
from tightgap.problems.point import Point

# A row that is far on the wrong side has next to no curvature, and its target would swamp all
# others. So d is at least this share of q, and never zero.
_LEAST_SHARE, _LEAST = 1e-3, 1e-60
_MOST_HALVINGS, _ENOUGH = 30, 1e-4  # of a step; and the share of its predicted gain
_ESCAPING, _SETTLED = 0.5, 0.01  # changes in a margin
_FEW = 0.05  # the largest share of the rows that may count as escaping
MOST_STEPS = 20  # on a working set


def curvatures(margins: Margins) -> Array:
    """Return d."""
    return np.maximum(margins.variances, _LEAST_SHARE * margins.errors + _LEAST)


def step_sizes() -> Iterator[float]:
    """Yield the shares of a step that are tried in turn, each half of the last."""
    return (0.5**k for k in range(_MOST_HALVINGS))


def is_enough(before: float, after: float, predicted: float) -> bool:
    """Armijo's test, which rounding alone cannot fail."""
    return after <= before * (1 + 1e-14) - _ENOUGH * max(predicted, 0.0)


class Model:
    """The model of a problem's loss at a point. `roots` is √d.

    The model leaves out the rows that are `escaping`, as if their loss had already reached zero.
    """

    def __init__(self, problem: Problem, point: Point, escaping: Array | None = None) -> None:
        self.problem, self.point, self.loss = problem, point, cast(Logistic, problem.loss)
        self.margins = now = margins_of(point.residual)
        variances, errors, self.has_all_rows = curvatures(now), now.errors, escaping is None
        if escaping is not None:
            variances, errors = np.where(escaping, _LEAST, variances), errors * ~escaping
        self.roots, self.target = np.sqrt(variances), now.m + errors / variances

    def escaping_at(self, new: Point) -> Array | None:
        """Return the few well-classified rows whose margins still grow after all others have settled.

        The model lets the margin of a well-classified row grow by about 1 in a step. If that row
        has a huge entry, the entry's coefficient can hardly move until the row is left out.
        """
        change = margins_of(new.residual).m - self.margins.m
        is_escaping = (self.margins.m > 0) & (change > _ESCAPING)
        is_rest_settled = np.abs(change[~is_escaping]).max(initial=0.0) < _SETTLED
        are_few = 0 < np.count_nonzero(is_escaping) <= 1 + _FEW * change.size
        return is_escaping if are_few and is_rest_settled else None

    def design(self) -> Design:
        """Return its design, from the user's data."""
        design, data = self.problem.design, self.problem.design.data
        target, scale = self.loss.rows.signs * self.target, data.ones * self.roots
        return Design(data._replace(y=target, scale=scale), design.kept)

    def restricted_design(self) -> Design:
        """As `design`, for a problem on a working set, whose design has no data of its own."""
        basis, roots = self.loss.basis, self.roots
        span = None if basis is None or not basis.size else Span.of(basis.T * roots)
        part = self.problem.design.matrix.reweighted(roots, span)
        target = roots * self.loss.rows.signed_roots * self.target
        return Design(
            Data(part.matrix, target if span is None else span.remove(target)), span=part.span
        )

    def residual(self) -> Array:
        """Return its residual at the point."""
        return self.point.residual.vector / self.roots

    def theta(self, residual: Array) -> Array:
        """Turn a residual of the model into one of the loss, which is zero on saturated rows."""
        return self.roots * residual * (self.margins.errors > 0)

    def search(self, goal: Array) -> Point | None:
        """Go towards the model's minimiser for as far as the objective falls. None if it does not."""
        problem, point, value = self.problem, self.point, self.problem.value(self.point)
        gain = inner(point.residual.correlation, goal - point.w)
        gain += problem.penalty(point.w) - problem.penalty(goal)
        if (
            not self.has_all_rows
        ):  # the gradient still has the escaping rows, and would overstate the gain
            gain = 0.0
        for step in step_sizes() if (goal != point.w).any() else ():
            w = (1 - step) * point.w + step * goal
            new = problem.point(w, residual=self.loss.residual(w, self.margins))
            if is_enough(value, problem.value(new), step * gain):
                return new
        return None

"""Proximal Newton steps (Lee, Sun and Saunders, 2014): the loss's quadratic model, and the line search.

With d = q(1 - q), the model is least squares with the sample weights times d, and with the target
y (m + q / d). Its residual at the current point is θ / √d.
"""

from typing import cast

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.data import Data
from tightgap.linear.design import Design
from tightgap.linear.span import Span
from tightgap.problems.base import Problem
from tightgap.problems.losses.logistic import Logistic, margins_of
from tightgap.problems.point import Point

# A row that is far on the wrong side has next to no curvature, and its target would swamp all
# others. So d is at least this share of q, and never zero.
_LEAST_SHARE, _LEAST = 1e-3, 1e-30
_SHORTEST, _ENOUGH = 1e-9, 1e-4  # step; and share of the predicted gain


class Model:
    """The model of a problem's loss at a point. `roots` is √d."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point, self.loss = problem, point, cast(Logistic, problem.loss)
        self.margins = now = margins_of(point.residual)
        variances = np.maximum(now.variances, _LEAST_SHARE * now.errors + _LEAST)
        self.roots, self.target = np.sqrt(variances), now.m + now.errors / variances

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

    def search(self, goal: Array) -> Point | None:
        """Go towards the model's minimiser for as far as the objective falls. None if it does not."""
        problem, point, move = self.problem, self.point, goal - self.point.w
        value, step = problem.value(point), 1.0
        gain = (
            inner(point.residual.correlation, move)
            + problem.penalty(point.w)
            - problem.penalty(goal)
        )
        while step > _SHORTEST and move.any():
            w = goal if step == 1 else (1 - step) * point.w + step * goal
            new = problem.point(w, residual=self.loss.residual(w, self.margins))
            if problem.value(new) <= value - _ENOUGH * step * max(gain, 0.0) + 1e-14 * value:
                return new
            step /= 2
        return None

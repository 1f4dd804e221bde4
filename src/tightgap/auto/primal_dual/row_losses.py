"""The engine's step on θ for any loss that is a sum over rows, without Newton's method.

For least squares, the step in `metrics.py` is a proximal step on the loss's conjugate. With M = ‖X‖² I and
σ = ‖X‖² / ρ, that step splits over the rows for every loss F. By Moreau's identity it is

    θ⁺ = -∇F(z⁺),   where z⁺ minimises σF(z) + ½‖z - (Xw - σθ)‖².
"""

from typing import cast

import numpy as np

from tightgap.auto.primal_dual.metrics import OUTER_RELAXATION, Metric
from tightgap.kernels.jit import Array
from tightgap.kernels.rows import prox_rows
from tightgap.losses.margin_loss import MarginLoss, margins_of
from tightgap.points import Point, Residual
from tightgap.problems.base import Problem


class RowLossMetric(Metric):
    """M is ‖X‖² I, for a problem's `MarginLoss`, from a starting point.

    Projecting out the free directions would couple the rows. So their coordinates take primal steps of their
    own, like w's. Those directions are orthogonal to the design's columns, so the same M bounds both.

    Attributes:
        margins: those of the last z⁺, from which the next prox starts.
        free: the coordinates along the orthonormal `basis` of the free directions.
    """

    def __init__(self, problem: Problem, start: Point) -> None:
        design, loss = problem.design, cast(MarginLoss, problem.loss)
        super().__init__(design, design.norm_squared or 1.0)
        self.rows, self.margins = loss.rows, margins_of(start.residual).m.copy()
        self.basis = np.empty((design.n, 0)) if design.span is None else design.span.basis
        self.free = self.basis.T @ (self.rows.signed_roots * (self.margins - self.rows.offsets))

    def step(self, theta: Array, c: Array, w: Array, rho: float) -> tuple[Array, Array, Residual]:
        """θ⁺ is orthogonal to the free directions only in the limit.

        A `Residual` projects its vector, which leaves the correlations with the design's columns as they are.
        """
        rows, sigma = self.rows, self.diagonal / rho
        # The w given is extrapolated, as 2w - z. So the move of the free coordinates counts twice too.
        move = sigma * (self.basis.T @ theta)
        centre = self.design.matvec(w) + self.basis @ (self.free + 2 * move) - sigma * theta
        self.free += OUTER_RELAXATION * move
        centres, slopes = rows.inverse * centre + rows.offsets, np.empty(centre.size)
        prox_rows(rows.function, sigma, rows.targets, centres, self.margins, slopes)
        offer = Residual(self.design, new := rows.signed_roots * slopes)
        return new, offer.correlation, offer

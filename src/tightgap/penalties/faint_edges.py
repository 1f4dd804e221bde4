"""Dual points for TV alone on a graph where some edges are far lighter than the others.

A faint edge could not carry even a rounding error, so the repair of a dual point must not use it.
Its multiplier is kept as it is, and the pieces that the other edges join are repaired one by one.
"""

from typing import NamedTuple

import numpy as np

from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.summation import Summation
from tightgap.losses.base import Loss
from tightgap.penalties.levels import Levels
from tightgap.structures.base import StructureOperator
from tightgap.structures.differences import Differences

_LIMITS = np.logspace(-14, -2, 7)  # shares of the largest weight, below which edges are faint


class FaintCut(NamedTuple):
    """A `whole` graph, its faint edges, the `strong` graph without them, and that graph's levels."""

    whole: Differences
    is_faint: Array
    strong: Differences
    levels: Levels

    def balanced(
        self, loss: Loss, theta: Array, alpha: Array, tv: float, sums: Summation
    ) -> DualPoint:
        """Move θ until its correlations on each strong piece sum to the flow along the faint edges.

        That flow is taken off the correlations of the dual point that is returned. If the pieces'
        columns are dependent, only a flow of zero is sure to be consistent.
        """
        is_used = self.is_faint & ~self.levels.span.dependent[-self.levels.count :].any()
        faint = np.where(is_used, alpha.clip(-1.0, 1.0), 0.0)
        flows = tv * self.whole.adjoint(faint)
        total_flow = 2 * tv * float(np.abs(faint) @ self.whole.scales)
        error = rounding.of_sum(2 * np.count_nonzero(faint)) * total_flow
        dual = self.levels.moved(loss, theta, sums, flows, error)
        return self.levels.anchored(dual._replace(correlation=dual.correlation - flows))


def faint_cuts(A: StructureOperator, levels: Levels) -> list[FaintCut]:
    """Return a cut for each limit on the weights that parts a weighted graph further."""
    if not (isinstance(A, Differences) and A.is_graph and A.is_weighted):
        return []
    cuts, count = [], levels.count
    for limit in _LIMITS:
        is_faint = A.scales < limit * A.scales.max(initial=0.0)
        if is_faint[A.null_space.rows].any():
            strong = A.without_edges(is_faint)
            levels = Levels(levels.design, strong)
            if levels.count > count and levels.fit_a_basis():
                cuts.append(FaintCut(A, is_faint, strong, levels))
            count = levels.count
    return cuts

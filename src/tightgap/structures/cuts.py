"""Where the flat regions of a graph should split (Raguet and Landrieu, 2018).

A point is optimal if multipliers on its flat edges can balance the gradient in every column. That is a
maximum flow. Where none can, the minimum cut is the set that gains most by moving.
"""

import numpy as np

from tightgap.kernels import regions
from tightgap.kernels.jit import Array
from tightgap.structures.differences import Differences


class Cuts:
    """Keeps the flows on a graph's edges from one point to the next."""

    def __init__(self, A: Differences, l1: float, tv: float, alpha: Array | None = None) -> None:
        self.A, self.l1, self.limits = A, l1, tv * A.scales
        self.flows = np.zeros(A.n_rows) if alpha is None else self.limits * alpha
        self.work = np.empty((3, A.p), dtype=np.int64)

    @property
    def alpha(self) -> Array:
        """The flows as multipliers."""
        return self.flows / self.limits

    def _stuck(self, capacities: Array, flows: Array, surplus: Array) -> Array:
        regions.route(*self.A.arcs, capacities, flows, surplus, self.work)
        return self.work[0] < 0

    def directions(self, w: Array, negative_gradient: Array) -> Array:
        """Return 1 where w should rise, -1 where it should fall, and otherwise 0.

        `negative_gradient` is that of the smooth terms. Where w is zero, l1 takes up some of it.
        """
        (plus, minus), slack = self.A.ends, self.l1 * (w == 0)
        signs = np.sign(w[plus] - w[minus])
        is_flat = signs == 0
        flows, fixed, capacities = self.flows * is_flat, signs * self.limits, self.limits * is_flat
        surplus = negative_gradient - self.l1 * np.sign(w) - slack
        surplus -= self.A.adjoint((flows + fixed) / self.A.scales)
        rises = self._stuck(capacities, flows, surplus)
        falls = self._stuck(capacities, flows := -flows, -surplus - 2 * slack)
        self.flows = fixed - flows
        return rises.astype(np.int8) - falls

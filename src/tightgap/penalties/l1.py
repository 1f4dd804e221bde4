"""The Lasso's penalty, in which each coefficient is a block."""

import math
from typing import NamedTuple

import numpy as np

from tightgap.kernels.blocks import (
    block_dual_norm,
    block_norm,
    block_prox,
    block_shape,
    minimise_model,
)
from tightgap.kernels.jit import allocating_helper, keep_code_small, Array
from tightgap.kernels.proximal import soft
from tightgap.kernels.quadratic import THRESHOLDS, Exact, active_set_steps
from tightgap.penalties.blocks import BlockPenalty


class Entries(NamedTuple):
    """The ℓ1 norm, for kernels."""

    weights: Array
    positive: bool


block_shape.register(Entries)(lambda blocks, g: (g, 1, 1))
block_norm.register(Entries)(lambda blocks, v: abs(v[0]))
block_dual_norm.register(Entries)(lambda blocks, v: v[0] if blocks.positive else abs(v[0]))


@block_prox.register(Entries)
def _soft_threshold(blocks: Entries, v: Array, threshold: float) -> None:
    v[0] = soft(v[0], threshold, blocks.positive)


class ActiveSet(Exact):
    """The Lasso's exact solver."""

    name = "active-set"


@minimise_model.register(ActiveSet)
def _by_active_set(
    solver: ActiveSet, blocks: Entries, w: Array, gradient: Array, goal: Array, l1: float, l2: float,
    reduction: float, gap: float, is_new: bool, most_steps: int,
) -> int:  # fmt: skip
    keep_code_small()
    if is_new:
        solver.support[-1] = 0
    thresholds, least = solver.work[THRESHOLDS], math.inf
    for j in range(w.size):
        thresholds[j] = l1 * blocks.weights[j]
        least = min(least, thresholds[j])
    penalty = thresholds, l2, blocks.positive, math.inf
    return active_set_steps(Exact(*solver), w, gradient, goal, *penalty, reduction * gap * least, most_steps)


class L1Norm(BlockPenalty):
    """The penalty l1 Σ weights[j] |w_j| + ½ l2 ‖w‖², for one task."""

    exact_solver = ActiveSet

    def compiled(self) -> Entries:
        return Entries(self.weights, self.positive)

    def _norms(self, v: Array, is_dual: bool) -> Array:
        """numpy is as quick here, and a first call has less to compile."""
        v = v.reshape(*np.shape(self.l1), self.n_columns)
        return v if self.positive else np.abs(v)

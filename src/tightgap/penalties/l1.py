"""The Lasso's penalty, in which each coefficient is a block."""

import numpy as np

from tightgap.kernels.blocks import block_dual_norm, block_norm, block_prox, block_shape
from tightgap.kernels.jit import Array
from tightgap.kernels.proximal import soft
from tightgap.kernels.quadratic import ActiveSet, Entries
from tightgap.penalties.blocks import BlockPenalty

block_shape.register(Entries)(lambda blocks, g: (g, 1, 1))
block_norm.register(Entries)(lambda blocks, g, v: abs(v[0]))
block_dual_norm.register(Entries)(lambda blocks, g, v: v[0] if blocks.positive else abs(v[0]))


@block_prox.register(Entries)
def _soft_threshold(blocks: Entries, g: int, v: Array, threshold: float) -> None:
    v[0] = soft(v[0], threshold, blocks.positive)


class L1Norm(BlockPenalty):
    """The penalty l1 Σ weights[j] |w_j| + ½ l2 ‖w‖², for one task."""

    exact_solver, is_euclidean = ActiveSet, True

    def compiled(self) -> Entries:
        return Entries(self.weights, self.positive)

    def _norms(self, v: Array, is_dual: bool) -> Array:
        """numpy is as quick here, and a first call has less to compile."""
        v = v.reshape(*self._n_points, self.n_columns)
        return v if self.positive else np.abs(v)

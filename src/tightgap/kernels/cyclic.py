"""One sweep of plain cyclic coordinate descent. `descent.py` has the far more elaborate one of `auto`."""

from tightgap.kernels.blocks import Blocks, block_prox, block_shape, entries
from tightgap.kernels.columns import Columns, column_dots, raw_product, subtract_columns
from tightgap.kernels.jit import Array, in_place

_MARGIN = 1e-12  # of a squared norm: what subtracting the column's overlap may lose to rounding


@in_place
def squared_norms(columns: Columns, ones: Array, out: Array) -> None:
    """Write an upper bound on the squared norm of each column, which is tight but for rounding."""
    for j in range(out.size):
        out[j] = (1.0 + _MARGIN) * raw_product(columns, j, j, ones, None)
        for q in range(columns.overlap.shape[1]):
            out[j] -= columns.overlap[j, q] ** 2


@in_place
def sweep(
    columns: Columns, blocks: Blocks, lipschitz: Array, l1: float, l2: float, w: Array,
    residuals: Array, work: Array,
) -> None:  # fmt: skip
    """Take a proximal gradient step on each block in turn, and keep the residuals (one per task) up to date.

    `work` has room for the largest block.
    """
    for g in range(blocks.weights.size):
        (first, count, n_tasks), block = block_shape(blocks, g), w[entries(blocks, g)]
        new, curvature = work[: block.size], lipschitz[g] + l2
        for t in range(n_tasks):
            column_dots(columns, first, count, residuals[t], new[t:], n_tasks)
        for i in range(block.size):
            new[i] = (lipschitz[g] * block[i] + new[i]) / curvature
        block_prox(blocks, g, new, l1 * blocks.weights[g] / curvature)
        steps = new
        for i in range(block.size):
            steps[i], block[i] = new[i] - block[i], new[i]
        for t in range(n_tasks):
            subtract_columns(columns, first, count, steps[t:], n_tasks, None, residuals[t])

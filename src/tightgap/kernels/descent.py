"""Block coordinate descent on the residual, for dense or sparse columns."""

import math

import numpy as np

from tightgap.kernels.columns import Columns, column_add, column_dot
from tightgap.kernels.jit import Array, helper, in_place, kernel
from tightgap.kernels.proximal import length, soft


@kernel
def block_grams(columns: Columns, bounds: Array, size: int) -> tuple[Array, Array]:
    """Return each block's Gram matrix, a row per column, and a bound on its largest eigenvalue."""
    width = 1
    for g in range(bounds.size - 1):
        width = max(width, bounds[g + 1] - bounds[g])
    grams, curvatures = np.zeros((bounds[-1], width)), np.empty(bounds.size - 1)
    scratch = np.zeros(size)
    for g in range(curvatures.size):
        first, count = bounds[g], bounds[g + 1] - bounds[g]
        for a in range(count):
            column_add(columns, first + a, 1.0, scratch)
            for b in range(a + 1):
                grams[first + a, b] = grams[first + b, a] = column_dot(columns, first + b, scratch)
            column_add(columns, first + a, -1.0, scratch)
        row_sum = squares = 0.0
        for a in range(count):
            total = 0.0
            for b in range(count):
                total += abs(grams[first + a, b])
                squares += grams[first + a, b] ** 2
            row_sum = max(row_sum, total)
        curvatures[g] = min(row_sum, math.sqrt(squares))
    return grams, curvatures


@in_place
def coordinate_epochs(
    columns: Columns,
    w: Array,
    residual: Array,
    curvatures: Array,
    thresholds: Array,
    l2: float,
    positive: bool,
    history: Array,
    accuracy: float,
) -> float:
    """Sweep over single coefficients once per row of `history`, where each sweep's w is left.

    Sweeps after the first pass over zeros. Returns the largest violation of optimality that the
    first sweep met, and stops there if it is within `accuracy`.
    """
    worst = 0.0
    for epoch in range(history.shape[0]):
        for j in range(w.size):
            old, curvature = w[j], curvatures[j]
            if old != 0.0 or epoch == 0:
                pull = column_dot(columns, j, residual) + curvature * old
                new = 0.0
                if curvature > 0.0:
                    new = soft(pull, thresholds[j], positive) / (curvature + l2)
                if new != old:
                    column_add(columns, j, old - new, residual)
                    w[j] = new
                    if epoch == 0:
                        worst = max(worst, abs(new - old) * (curvature + l2))
            history[epoch, j] = w[j]
        if worst <= accuracy:
            break
    return worst


@helper
def _minimise_block(
    gram: Array, pull: Array, move: Array, w: Array, curvature: float, threshold: float
) -> float:
    """Take prox-gradient steps on one block through its small Gram matrix, adding them to `w`.

    `pull` is the block's correlation and is kept current. Returns the first step's size.
    """
    count, n_tasks = w.shape
    step, first = 1.0 / curvature, 0.0
    now, gradient, change = w.reshape(-1), pull.reshape(-1), move.reshape(-1)
    for _ in range(1 if count == 1 else 12):
        for i in range(now.size):
            change[i] = now[i] + step * gradient[i]
        norm = length(change)
        factor = 1.0 - step * threshold / norm if norm > step * threshold else 0.0
        for i in range(now.size):
            new = factor * change[i]
            change[i] = new - now[i]
            now[i] = new
        size = length(change)
        first = max(first, size)
        if size <= 0.1 * first or count == 1:
            break
        for a in range(count):
            for task in range(n_tasks):
                total = 0.0
                for b in range(count):
                    total += gram[a, b] * move[b, task]
                pull[a, task] -= total
    return first * curvature


@in_place
def block_epochs(
    columns: Columns,
    w: Array,
    residual: Array,
    grams: Array,
    curvatures: Array,
    bounds: Array,
    thresholds: Array,
    work: Array,
    history: Array,
    accuracy: float,
) -> float:
    """As `coordinate_epochs`, for blocks of rows of w (k × T).

    `residual` has a row per task. `work` has room for three copies of the largest block.
    """
    n_tasks, worst = w.shape[1], 0.0
    pull, move, old = work[0], work[1], work[2]
    flat = w.reshape(-1)
    for epoch in range(history.shape[0]):
        for g in range(curvatures.size):
            first, count = bounds[g], bounds[g + 1] - bounds[g]
            block = w[first : first + count]
            if epoch > 0 and length(block.reshape(-1)) == 0.0:
                continue
            for a in range(count):
                for task in range(n_tasks):
                    old[a, task] = block[a, task]
                    pull[a, task] = column_dot(columns, first + a, residual[task])
            curvature = curvatures[g] if curvatures[g] > 0.0 else 1e-150
            violation = _minimise_block(
                grams[first:], pull[:count], move[:count], block, curvature, thresholds[g]
            )
            if epoch == 0:
                worst = max(worst, violation)
            for a in range(count):
                for task in range(n_tasks):
                    if block[a, task] != old[a, task]:
                        column_add(
                            columns, first + a, old[a, task] - block[a, task], residual[task]
                        )
        for i in range(flat.size):
            history[epoch, i] = flat[i]
        if worst <= accuracy:
            break
    return worst


@in_place
def subtract_product(columns: Columns, w: Array, residual: Array) -> None:
    """residual -= (Xw)ᵀ, for w (k × T)."""
    for j in range(w.shape[0]):
        for task in range(w.shape[1]):
            if w[j, task] != 0.0:
                column_add(columns, j, -w[j, task], residual[task])

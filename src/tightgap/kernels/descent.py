"""Block coordinate descent on the residual, for dense or sparse columns."""

import math

import numpy as np

from tightgap.kernels.columns import (
    Columns,
    GramColumns,
    block_add,
    block_dot,
    block_products,
    column_add,
    column_add_dot,
)
from tightgap.kernels.jit import Array, helper, in_place
from tightgap.kernels.proximal import length, soft


@in_place
def block_grams(columns: Columns | GramColumns, bounds: Array, scratch: Array, out: Array) -> None:
    """Write the lower triangle of each block's Gram matrix into its rows of `out`.

    `scratch` is a vector of zeros for `columns` to act on.
    """
    for g in range(bounds.size - 1):
        for j in range(bounds[g], bounds[g + 1]):
            block_products(columns, bounds[g], j, scratch, out[j, : j - bounds[g] + 1])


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
    violations: Array,
    accuracy: float,
    noise: float,
) -> int:
    """Sweep over single coefficients once per row of `history`, where each sweep's w is left.

    Sweeps after the first pass over zeros. Each leaves the largest violation of optimality that it
    met in `violations`, and is the last if that is within `accuracy`. Returns their number.
    A move that changes the residual by less than `noise` counts as no violation.
    """
    for epoch in range(history.shape[0]):
        worst, last, owed = 0.0, 0, 0.0  # the residual lags by one column
        for j in range(w.size):
            old, curvature = w[j], curvatures[j]
            if old != 0.0 or epoch == 0:
                pull = column_add_dot(columns, last, owed, j, residual) + curvature * old
                w[j] = 0.0
                if curvature > 0.0:
                    w[j] = soft(pull, thresholds[j], positive) / (curvature + l2)
                last, owed = j, old - w[j]
                if owed * owed * (curvature + l2) > noise * noise:
                    worst = max(worst, abs(owed) * (curvature + l2))
            history[epoch, j] = w[j]
        column_add(columns, last, owed, residual)
        violations[epoch] = worst
        if worst <= accuracy:
            return epoch + 1
    return history.shape[0]


@helper
def _block_length(squares: Array, values: Array, threshold: float) -> float:
    """Return the h ≥ 0 with Σ squares / (values · h + threshold)² = 1, or else zero.

    Newton's method on the inverse root of the sum, which is concave, climbs to it from below.
    """
    h = 0.0
    for _ in range(50):
        total = slope = 0.0
        for a in range(values.size):
            inverse = 1.0 / (values[a] * h + threshold)
            share = squares[a] * inverse * inverse
            total += share
            slope += share * inverse * values[a]
        if not (total > 1.0 and slope > 0.0):
            break
        move = total * (math.sqrt(total) - 1.0) / slope
        h += move
        if move <= 1e-8 * h or values.size == 1:
            break
    return h


@helper
def _minimise_block(
    values: Array, vectors: Array, w: Array, threshold: float, work: Array
) -> float:
    """Minimise over one block (count × T), in the eigenvectors of its Gram matrix.

    `work[0]` holds its correlations, task after task, and gets w's decrease. Returns how much that
    changes the residual.
    """
    count, n_tasks = w.shape
    pull, old, goal, squares = work[0], work[1], work[2], work[3]
    for a in range(count):
        vector, total = vectors[a], 0.0
        for task in range(n_tasks):
            here = along = 0.0
            for b in range(np.uint64(count)):
                here += vector[b] * w[b, task]
                along += vector[b] * pull[np.uint64(task * count) + b]
            along += values[a] * here
            old[task * count + a], goal[task * count + a] = here, along
            total += along * along
        squares[a] = total
    h, energy = _block_length(squares, values, threshold) if threshold > 0.0 else 1.0, 0.0
    for task in range(n_tasks):
        move = pull[task * count : (task + 1) * count]
        for b in range(count):
            move[b] = 0.0
        for a in range(count):
            new = goal[task * count + a] * h / (values[a] * h + threshold)
            energy += values[a] * (new - old[task * count + a]) ** 2
            for b in range(count):
                move[b] += new * vectors[a, b]
        for b in range(count):
            move[b], w[b, task] = w[b, task] - move[b], move[b]
    return math.sqrt(energy)


@in_place
def block_epochs(
    columns: Columns | GramColumns,
    w: Array,
    residual: Array,
    values: Array,
    vectors: Array,
    bounds: Array,
    thresholds: Array,
    l2: float,
    work: Array,
    history: Array,
    violations: Array,
    accuracy: float,
    noise: float,
) -> int:
    """As `coordinate_epochs`, for blocks of rows of w (k × T).

    `residual` has a row per task. A block's rows of `values` and `vectors` are the rising spectrum
    of its Gram matrix, with any ridge. `l2` is the ridge that `columns` lack. Each of `work`'s four
    rows has room for the largest block.
    """
    n_tasks, flat, pull = w.shape[1], w.reshape(-1), work[0]
    for epoch in range(history.shape[0]):
        worst = 0.0
        for g in range(thresholds.size):
            first, stop, count = bounds[g], bounds[g + 1], bounds[g + 1] - bounds[g]
            is_zero = length(flat[first * n_tasks : stop * n_tasks]) == 0.0
            if is_zero and epoch > 0:
                continue
            for task in range(n_tasks):
                block_dot(columns, first, residual[task], pull[task * count : (task + 1) * count])
                for a in range(count if l2 > 0.0 else 0):
                    pull[task * count + a] -= l2 * w[first + a, task]
            if is_zero and length(pull[: count * n_tasks]) <= thresholds[g]:
                continue
            spectrum = values[first:stop], vectors[first:stop]
            change = _minimise_block(*spectrum, w[first:stop], thresholds[g], work)
            if change > noise:
                worst = max(worst, change * math.sqrt(values[stop - 1]))
            for task in range(n_tasks):
                block_add(columns, first, residual[task], pull[task * count : (task + 1) * count])
        for i in range(flat.size):
            history[epoch, i] = flat[i]
        violations[epoch] = worst
        if worst <= accuracy:
            return epoch + 1
    return history.shape[0]


@in_place
def subtract_product(columns: Columns, w: Array, residual: Array) -> None:
    """residual -= (Xw)ᵀ, for w (k × T)."""
    for j in range(w.shape[0]):
        for task in range(w.shape[1]):
            if w[j, task] != 0.0:
                column_add(columns, j, -w[j, task], residual[task])

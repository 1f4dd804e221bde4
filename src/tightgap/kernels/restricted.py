"""ISTA and FISTA on a few columns, as the active-set and Frank-Wolfe methods run them."""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.blocks import Blocks, prox
from tightgap.kernels.columns import Columns, column_dots, subtract_columns
from tightgap.kernels.jit import Array, by_type, kernel
from tightgap.kernels.proximal import next_momentum


class GramLoss(NamedTuple):
    """The loss through XᵀX (k × k) and Xᵀy (k × T): one product per gradient."""

    gram: Array
    linear: Array


class DenseLoss(NamedTuple):
    """The loss through Xᵀ (k × n) and y (n × T), for several tasks."""

    rows: Array
    y: Array


class ColumnLoss(NamedTuple):
    """The loss through single columns, which skips zero coefficients. `y` has a row per task."""

    columns: Columns
    y: Array


Loss = GramLoss | DenseLoss | ColumnLoss


def _gram_descent(loss: GramLoss, w: Array, out: Array) -> None:
    flat, linear = out.reshape(-1), loss.linear.reshape(-1)
    if w.shape[1] == 1:
        np.dot(loss.gram, w.reshape(-1), flat)
    else:
        np.dot(loss.gram, w, out)
    for i in range(flat.size):
        flat[i] = linear[i] - flat[i]


def _dense_descent(loss: DenseLoss, w: Array, out: Array) -> None:
    residual = np.dot(loss.rows.T, w)
    flat, y = residual.reshape(-1), loss.y.reshape(-1)
    for i in range(flat.size):
        flat[i] = y[i] - flat[i]
    np.dot(loss.rows, residual, out)


def _column_descent(loss: ColumnLoss, w: Array, out: Array) -> None:
    (k, n_tasks), steps, flat = w.shape, w.reshape(-1), out.reshape(-1)
    for task in range(n_tasks):
        residual = loss.y[task].copy()
        subtract_columns(loss.columns, 0, k, steps[task:], n_tasks, None, residual)
        column_dots(loss.columns, 0, k, residual, flat[task:], n_tasks)


_descent = by_type(
    {GramLoss: _gram_descent, DenseLoss: _dense_descent, ColumnLoss: _column_descent},
    allocates=True,
)


@kernel
def correlate(loss: Loss, w: Array) -> Array:
    """Return Xᵀ(y - Xw)."""
    out = np.empty(w.shape)
    _descent(loss, w, out)
    return out


@kernel
def proximal_steps(
    loss: Loss,
    w: Array,
    z: Array,
    t: float,
    blocks: Blocks,
    l1: float,
    l2: float,
    step: float,
    n_steps: int,
    min_change: float,
) -> tuple[float, bool]:
    """Advance w and the extrapolated point z in place. FISTA starts at t = 1; t = 0 means ISTA.

    Returns t, and whether a step moved w by at most `min_change` times its norm, which ends the run.
    """
    trial = np.empty(w.shape)
    now, ahead, new = w.reshape(-1), z.reshape(-1), trial.reshape(-1)
    for _ in range(n_steps):
        _descent(loss, z, trial)
        for i in range(new.size):
            new[i] = ahead[i] + step * new[i]
        prox(blocks, new, step * l1, step * l2)
        momentum = change = size = 0.0
        if t > 0.0:
            t, momentum = next_momentum(t)
        for i in range(new.size):
            move = new[i] - now[i]
            change += move * move
            size += now[i] * now[i]
            ahead[i] = new[i] + momentum * move
            now[i] = new[i]
        if change <= min_change * min_change * size:
            return t, True
    return t, False

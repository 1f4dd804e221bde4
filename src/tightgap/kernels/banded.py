"""Banded least squares, and the steps of an interior-point method that is built on it.

The factor comes from rotations, so the condition number is never squared.
"""

import numpy as np

from tightgap.kernels.jit import Array, kernel


@kernel
def factorise(firsts: Array, entries: Array, weights: Array, shift: Array, factor: Array) -> None:
    """Write Mᵀ diag(weights) M + diag(shift) as RᵀDR, for a unit upper triangular R.

    Row k of M holds `entries[k]` from column `firsts[k]` on, and `firsts` must not fall. `shift` must be
    positive. Row i of `factor` gets D's entry, and then R's entries to the right of the diagonal. These are
    Givens rotations without square roots (Gentleman, 1973).
    """
    size, width = factor.shape
    for i in range(size):
        factor[i, 0] = shift[i]
        for j in range(1, width):
            factor[i, j] = 0.0
    row = np.empty(width)
    for k in range(firsts.size):
        weight, first = weights[k], firsts[k]
        for j in range(width):
            row[j] = entries[k, j]
        for j in range(min(width, size - first)):
            at, pivot = np.uint64(first + j), row[j]
            total = factor[at, 0] + weight * pivot * pivot
            inverse = 1.0 / total
            kept, gained = factor[at, 0] * inverse, weight * pivot * inverse
            factor[at, 0], weight = total, weight * kept
            for step in range(1, width - j):
                old, entry = factor[at, np.uint64(step)], row[np.uint64(j + step)]
                factor[at, np.uint64(step)] = kept * old + gained * entry
                row[np.uint64(j + step)] = entry - pivot * old


@kernel
def substitute(factor: Array, x: Array) -> None:
    """Replace x by the solution of RᵀDR u = x."""
    size, width = factor.shape
    for i in range(size):
        total, step = x[i], min(width - 1, i)
        while step > 0:  # vectorising would slow such short loops
            total -= factor[np.uint64(i - step), np.uint64(step)] * x[np.uint64(i - step)]
            step -= 1
        x[i] = total
    for i in range(size - 1, -1, -1):
        total, step = x[i] / factor[i, 0], min(width, size - i) - 1
        while step > 0:
            total -= factor[i, np.uint64(step)] * x[np.uint64(i + step)]
            step -= 1
        x[i] = total


@kernel
def box_moves(state: Array, change: Array, goals: Array, moves: Array) -> float:
    """Complete a Newton step on a box from the `change` in α, and return the longest step that stays inside.

    The rows of `state` and `moves` are 1 - α, 1 + α, u₊ and u₋. The two rows of `goals` are what the products
    (1 - α) u₊ and (1 + α) u₋ should become.
    """
    fastest = 1e-9
    for k in range(change.size):
        above, below = 1.0 / state[0, k], 1.0 / state[1, k]
        up = (goals[0, k] + state[2, k] * change[k]) * above - state[2, k]
        down = (goals[1, k] - state[3, k] * change[k]) * below - state[3, k]
        moves[0, k], moves[1, k], moves[2, k], moves[3, k] = -change[k], change[k], up, down
        in_alpha = max(change[k] * above, -change[k] * below)
        fastest = max(fastest, max(in_alpha, max(-up / state[2, k], -down / state[3, k])))
    return 1.0 / fastest


@kernel
def box_centring(
    state: Array, moves: Array, mu: float, rows: Array, goals: Array, right: Array
) -> None:
    """Write Mehrotra's `goals` after the predicted `moves`, and the right-hand side that goes with them."""
    for k in range(rows.size):
        goals[0, k], goals[1, k] = mu - moves[0, k] * moves[2, k], mu - moves[1, k] * moves[3, k]
        right[k] = rows[k] - goals[0, k] / state[0, k] + goals[1, k] / state[1, k]

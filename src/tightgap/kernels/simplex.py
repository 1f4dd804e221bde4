"""Projected gradient on {c ≥ 0, Σ c ≤ radius}."""

import numpy as np

from tightgap.kernels.jit import Array, helper, kernel
from tightgap.kernels.proximal import simplex_threshold


@helper
def _multiply(G: Array, v: Array, out: Array) -> None:
    for a in range(v.size):
        row, total = G[a], 0.0
        for i in range(v.size):
            total += row[i] * v[i]
        out[a] = total


@kernel
def projected_gradient(
    G: Array, b: Array, c: Array, radius: float, without: int, n_steps: int
) -> None:
    """Descend on ½ cᵀGc - bᵀc in place, with entry `without` (if not -1) held at zero.

    Each step projects a gradient step of Barzilai and Borwein's length, and then minimises exactly
    along the segment to it, so the value never rises and no Lipschitz constant is needed.
    """
    k = c.size
    gradient, move, curved = np.empty(k), np.empty(k), np.empty(k)
    if without >= 0:
        c[without] = 0.0
    _multiply(G, c, gradient)
    largest = 0.0
    for i in range(k):
        gradient[i] -= b[i]
        largest = max(largest, G[i, i])
    step = 1.0 / largest if largest > 0.0 else 0.0
    for _ in range(n_steps):
        for i in range(k):
            move[i] = 0.0 if i == without else c[i] - step * gradient[i]
        threshold = simplex_threshold(move, radius)
        for i in range(k):
            move[i] = max(move[i] - threshold, 0.0) - c[i]
        _multiply(G, move, curved)
        squares = curvature = slope = 0.0
        for i in range(k):
            squares += move[i] * move[i]
            curvature += move[i] * curved[i]
            slope -= move[i] * gradient[i]
        if curvature <= 0.0:
            return
        # The slope is at least squares / step, which is not lost to cancellation.
        fraction = min(max(slope, squares / step) / curvature, 1.0)
        for i in range(k):
            c[i] = max(c[i] + fraction * move[i], 0.0)
            gradient[i] += fraction * curved[i]
        step = min(squares / curvature, 1e8 / largest)

"""Proximal maps, projections and norms of plain vectors."""

import math

import numpy as np

from tightgap.kernels.jit import Array, helper, in_place, kernel


@helper
def soft(x: float, threshold: float, positive: bool) -> float:
    """The soft threshold, or its one-sided form."""
    above = max(x - threshold, 0.0)
    return above if positive else above + min(x + threshold, 0.0)


@helper
def length(v: Array) -> float:
    """The Euclidean norm."""
    total = 0.0
    for i in range(v.size):
        total += v[i] * v[i]
    return math.sqrt(total)


def block_norms(v: Array, bounds: Array) -> Array:
    """Return the Euclidean norm of each block `v[bounds[g]:bounds[g + 1]]`. No block may be empty."""
    return np.sqrt(np.add.reduceat(v * v, bounds[:-1]))


@in_place
def extrapolated_step(
    w: Array, w_old: Array, c: Array, c_old: Array, momentum: float, step: float, out: Array
) -> None:
    """Write the gradient step from z = w + momentum · (w - w_old). The arrays may have any one shape.

    c and c_old are the negative gradients at w and w_old. The gradient is affine, so the one at z
    needs no product.
    """
    for j in range(w.size):
        now, before = w.flat[j] + step * c.flat[j], w_old.flat[j] + step * c_old.flat[j]
        out.flat[j] = now + momentum * (now - before)


@kernel
def simplex_threshold(values: Array, radius: float) -> float:
    """Return the least t ≥ 0 with Σ (values - t)₊ ≤ radius (Michelot's fixed point)."""
    threshold = 0.0
    while True:
        total, count = 0.0, 0
        for j in range(values.size):
            if values[j] > threshold:
                total += values[j]
                count += 1
        if count == 0 or (total - radius) / count <= threshold:
            return threshold
        threshold = (total - radius) / count


def project_simplex(values: Array, radius: float) -> Array:
    """Project onto {c ≥ 0, Σ c ≤ radius}."""
    return np.maximum(values - simplex_threshold(values, radius), 0.0)


def project_l1_ball(v: Array, radius: float) -> Array:
    """Project onto {‖v‖₁ ≤ radius}."""
    return np.sign(v) * project_simplex(np.abs(v), radius)


@kernel
def next_momentum(t: float) -> tuple[float, float]:
    """Advance FISTA's sequence t; return its next term and the momentum."""
    following = 0.5 + math.sqrt(0.25 + t * t)
    return following, (t - 1.0) / following

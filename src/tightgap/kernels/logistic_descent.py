"""A proximal Newton step for the logistic Lasso, by coordinate descent on columns that are not copied.

This is newGLMNET's inner loop (Yuan, Ho and Lin, 2012). The free directions are eliminated from the
model, so that they do not slow it down.
"""

import math

import numpy as np

from tightgap.kernels.columns import Columns, column_dot, weighted_add, weighted_square
from tightgap.kernels.jit import Array, helper, kernel
from tightgap.kernels.proximal import soft

_LEAST_LEFT = 1e-12  # of a column's curvature, once the free directions have had their part


@helper
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@helper
def _orthonormalise(basis: Array, d: Array, Q: Array, DQ: Array) -> None:
    """Write rows Q that span the basis's columns and have Q D Qᵀ = I, and also Q D."""
    for f in range(len(Q)):
        for i in range(d.size):
            Q[f, i] = basis[i, f]
        for g in range(f):
            along = _dot(DQ[g], Q[f])
            for i in range(d.size):
                Q[f, i] -= along * Q[g, i]
        for i in range(d.size):
            DQ[f, i] = d[i] * Q[f, i]
        factor = 1.0 / math.sqrt(_dot(DQ[f], Q[f]) + 1e-300)
        for i in range(d.size):
            Q[f, i] *= factor
            DQ[f, i] *= factor


@kernel
def minimise_model(
    columns: Columns,
    w: Array,
    thresholds: Array,
    l2: float,
    positive: bool,
    theta: Array,
    d: Array,
    basis: Array,
    accuracy: float,
    forcing: float,
    most_sweeps: int,
) -> tuple[Array, Array, float, bool]:
    """Minimise -⟨θ, u⟩ + ½ uᵀDu + the penalty, where u is the move of Xw and along the basis.

    Sweeps end at the `accuracy`, or at `forcing` times the first one's violation of optimality.
    Returns the new w, u, that violation, and whether they ended so.
    """
    k, n, n_free = w.size, d.size, basis.shape[1]
    Q, DQ, r, new = np.empty((n_free, n)), np.empty((n_free, n)), theta.copy(), w.copy()
    curvatures, overlap, along = np.zeros(k), np.zeros((k, n_free)), np.empty(n_free)
    _orthonormalise(basis, d, Q, DQ)
    for f in range(n_free):
        along[f] = _dot(Q[f], r)
    first, is_done = 0.0, False
    for sweep in range(most_sweeps):
        worst = 0.0
        for j in range(k):
            old = new[j]
            if old == 0.0 and sweep % 8 != 0:  # zeros get a look now and then
                continue
            if n_free and sweep == 0:
                for f in range(n_free):
                    overlap[j, f] = column_dot(columns, j, DQ[f])
            pull = column_dot(columns, j, r) - _dot(overlap[j], along)
            if old == 0.0 and soft(pull, thresholds[j], positive) == 0.0:
                continue
            if curvatures[j] == 0.0:
                whole = weighted_square(columns, j, d)
                curvatures[j] = max(
                    whole - _dot(overlap[j], overlap[j]), _LEAST_LEFT * whole, 1e-300
                )
            new[j] = soft(pull + curvatures[j] * old, thresholds[j], positive) / (
                curvatures[j] + l2
            )
            weighted_add(columns, j, old - new[j], d, r)
            for f in range(n_free):
                along[f] += (old - new[j]) * overlap[j, f]
            worst = max(worst, abs(old - new[j]) * (curvatures[j] + l2))
        first = worst if sweep == 0 else first
        if worst <= max(accuracy, forcing * first):
            is_done = True
            break
    for i in range(n):  # θ / d is bounded, so r holds the move of Xw to enough digits
        r[i] = (theta[i] - r[i]) / d[i]
    for f in range(n_free):
        for i in range(n):
            r[i] += along[f] * Q[f, i]
    return new, r, first, is_done

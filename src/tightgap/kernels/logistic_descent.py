"""A proximal Newton step for the logistic Lasso, by coordinate descent on columns that are not reweighted.

This is newGLMNET's inner loop (Yuan, Ho and Lin, 2012). The free directions are eliminated from the
model, so that they do not slow it down.
"""

import math

import numpy as np

from tightgap.kernels.columns import Columns, column_dot, weighted_add_dot, weighted_square
from tightgap.kernels.jit import Array, helper, kernel
from tightgap.kernels.proximal import soft

_LEAST_LEFT = 1e-12  # of a column's curvature, once the free directions have had their part
_LEAST_LEFT_OF_W = 1e-6  # likewise for Xw, which is known to fewer digits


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


@helper
def _shuffle(order: Array, state: int) -> int:
    """Shuffle in place, with Lehmer's generator: numba's own would share its state with the user's.

    Where all columns correlate alike, as words' counts do, a fixed order takes many times the sweeps.
    """
    for a in range(1, order.size):
        state = state * 48271 % 2147483647
        b = (state * (a + 1)) >> 31
        order[a], order[b] = order[b], order[a]
    return state


@helper
def _rescale(
    w: Array, thresholds: Array, l2: float, z: Array, d: Array, r: Array, DQ: Array, along: Array,
    overlap: Array,
) -> None:  # fmt: skip
    """Minimise over the multiples of w, as if z = Xw were one more column.

    The model is flattest that way, since the rows that it weighs most are those where Xw is small.
    """
    ridge, whole = l2 * _dot(w, w), 0.0
    pull = _dot(z, r) - ridge
    for j in range(w.size):
        pull -= thresholds[j] * abs(w[j])
    for i in range(z.size):
        whole += d[i] * z[i] * z[i]
    for f in range(along.size):
        overlap[f] = _dot(DQ[f], z)
    left = whole - _dot(overlap, overlap)
    if not left > _LEAST_LEFT_OF_W * whole:
        return
    growth = max((pull - _dot(overlap, along)) / (left + ridge), -0.5)
    for j in range(w.size):
        w[j] *= 1.0 + growth
    for i in range(z.size):
        r[i] -= growth * d[i] * z[i]
    for f in range(along.size):
        along[f] -= growth * overlap[f]


@kernel
def minimise_model(
    columns: Columns,
    w: Array,
    image: Array,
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

    `image` is Xw, give or take a part along the basis.
    Sweeps end at the `accuracy`, or at `forcing` times the first one's violation of optimality.
    Returns the new w, u, that violation, and whether they ended so.
    """
    k, n, n_free = w.size, d.size, basis.shape[1]
    Q, DQ, r, new = np.empty((n_free, n)), np.empty((n_free, n)), theta.copy(), w.copy()
    curvatures, overlap, along = np.zeros(k), np.zeros((k + 1, n_free)), np.empty(n_free)
    z = np.empty(n)  # X new, whose overlap is the last
    _orthonormalise(basis, d, Q, DQ)
    for f in range(n_free):
        along[f] = _dot(Q[f], r)
    first, is_done, order, state = 0.0, False, np.arange(k), 1
    for sweep in range(most_sweeps):
        count = 0
        for j in range(k):
            if new[j] != 0.0 or sweep % 8 == 0:  # zeros get a look now and then
                order[count], count = j, count + 1
        state = _shuffle(order[:count], state)
        worst, last, owed = 0.0, 0, 0.0  # r lags by one column
        for j in order[:count]:
            old = new[j]
            pull, owed = weighted_add_dot(columns, last, owed, d, j, r), 0.0
            for f in range(n_free):
                if sweep == 0:
                    overlap[j, f] = column_dot(columns, j, DQ[f])
                pull -= overlap[j, f] * along[f]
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
            last, owed = j, old - new[j]
            for f in range(n_free):
                along[f] += owed * overlap[j, f]
            worst = max(worst, abs(owed) * (curvatures[j] + l2))
        weighted_add_dot(columns, last, owed, d, last, r)
        for i in range(n):  # θ / d is bounded, so r holds the move of Xw to enough digits
            z[i] = image[i] + (theta[i] - r[i]) / d[i]
        _rescale(new, thresholds, l2, z, d, r, DQ, along, overlap[k])
        first = worst if sweep == 0 else first
        if worst <= max(accuracy, forcing * first):
            is_done = True
            break
    for i in range(n):
        r[i] = (theta[i] - r[i]) / d[i]
    for f in range(n_free):
        for i in range(n):
            r[i] += along[f] * Q[f, i]
    return new, r, first, is_done

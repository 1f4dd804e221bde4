"""Small dense linear systems and quadratic programmes."""

import math

import numpy as np
from scipy.linalg import lapack

from tightgap.kernels.jit import Array
from tightgap.kernels.products import submatrix
from tightgap.kernels.quadratic import RIDGE, active_set_steps

# The most multiplications in one call of a kernel, so that Ctrl-C is answered promptly.
WORK_PER_CALL = 4e8
_SMALL_SUPPORT = 48
_WILD = 1e10  # times the data: terms this large cancel beyond what a Gram matrix can show


def cholesky(matrix: Array, ridge: float = RIDGE) -> Array:
    """Return the C-ordered upper factor of a semi-definite matrix plus a hint of its diagonal."""
    while True:
        shifted = matrix.copy()
        shifted.flat[:: len(matrix) + 1] *= 1.0 + ridge
        factor, info = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)
        if info == 0:
            return factor.T
        ridge = max(ridge * 100, RIDGE)
        if ridge > 1e3:
            raise np.linalg.LinAlgError("the matrix is not positive semi-definite")


def cholesky_solve(factor: Array, b: Array) -> Array:
    """Solve with a factor from `cholesky`."""
    return lapack.dpotrs(factor.T, b, lower=True)[0]


def minimise_quadratic(
    G: Array,
    b: Array,
    w: Array,
    thresholds: Array | None = None,
    *,
    positive: bool = False,
    radius: float = math.inf,
    accuracy: float = 0.0,
    max_steps: float = math.inf,
) -> bool:
    """Solve the programme from w, in place, by the active-set method; return whether it finished."""
    k = w.size
    if thresholds is None:
        thresholds = np.zeros(k)
    w[G.diagonal()[:k] <= 0.0] = 0.0
    if radius < math.inf and (norm := np.abs(w).sum()) > radius:
        w *= radius / norm
    nonzero = w.nonzero()[0]
    s, n_factored = nonzero.size, 0
    R, support = np.empty((k, k)), np.empty(k, dtype=np.int64)
    if s > _SMALL_SUPPORT:
        # Small coefficients go last, where they are cheapest to remove.
        nonzero = nonzero[np.argsort(-np.abs(w[nonzero]))]
        R[:s, :s], n_factored = cholesky(submatrix(G, nonzero)), s
    support[:s] = nonzero
    start, sizes = w.copy(), np.sqrt(np.abs(G.diagonal()[:k]))
    reach = _WILD * (np.abs(b) @ (1 / np.where(sizes > 0, sizes, np.inf)))
    max_steps = min(max_steps, 100 + 50 * k)  # the method can cycle on rounding errors
    while max_steps > 0:
        n_steps = int(min(max_steps, 4 + WORK_PER_CALL / (k * k + 1)))
        done, s = active_set_steps(
            G,
            b,
            w,
            thresholds,
            positive,
            radius,
            R,
            support,
            np.zeros((7, k)),
            n_factored,
            s,
            n_steps,
            accuracy,
        )
        if not np.abs(w) @ sizes <= reach:  # rounding has made G too indefinite for the ridge
            w[:] = start
            return False
        if done:
            return True
        max_steps -= n_steps
        while s and w[support[s - 1]] == 0.0:  # just added: their signs are not in w
            s -= 1
        n_factored = s
    return False

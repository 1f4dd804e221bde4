"""Small dense linear systems and quadratic programmes."""

import math

import numpy as np
from scipy.linalg import lapack

from tightgap.kernels.blocks import solve_on_gram
from tightgap.kernels.factor import JITTER
from tightgap.kernels.jit import Array
from tightgap.kernels.quadratic import N_ROWS, ActiveSet, Entries, Exact

# The most multiplications in one call of a kernel, so that Ctrl-C is answered promptly.
WORK_PER_CALL = 4e8
_WILD = 1e10  # times the data: terms this large cancel beyond what a Gram matrix can show


def cholesky(matrix: Array, ridge: float = JITTER) -> Array:
    """Return the C-ordered upper factor of a semi-definite matrix plus a hint of its diagonal."""
    while True:
        shifted = matrix.copy()
        shifted.flat[:: len(matrix) + 1] *= 1.0 + ridge
        factor, info = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)
        if info == 0:
            return factor.T
        ridge = max(ridge * 100, JITTER)
        if ridge > 1e3:
            raise np.linalg.LinAlgError("the matrix is not positive semi-definite")


def cholesky_solve(factor: Array, b: Array) -> Array:
    """Solve with a factor from `cholesky`."""
    return lapack.dpotrs(factor.T, b, lower=True)[0]


def exact_solver(G: Array, b: Array | None = None, kind: type[Exact] = ActiveSet) -> Exact:
    """Return the state of an exact solver on a Gram matrix, with nothing factorised yet.

    If the linear term `b` is given, the solver refuses answers that are wildly large beside it.
    """
    k, reach = len(G), math.inf
    if b is not None and k:
        sizes = np.sqrt(np.abs(G.diagonal()))
        reach = _WILD * ((sizes > 0) / (sizes + 1e-300) @ np.abs(b).reshape(k, -1)).sum()
    support = np.zeros(k + 1, dtype=np.int64)
    return kind(G, np.empty((k, k)), support, np.zeros((N_ROWS, k)), reach, math.inf)


def minimise_quadratic(
    G: Array,
    b: Array,
    w: Array,
    thresholds: Array | None = None,
    *,
    positive: bool = False,
    radius: float = math.inf,
    accuracy: float = 0.0,
    gradient: Array | None = None,
) -> None:
    """Minimise ½wᵀGw - bᵀw + Σ thresholds[j] |w_j|, or the same quadratic on an ℓ1 ball, from w and in place.

    The active-set method stops once no violation is above `accuracy` times the least threshold.
    A caller may pass the negative `gradient` at w, if it has one that is more accurate than b - Gw.
    """
    k, G = w.size, np.ascontiguousarray(G[: w.size, : w.size])
    solver, l1 = exact_solver(G, b)._replace(radius=radius), float(thresholds is not None)
    blocks = Entries(np.ones(k) if thresholds is None else thresholds, positive)
    start, gradient = w.copy(), b - G @ w if gradient is None else gradient
    if radius < math.inf and (norm := np.abs(w).sum()) > radius:
        w *= radius / norm
    n_steps = int(4 + WORK_PER_CALL / (k * k + 1))
    for _ in range(0, 100 + 50 * k, n_steps):  # the method can cycle on rounding errors
        taken = solve_on_gram(solver, blocks, start, gradient, w, l1, 0.0, accuracy, n_steps)
        if taken < n_steps:
            return

"""Spectral norms."""

from collections.abc import Callable

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.lockstep import alone


def largest_eigenvalue(apply: Callable[[Array], Array], size: int) -> float:
    """Estimate the largest eigenvalue of a positive semi-definite operator, from above.

    Lanczos iterations approach it from below, so their result gets a margin of 1 %. That is no
    proof. It sets step sizes, and enters certificates only by scaling allowances for rounding, in
    `SparseSpan.gain` and `OperatorMatrix.sum_error`.
    """
    from scipy.sparse.linalg import LinearOperator, eigsh

    if size <= 2:
        return dense_largest_eigenvalue(np.array([apply(e).real for e in np.eye(size)]))
    start = np.random.default_rng(0).standard_normal(size)
    start /= np.linalg.norm(start)
    start = apply(start)
    scale = float(np.linalg.norm(start))
    if scale == 0:
        return 0.0
    operator = LinearOperator(
        (size, size), lambda v: apply(np.array(v).ravel()) / scale, dtype=start.dtype
    )
    with alone():  # older versions of ARPACK hold a lock
        top = eigsh(
            operator, 1, v0=start / scale, ncv=min(size, 10), tol=1e-2, return_eigenvectors=False
        )
    return 1.01 * scale * float(top[0])


def dense_largest_eigenvalue(matrix: Array) -> float:
    """As `largest_eigenvalue`, for a matrix at hand; exact if it is small."""
    if len(matrix) > 100:
        return largest_eigenvalue(matrix.__matmul__, len(matrix))
    return max(float(np.linalg.eigvalsh(matrix)[-1]), 0.0) if len(matrix) else 0.0

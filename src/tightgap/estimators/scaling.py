"""The factors by which `standardize` scales the columns of X."""

from typing import Any

import numpy as np
import scipy.sparse
from sklearn.utils import gen_batches
from sklearn.utils.sparsefuncs import mean_variance_axis

from tightgap.kernels.jit import EPS, Array
from tightgap.linear.matrix import LEAST_LEFT
from tightgap.linear.tiled.view import View

_SLAB = 2**16  # entries of a dense X that are centred at a time


def _dense_moments(X: Array, shares: Array) -> tuple[Array, Array]:
    """Take two passes over X, in slabs that follow its order in memory."""
    (n, p), (means, variances) = X.shape, np.zeros((2, X.shape[1]))
    if X.flags.f_contiguous:
        slabs = [(slice(None), columns) for columns in gen_batches(p, max(_SLAB // n, 1))]
    else:
        slabs = [(rows, slice(None)) for rows in gen_batches(n, max(_SLAB // p, 1))]
    for rows, columns in slabs:
        means[columns] += shares[rows] @ X[rows, columns]
    for rows, columns in slabs:
        centred = X[rows, columns] - means[columns]
        variances[columns] += shares[rows] @ np.square(centred, centred)
    return means, variances


def _moments_in_pieces(X: View, shares: Array) -> tuple[Array, Array]:
    """Take one pass over X, and a second if some mean is so large that it costs its variance digits."""
    matrix, roots = X.matrix(), np.sqrt(shares)
    means, sizes, *_ = matrix.transformed(roots).survey(roots, False)
    variances = sizes**2 - means**2
    if (is_cancelling := variances < LEAST_LEFT * sizes**2).any():
        rest, sizes, *_ = matrix.transformed(roots, means * is_cancelling).survey(roots, False)
        variances = sizes**2 - rest**2
    return means, variances


def inverse_deviations(X: Any, sample_weight: Array | None) -> Array:
    """Return 1 over each column's weighted standard deviation, or 1 for a constant column.

    As in glmnet and `StandardScaler`, the variance is about the mean, and its divisor is n. A sparse X must
    be CSC and of float64. The problem refuses any NaN or infinity later.
    """
    weights = np.ones(X.shape[0]) if sample_weight is None else sample_weight
    with np.errstate(all="ignore"):
        if scipy.sparse.issparse(X):
            means, variances = mean_variance_axis(X, 0, sample_weight)
        else:
            moments = _moments_in_pieces if isinstance(X, View) else _dense_moments
            means, variances = moments(X, weights / weights.sum())
        # The rounding of a mean gives even a constant column some variance.
        varies = (variances > (weights.size * EPS * means) ** 2) & np.isfinite(variances)
    return np.where(varies, variances, 1.0) ** -0.5

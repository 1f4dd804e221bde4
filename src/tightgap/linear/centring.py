"""Finding the columns whose mean would cancel in every product, and so must go beforehand."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear.matrix import Matrix

# A mean of this many spreads costs a product three digits, and a sparse Gram matrix six.
LARGE = 1e3
_ALIGNED = 1 - 1e-5  # the cosine with a constant column, of one whose mean is 220 spreads


def nearly_constant(sums: Array, sizes: Array, scale: Array) -> Array:
    """Return the columns whose mean may be large, from their weighted sums and norms."""
    return (np.abs(sums) > _ALIGNED * inner(scale, scale) ** 0.5 * sizes).nonzero()[0]


def large_means(X: Matrix, scale: Array, sizes: Array, sums: Array | None = None) -> Array | None:
    """Return each large mean, and zero for the other columns; or None if there is none.

    `scale` is √sample_weight, and `sizes` the weighted columns' norms. Missing a mean would only
    loosen a bound. A constant column counts only if it is also far larger than the rest, since a
    column of ones is no reason to copy X. The columns' weighted `sums` spare a look at X.
    """
    candidates = (
        X.maybe_constant(scale.nonzero()[0])
        if sums is None
        else nearly_constant(sums, sizes, scale)
    )
    if candidates.size == 0:
        return None
    shares, anchor = scale**2 / (scale @ scale), int(scale.argmax())
    means, spreads = np.zeros(X.shape[1]), np.zeros(X.shape[1])
    for index in X.slabs(candidates):
        rows = X.take(index)
        entries = rows[:, anchor].copy()
        rows -= entries[:, None]  # so that a constant's mean is exact
        rows[:, scale == 0] = 0.0
        offsets = rows @ shares
        means[index] = entries + offsets
        spreads[index] = np.sqrt((rows - offsets[:, None]) ** 2 @ shares)
    means[np.abs(means) <= LARGE * spreads] = 0.0
    others = sizes[(means == 0) & (sizes > 0)]
    typical = np.median(others) if others.size else 0.0
    return means if ((means != 0) & ((spreads > 0) | (sizes > LARGE * typical))).any() else None

"""Whether coefficients that are only held positive can separate two classes."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.span import row_norms

# Margins along a unit direction, for unit rows: one that counts as above zero, and one that counts
# as zero.
_CLEAR, _ROUNDING = 1e-6, 1e-10


def separates(free: Array, positive: Array) -> bool:
    """Say whether some direction raises a margin and lowers none.

    The columns of `free` and `positive` are the changes of the margins for each coefficient. Those
    of `positive` cannot be negative. By Stiemke's lemma, there is no such direction if some q ≥ 1
    has freeᵀq = 0 and positiveᵀq ≤ 0. Non-negative least squares looks for that q, and its residual
    is the direction if there is none.
    """
    from scipy.optimize import nnls

    changes = np.hstack([free, positive])
    changes = changes[changes.any(axis=1)]
    for column in changes.T:  # a median, so that one huge entry does not hide the others
        column /= np.median(np.abs(column[column != 0])) if column.any() else 1.0
    changes /= row_norms(changes)[:, None]
    if changes.size == 0:
        return False
    system = np.hstack([changes.T, np.eye(changes.shape[1])[:, free.shape[1] :]])
    totals = changes.sum(axis=0)
    direction = totals + system @ nnls(system, -totals, maxiter=30 * sum(system.shape))[0]
    direction[free.shape[1] :] = direction[free.shape[1] :].clip(min=0.0)
    margins = changes @ direction / (np.linalg.norm(direction) or 1.0)
    return bool(margins.max() > _CLEAR and margins.min() > -_ROUNDING)

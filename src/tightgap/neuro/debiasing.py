"""Debiasing: a factor for each active source, which undoes the penalty's shrinkage."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.proximal import next_momentum

_MAX_STEPS, _LEAST_CHANGE, _STEP_MARGIN = 1000, 1e-6, 1.1  # MNE's values


def debiasing_factors(gain: Array, coef: Array, data: Array, n_orient: int) -> Array:
    """Return a factor d_s ≥ 1 for each source, so that Σ d_s G_s X_s fits the data better.

    The method is accelerated projected gradient descent on the squared error, from d = 1, through the
    Gram matrix of the fields G_s X_s. Its step and its limits are MNE's, and they shape the answer:
    the exact minimum would raise a barely active source to the size of the others, so that the
    amplitudes would jump whenever a source enters the support.
    """
    n = len(coef) // n_orient
    gain_gram, coef_gram = gain.T @ gain, coef @ coef.T
    gram = (gain_gram * coef_gram).reshape(n, n_orient, n, n_orient).sum(axis=(1, 3))
    correlations = ((gain.T @ data) * coef).reshape(n, -1).sum(axis=1)
    curvature = n_orient * np.linalg.eigvalsh(gain_gram)[-1] * np.linalg.eigvalsh(coef_gram)[-1]
    step = 1 / (_STEP_MARGIN * curvature)

    factors, extrapolated, t = np.ones(n), np.ones(n), 1.0
    for _ in range(_MAX_STEPS):
        updated = np.maximum(extrapolated + step * (correlations - gram @ extrapolated), 1.0)
        change, factors = updated - factors, updated
        if np.abs(change).max() < _LEAST_CHANGE:
            break
        t, momentum = next_momentum(t)
        extrapolated = factors + momentum * change
    return factors

"""The choice of alpha by Stein's unbiased risk estimate (SURE)."""

from dataclasses import replace

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.neuro.mxne import Fit, MixedNorm


def fit_by_sure(
    estimator: MixedNorm, data: Array, grid: Array, rng: np.random.Generator | np.random.RandomState
) -> Fit:
    """Return the fit of least estimated risk over a grid of alphas, for noise of unit variance.

    The degrees of freedom are a finite difference of the prediction along one random direction. The
    direction and the step are MNE's, so that the same seed leads to the same choice.
    """
    direction, step = rng.standard_normal(data.shape), 2 / len(data) ** 0.3
    perturbed_data = data + step * direction
    fits, risks, converged = [], [], True
    start = perturbed_start = None
    for alpha in sorted(grid.tolist(), reverse=True):
        fit, start = estimator.fit(data, alpha, start)
        perturbed, perturbed_start = estimator.fit(perturbed_data, alpha, perturbed_start)
        prediction = estimator.predict(fit)
        degrees_of_freedom = np.vdot(estimator.predict(perturbed) - prediction, direction) / step
        fits.append(fit)
        risks.append(np.sum((data - prediction) ** 2) + 2 * degrees_of_freedom - data.size)
        converged = converged and fit.converged and perturbed.converged
    return replace(fits[np.argmin(risks)], converged=converged)

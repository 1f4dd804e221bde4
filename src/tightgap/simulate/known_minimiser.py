"""The CONESTA paper's 1-D design (its section 5.1), built so that the minimiser is known."""

import numpy as np
from scipy.optimize import brentq

from tightgap.kernels.jit import Array
from tightgap.simulate.instance import Instance


def known_minimiser(
    n: int,
    p: int,
    dispersion: float = 1.0,
    sparsity: float = 0.725,
    snr: float = 1.0,
    l1: float = 0.618,
    l2: float = 0.382,
    tv: float = 1.618,
    seed: int = 0,
) -> Instance:
    """Scale the columns of a candidate X₀ until a chosen β* meets the optimality conditions.

    X₀'s rows are N(1, Σ), with all correlations equal to ρ. The paper draws ρ from about
    N(0, dispersion / √n), which need not give a valid Σ; we take that draw's absolute value, with
    dispersion / √n as the deviation, capped at 0.95. The signal-to-noise ratio is ‖Xβ*‖ / ‖e‖.
    """
    rng = np.random.default_rng(seed)
    rho = min(abs(rng.normal(0, dispersion / np.sqrt(n))), 0.95)
    shared, own = rng.standard_normal(n), rng.standard_normal((p, n))
    candidate = (1 + np.sqrt(rho) * shared + np.sqrt(1 - rho) * own).T
    shape, n_zeros = np.zeros(p), min(round(sparsity * p), p - 1)
    shape[n_zeros:] = np.sort(rng.random(p - n_zeros))
    error = rng.normal(1, 1, n)
    error /= np.linalg.norm(error)

    def subgradient(v: Array) -> Array:
        return np.where(v == 0, rng.uniform(-1, 1, v.size), np.sign(v))

    fixed = l1 * subgradient(shape) - tv * np.diff(subgradient(np.diff(shape)), prepend=0, append=0)
    overlap = error @ candidate

    def column_scales(size: float) -> Array:
        return -(fixed + l2 * size * shape) / overlap

    def excess(size: float) -> float:
        return float(np.linalg.norm(candidate @ (column_scales(size) * size * shape))) - snr

    high = 1.0
    while excess(high) < 0:
        high *= 2
    size = brentq(excess, 0, high)
    X, beta = candidate * column_scales(size), size * shape
    penalty = l1 * beta.sum() + 0.5 * l2 * beta @ beta + tv * np.abs(np.diff(beta)).sum()
    options = {"l1": l1, "l2": l2, "tv": tv}
    return Instance("tv", X, X @ beta - error, options, beta, minimum=float(0.5 + penalty))

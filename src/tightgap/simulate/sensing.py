"""Sparse vectors seen through Gaussian matrices."""

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.simulate.instance import Instance, penalised, with_noise


def spikes(rng: np.random.Generator, p: int, amplitudes: Array) -> Array:
    """Put the amplitudes at random places among p zeros."""
    truth = np.zeros(p, amplitudes.dtype)
    truth[rng.choice(p, amplitudes.size, replace=False)] = amplitudes
    return truth


def compressed_sensing(
    p: int, k: int, oversampling: int, reg: float, psnr_db: float = 20.0, seed: int = 0
) -> Instance:
    """The polyatomic Frank-Wolfe paper's Lasso: k spikes of U(3, 6), and oversampling · k rows.

    The noise's deviation is `psnr_db` below the peak of the clean measurements, by the usual
    definition. The authors' code has e⁻² of the peak for "20 dB", which is 17.4 dB.
    """
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((p, oversampling * k)).T
    truth = spikes(rng, p, rng.uniform(3, 6, k))
    clean = X @ truth
    y = clean + rng.normal(0, np.abs(clean).max() * 10 ** (-psnr_db / 20), clean.size)
    return penalised("lasso", X, y, reg, truth)


def sparse_recovery(
    n: int, p: int, k: int, noise: float = 0.1, radius: float = 1.1, seed: int = 0
) -> Instance:
    """The forward-backward paper's section 5.1: tau is `radius` times the true ℓ1 norm.

    The paper gives no scales. We draw X's entries and the k amplitudes from N(0, 1).
    """
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((p, n)).T
    truth = spikes(rng, p, rng.standard_normal(k))
    y = X @ truth + noise * rng.standard_normal(n)
    return Instance("atomic", X, y, {"tau": radius * float(np.abs(truth).sum())}, truth)


def sparse_design(n: int, p: int, n_entries: int, k: int, reg: float, seed: int = 0) -> Instance:
    """A Lasso on a sparse X whose entries are N(0, 1) at random places, at 20 dB."""
    rng = np.random.default_rng(seed)
    places = rng.integers(0, n, n_entries), rng.integers(0, p, n_entries)
    X = scipy.sparse.csc_array((rng.standard_normal(n_entries), places), shape=(n, p))
    truth = spikes(rng, p, rng.standard_normal(k))
    return penalised("lasso", X, with_noise(rng, X @ truth, 20), reg, truth)


def correlated_groups(
    n: int,
    p: int,
    group_size: int,
    n_active: int,
    correlation: float,
    reg: float,
    n_tasks: int = 1,
    seed: int = 0,
) -> Instance:
    """A group Lasso at 12 dB, where columns i and j correlate by `correlation` ** |i - j|."""
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((p, n))
    for j in range(1, p):
        rows[j] = correlation * rows[j - 1] + np.sqrt(1 - correlation**2) * rows[j]
    groups = np.arange(p) // group_size
    active = np.isin(groups, rng.choice(groups[-1] + 1, n_active, replace=False))
    truth = rng.standard_normal((p, n_tasks)) * active[:, None]
    truth = truth[:, 0] if n_tasks == 1 else truth
    y = with_noise(rng, rows.T @ truth, 12)
    return penalised("group", rows.T, y, reg, truth, groups=groups if group_size > 1 else None)

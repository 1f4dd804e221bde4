"""Newton's method for the group Lasso, in one variable per group.

Since ‖w‖ = min over η > 0 of ½(‖w‖²/η + η), the problem is to minimise over d ≥ 0

    φ(d) = min over W of ½‖Y - XW‖² + ½ Σ ‖W_g‖² / d_g + ½ Σ λ_g² d_g,

a smooth convex function whose inner problem is a ridge regression. With C = Xᵀ(Y - XW), its gradient
is ½(λ_g² - ‖C_g‖²), and its Hessian sums (G - G_S M⁻¹ G_S) ∘ CCᵀ over pairs of groups, where
M = G_SS + diag(1/d). However many tasks and however correlated the columns, a few steps suffice.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner, submatrix
from tightgap.kernels.programs import cholesky, cholesky_solve, minimise_quadratic
from tightgap.kernels.proximal import block_norms

_MOST_STEPS = 60


class _Fit(NamedTuple):
    d: Array
    value: float
    support: Array
    factor: Array
    w: Array


def _fit(G: Array, B: Array, sizes: Array, thresholds: Array, d: Array) -> _Fit:
    spread = d.repeat(sizes)
    support = spread.nonzero()[0]
    system, linear = submatrix(G, support), B.take(support, axis=0)
    system.flat[:: support.size + 1] += 1 / spread[support]
    factor = cholesky(system, 0.0) if support.size else system
    w = cholesky_solve(factor, linear) if support.size else linear
    value = 0.5 * (inner(thresholds, thresholds * d) - inner(linear, w))
    return _Fit(d, value, support, factor, w)


def _hessian(G: Array, C: Array, fit: _Fit, sizes: Array, chosen: Array) -> Array:
    index, counts = chosen.repeat(sizes).nonzero()[0], sizes[chosen]
    starts = counts.cumsum() - counts
    C, gram, cross = C[index], submatrix(G, index), submatrix(G, fit.support, index)
    grouped, single = starts.size < index.size, C.shape[1] == 1
    if single:  # reduce each group to one column before the triangular solve
        gram = np.add.reduceat(np.add.reduceat(gram * C.T, starts, axis=1) * C, starts)
        cross = np.add.reduceat(cross * C.T, starts, axis=1)
    diagonal = gram.diagonal().copy()
    if fit.support.size:
        half = blas.dtrsm(1.0, fit.factor.T, cross.T, side=1, lower=1, trans_a=1, overwrite_b=1)
        gram -= half @ half.T
    gram.flat[:: len(gram) + 1] += 1e-14 * diagonal  # what the subtraction may have lost
    if not single:
        gram *= C @ C.T
        if grouped:
            gram = np.add.reduceat(np.add.reduceat(gram, starts, axis=1), starts)
    return gram


def group_newton(
    G: Array, B: Array, w: Array, bounds: Array, thresholds: Array, accuracy: float
) -> Generator[None, None, None]:
    """Improve w (k × T) in place, until optimality holds within `accuracy` or rounding."""
    sizes, flat = bounds[1:] - bounds[:-1], bounds * w.shape[1]
    fit = _fit(G, B, sizes, thresholds, block_norms(w.reshape(-1), flat) / thresholds)
    last = np.inf
    for _ in range(_MOST_STEPS):
        w[:] = 0.0
        w[fit.support] = fit.w
        C = B - G @ w
        norms, active = block_norms(C.reshape(-1), flat), fit.d > 0
        over = norms - thresholds
        worst = float(np.where(active, np.abs(over), over).max())
        if worst <= accuracy:
            break
        chosen = active | (over > 0)
        d, reach, limit = fit.d[chosen], norms[chosen], thresholds[chosen]
        descent = 0.5 * over[chosen] * (reach + limit)
        # This makes it Newton's step for 1/‖C_g‖ = 1/λ_g, which is exact for orthogonal groups.
        scale = np.sqrt(limit * (reach + limit) / 2) / np.maximum(reach, 0.5 * limit)
        hessian = _hessian(G, C, fit, sizes, chosen) * scale * scale[:, None]
        goal = d.copy()
        minimise_quadratic(hessian, hessian @ d + descent, goal, positive=True)
        gain = inner(descent, goal - d)
        unseen = gain <= 1e-13 * abs(fit.value)  # too small for φ to confirm
        if unseen and worst > 0.5 * last:
            break
        last, step = worst, 1.0
        while step > 1e-6:
            trial = np.zeros(sizes.size)
            trial[chosen] = (1 - step) * d + step * goal
            new = _fit(G, B, sizes, thresholds, trial)
            if new.value <= fit.value - 1e-4 * step * gain + 1e-13 * abs(fit.value):
                break
            step *= 0.4
        else:
            break
        fit = new
        yield None

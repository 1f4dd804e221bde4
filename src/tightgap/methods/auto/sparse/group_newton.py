"""Newton's method for the group Lasso, in one variable per group.

Since ‖w‖ = min over η > 0 of ½(‖w‖²/η + η), the problem is to minimise over d ≥ 0

    φ(d) = min over W of ½‖Y - XW‖² + ½ Σ ‖W_j‖² / D_j + ½ Σ λ_g² d_g,

where D_j sums d over the groups of column j. That is a smooth convex function whose inner problem
is a ridge regression. With C = Xᵀ(Y - XW), its gradient is ½(λ_g² - ‖C_g‖²), and its Hessian sums
(G - G_S M⁻¹ G_S) ∘ CCᵀ over pairs of groups, where M = G_SS + diag(1/D). However many tasks and
however correlated the columns, a few steps suffice.

A column is stiff if D_j G_jj is large. Both differences above then cancel, and identities replace them:
C_j = W_j / D_j, and column j of G_S is M e_j - e_j / D_j.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner, submatrix
from tightgap.kernels.programs import cholesky, cholesky_solve, minimise_quadratic

_MOST_STEPS = 60
_RESOLUTION = 1e-13  # of φ, relative to its size
_STIFF = 1e5
_FAR = 30  # times its threshold: a correlation at which Newton's model is no guide
_SMALL_MOVE = 0.1  # of a group's d. After such steps, Newton's method should converge at once.


class _Fit(NamedTuple):
    """The ridge regression for some d. `spread` is D, and `explained` is ⟨B, W⟩."""

    spread: Array
    support: Array
    factor: Array
    w: Array
    explained: float


class Penalised(NamedTuple):
    """The loss, as G = XᵀX and B = XᵀY (k × T), and groups of some `sizes` over its columns.

    `members` lists the groups' columns end to end. Groups may overlap. With `is_free_outside`, a
    column in no group has no penalty, rather than no coefficient. `positive` is for one task.
    """

    G: Array
    B: Array
    sizes: Array
    members: Array
    is_free_outside: bool = False
    positive: bool = False

    def fit(self, d: Array) -> _Fit:
        """Solve the ridge regression."""
        spread = np.bincount(self.members, d.repeat(self.sizes), len(self.G))
        if self.is_free_outside:
            spread = np.where(np.bincount(self.members, minlength=spread.size), spread, np.inf)
        support = spread.nonzero()[0]
        system, linear = submatrix(self.G, support), self.B.take(support, axis=0)
        system.flat[:: support.size + 1] += 1 / spread[support]
        if self.positive and support.size:  # columns that it holds at zero leave the support
            minimise_quadratic(system, linear.ravel(), w := np.zeros(support.size), positive=True)
            spread[support[w == 0]], used = 0.0, w.nonzero()[0]
            support, system, linear = support[used], submatrix(system, used), linear[used]
        factor = cholesky(system, 0.0) if support.size else system
        w = cholesky_solve(factor, linear) if support.size else linear
        return _Fit(spread, support, factor, w, inner(linear, w))

    def _is_stiff(self, fit: _Fit) -> Array:
        return np.minimum(fit.spread, 1e100) * self.G.diagonal() > _STIFF

    def solution(self, d: Array, fit: _Fit | None = None) -> tuple[Array, Array]:
        """Return W and C."""
        fit, w = fit or self.fit(d), np.zeros(self.B.shape)
        w[fit.support] = fit.w
        C = self.B - self.G @ w
        if (stiff := self._is_stiff(fit)).any():
            C[stiff] = w[stiff] / fit.spread[stiff, None]
        return (np.maximum(w, 0.0), np.maximum(C, 0.0)) if self.positive else (w, C)

    def norms(self, C: Array) -> Array:
        """Return the norm of each group's rows."""
        squares = np.einsum("ij,ij->i", C, C)[self.members]
        return np.sqrt(np.add.reduceat(squares, self.sizes.cumsum() - self.sizes))

    def hessian(self, C: Array, fit: _Fit, chosen: Array) -> Array:
        """Return φ's Hessian on the chosen groups."""
        index, counts = self.members[chosen.repeat(self.sizes)], self.sizes[chosen]
        starts, C = counts.cumsum() - counts, C[index]
        gram, cross = submatrix(self.G, index), submatrix(self.G, fit.support, index)
        if (stiff := self._is_stiff(fit)[index].nonzero()[0]).size:
            columns = index[stiff]
            inverse = 1 / fit.spread[columns]
            gram[stiff], gram[:, stiff], cross[:, stiff] = 0.0, 0.0, 0.0
            a, b = (columns[:, None] == columns).nonzero()
            gram[stiff[a], stiff[b]] = inverse[a]
            cross[np.searchsorted(fit.support, columns), stiff] = -inverse
        grouped, single = starts.size < index.size, C.shape[1] == 1
        if single:  # reduce each group to one column before the triangular solve
            gram = np.add.reduceat(np.add.reduceat(gram * C.T, starts, axis=1) * C, starts)
            cross = np.add.reduceat(cross * C.T, starts, axis=1)
        diagonal = gram.diagonal().copy()
        if fit.support.size:
            half = blas.dtrsm(1.0, fit.factor.T, cross.T, side=1, lower=1, trans_a=1, overwrite_b=1)
            gram -= half @ half.T
        # What the subtraction may have lost.
        gram.flat[:: len(gram) + 1] = np.abs(gram.diagonal()) + 1e-14 * diagonal
        if not single:
            gram *= C @ C.T
            if grouped:
                gram = np.add.reduceat(np.add.reduceat(gram, starts, axis=1), starts)
        return gram


def _newton(hessian: Array, d: Array, reach: Array, limit: Array) -> tuple[Array, float]:
    """Return where Newton's step for 1/‖C_g‖ = 1/λ_g leads, and its gain to first order.

    That step is exact for orthogonal groups.
    """
    descent = 0.5 * (reach - limit) * (reach + limit)
    scale = np.sqrt(limit * (reach + limit) / 2) / np.maximum(reach, 0.5 * limit)
    hessian, goal = hessian * scale * scale[:, None], d.copy()
    minimise_quadratic(hessian, hessian @ d + descent, goal, positive=True)
    return goal, inner(descent, goal - d)


def _growth(hessian: Array, d: Array, reach: Array, limit: Array) -> tuple[Array, float]:
    """As `_newton`, far from the solution. Groups only grow, each along its correlation.

    This model lies above φ, so the step cannot fail.
    """
    descent, scale = limit * (reach - limit), limit / np.where(reach > 0, reach, limit)
    move = np.zeros(d.size)
    minimise_quadratic(hessian * scale * scale[:, None], descent, move, positive=True)
    return d + move, inner(descent, move)


def group_newton(
    problem: Penalised, thresholds: Array, d: Array, accuracy: float, w: Array | None = None
) -> Generator[None, None, Array]:
    """Improve d until optimality holds within `accuracy` or rounding, and return it.

    Its W is left in `w`, if that is given.
    """

    def phi(d: Array, fit: _Fit) -> float:
        return 0.5 * (inner(thresholds, thresholds * d) - fit.explained)

    fit, last = problem.fit(d), np.inf
    for _ in range(_MOST_STEPS):
        found, C = problem.solution(d, fit)
        if w is not None:
            w[:] = found
        if d.size == 0:
            break
        norms, value = problem.norms(C), phi(d, fit)
        over = norms - thresholds
        violations = np.where(d > 0, np.abs(over), over)
        worst = float((violations / thresholds).max())
        if violations.max() <= accuracy or worst <= _RESOLUTION:
            break
        chosen = (d > 0) | (over > 0)
        now, noise = d[chosen], _RESOLUTION * abs(value)
        model = _growth if worst > _FAR else _newton
        goal, gain = model(problem.hessian(C, fit, chosen), now, norms[chosen], thresholds[chosen])
        if gain <= noise and worst > 0.5 * last and (np.abs(goal - now) <= _SMALL_MOVE * now).all():
            break
        last, step = worst, 1.0
        while step > 1e-6:
            trial = np.zeros(d.size)
            trial[chosen] = (1 - step) * now + step * goal
            new = problem.fit(trial)
            if phi(trial, new) <= value - 1e-4 * step * gain + noise:
                break
            step *= 0.4
        else:
            break
        d, fit = trial, new
        yield None
    return d

"""ADMM: Boyd, Parikh, Chu, Peleato and Eckstein (2011), section 6.4, and for structured penalties the
splitting of Wahlberg, Boyd, Annergren and Wang (2012) that the CONESTA paper compares with.

With C = [I; A], the structured iteration is

    x = (XᵀX + (l2 + ρ)I)⁻¹(Xᵀy + ρ(z - u)),  w = the prox of the penalties at Cz - t,
    z = (2I + AᵀA)⁻¹(x + u + Cᵀ(w + t)),  u += x - z,  t += w - Cz.

The paper keeps to chains, where the system for z is tridiagonal. Its condition number is at most 7
on any grid, so a few warm-started conjugate-gradient steps solve it. We report
the first part of w, which is exactly sparse.

ρ is doubled or halved when one residual is ten times the other (Boyd's section 3.4.1). Residuals are
taken relative to the variables that they are about (Wohlberg, 2017), so that units do not matter.
"""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.methods.options import Flag, Iterates, OptionalPositive
from tightgap.methods.splitting.ridge import Ridge
from tightgap.points import Point
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.tv import TVProblem


class _Balance:
    """Decides on ρ's changes. They grow rarer, so that the run ends as one with a fixed ρ."""

    def __init__(self, adaptive: bool) -> None:
        self.k, self.due = 0, 1 if adaptive else np.inf

    def is_due(self) -> bool:
        """Count an iteration."""
        self.k += 1
        if due := self.k >= self.due:
            self.due = self.k + 1 + self.k // 20
        return due

    @staticmethod
    def factor(primal: Array, z: Array, move: Array, dual: Array) -> float:
        """Compare the primal residual relative to z with z's move relative to the scaled dual."""
        left, right = inner(primal, primal) * inner(dual, dual), inner(move, move) * inner(z, z)
        if left > 100 * right or not z.any():
            return 2.0
        return 0.5 if right > 100 * left else 1.0


def admm(
    problem: BlockProblem | TVProblem,
    start: Point,
    tol: float,
    *,
    rho: OptionalPositive = None,
    adaptive: Flag = True,
) -> Iterates:
    """Alternate between the prox of the loss and that of the penalty.

    Args:
        rho: the first ρ. Default: the mean squared norm of the columns.
        adaptive: balance the residuals by changing ρ.
    """
    ridge = Ridge(problem.design, "admm", "auto")
    if isinstance(problem, TVProblem):
        yield from _structured(problem, start, ridge, rho or ridge.mean, _Balance(adaptive))
    else:
        yield from _separable(problem, start, ridge, rho or ridge.mean, _Balance(adaptive))


def _separable(
    problem: BlockProblem, start: Point, ridge: Ridge, rho: float, balance: _Balance
) -> Iterates:
    z = start.w
    u = start.residual.correlation / rho if z.any() else np.zeros_like(z)
    while True:
        x, theta = ridge.solve(z - u, rho)
        u = u + x
        previous, z = z, problem.penalty.prox(u.copy(), 1 / rho)
        u -= z
        yield problem.point(z, theta=theta)
        if balance.is_due():
            factor = balance.factor(x - z, z, z - previous, u)
            rho, u = rho * factor, u / factor


def _structured(
    problem: TVProblem, start: Point, ridge: Ridge, rho: float, balance: _Balance
) -> Iterates:
    A, l2, terms, z = problem.A, problem.l2, problem.penalty.terms, start.w
    tv = terms.scale
    rows = A.apply(z)
    u, t, t_rows = np.zeros(A.p), np.zeros(A.p), np.zeros(A.n_rows)
    if start.alpha is not None:
        u, t_rows = (start.dual_residual.correlation - l2 * z) / rho, -tv / rho * start.alpha
        t = -u - A.adjoint(t_rows)
    while True:
        x, theta = ridge.solve(rho / (rho + l2) * (z - u), rho + l2)
        w = problem.penalty.thresholded(z - t, 1 / rho)
        v = rows - t_rows
        step = rho / tv if tv else 0.0
        alpha = A.project(step * v, *terms.projection(step))
        u += x
        t += w
        t_rows = rows - (tv / rho) * alpha
        previous, z = z, A.solve(2.0, u + t + A.adjoint(t_rows), z.copy(), 50, 1e-3)
        rows = A.apply(z)
        u -= z
        t -= z
        t_rows -= rows
        yield problem.point(w, theta=theta, alpha=alpha)
        if balance.is_due():
            primal = np.concatenate([x - z, w - z, v - (tv / rho) * alpha - rows])
            move, dual = z - previous, np.concatenate([u, t, t_rows])
            stacked = [np.concatenate([a, a, A.apply(a)]) for a in (z, move)]
            factor = balance.factor(primal, stacked[0], stacked[1], dual)
            rho, u, t, t_rows = rho * factor, u / factor, t / factor, t_rows / factor

"""The mixed-norm estimate on plain arrays, and its reweighting.

With M the whitened data, G the weighted gain and X_s the rows of source s, MxNE minimises
½‖M − GX‖² + alpha Σ ‖X_s‖. Its reweighted form, irMxNE, descends on ½‖M − GX‖² + alpha Σ √‖X_s‖.
"""

from dataclasses import dataclass, replace

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.neuro.debiasing import debiasing_factors
from tightgap.problems.blocks import GroupLassoProblem
from tightgap.result import Result
from tightgap.solve import solve

ALPHA_MAX = 100.0  # the gain is scaled so that this is the least alpha with no active source


def columns_of(sources: Array, n_orient: int) -> Array:
    """Return the gain's columns that belong to the sources."""
    return (n_orient * sources[:, None] + np.arange(n_orient)).ravel()


def source_norms(rows: Array, n_orient: int) -> Array:
    """Return each source's norm over its orientations and over time."""
    return np.linalg.norm(rows.reshape(-1, n_orient * rows.shape[1]), axis=1)


@dataclass(frozen=True)
class Fit:
    """The active sources at one alpha, and how well each convex problem on the way was solved."""

    alpha: float
    sources: Array  # increasing indices
    coef: Array  # the rows of X for those sources
    relative_gaps: tuple[float, ...] = ()
    converged: bool = True


@dataclass(frozen=True)
class MixedNorm:
    """The estimator for one gain matrix, to be fitted at any data and alpha."""

    gain: Array
    n_orient: int
    n_mxne_iter: int
    debias: bool
    tol: float
    max_iter: int

    def fit(self, data: Array, alpha: float, start: Result | None = None) -> tuple[Fit, Result]:
        """Return the estimate, and the result of its first convex problem, to `start` another alpha."""
        problem = GroupLassoProblem(self.gain, data, alpha, groups=self.n_orient)
        first = solve(problem, tol=self.tol, max_iter=self.max_iter, start=start)
        every_source = np.arange(self.gain.shape[1] // self.n_orient)
        fit = self._updated(Fit(alpha, every_source, first.coef), first)
        for _ in range(self.n_mxne_iter - 1):
            if not fit.sources.size:
                break
            previous, fit = fit, self._reweighted(fit, data)
            if self._has_settled(previous, fit, data):
                break
        return self._debiased(fit, data) if self.debias and fit.sources.size else fit, first

    def predict(self, fit: Fit) -> Array:
        """Return GX."""
        return self._active_gain(fit) @ fit.coef

    def _active_gain(self, fit: Fit) -> Array:
        return self.gain[:, columns_of(fit.sources, self.n_orient)]

    def _updated(self, fit: Fit, result: Result) -> Fit:
        """Take the result of a problem on the fit's sources, and drop the sources that it zeroes."""
        kept = np.flatnonzero(source_norms(result.coef, self.n_orient))
        gaps = *fit.relative_gaps, result.gap / result.value if result.value else 0.0
        coef = result.coef[columns_of(kept, self.n_orient)]
        return Fit(fit.alpha, fit.sources[kept], coef, gaps, fit.converged and result.converged)

    def _reweighted(self, fit: Fit, data: Array) -> Fit:
        """Replace each √‖X_s‖ by its tangent at the fit, and solve that problem from the fit."""
        slopes = 0.5 / np.sqrt(source_norms(fit.coef, self.n_orient))
        problem = GroupLassoProblem(
            self._active_gain(fit), data, fit.alpha, groups=self.n_orient, weights=slopes
        )
        result = solve(problem, tol=self.tol, max_iter=self.max_iter, start=fit.coef)
        return self._updated(fit, result)

    def _has_settled(self, previous: Fit, fit: Fit, data: Array) -> bool:
        """Apply MNE's test for the end of reweighting. The gain's scaling gives X the units of ‖M‖²."""
        if previous.sources.size != fit.sources.size:
            return False
        return bool(np.abs(fit.coef - previous.coef).max() < self.tol * np.vdot(data, data))

    def _debiased(self, fit: Fit, data: Array) -> Fit:
        factors = debiasing_factors(self._active_gain(fit), fit.coef, data, self.n_orient)
        return replace(fit, coef=fit.coef * np.repeat(factors, self.n_orient)[:, None])

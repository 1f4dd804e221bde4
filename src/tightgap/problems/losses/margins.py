"""The logistic loss as a function of the rows' margins, and its minimum along a few directions."""

from typing import NamedTuple

import numpy as np

from tightgap.kernels import logistic
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import cholesky, cholesky_solve

_MOST_STEPS = 100
# The largest change in any margin, of a Newton step that is only rounding; of one after which only
# rounding is left; of one that cannot raise the loss; and of the first that is tried.
_NOISE, _LAST, _SAFE, _FIRST_RADIUS = 1e-14, 3e-8, 0.5, 4.0
_LEAST_CURVATURE = 1e-200  # keeps a step finite where every variance has underflowed


class Margins(NamedTuple):
    """m = y · (Xw + b) for y = ±1; the probability q of the wrong class; q(1 - q); and the loss."""

    m: Array
    errors: Array
    variances: Array
    value: float


class Rows:
    """The labels, as `signs`, and the sample weights. Vectors like θ carry the weights' `roots`."""

    def __init__(self, signs: Array, roots: Array) -> None:
        self.signs, self.weights, self.signed_roots = signs, roots**2, signs * roots
        # From such a vector to margins, or to probabilities. Rows of zero weight stay at zero.
        self.inverse = np.divide(signs, roots, np.zeros(roots.size), where=roots > 0)

    def at(self, m: Array) -> Margins:
        """Evaluate the loss."""
        return Margins(m, *logistic.evaluate(m, self.weights))

    def fitted(self, m: Array, basis: Array | None, target: Array | float = 0.0) -> Margins:
        """Move the margins along a basis until θ has the `target` products with it.

        That minimises the loss plus a linear term. It is Newton's method, within a trust region.
        """
        now, radius = self.at(m), _FIRST_RADIUS
        if basis is None or basis.size == 0:
            return now
        for _ in range(_MOST_STEPS):
            descent = (self.signed_roots * now.errors) @ basis - target
            step = _newton_step((basis.T * now.variances) @ basis, descent)
            move = self.inverse * np.dot(basis, step)
            if not (size := float(np.abs(move).max())) > _NOISE:
                break
            share = min(1.0, radius / size)
            trial = self.at(now.m + share * move)
            if share * size <= _SAFE or trial.value + share * np.sum(step * target) < now.value:
                now, radius = trial, max(radius, 3 * share * size)
            else:
                radius = share * size / 4
            if size <= _LAST:
                break
        return now

    def correction(
        self, errors: Array, basis: Array, defect: float, tilt: float
    ) -> tuple[float, float]:
        """Bound the move that takes a `defect` off θ's products with some exact directions.

        They are within an angle of `tilt` of the basis. The move is D B β, with D = q(1 - q). Return
        the most that it changes any q or 1 - q, as a share of it, and its norm.
        """
        variances = errors * (1 - errors)
        largest = float(variances.max())
        hessian = (basis.T * variances) @ basis
        spectrum = hessian[0] if len(hessian) == 1 else np.linalg.eigvalsh(hessian)
        least = spectrum[0] - tilt * largest
        if not least > _LEAST_CURVATURE:
            return np.inf, 0.0
        reach = np.sqrt(np.einsum("ij,ij->i", basis, basis)) * np.abs(self.inverse)
        return float(reach.max() * defect / least), float(largest * defect / least)


def _newton_step(hessian: Array, descent: Array) -> Array:
    hessian.flat[:: len(hessian) + 1] += _LEAST_CURVATURE * (1 + inner(descent, descent))
    return descent / hessian[0] if len(hessian) == 1 else cholesky_solve(cholesky(hessian), descent)

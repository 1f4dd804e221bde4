"""A loss of two classes as a function of the rows' margins, and its minimum along a few directions."""

from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.kernels.rows import RowFunction, evaluate_rows
from tightgap.linear.summation import COMPENSATED

_MOST_STEPS = 100
# The largest change in any margin, of a Newton step that is only rounding; of one after which only
# rounding is left; of one that cannot raise the loss; and of the first that is tried.
_NOISE, _LAST, _SAFE, _FIRST_RADIUS = 1e-14, 3e-8, 0.5, 4.0
UNDERFLOW = 1e-200  # keeps a step finite where every curvature has underflowed
SATURATED = 750.0  # beyond this margin, a row's loss and its derivatives are zero in float64
# A row's change of margin is an outlier beyond this many median distances from the median change.
_OUTLYING = 1e3


class Margins(NamedTuple):
    """The margins m = y · (Xw + b) for y = ±1, each row's slope -ℓ′(m) and curvature ℓ″(m), and the loss.

    For the logistic loss, the slope is the probability q of the wrong class, and the curvature is q(1 - q).
    """

    m: Array
    slopes: Array
    curvatures: Array
    value: Any


class Rows:
    """The labels, as `signs`, and the sample weights. Vectors like θ carry the weights' `roots`."""

    def __init__(self, function: RowFunction, signs: Array, roots: Array) -> None:
        self.function = function
        self.signs, self.weights, self.signed_roots = signs, roots**2, signs * roots
        # From such a vector to margins, or to slopes. Rows of zero weight stay at zero.
        self.inverse = np.divide(signs, roots, np.zeros(roots.size), where=roots > 0)

    def _terms(self, m: Array) -> Array:
        terms = np.empty((3, m.size))
        evaluate_rows(self.function, m.ravel(), *terms)
        return terms.reshape(3, *m.shape)

    def at(self, m: Array) -> Margins:
        """Evaluate the loss, at one point or at each point of a batch."""
        values, slopes, curvatures = self._terms(m)
        return Margins(m, slopes, curvatures, values @ self.weights)

    def accurate_value(self, m: Array) -> float:
        """Return the loss, by a compensated sum."""
        return COMPENSATED.inner(self.weights, self._terms(m)[0])

    def regress(self, basis: Array, curvatures: Array, change: Array) -> Array:
        """Return the coordinates along a basis that best make a change of margins.

        Each row counts by its curvature, so a row that is far from the boundary does not count.
        """
        weighted = basis.T * curvatures
        return _newton_step(weighted @ basis, weighted @ (self.signed_roots * change))

    def toward(self, m: Array, basis: Array, goal: Margins) -> Array:
        """Move the margins along a basis until they are as near as can be to a goal's."""
        change, curvatures = goal.m - m, goal.curvatures
        if np.abs(change).max() > _OUTLYING:  # a huge entry of X must not drag the other rows along
            distances = np.abs(change - self.signs * np.median(self.signs * change))
            curvatures = curvatures * (distances <= _OUTLYING * (1 + np.median(distances)))
        return m + self.inverse * np.dot(basis, self.regress(basis, curvatures, change))

    def fitted(self, m: Array, basis: Array | None, target: Array | float = 0.0) -> Margins:
        """Move the margins along a basis until θ has the `target` products with it.

        That minimises the loss plus a linear term. It is Newton's method, within a trust region.
        """
        now, radius = self.at(m), _FIRST_RADIUS
        if basis is None or basis.size == 0:
            return now
        for _ in range(_MOST_STEPS):
            descent = (self.signed_roots * now.slopes) @ basis - target
            step = _newton_step((basis.T * now.curvatures) @ basis, descent)
            move = self.inverse * np.dot(basis, step)
            if (size := float(np.abs(move).max())) > _LAST and now.m.max() > SATURATED:
                ends = np.minimum([now.m, now.m + move], SATURATED)
                size = float(np.abs(ends[1] - ends[0]).max())
            if not size > _NOISE:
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


def _newton_step(hessian: Array, descent: Array) -> Array:
    hessian.flat[:: len(hessian) + 1] += UNDERFLOW * (1 + inner(descent, descent))
    if len(hessian) <= 1:  # the basis is empty if all the free columns are zero
        return descent / hessian.diagonal()
    return cholesky_solve(cholesky(hessian), descent)

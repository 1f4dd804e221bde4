"""The minimum of a `MarginLoss` along a few directions, by Newton's method."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.losses.margins import SATURATED, Margins, Rows

_MOST_STEPS = 100
# The largest change in any margin, in the loss's units, of a Newton step that is only rounding; of one after
# which only rounding is left; of one that is too short for values to judge; and of the first that is tried.
_NOISE, _LAST, _SHORT, _FIRST_RADIUS = 1e-14, 3e-8, 0.5, 4.0
UNDERFLOW = 1e-200  # keeps a step finite where every curvature has underflowed
# A row's change of margin is an outlier beyond this many median distances from the median change.
_OUTLYING = 1e3


def _solve(hessian: Array, descent: Array) -> Array:
    hessian.flat[:: len(hessian) + 1] += UNDERFLOW * (1 + inner(descent, descent))
    if len(hessian) <= 1:  # the basis is empty if all the free columns are zero
        return descent / hessian.diagonal()
    return cholesky_solve(cholesky(hessian), descent)


def regress(rows: Rows, basis: Array, weights: Array, change: Array) -> Array:
    """Return the coordinates along a basis that best make a change of margins, for rows of these weights."""
    weighted = basis.T * weights
    return _solve(weighted @ basis, weighted @ (rows.signed_roots * change).T).T


def toward(rows: Rows, m: Array, basis: Array, goal: Margins) -> Array:
    """Move the margins along a basis until they are as near as can be to a goal's.

    Each row counts by its curvature, so a row that is far from the boundary does not count.
    """
    change, weights = goal.m - m, rows.traces(goal.curvatures)
    if np.abs(change).max() > _OUTLYING * rows.unit:  # a huge entry must not drag other rows along
        middle = np.median(rows.signs * change, axis=-1, keepdims=True)
        distances = rows.per_row(np.abs(change - rows.signs * middle))
        weights = weights * (distances <= _OUTLYING * (rows.unit + np.median(distances)))
    return m + rows.inverse * np.dot(regress(rows, basis, weights, change), basis.T)


def _size(rows: Rows, m: Array, move: Array) -> float:
    """Return the largest change of a margin, in units. Changes beyond saturation do not count."""
    size = float(np.abs(move).max()) / rows.unit
    if size > _LAST and m.max() > SATURATED and np.any(rows.can_saturate):
        ends = np.minimum([m, m + move], np.where(rows.can_saturate, SATURATED, np.inf))
        return float(np.abs(ends[1] - ends[0]).max()) / rows.unit
    return size


def fitted(rows: Rows, m: Array, basis: Array | None, target: Array | float = 0.0) -> Margins:
    """Move the margins along a basis until θ has the `target` products with it.

    That minimises the loss plus a linear term. It is Newton's method, within a trust region. High on an
    exponential a Newton step changes a margin by only 1, so steps are lengthened there.
    """
    now, radius, longest = rows.at(m), _FIRST_RADIUS, 1.0
    if basis is None or basis.size == 0:
        return now
    descent = (rows.signed_roots * now.slopes) @ basis - target
    for _ in range(_MOST_STEPS):
        step = _solve(rows.hessian(basis, now.curvatures), descent.ravel()).reshape(descent.shape)
        move = rows.inverse * np.dot(step, basis.T)
        if not (size := _size(rows, now.m, move)) > _NOISE:
            break
        share = min(longest, radius / size)
        trial = rows.at(now.m + share * move)
        left = (rows.signed_roots * trial.slopes) @ basis - target
        overshoot = 0.5 * inner(descent, step) if share * size <= _SHORT else 0.0
        if (
            inner(left, step) >= -overshoot
            or trial.value + share * np.sum(step * target) < now.value
        ):
            is_steep = size > _SHORT and trial.value <= now.value / 2 and _is_high(rows, trial)
            now, descent, radius = trial, left, max(radius, 3 * share * size)
            longest = max(2 * share, 1.0) if is_steep else 1.0
        else:
            radius, longest = share * size / 4, 1.0
        if size <= _LAST or radius <= _NOISE:
            break
    return now


def _is_high(rows: Rows, now: Margins) -> bool:
    return rows.steepest == np.inf and now.value > rows.at(rows.offsets).value

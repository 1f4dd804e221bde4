"""The alphas of a path. A `unit` is the problem at alpha = 1."""

import math
import numbers
from typing import Any

import numpy as np

import tightgap as tg
from tightgap import validate
from tightgap.estimators.base import ConvergenceWarning
from tightgap.estimators.inputs import ratio
from tightgap.kernels.jit import Array
from tightgap.problems.tv import TVProblem
from tightgap.result import warn_as

_LEAST_ALPHA = float(np.finfo(float).resolution)  # scikit-learn's, where zero is always the answer
_WORTH_REACHING = 10  # zero starts the grid if it is within this factor of a flat answer
_ROUNDS = 6  # of the search for a flat answer. It mostly takes two.
_MARGIN = 1.05  # on an alpha that rests on an inexact solve
_FLOW_STEPS, _FLOW_ACCURACY = 500, 1e-6  # `lift` alone would crowd a large grid's flow into a tree
_HEAVY_SMOOTHING = 30  # times the loss's curvature: where a grid of quadratic terms alone begins
_HEAVY_RIDGE = 3  # times the loss's curvature: a ridge that leaves little of the answer


def grid(unit: Any, alphas: Any, eps: Any) -> Array:
    """Return a list of alphas in falling order, or a count of them from a trivial answer down."""
    if not isinstance(alphas, numbers.Integral):
        if np.ndim(alphas) != 1 or len(alphas) == 0:
            raise ValueError(f"alphas must be a count or a list of numbers, got {alphas!r}")
        return np.sort(validate.non_negative("alphas", alphas, len(alphas)))[::-1]
    count = validate.integer("alphas", alphas, 1)
    eps = ratio("eps", validate.number("eps", eps, positive=True))
    if isinstance(unit, TVProblem) and unit.tv:
        top = _trivial_alpha(unit)
        # A ridge may crush the answer long before TV flattens it. The grid must get past that.
        if top and unit.l2 and unit.design.curvature:
            eps *= min(1.0, _HEAVY_RIDGE * unit.design.curvature / (unit.l2 * top))
    elif isinstance(unit, TVProblem) and unit.smoothness and not unit.l1:
        top = _smoothing_alpha(unit)
    elif unit.strength:
        top = unit.max_strength() / unit.strength
    else:
        raise ValueError(
            "Automatic alpha grid generation is not supported for l1_ratio=0. Please supply a grid "
            "by providing your estimator with the appropriate `alphas=` argument."
        )
    return top * np.geomspace(1, eps, count) if top else np.full(count, _LEAST_ALPHA)


def _smoothing_alpha(unit: TVProblem) -> float:
    """Quadratic terms never give a trivial answer. Return an alpha at which they outweigh the loss."""
    gradient = unit.loss.at_zero().correlation
    rows = unit.A.apply(gradient)
    roughness = float(rows @ rows) / (float(gradient @ gradient) or 1.0)
    stiffness = unit.l2 + unit.smoothness * (roughness or unit.A.norm_squared)
    return _HEAVY_SMOOTHING * unit.design.curvature / stiffness


def _flattening_alpha(unit: TVProblem, gradient: Array) -> float:
    """Return an alpha at which TV balances a negative gradient, but for its mean on each piece."""
    A = unit.A
    gradient = gradient - A.null_space.project(gradient)
    flows = np.zeros(A.n_rows)
    if A.null_space.can_be_thorough:
        flows = A.apply(A.solve(0.0, gradient, np.zeros(A.p), _FLOW_STEPS, _FLOW_ACCURACY))
    return A.largest(flows + A.null_space.lift(gradient - A.adjoint(flows))) / unit.tv


def _zeroing_alpha(unit: TVProblem, gradient: Array, flat: float) -> float:
    """Return an alpha at which the answer is zero, or infinity. `flat` is that of the same gradient.

    If TV takes a share s of the gradient less its means, it needs s · flat. The ℓ1 term then needs at
    most (1 - s) · alone + s · means. The best s makes the two equal.
    """
    means = unit.A.null_space.project(gradient)
    level = float((means if unit.positive else np.abs(means)).max(initial=0.0))
    if unit.l1 == 0:
        return math.inf if level else flat
    alone, level = unit.max_strength() / unit.l1, level / unit.l1
    return level if flat <= level else flat * alone / (alone - level + flat)


def _trivial_alpha(unit: TVProblem) -> float:
    """Return an alpha at which the answer is zero or, if that is far off, flat on each piece.

    TV does not see a piece's level, so a small ℓ1 term needs a huge alpha to bring it to zero, and
    all the answers of interest lie far below. The levels move with alpha, hence the rounds.
    """
    gradient = unit.loss.at_zero().correlation
    if not gradient.any():
        return 0.0
    flat = _flattening_alpha(unit, gradient)
    zero = _zeroing_alpha(unit, gradient, flat)
    if flat == 0:
        return zero if zero < math.inf else unit.max_strength() / unit.strength
    for _ in range(_ROUNDS):
        if zero <= _WORTH_REACHING * flat:
            return zero
        with warn_as(ConvergenceWarning):
            coef = tg.solve(unit.with_strength(2 * flat * unit.strength)).coef
        levels = unit.point(unit.A.null_space.project(unit.design.gather(coef)))
        last, flat = flat, _MARGIN * _flattening_alpha(unit, levels.residual.correlation)
        if flat == 0 or last / 2 <= flat <= _MARGIN * last:
            return flat or last
    return min(flat, zero)

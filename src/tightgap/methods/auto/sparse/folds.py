"""A fold of a tall Lasso's cross-validation, from XᵀX less the share of the rows that it leaves out."""

from typing import Any

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.moments import Moments, intercepts
from tightgap.methods.auto.costs import moments_pay
from tightgap.methods.auto.sparse.choose import is_plain_lasso
from tightgap.methods.auto.sparse.lasso_path import on_moments, solve_in_turn
from tightgap.problems.base import Problem
from tightgap.problems.batch import Batch
from tightgap.problems.separable import LassoProblem, SeparableProblem

_MOST_LEFT_OUT = 0.9  # of the rows' weight. Beyond, subtracting them loses too many digits.
_ROUNDING = 1e-9  # the share of a test error that its rounding may have


def has_ridge(problem: Problem) -> bool:
    """Say whether it has an ℓ2 term that `with_strength` leaves as it is."""
    return isinstance(problem, SeparableProblem) and problem.l2 > 0


def scaled(problem: Any, factor: float) -> Any:
    """Return the problem with all its strengths times a factor above zero, on the same design."""
    other = problem.with_strength(factor * problem.strength)
    if has_ridge(problem):
        other.l2 = factor * problem.l2
    return other


def shares_moments(whole: Problem) -> bool:
    """Say whether the folds of this problem are worth trying in that way."""
    return is_plain_lasso(whole) and moments_pay(whole.design, is_path=True)


def _certified_path(
    whole: LassoProblem, moments: Moments, factors: Array, tol: float
) -> tuple[Array, Array, Array]:
    """Return the answers, values and bounds on some moments, with the penalty times each factor."""
    if not has_ridge(whole):
        strengths = whole.l1 * factors
        W = on_moments(whole, moments, strengths, tol)
        return W, *Batch.from_moments(moments, W).certify(whole, strengths, W)
    p = len(moments.gram)  # the ridge changes the Gram matrix, so no factorisation carries over
    W, steps, identity = np.zeros((1, p)), [], np.eye(p)
    for factor in factors.tolist():
        problem = scaled(whole, factor)
        gram, strength = moments.gram + problem.l2 * identity, np.array([problem.l1])
        W = solve_in_turn(problem, gram, moments.correlation, whole.weights, W[0], strength, tol)
        steps.append((W, *Batch.from_moments(moments, W).certify(problem, strength, W)))
    W, values, bounds = map(np.concatenate, zip(*steps, strict=True))
    return W, values, bounds


def held_out_errors(
    whole: LassoProblem, part: LassoProblem, alphas: Array, tol: float
) -> Array | None:
    """Fit without the rows of `part`, and return the mean squared error on them at each alpha.

    `whole` is the problem at alpha = 1. None says that the moments cannot certify those fits, or
    cannot resolve their errors.
    """
    if not part.design.is_plain:
        return None
    total, held = whole.design.moments, part.design.moments
    if held.weight > _MOST_LEFT_OUT * total.weight:
        return None
    moments = total.without(held)
    W, values, bounds = _certified_path(whole, moments, moments.weight / total.weight * alphas, tol)
    tested = Batch.from_moments(held, W)
    offsets = intercepts(held.means, W) - intercepts(moments.means, W)
    losses = tested.loss + 0.5 * held.weight * offsets**2
    is_sound = (values - bounds <= tol * values) & (tested.error <= _ROUNDING * losses)
    return 2 * losses / held.weight if np.all(is_sound) else None

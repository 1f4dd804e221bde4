"""A fold of a tall Lasso's cross-validation, from XᵀX less the share of the rows that it leaves out."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.moments import intercepts
from tightgap.methods.auto.costs import moments_pay
from tightgap.methods.auto.sparse.choose import is_plain_lasso
from tightgap.methods.auto.sparse.lasso_path import on_moments
from tightgap.problems.base import Problem
from tightgap.problems.batch import Batch
from tightgap.problems.separable import LassoProblem

_MOST_LEFT_OUT = 0.9  # of the rows' weight. Beyond, subtracting them loses too many digits.
_ROUNDING = 1e-9  # the share of a test error that its rounding may have


def shares_moments(whole: Problem) -> bool:
    """Say whether the folds of this problem are worth trying in that way."""
    return is_plain_lasso(whole) and moments_pay(whole.design, is_path=True)


def held_out_errors(
    whole: LassoProblem, part: LassoProblem, alphas: Array, tol: float
) -> Array | None:
    """Fit without the rows of `part`, and return the mean squared error on them at each alpha.

    None says that the moments cannot certify those fits, or cannot resolve their errors.
    """
    if not part.design.is_plain:
        return None
    total, held = whole.design.moments, part.design.moments
    if held.weight > _MOST_LEFT_OUT * total.weight:
        return None
    moments = total.without(held)
    strengths = moments.weight * alphas
    W = on_moments(whole, moments, strengths, tol)
    values, bounds = Batch.from_moments(moments, W).certify(whole, strengths, W)
    tested = Batch.from_moments(held, W)
    offsets = intercepts(held.means, W) - intercepts(moments.means, W)
    losses = tested.loss + 0.5 * held.weight * offsets**2
    is_sound = (values - bounds <= tol * values) & (tested.error <= _ROUNDING * losses)
    return 2 * losses / held.weight if np.all(is_sound) else None

"""Folds of a cross-validation on a tall X, without a copy of their training rows.

A fold's XᵀX is that of all rows, less that of the rows which the fold leaves out. The path kernel and
the certificate need nothing more.
"""

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks.engine import solve_on_moments
from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.design import Design
from tightgap.linear.summation import BATCHED
from tightgap.problems import batch
from tightgap.problems.base import Problem
from tightgap.problems.path import Path
from tightgap.problems.shapes import Shapes

_MOST_LEFT_OUT = 0.9  # of the rows' weight. Beyond, subtracting them loses too many digits.
_ROUNDING = 1e-9  # the share of a test error that its rounding may have


def _has_plain_moments(design: Design) -> bool:
    return design.free.size == 0 and design.shifts is None


def can_subtract(whole: Problem) -> bool:
    """Say whether the folds of this problem are worth trying by subtraction."""
    design, has_user_layout = whole.design, type(whole.shapes) is Shapes
    is_plain = has_user_layout and batch.allows_batches(whole) and whole.loss.is_squared
    return is_plain and _has_plain_moments(design) and costs.whole_gram_pays(design, is_path=True)


def errors_by_subtraction(whole: Problem, part: Problem, alphas: Array, tol: float) -> Array | None:
    """Fit without the rows of `part`, and return the mean squared error on those rows at each alpha.

    `whole` is the problem on all rows at alpha = 1. None says that the moments cannot certify the fits,
    or cannot resolve their errors.
    """
    if not _has_plain_moments(part.design) or type(part.shapes) is not Shapes:
        return None
    total, held = whole.design.fine_moments(), part.design.fine_moments()
    if held.weight > _MOST_LEFT_OUT * total.weight:
        return None
    moments = total.without(held)
    path = Path.scaling(whole, moments.weight / total.weight * alphas)
    if (W := solve_on_moments(path, moments, tol)) is None:
        return None
    evidence, penalty = batch.from_moments(path, moments, W), batch.penalty_along(path)
    values = evidence.losses + penalty.value(W, BATCHED)
    errors = evidence.errors + rounding.of_sum(sum(penalty.rounding_counts())) * values
    squares, _, _, reach = batch.squares_from_moments(held, W)
    squares += held.weight * np.square(held.intercepts(W) - moments.intercepts(W)).sum(axis=1)
    is_resolved = 4 * rounding.typical(held.n_rows) * reach**2 <= _ROUNDING * squares
    gaps = values + errors - evidence.bounds
    is_certified = (gaps >= 0) & (gaps <= tol * values)
    return squares / (held.weight * W.shape[2]) if np.all(is_certified & is_resolved) else None

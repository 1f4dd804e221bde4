"""Folds of a cross-validation, solved and certified at all alphas together from XᵀX.

A tall Lasso's fold takes the whole XᵀX less the share of the rows that it leaves out.
"""

from typing import Any

import numpy as np

from tightgap.kernels import dual_line
from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.moments import Moments, intercepts
from tightgap.methods.auto.costs import moments_pay
from tightgap.methods.auto.sparse.choose import is_plain_lasso
from tightgap.methods.auto.sparse.group_newton import Penalised, group_newton
from tightgap.methods.auto.sparse.lasso_path import on_moments, solve_in_turn
from tightgap.problems.base import Problem
from tightgap.problems.batch import Batch
from tightgap.problems.separable import GroupLassoProblem, LassoProblem, SeparableProblem

_MOST_LEFT_OUT = 0.9  # of the rows' weight. Beyond, subtracting them loses too many digits.
_ROUNDING = 1e-9  # the share of a test error that its rounding may have
# Coefficients, over all tasks. Up to here, a solve's fixed cost is more than its Newton steps'.
_SMALL_GROUP_LASSO = 128
_ACCURACY = 0.1  # times tol and the least threshold: a violation that costs well under tol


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
    total, held = whole.design.fine_moments(), part.design.fine_moments()
    if held.weight > _MOST_LEFT_OUT * total.weight:
        return None
    moments = total.without(held)
    W, values, bounds = _certified_path(whole, moments, moments.weight / total.weight * alphas, tol)
    tested = Batch.from_moments(held, W)
    offsets = intercepts(held.means, W) - intercepts(moments.means, W)
    losses = tested.loss + 0.5 * held.weight * offsets**2
    is_sound = (values - bounds <= tol * values) & (tested.typical_error <= _ROUNDING * losses)
    return 2 * losses / held.weight if np.all(is_sound) else None


def _is_small_group_lasso(problem: Problem) -> bool:
    if not isinstance(problem, GroupLassoProblem) or problem.positive or problem.l1 == 0:
        return False
    design = problem.design
    is_plain = problem.loss.is_squared and design.is_plain and bool(problem.weights.all())
    return is_plain and problem.bounds.size > 0 and design.correlation.size <= _SMALL_GROUP_LASSO


def _newton_path(unit: GroupLassoProblem, gram: Array, alphas: Array, tol: float) -> Array:
    """Return the coefficients at each alpha. Each start continues the last step of the groups' norms."""
    p, sizes = len(gram), np.diff(unit.bounds)
    linear, identity, columns = unit.design.correlation.reshape(p, -1), np.eye(p), np.arange(p)
    W, last, before = np.zeros((alphas.size, *linear.shape)), *np.zeros((2, sizes.size))
    for w, alpha in zip(W, alphas.tolist(), strict=True):
        thresholds = alpha * unit.thresholds
        loss = Penalised(gram + alpha * unit.l2 * identity, linear, sizes, columns)
        start = np.maximum(2 * last - before, 0.0) / thresholds
        for _ in group_newton(loss, thresholds, start, _ACCURACY * tol * thresholds.min(), w):
            pass
        last, before = unit.norms(w), last
    return W


def _certify_groups(
    unit: GroupLassoProblem, gram: Array, alphas: Array, W: Array
) -> tuple[Array, Array]:
    """As `Batch.certify`. The tasks, one after another, are a single task on a larger X."""
    design, tasks, rows = unit.design, unit.n_tasks, W.reshape(len(W), -1)
    error = rounding.of_moments(design.y.size, design.correlation.size)
    sums = np.kron(gram, np.eye(tasks)), design.correlation.ravel(), design.y_squared
    sizes = design.sizes.repeat(tasks), design.y_squared**0.5
    batch = Batch.from_moments(Moments(*sums, *sizes, error, design.y.size, 1.0, None), rows)
    values, bounds, group_sizes = batch.loss.copy(), np.empty(len(W)), unit.norms(batch.sizes)
    for k, alpha in enumerate(alphas.tolist()):
        values[k] += alpha * unit.penalty(W[k])
        norms, line = unit.norms(batch.correlations[k]), (batch.along_y[k], batch.squared[k])
        norms = rounding.highest_norm(norms, rows.shape[1])
        excess = dual_line.excess(norms, group_sizes, batch.margins[k], alpha, unit.thresholds)
        bounds[k] = dual_line.elastic_net(*line, *excess, alpha * unit.l2, 1.0)
    return values, bounds - batch.error - rounding.of_sum(rows.shape[1]) * values


def small_group_path(unit: Any, alphas: Array, tol: float) -> list[tuple[Array, Any]] | None:
    """Return the coefficients and intercept at each alpha, of a problem that is given at alpha = 1.

    None says that it is no small group Lasso, or that XᵀX cannot certify those fits.
    """
    if not _is_small_group_lasso(unit):
        return None
    design = unit.design
    gram = design.column_gram(np.arange(design.p))
    W = _newton_path(unit, gram, alphas, tol)
    values, bounds = _certify_groups(unit, gram, alphas, W)
    if not np.all(values - bounds <= tol * values):
        return None
    return [unit.form.outward(*design.complete(w.reshape(design.correlation.shape))) for w in W]

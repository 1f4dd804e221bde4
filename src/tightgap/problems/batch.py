"""Certifies a block penalty at several strengths at once.

The formulas are those of a single point: the same loss, penalty and dual ray, with BATCHED sums. Only
plain sums are tried. An answer that needs more care is left to the certificate of a single point.
"""

from typing import NamedTuple, cast

import numpy as np

from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.moments import Moments
from tightgap.linear.summation import BATCHED
from tightgap.losses.squared import Parabola
from tightgap.penalties.blocks import BlockPenalty
from tightgap.points import Point
from tightgap.problems.base import Problem
from tightgap.problems.path import Path
from tightgap.problems.working_set import WorkingSet

_ROUNDING = 1e-10  # the share of a value that its typical rounding may have


class Evidence(NamedTuple):
    """What the data shows of each point of a batch, before the rounding of its value is allowed for.

    Attributes:
        losses: the loss at each point.
        errors, typical_errors: what working from XᵀX may add to a loss's rounding, at worst and typically.
        bounds: the dual values.
        correlations: Xᵀθ, for all columns.
        free: the coefficients of the free directions.
    """

    losses: Array
    errors: Array
    typical_errors: Array
    bounds: Array
    correlations: Array
    free: Array


class Batch(NamedTuple):
    """Converged answers at the leading strengths of a path. Each array has a row for each strength.

    `last` is the last answer as a point, from which the path goes on.
    """

    coefs: Array
    intercepts: Array
    values: Array
    lower_bounds: Array
    is_zero: Array
    last: Point


def allows_batches(problem: Problem) -> bool:
    """Say whether the problem's points can be certified in batches."""
    has_columns = problem.design.is_stored and problem.design.p > 0
    return isinstance(problem.penalty, BlockPenalty) and has_columns and problem.loss.allows_batches


def penalty_along(path: Path) -> BlockPenalty:
    """Return the path's penalty, with an array of strengths."""
    return cast(BlockPenalty, path.first.penalty).at(*path.pairs.T)


def _from_rows(path: Path, active: WorkingSet, W: Array, free: Array) -> Evidence:
    """Form the residuals of W (points × columns × tasks), and correlate them all in one pass over X."""
    loss = path.first.loss
    fit = loss.fit_batch(*active.on_design(W), free)
    dual = loss.near(fit.residual, BATCHED)
    bounds = penalty_along(path).bound_along(loss.ray(dual), dual)
    no_errors = np.zeros(len(W))
    return Evidence(fit.values, no_errors, no_errors, bounds, dual.correlation, fit.free)


def squares_from_moments(moments: Moments, W: Array) -> tuple[Array, Array, Array, Array]:
    """Return ‖r‖², ⟨r, y⟩ and Xᵀr for the residual r of each point, and the scale of their rounding."""
    rows = W.transpose(0, 2, 1).reshape(-1, W.shape[1])
    explained = (rows @ moments.gram).reshape(len(W), W.shape[2], -1).transpose(0, 2, 1)
    correlations = moments.correlation - explained
    along_y = moments.y_squared - BATCHED.inner(W, moments.correlation)
    reach = moments.y_size + np.sqrt(np.vecdot(W, W)) @ moments.sizes
    return np.maximum(along_y - BATCHED.inner(W, correlations), 0.0), along_y, correlations, reach


def from_moments(path: Path, moments: Moments, W: Array) -> Evidence:
    """Bound the loss and the correlations from XᵀX, without residuals. That loses half of the digits."""
    squared, along_y, correlations, reach = squares_from_moments(moments, W)
    margins, typical = moments.unit * reach, 2 * rounding.typical(moments.n_rows) * reach**2
    ray = Parabola(along_y - margins * moments.y_size, squared + margins * reach)
    correlations = correlations.reshape(len(W), *path.first.design.correlation.shape)
    dual = DualPoint(np.empty(0), 0.0, correlations, moments.sizes, margins, BATCHED)
    bounds, errors = penalty_along(path).bound_along(ray, dual), 0.5 * margins * reach
    free = np.empty((len(W), 0, W.shape[2]))
    if moments.means is not None:
        free = moments.intercepts(W)[:, None]
    return Evidence(0.5 * squared, errors, typical, bounds, correlations, free)


def _converged(
    path: Path, active: WorkingSet, W: Array, evidence: Evidence, tol: float
) -> Batch | None:
    """Return the leading points of W that have converged, or None if the first has not."""
    problem, design, losses = path.first, active.design, evidence.losses
    coefs, intercepts, terms, user_terms = design.complete_batch(
        *active.on_design(W), evidence.free
    )
    penalties = active.penalty.at(*path.pairs.T).value(W, BATCHED)
    errors = evidence.errors + problem.plain_error(losses, penalties, user_terms, W[0].size)
    values, bounds = losses + penalties, evidence.bounds - errors
    gaps = values - bounds
    typical = rounding.typical_of_loss(np.sqrt(2 * losses), terms) + evidence.typical_errors
    # Rounding the free coefficients costs its square, where they are at their best as in least squares.
    # Under any other loss they are only near their best, so the gap bounds the slope along them.
    typical += (rounding.typical(design.n) * user_terms) ** 2
    if not problem.loss.is_squared:
        typical += rounding.typical_of_loss(np.sqrt(2 * np.abs(gaps)), user_terms)
    is_good = (typical <= _ROUNDING * values) & (gaps >= 0) & (gaps <= min(tol, 1.0) * values)
    if (count := [*is_good.tolist(), False].index(False)) == 0:
        return None
    if 2 * count <= len(W):  # the results would keep the whole array alive
        coefs = coefs[:count].copy()
    answers = coefs, intercepts, values, bounds, penalties == 0
    return Batch._make([*(a[:count] for a in answers), problem.point(active.spread(W[count - 1]))])


def certify(
    path: Path, active: WorkingSet, W: Array, free: Array, tol: float, tries_moments: bool
) -> tuple[Batch | None, Array]:
    """Return the leading points of W that have converged, if any, and the correlations of all points.

    The design's moments are far cheaper than a pass over a tall X, so X is read only for the points from
    the first that the moments cannot certify. A single point is then left to its own certificate.
    """
    if not tries_moments:
        evidence = _from_rows(path, active, W, free)
        return _converged(path, active, W, evidence, tol), evidence.correlations
    evidence = from_moments(path, active.design.moments, W)
    found = _converged(path, active, W, evidence, tol)
    count = 0 if found is None else len(found.values)
    if count < len(W) and len(W) > 1:
        rest = _from_rows(path.after(count), active, W[count:], free[count:])
        parts = zip(evidence, rest, strict=True)
        evidence = Evidence._make(np.concatenate([first[:count], other]) for first, other in parts)
        found = _converged(path, active, W, evidence, tol)
    return found, evidence.correlations

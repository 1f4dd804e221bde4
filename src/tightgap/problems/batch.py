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

    `losses` are within `errors` of the true losses, beyond what a residual by plain sums may be off, and
    are typically off by `typical_errors`. `bounds` are dual values.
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


def _from_rows(path: Path, columns: Array, W: Array, free: Array) -> Evidence:
    """Form the residuals of W (points × columns × tasks), and correlate them all in one pass over X."""
    loss = path.first.loss
    fit = loss.fit_batch(columns, W, free)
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
    """Enclose the exact residuals of least squares without forming them. Squaring X costs half the digits."""
    squared, along_y, correlations, reach = squares_from_moments(moments, W)
    margins, typical = moments.unit * reach, 2 * rounding.typical(moments.n_rows) * reach**2
    ray = Parabola(along_y - margins * moments.y_size, squared + margins * reach)
    correlations = correlations.reshape(len(W), *path.first.design.correlation.shape)
    dual = DualPoint(np.empty(0), 0.0, correlations, moments.sizes, margins, BATCHED)
    bounds, errors = penalty_along(path).bound_along(ray, dual), 0.5 * margins * reach
    free = moments.intercepts(W)[:, None][:, : moments.means is not None]
    return Evidence(0.5 * squared, errors, typical, bounds, correlations, free)


def _converged(
    path: Path, active: WorkingSet, W: Array, evidence: Evidence, tol: float
) -> Batch | None:
    """Return the leading points of W that have converged, or None if the first has not."""
    problem, design, losses = path.first, active.design, evidence.losses
    coefs, intercepts, terms, given = design.complete_batch(active.columns, W, evidence.free)
    penalties = active.penalty.at(*path.pairs.T).value(W, BATCHED)
    errors = evidence.errors + problem.plain_error(losses, penalties, given, W[0].size)
    values, bounds = losses + penalties, evidence.bounds - errors
    # The free coefficients are at their best, so their rounding enters the loss only as its square.
    typical = rounding.typical_of_loss(np.sqrt(2 * losses), terms) + evidence.typical_errors
    is_good = typical + (rounding.typical(design.n) * given) ** 2 <= _ROUNDING * values
    gaps = values - bounds
    is_good &= (gaps >= 0) & (gaps <= min(tol, 1.0) * values)
    if (count := [*is_good.tolist(), False].index(False)) == 0:
        return None
    last = problem.point(active.spread(W[count - 1]))
    coefs = (
        coefs if 2 * count > len(W) else coefs[:count].copy()
    )  # the results keep this array alive
    return Batch(
        coefs[:count],
        intercepts[:count],
        values[:count],
        bounds[:count],
        penalties[:count] == 0,
        last,
    )


def certify(
    path: Path, active: WorkingSet, W: Array, free: Array, tol: float, tries_moments: bool
) -> tuple[Batch | None, Array]:
    """Return the leading points of W that have converged, if any, and the correlations of all points.

    The design's moments are far cheaper than a pass over a tall X, so X is read only for the points from
    the first that the moments cannot certify. A single point is then left to its own certificate.
    """
    if not tries_moments:
        evidence = _from_rows(path, active.columns, W, free)
        return _converged(path, active, W, evidence, tol), evidence.correlations
    evidence = from_moments(path, active.design.moments, W)
    found = _converged(path, active, W, evidence, tol)
    if (count := 0 if found is None else len(found.values)) < len(W) > 1:
        rest = _from_rows(path.after(count), active.columns, W[count:], free[count:])
        evidence = Evidence(
            *(np.concatenate([a[:count], b]) for a, b in zip(evidence, rest, strict=True))
        )
        found = _converged(path, active, W, evidence, tol)
    return found, evidence.correlations

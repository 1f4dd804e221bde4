"""A Lasso at falling strengths, by an active-set method that keeps its factor from one to the next.

On a tall X, that runs on XᵀX alone. On a wide one it runs on a working set, and one product with X
certifies several strengths at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.programs import ActiveSet
from tightgap.linear.moments import Moments
from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto import costs
from tightgap.problems.batch import ALL, Batch
from tightgap.problems.separable import SeparableProblem

_AT_ONCE = 12  # strengths: more would outrun the working set
_NEARLY = 0.85  # of its threshold: a column that gets there joins the set, or stays in it
_FEWEST_ADDED = 100
_ACCURACY = 0.1  # times tol and the least threshold: a violation that costs well under tol
_ROUNDING = 1e-10  # the share of a value that its typical rounding may have


class Stretch(NamedTuple):
    """Answers for some consecutive strengths, a row each. All have converged."""

    W: Array
    values: Array
    bounds: Array


def solve_in_turn(
    problem: SeparableProblem,
    gram: Array,
    linear: Array,
    weights: Array,
    start: Array,
    strengths: Array,
    tol: float,
) -> Array:
    """Minimise on a Gram matrix that includes any ridge; return a row for each strength."""
    programme = ActiveSet(gram, linear, start.copy(), problem.positive)
    return programme.along(weights, strengths, _ACCURACY * tol * weights.min())


def on_moments(problem: SeparableProblem, moments: Moments, strengths: Array, tol: float) -> Array:
    """Return the coefficients for the problem's penalty, with the loss of these moments."""
    gram, p = moments.gram, len(moments.gram)
    gram = gram + problem.l2 * np.eye(p) if problem.l2 else gram
    return solve_in_turn(
        problem, gram, moments.correlation, problem.weights, np.zeros(p), strengths, tol
    )


def _converged(
    problem: SeparableProblem,
    batch: Batch,
    strengths: Array,
    W: Array,
    tol: float,
    columns: Array | slice = ALL,
) -> Stretch:
    """Return the answers up to the first that falls short."""
    values, bounds = batch.certify(problem, strengths, W, columns)
    is_good = values - bounds <= tol * values
    count = int(np.append(is_good & (batch.typical_error <= _ROUNDING * values), False).argmin())
    full = np.zeros((count, problem.design.p))
    full[:, columns] = W[:count]
    return Stretch(full, values[:count], bounds[:count])


def tall_path(problem: SeparableProblem, strengths: Array, tol: float) -> Iterator[Stretch]:
    """Where the moments lose too many digits, X itself certifies."""
    design = problem.design
    W = on_moments(problem, design.moments, strengths, tol)
    yield (first := _converged(problem, Batch.from_moments(design.moments, W), strengths, W, tol))
    for k in range(len(first.W), len(W), _AT_ONCE):
        part = W[k : k + _AT_ONCE]
        batch = Batch.from_design(design, part)
        yield (found := _converged(problem, batch, strengths[k : k + _AT_ONCE], part, tol))
        if len(found.W) < len(part):
            return


def wide_path(problem: SeparableProblem, strengths: Array, tol: float) -> Iterator[Stretch]:
    """A round solves the next strengths on the set, keeps those that hold, and revises the set."""
    design, weights = problem.design, problem.weights
    gram, columns, w = design.gram_cache(problem.l2), np.empty(0, dtype=np.int64), np.empty(0)
    pulls, is_stuck = problem.norms(design.correlation) / strengths[:_AT_ONCE][-1], False
    while strengths.size:
        scores = pulls - _NEARLY * weights
        keep, scores[columns] = (w != 0) | (scores[columns] > 0) | is_stuck, 0.0
        added = largest(scores, max(_FEWEST_ADDED, int(np.count_nonzero(w))))
        if not keep.all():
            gram.keep(keep)
        columns, w = np.append(columns[keep], added), np.append(w[keep], np.zeros(added.size))
        if (is_stuck and added.size == 0) or not costs.active_set_pays(columns.size):
            return
        ahead = strengths[:_AT_ONCE]
        W = np.zeros((ahead.size, 0))
        if columns.size:
            inner = gram.extend(columns), design.correlation[columns], weights[columns]
            W = solve_in_turn(problem, *inner, w, ahead, tol)
        batch = Batch.from_design(design, W, columns)
        yield (found := _converged(problem, batch, ahead, W, tol, columns))
        done = len(found.W)
        is_stuck, strengths = done == 0, strengths[done:]
        w = W[min(done, len(W) - 1)]
        # The last residual shows what the next strengths will need, and the first to fail what it lacks.
        pulls = problem.norms(batch.correlations[-1]) / ahead[-1]
        if done < len(W):
            pulls = np.maximum(pulls, problem.norms(batch.correlations[done]) / ahead[done])

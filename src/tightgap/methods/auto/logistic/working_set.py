"""The logistic Lasso and group Lasso on working sets.

Each iteration makes one pass over X, and then takes proximal Newton steps on a copy of the support
and the worst violators. The algorithms for least squares solve their models.
"""

import math
from collections.abc import Generator

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.matrix import scale_rows
from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto.logistic.model import Model
from tightgap.methods.auto.sparse.planner import improve
from tightgap.methods.auto.sparse.subproblems import Findings, Subproblem
from tightgap.methods.options import Iterates
from tightgap.problems.losses import Squared
from tightgap.problems.losses.logistic import Fit, margins_of
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem

_NEARLY = 0.8  # of its threshold: a block that gets there may soon pass it
_MOST_STEPS, _MOST_IDLE = 20, 10  # on a set; and iterations in a row that gain nothing
_FORCING = 0.1  # the most that a model is left with, of the violation that it starts from
_ROUGH = 0.1  # of the worst violation outside a set: there is no use in doing better within it


def _violation(problem: SeparableProblem, point: Point) -> float:
    """Return how far the worst block's correlation is from the penalty's subgradients."""
    w, pulls = point.w, point.residual.correlation - problem.l2 * point.w
    lengths, thresholds = problem.norms(w), problem.thresholds
    factors = np.divide(thresholds, lengths, np.zeros(lengths.size), where=lengths > 0)
    errors = pulls - scale_rows(problem.per_column(factors), w)
    errors = np.where(w == 0, errors, np.abs(errors))  # under `positive`, zeros may be pulled down
    return float((problem.norms(errors) - thresholds * (lengths == 0)).max(initial=0.0))


def _on_set(part: SeparableProblem, point: Point, accuracy: float) -> Generator[None, None, Point]:
    """Take Newton steps until no violation is above the accuracy."""
    known, blocks = None, np.arange(part.thresholds.size)
    scale = float(part.norms(point.residual.correlation).max(initial=0.0)) or 1.0
    for count in range(_MOST_STEPS):
        if (violation := _violation(part, point)) <= accuracy and count:
            break
        model = Model(part, point)
        squares = part.with_loss(Squared(model.restricted_design()))
        known = Findings.after(known, blocks, squares.design.gram_cache(part.l2))
        inner = Subproblem(squares, squares.point(point.w, warm=known))
        forcing = min(_FORCING, violation / scale)  # Newton's own error is of the second order
        yield from improve(inner, max(0.5 * accuracy, forcing * violation), model.residual())
        if (new := model.search(inner.w)) is None:
            break
        point = new
    return point


def _next_set(problem: SeparableProblem, point: Point, norms: Array) -> tuple[Array, float]:
    """Return the support with the worst violators, and the worst violation among the latter."""
    is_chosen = problem.norms(point.w) > 0
    scores = np.where(is_chosen, 0.0, norms - _NEARLY * problem.thresholds)
    count = max(int(1.5 * math.sqrt(scores.size)), int(np.count_nonzero(is_chosen)), 16)
    is_chosen[added := largest(scores, count)] = True
    worst = (norms[added] - problem.thresholds[added]).max(initial=0.0)
    return is_chosen.nonzero()[0], float(worst)


def working_set(problem: SeparableProblem, point: Point, tol: float) -> Iterates:
    """Stop when rounding keeps the gap from falling."""
    least, idle = math.inf, 0
    while idle < _MOST_IDLE:
        blocks, worst = _next_set(problem, point, problem.norms(point.residual.correlation))
        if blocks.size == 0:
            return
        part, columns = problem.on_blocks(blocks), problem.members(blocks)[0]
        fit = Fit.sharing(point.residual, part.design, columns)
        # A violation v costs about v Σ‖w_g‖ of gap.
        value, lower_bound = problem.score(point)
        mass = float(problem.norms(point.w).sum())
        needed = 0.3 * max(tol * value, problem.floor) / mass * 0.3**idle if mass else 0.0
        local = part.point(point.w[columns], residual=fit)
        local = yield from _on_set(part, local, max(needed, _ROUGH * worst))
        w = np.zeros(problem.design.p)
        w[columns] = local.w
        residual = problem.loss.residual(w, margins_of(local.residual))  # type: ignore[call-arg]
        yield (point := problem.point(w, residual=residual))
        gap = problem.score(point).gap
        has_gained = gap < 0.5 * least or problem.score(point).value < value - 0.1 * (
            value - lower_bound
        )
        least, idle = min(least, gap), 0 if has_gained or worst > needed else idle + 1

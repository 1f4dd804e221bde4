"""The logistic Lasso and group Lasso on working sets.

Each iteration makes one pass over X, and then takes proximal Newton steps on the support and the
worst violators. For groups, and once plain descent has proved slow, the algorithms for least squares
solve the steps' models.
"""

import math
from collections.abc import Generator
from typing import cast

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear.matrix import scale_rows
from tightgap.methods.active_set.restricted import largest
from tightgap.methods.auto.logistic.descent import Progress, descend
from tightgap.methods.auto.logistic.model import MOST_STEPS, Model
from tightgap.methods.auto.sparse.correlations import screen
from tightgap.methods.auto.sparse.planner import improve
from tightgap.methods.auto.sparse.subproblems import Findings, Subproblem
from tightgap.methods.options import Iterates
from tightgap.problems.losses import Squared
from tightgap.problems.losses.logistic import Logistic, margins_of
from tightgap.problems.losses.margins import Margins
from tightgap.problems.point import Point
from tightgap.problems.separable import SeparableProblem

_NEARLY = 0.8  # of its threshold: a block that gets there may soon pass it
_MOST_IDLE = 10  # iterations in a row that gain nothing
_FORCING = 0.1  # the most that a model is left with, of the violation that it starts from
_MOST_FREE = 8  # directions, for plain descent
_ROUGH = 0.15  # of the worst violation outside a set: there is no use in doing better within it


def _violation(problem: SeparableProblem, point: Point) -> float:
    """Return how far the worst block's correlation is from the penalty's subgradients."""
    w, pulls = point.w, point.residual.correlation - problem.l2 * point.w
    lengths, thresholds = problem.norms(w), problem.thresholds
    factors = np.divide(thresholds, lengths, np.zeros(lengths.size), where=lengths > 0)
    errors = pulls - scale_rows(problem.per_column(factors), w)
    errors = np.where(w == 0, errors, np.abs(errors))  # under `positive`, zeros may be pulled down
    return float((problem.norms(errors) - thresholds * (lengths == 0)).max(initial=0.0))


def _by_least_squares(
    problem: SeparableProblem, blocks: Array, w: Array, guess: Margins, accuracy: float
) -> Generator[None, None, Progress]:
    """Take Newton steps until no violation is above the accuracy."""
    part, known, blocks = problem.on_blocks(blocks), None, np.arange(blocks.size)
    point = part.point(w, residual=cast(Logistic, part.loss).residual(w, guess))
    scale = float(part.norms(point.residual.correlation).max(initial=0.0)) or 1.0
    for count in range(MOST_STEPS):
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
    return Progress(point.w, margins_of(point.residual), True)


def _next_set(problem: SeparableProblem, point: Point, norms: Array) -> tuple[Array, float]:
    """Return the support with the worst violators, and the worst violation among the latter."""
    is_chosen = problem.norms(point.w) > 0
    scores = np.where(is_chosen, 0.0, norms - _NEARLY * problem.thresholds)
    count = max(int(1.5 * math.sqrt(scores.size)), int(1.5 * np.count_nonzero(is_chosen)), 16)
    is_chosen[added := largest(scores, count)] = True
    worst = (norms[added] - problem.thresholds[added]).max(initial=0.0)
    return is_chosen.nonzero()[0], float(worst)


def working_set(problem: SeparableProblem, point: Point, tol: float) -> Iterates:
    """Stop when rounding keeps the gap from falling."""
    loss, least, idle = cast(Logistic, problem.loss), math.inf, 0
    can_descend = problem.bounds.size == 0 and (
        loss.basis is None or loss.basis.shape[1] <= _MOST_FREE
    )
    while idle < _MOST_IDLE:
        blocks, worst = _next_set(problem, point, problem.norms(point.residual.enclosure[0]))
        if blocks.size == 0:
            return
        # A violation v costs about v Σ‖w_g‖ of gap.
        before, mass = problem.score(point), float(problem.norms(point.w).sum())
        needed = 0.3 ** (1 + idle) * problem.allowed_gap(before.value, tol) / mass if mass else 0.0
        accuracy, columns = max(needed, _ROUGH * worst), problem.members(blocks)[0]
        found = Progress(point.w[columns], margins_of(point.residual), False)
        if can_descend:
            found = yield from descend(problem, columns, found.w, found.margins, accuracy)
        if not found.is_done:
            found = yield from _by_least_squares(problem, blocks, found.w, found.margins, accuracy)
            can_descend = False
        w = np.zeros(problem.design.p)
        w[columns] = found.w
        point = problem.point(w, residual=loss.residual(w, found.margins))
        if problem.design.sketch is not None:
            screen(problem, blocks, lambda _: problem.thresholds, point.residual)
        yield point
        after = problem.score(point)
        has_gained = after.gap < 0.5 * least or after.value < before.value - 0.1 * before.gap
        least, idle = min(least, after.gap), 0 if has_gained or worst > needed else idle + 1

"""The path engine: any loss and any block penalty, at one strength or many.

A round has three parts. Screening revises the working set. The compiled kernel then solves the next few
strengths on that set. Last, one pass over X certifies them all, and gives the correlations for the next
screening. The driver takes the strengths that have converged, and calls the engine again for the rest.

A strength that is far below the last one is approached by continuation: some rounds first solve larger ones.
"""

import math
from collections.abc import Generator
from functools import partial
from typing import cast

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks import inner
from tightgap.auto.blocks.dual_offers import polished, scan_sketch, with_room
from tightgap.auto.blocks.kernel_call import Solutions, on_gram, on_working_set, run_kernel
from tightgap.auto.blocks.progress import Progress
from tightgap.auto.blocks.screening import continuation_factor
from tightgap.auto.shared.quadratic_model import less_damping
from tightgap.kernels.jit import Array
from tightgap.kernels.objective import OnGram
from tightgap.kernels.quadratic import ActiveSet
from tightgap.linear.moments import Moments
from tightgap.methods.options import Steps
from tightgap.points import Point
from tightgap.problems import batch
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.path import Path

_SAFETY = 0.5  # times tol: the gap that the kernel aims for
_ROUGH = 0.2  # times the last gap: the aim while the working set is far from complete
# A round is idle if it changes neither the working set nor the gap. After 2 and after 5 such rounds in a
# row, the dual point is polished. After 8 the engine gives up.
_POLISHED_AFTER, _MOST_IDLE = (2, 5), 8
_MOST_FRUITLESS = 30  # calls of the kernel in a row that finish no strength, within one round


def path_engine(path: Path, start: Point, tol: float) -> Steps:
    """Work until the first strength is solved. An iteration is a round.

    Return the last point if another engine looks cheaper, or if rounds no longer help.
    """
    problem, progress = cast(BlockProblem, path.first), start.warm
    if not isinstance(progress, Progress):
        progress = Progress(path, problem, start)
    n_idle, gap, least_gap, factor = 0, 1.0, math.inf, math.inf
    while n_idle <= _MOST_IDLE:
        ahead = progress.next_strengths(path)
        has_grown, crowding = progress.screen(ahead)
        factor = continuation_factor(ahead.pairs[:, 0], crowding, factor)
        if is_raised := factor > 1:
            ahead, progress.trend = ahead.leading(1).raised(factor), []
        is_rough = crowding > 0 and len(ahead) == 1
        aim = max(_SAFETY * tol * 0.1**n_idle, _ROUGH * gap * is_rough)
        name, found, is_finished = yield from _solve(path, ahead, progress, aim, is_raised)
        if name == inner.ANOTHER_ENGINE:
            break
        if costs.passes_dominate(problem.design):
            # Other folds need the memory while this fold waits for its pass.
            progress.active.drop_copies()
        if not is_raised and (answers := _certify_batch(ahead, progress, found, tol)):
            yield answers
            return None
        progress.recent = found.ending_at(0)
        is_exact = name == ActiveSet.name and not is_raised
        yield (point := _as_point(problem, progress, n_idle, tol, is_exact))
        certificate = problem.score(point)
        gap = certificate.gap / (certificate.value or 1.0)
        is_idle = is_finished and not (has_grown or is_rough or gap < 0.5 * least_gap)
        n_idle, least_gap = (n_idle + 1) * is_idle, min(gap, least_gap)
        if is_idle:
            progress.damping = less_damping(progress.damping)
        if n_idle > 1:  # a descent may be stuck, where an exact solver would not be
            progress.n_sweeps *= 4
    return problem.point(progress.active.spread(progress.recent.W[1]))


def _solve(
    path: Path, ahead: Path, progress: Progress, tol: float, is_raised: bool
) -> Generator[str | None, None, tuple[str, Solutions, bool]]:
    """Solve the strengths ahead on the working set.

    A round usually ends after one call of the kernel, finished or not. The round goes on if passes are
    costly, or if continuation has raised the strength. The next round would otherwise lower the strength
    again, from an unfinished solution.

    Return the inner solver's name, the solutions as `run_kernel` does, and whether all are finished.
    """
    # As in `Solutions`, two earlier points come first. Each call's finished solutions join them.
    so_far, n_fruitless = progress.recent, 0
    must_finish = is_raised or costs.passes_dominate(path.first.design)
    while True:
        choice = inner.choose(path.first, progress.active, progress.outlook(path, len(ahead)))
        if choice.name == inner.ANOTHER_ENGINE:
            return choice.name, progress.recent, False
        yield choice.name
        assemble = partial(
            on_working_set, choice.name, ahead, progress.active, tol, progress.damping
        )
        found, n_finished, counts = run_kernel(assemble, choice, progress.recent, ahead, tol)
        progress.learn_effort(choice, counts, n_finished)
        is_finished = n_finished == len(ahead)
        is_slow = counts[0] > choice.patience and not n_finished  # so another solver goes on
        n_fruitless = 0 if n_finished else n_fruitless + 1
        goes_on = is_slow or (must_finish and n_fruitless < _MOST_FRUITLESS)
        if is_finished or not goes_on:
            return choice.name, so_far.joined(found.rows(2)), is_finished
        so_far = so_far.joined(found.rows(2, 2 + n_finished))
        progress.recent = found.ending_at(n_finished)
        if n_finished:
            ahead = ahead.after(n_finished)
        yield None


def _certify_batch(
    ahead: Path, progress: Progress, found: Solutions, tol: float
) -> batch.Batch | None:
    """Certify a round's solutions together. Return those that have converged, if the first has."""
    active, problem, (_, W, free) = progress.active, ahead.first, found.rows(2)
    has_moments = problem.loss.is_squared and problem.design.has_moments and active.uses_moments
    if not (len(W) > 1 or (has_moments and batch.allows_batches(problem))):
        return None
    answers, correlations = batch.certify(ahead.leading(len(W)), active, W, free, tol, has_moments)
    progress.learn_batch(found, correlations, 0 if answers is None else len(answers.values))
    if answers is not None:
        answers.last.warm = progress
    return answers


def _as_point(
    problem: BlockProblem, progress: Progress, n_idle: int, tol: float, is_exact: bool
) -> Point:
    """Return the last solution as a point for the driver to certify, with a better dual point if need be.

    The solution `is_exact` if the active-set method has found it, at the problem's own strength.
    """
    active, loss, w = progress.active, problem.loss, progress.active.spread(progress.recent.W[1])
    point = problem.point(w, residual=loss.residual(w, progress.recent.free[1]), warm=progress)
    scan_sketch(active, point.residual, lambda _: problem.penalty)
    progress.latest = problem.l1, point.residual.enclosure[0]
    progress.lookahead = 1 if n_idle else max(progress.lookahead, 2)
    # Some columns may have no penalty but the constraint w ≥ 0.
    has_only_bounds = problem.positive and not (problem.l2 or problem.penalty.thresholds.all())
    if loss.is_squared and n_idle in _POLISHED_AFTER:
        point.theta = polished(problem.penalty, point)
    elif loss.is_squared and has_only_bounds and is_exact:
        point.theta = with_room(problem, active, point, tol)
    return point


def solve_on_moments(path: Path, moments: Moments, tol: float) -> Array | None:
    """Run the kernel along a path, on other moments than the design's.

    Return points × columns × tasks, or None if many calls in a row finish no strength.
    """
    penalty, (k, n_tasks) = cast(BlockProblem, path.first).penalty, moments.correlation.shape
    objective = OnGram(moments.gram, moments.correlation.ravel(), moments.y_squared)
    recent = Solutions(path.pairs[[0, 0]], np.zeros((2, k, n_tasks)), np.zeros((2, n_tasks, 0)))
    rows, n_sweeps, has_ridge, n_idle = [], float(inner.USUAL_SWEEPS), bool(path.first.l2), 0
    while len(path) and n_idle <= _MOST_IDLE:
        n_used = (int(np.count_nonzero(recent.W[1])) / n_tasks + k) / 2
        outlook = inner.Outlook(n_used, n_sweeps, len(path), 0.0, True, has_ridge)
        choice = inner.choose_on_gram(penalty, outlook, has_ridge)
        assemble = partial(
            on_gram, choice.name, objective, penalty, penalty.per_block(moments.sizes)
        )
        found, count, counts = run_kernel(assemble, choice, recent, path, _SAFETY * tol)
        n_sweeps, recent = choice.likely_sweeps(n_sweeps, counts), found.ending_at(len(counts) - 1)
        rows.append(found.W[2 : 2 + count])
        path, n_idle = path.after(count), 0 if count else n_idle + 1
    return None if len(path) else np.concatenate(rows)

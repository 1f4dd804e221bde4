"""The path engine: any loss and any block penalty, at one strength or many.

A round has three parts. Screening revises the working set. The compiled kernel then solves the next few
strengths on that set. Last, one pass over X certifies them all, and gives the correlations for the next
screening. The driver takes the strengths that have converged, and calls the engine again for the rest.
"""

import math
from typing import Any, cast

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks import inner
from tightgap.auto.blocks.dual_offers import polished, scan_sketch, with_room
from tightgap.auto.blocks.screening import NEARLY, needs_all_blocks, revise
from tightgap.kernels.jit import Array
from tightgap.kernels.objective import OnGram
from tightgap.kernels.path import Settings, follow_path
from tightgap.linear.moments import Moments
from tightgap.methods.options import Steps
from tightgap.points import Point, WarmStart
from tightgap.problems import batch
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.path import Path
from tightgap.problems.working_set import WorkingSet

_SAFETY = 0.5  # times tol: the gap that the kernel aims for
_ROUGH = (
    0.1  # times the last gap: what the kernel aims for while the working set is far from complete
)
_POLISHED_AFTER, _MOST_IDLE = (2, 5), 8  # rounds in a row in which no block joins and the gap stays
_FIRST_LOOKAHEAD, _MOST_LOOKAHEAD = (
    12,
    24,
)  # strengths in a round: more would outrun the working set
_BATCH_ENTRIES = 2e6  # the most residuals, or correlations, in a batch
_USUAL_SWEEPS = 8
_LONG_PATH = 10  # strengths, which are enough to share the cost of a large Gram matrix
_LONGEST_TREND = 25  # in steps of the path: how far correlations are extrapolated


class Progress(WarmStart):
    """What the engine carries from one round to the next.

    Attributes:
        active: the working set.
        strengths, W, free: the last two solutions on that set. Each has a row: its (l1, l2), its
            coefficients as columns × tasks, and its free coordinates as tasks × f.
        latest: the strength of the last solution and its correlations with all columns.
        trend: the same for the two furthest strengths that have been tried, on a path.
        lookahead: how many strengths the next round takes.
        n_sweeps, spent: as in `inner.Outlook`.
    """

    def __init__(self, problem: BlockProblem, start: Point, is_path: bool) -> None:
        design, penalty = problem.design, problem.penalty
        is_whole = costs.whole_gram_pays(design, is_path)
        blocks = (
            np.arange(penalty.weights.size) if is_whole else penalty.norms(start.w).nonzero()[0]
        )
        self.active = WorkingSet(design, penalty, blocks)
        self.strengths = np.array([[penalty.l1, penalty.l2]] * 2)
        self.W = np.array([start.w[self.active.columns].reshape(-1, penalty.n_tasks)] * 2)
        self.free = np.array([problem.loss.free_coordinates(start.residual)] * 2)
        self.latest = penalty.l1, start.residual.enclosure[0]
        self.trend: list[tuple[float, Array]] = []
        self.lookahead, self.n_sweeps, self.spent = _FIRST_LOOKAHEAD, float(_USUAL_SWEEPS), 0.0

    def next_strengths(self, path: Path) -> Path:
        """Return the strengths of the next round."""
        design = self.active.design
        if len(path) == 1 or not batch.allows_batches(path.first):
            return path.leading(1)
        is_complete = self.active.is_whole and self.lookahead > 2
        length = (
            design.correlation.size
            if self.active.uses_moments and path.first.loss.is_squared
            else design.y.size + design.correlation.size
        )
        most = max(int(_BATCH_ENTRIES / length), 4)
        return path.leading(most if is_complete else min(self.lookahead, most))

    def _scores(self, ahead: Path) -> Array:
        """Score each block by its correlation now, and by that extrapolated to the round's last strength."""
        penalty, (l1, correlation), last = (
            cast(BlockProblem, ahead.first).penalty,
            self.latest,
            ahead.strengths[-1],
        )
        if len(ahead) == 1 or len(self.trend) < 2:
            return penalty.dual_norms(correlation) - NEARLY * last * penalty.weights
        (before, c_before), (after, c_after) = self.trend
        steps = (
            min(max((after - last) / (before - after), 0.0), _LONGEST_TREND)
            if before > after
            else 0.0
        )
        now = penalty.dual_norms(correlation) - (l1 - last) * penalty.weights
        scores = np.maximum(penalty.dual_norms(c_after + steps * (c_after - c_before)), now)
        return scores - NEARLY * last * penalty.weights

    def screen(self, ahead: Path) -> tuple[bool, bool]:
        """Revise the working set. Return whether any block has joined, and whether the set is crowded."""
        active, penalty = self.active, cast(BlockProblem, ahead.first).penalty
        if active.is_whole:
            return False, False
        is_used = active.penalty.norms(np.abs(self.W).sum(axis=0)) > 0
        if needs_all_blocks(active, penalty, is_used, penalty.dual_norms(self.latest[1])):
            self.W = np.array([active.spread(w).reshape(-1, penalty.n_tasks) for w in self.W])
            self.active = WorkingSet(active.design, penalty, np.arange(penalty.weights.size))
            return True, False
        slack = (1 - NEARLY) * ahead.strengths[-1] * penalty.weights
        keep, added, is_crowded = revise(
            active, is_used, self._scores(ahead), slack, len(ahead) > 1
        )
        kept = self.W[:, active.update(keep, added)]
        self.W = np.zeros((2, active.columns.size, penalty.n_tasks))
        self.W[:, : kept.shape[1]] = kept
        return added.size > 0, is_crowded

    def outlook(self, path: Path, n_ahead: int) -> inner.Outlook:
        """Guess the size of the coming solves. On a path, the support grows with each strength."""
        k, n_used = self.W.shape[1], float(np.count_nonzero(self.W[1].any(axis=1)))
        most = self.active.design.n * self.active.penalty.widest if not path.first.l2 else k
        n_used = max(n_used, min(n_used + (k - n_used) / 3, most))
        is_warm, is_moving = (
            n_ahead > 1 or self.strengths[0, 0] > self.strengths[1, 0],
            path.ridges[0] != path.ridges[-1],
        )
        n_strengths = min(len(path), 2 * max(n_ahead, _LONG_PATH))
        return inner.Outlook(n_used, self.n_sweeps, n_strengths, self.spent, is_warm, is_moving)


def _run_kernel(
    parts: tuple[Any, Any, Any], sizes: Array, choice: inner.Choice, strengths: Array, iterates: Array,
    n_coefficients: int, accuracy: tuple[float, float, bool],
) -> tuple[int, Array]:  # fmt: skip
    """Fill the rows of `iterates` after the first two. Return how many are solved, and their iterations."""
    limits = choice.steps_per_hessian, int(min(choice.patience + 1, choice.budget)), choice.budget
    work, counts = np.empty((3, iterates.shape[1])), np.zeros(len(iterates), dtype=np.int64)
    settings = Settings(*accuracy, *limits)
    return follow_path(
        *parts, sizes, strengths, iterates, n_coefficients, settings, work, counts
    ), counts[2:]


def _solve(
    ahead: Path, progress: Progress, choice: inner.Choice, tol: float
) -> tuple[Array, Array, bool]:
    """Solve on the working set. Return W and the free coordinates, and whether the last row is unfinished."""
    problem, active, free = ahead.first, progress.active, progress.free
    design, size = problem.design, progress.W[0].size
    # Least squares on a Gram matrix has its free directions projected out.
    has_free = choice.name == inner.ON_COLUMNS or not problem.loss.is_squared
    iterates = np.empty((2 + len(ahead), size + has_free * free[0].size))
    iterates[:2, :size], iterates[:2, size:] = (
        progress.W.reshape(2, size),
        free.reshape(2, -1)[:, : iterates.shape[1] - size],
    )
    strengths = np.concatenate(
        [progress.strengths, np.column_stack([ahead.strengths, ahead.ridges])]
    )
    accuracy = (
        tol
        * ahead.strengths[-1]
        * active.penalty.weights.min(initial=math.inf)
        / (design.y_squared**0.5 or 1.0)
        if size
        else 0.0
    )
    parts = inner.assemble(choice.name, problem, active, accuracy)
    sizes = active.penalty.per_block(design.sizes[active.columns])
    is_squared = problem.loss.is_squared
    floor = 0.1 * problem.floor(0.0)
    n_solved, counts = _run_kernel(
        parts, sizes, choice, strengths, iterates, size, (tol, floor, is_squared)
    )
    rows = iterates[2 : 3 + n_solved]
    if choice.name in (inner.ON_COLUMNS, inner.ON_GRAM):
        is_exhausted = counts.max() > choice.patience
        recent = counts[max(n_solved - 4, 0) : len(rows)].mean()
        progress.n_sweeps = (
            2 * choice.patience + 1 if is_exhausted else max(recent, 0.5 * progress.n_sweeps, 3)
        )
    progress.spent = (
        progress.spent + counts.sum() * choice.iteration if choice.name == inner.ON_COLUMNS else 0.0
    )
    W = rows[:, :size].reshape(len(rows), *progress.W.shape[1:])
    free = (
        rows[:, size:].reshape(len(rows), *free.shape[1:])
        if has_free
        else free[1:].repeat(len(rows), axis=0)
    )
    return W, free, n_solved < len(rows)


def _remember(progress: Progress, ahead: Path, W: Array, free: Array, row: int) -> None:
    """Go on from one row of a round's solutions, and from the solution before it."""
    strengths = np.column_stack([ahead.strengths, ahead.ridges])
    is_new = row > 0 or strengths[0, 0] != progress.strengths[1, 0]
    for name, rows in (("strengths", strengths), ("W", W), ("free", free)):
        before = rows[row - 1] if row else getattr(progress, name)[int(is_new)]
        setattr(progress, name, np.array([before, rows[row]]))


def _certify_batch(
    ahead: Path, progress: Progress, W: Array, free: Array, tol: float
) -> batch.Batch | None:
    """Certify a round's solutions together, and learn from their correlations. XᵀX is tried before X."""
    active, design, found = progress.active, ahead.first.design, None
    if _can_use_moments(ahead, active):
        evidence = batch.from_moments(ahead, design.moments, W)
        found = batch.certify(ahead, active, W, evidence, tol)
    if found is None:
        if len(W) == 1:
            return None
        evidence = batch.from_rows(ahead, active.columns, W, free)
        found = batch.certify(ahead, active, W, evidence, tol)
    count = 0 if found is None else len(found.values)
    row = min(count, len(W) - 1)  # the first to fail shows what the working set lacks
    _remember(progress, ahead, W, free, row)
    progress.latest = ahead.strengths[row], evidence.correlations[row]
    progress.trend = list(zip(ahead.strengths[-2:], evidence.correlations[-2:], strict=True))
    longer = min(max(2 * count, progress.lookahead), _MOST_LOOKAHEAD)
    progress.lookahead = longer if count == len(W) else (count + progress.lookahead) // 2 or 1
    return found


def _can_use_moments(ahead: Path, active: WorkingSet) -> bool:
    problem = ahead.first
    is_known = problem.loss.is_squared and problem.design.has_moments
    return is_known and active.uses_moments and batch.allows_batches(problem)


def _as_point(
    problem: BlockProblem, progress: Progress, tol: float, n_idle: int, is_exact: bool
) -> Point:
    """Return the last solution as a point for the driver to certify, with a better dual point if need be."""
    active, w = progress.active, progress.active.spread(progress.W[1])
    point = problem.point(w, residual=problem.loss.residual(w, progress.free[1]), warm=progress)
    scan_sketch(active, point.residual, lambda _: problem.penalty)
    progress.latest, progress.trend = (problem.l1, point.residual.enclosure[0]), []
    has_only_bounds = problem.positive and not (problem.l2 or problem.penalty.thresholds.all())
    if problem.loss.is_squared and n_idle in _POLISHED_AFTER:
        point.theta = polished(problem.penalty, point)
    elif problem.loss.is_squared and has_only_bounds and is_exact:
        point.theta = with_room(problem, active, point, tol)
    return point


def path_engine(path: Path, start: Point, tol: float) -> Steps:
    """Work until the first strength is solved. An iteration is a round.

    Return the last point if another engine looks cheaper, or if rounds no longer help.
    """
    problem, point = cast(BlockProblem, path.first), start
    if start.warm is None and start.w.any() and not problem.loss.is_squared:
        # Far out such a loss is all but piecewise linear, and Newton's method crawls.
        start = min(start, problem.zero(), key=problem.value)
    progress = (
        start.warm
        if isinstance(start.warm, Progress)
        else Progress(problem, start, len(path) >= _LONG_PATH)
    )
    n_idle, gap, least_gap = 0, 1.0, math.inf
    while n_idle <= _MOST_IDLE:
        ahead = progress.next_strengths(path)
        has_grown, is_crowded = progress.screen(ahead)
        is_rough = is_crowded and len(ahead) == 1
        aim = max(_SAFETY * tol * 0.1**n_idle, _ROUGH * gap * is_rough)
        while True:
            choice = inner.choose(problem, progress.active, progress.outlook(path, len(ahead)))
            if choice.name == inner.DUAL_NEWTON or not (
                problem.design.is_stored or costs.gram_fits(progress.W.shape[1])
            ):
                return problem.point(progress.active.spread(progress.W[1]))
            yield choice.name
            W, free, is_unfinished = _solve(ahead, progress, choice, aim)
            if len(W) > 1 or not is_unfinished or progress.n_sweeps < choice.patience:
                break
            _remember(
                progress, ahead, W, free, 0
            )  # the descent was too slow, so another solver goes on
            yield None
        ahead = ahead.leading(len(W))
        if (found := _certify_batch(ahead, progress, W, free, tol)) is not None:
            found.last.warm = progress
            yield found
            return None
        _remember(progress, ahead, W, free, 0)
        if len(W) == 1 or n_idle:
            point = _as_point(problem, progress, tol, n_idle, choice.name == "active-set")
            progress.lookahead = max(progress.lookahead, 2) if not n_idle else 1
            yield point
            certificate = problem.score(point)
            gap = certificate.gap / (certificate.value or 1.0)
        else:
            yield None
        is_stuck = not (has_grown or is_unfinished or is_rough or gap < 0.5 * least_gap)
        n_idle, least_gap = (n_idle + 1) * is_stuck, min(gap, least_gap)
        progress.n_sweeps *= 4 if n_idle > 1 else 1
    return point


def solve_on_moments(path: Path, moments: Moments, tol: float) -> Array:
    """Run the kernel at all strengths, on other moments than the design's. Return points × columns × tasks."""
    problem = cast(BlockProblem, path.first)
    penalty, (k, n_tasks), n_sweeps = (
        problem.penalty,
        moments.correlation.shape,
        float(_USUAL_SWEEPS),
    )
    objective = OnGram(moments.gram, moments.correlation.ravel(), moments.y_squared)
    strengths = np.column_stack([path.strengths, path.ridges])[[0, 0, *range(len(path))]]
    iterates, done = np.zeros((len(strengths), k * n_tasks)), 0
    accuracy, sizes = (
        (_SAFETY * tol, 0.1 * problem.floor(0.0), True),
        penalty.per_block(moments.sizes),
    )
    for _ in range(10 * len(path)):
        n_used = (2 * np.count_nonzero(iterates[done + 1]) / n_tasks + k) / 3
        outlook = inner.Outlook(n_used, n_sweeps, len(path), 0.0, True, bool(path.ridges.any()))
        choice = inner.choose_on_gram(penalty, outlook, float(outlook.has_moving_ridge))
        parts = inner.on_gram(choice.name, objective, penalty)
        count, counts = _run_kernel(
            parts, sizes, choice, strengths[done:], iterates[done:], k * n_tasks, accuracy
        )
        n_sweeps = 2 * choice.patience + 1 if counts.max() > choice.patience else n_sweeps
        if (done := done + count) == len(path):
            break
    return iterates[2:].reshape(len(path), k, n_tasks)

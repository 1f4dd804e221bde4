"""What the path engine carries from one round to the next, and how it plans a round from that."""

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks.inner import ON_COLUMNS, USUAL_SWEEPS, Choice, Outlook
from tightgap.auto.blocks.kernel_call import Solutions
from tightgap.auto.blocks.screening import needs_all_blocks, revise
from tightgap.auto.shared.proximal_newton import newton_start
from tightgap.kernels.jit import Array
from tightgap.kernels.products import largest
from tightgap.penalties.blocks import BlockPenalty
from tightgap.points import Point, WarmStart
from tightgap.problems.batch import allows_batches
from tightgap.problems.blocks import BlockProblem
from tightgap.problems.path import Path
from tightgap.problems.working_set import WorkingSet

# Strengths in a round. The answers further along would need blocks that the working set lacks.
_FIRST_LOOKAHEAD, _MOST_LOOKAHEAD = 16, 24
# If X is on a disk or a cluster: the most strengths in a round, and the least ratio of its last strength to
# its first. A round that fails part of the way still shows which blocks the later strengths need.
_LONG_LOOKAHEAD, _FURTHEST_REACH = 34, 0.3
_LONG_JUMP = (
    10  # a round ends before a strength that is this many times below the previous strength
)
_BATCH_ENTRIES = 2e6  # the most residuals and correlations in a batch
_LONG_PATH = 10  # strengths, which are enough to share the cost of a large Gram matrix
_LONGEST_TREND = 25  # steps of the path, over which correlations are extrapolated
# The sweeps that a descent is likely to need from afar, if most of a tall X's columns are in use.
_DENSE_SWEEPS = 60


def _first_point(problem: BlockProblem, penalty: BlockPenalty, start: Point) -> Point:
    """Return the point to begin from. Its support becomes the first working set.

    Without a ridge, some answer has no more blocks than y has entries. A start with far more blocks, such as
    a ridge fit, keeps only its largest blocks. That may spoil the point, so the origin is considered too.
    """
    most = problem.design.y.size
    may_be_dense = not problem.l2 and np.count_nonzero(start.w) > 2 * most
    if not (may_be_dense and np.count_nonzero(norms := penalty.norms(start.w)) > 2 * most):
        return start if problem.loss.is_squared else newton_start(problem, start)
    is_kept = np.zeros(norms.size, dtype=bool)
    is_kept[largest(norms, most)] = True
    w = start.w.reshape(penalty.n_columns, -1) * penalty.per_column(is_kept)[:, None]
    return newton_start(problem, problem.point(w.reshape(start.w.shape)))


class Progress(WarmStart):
    """The state of the path engine.

    Attributes:
        penalty: the problem's, which is flattened if the loss couples the tasks.
        active: the working set.
        recent: the last two solutions on that set.
        latest: the strength at which the last solution was certified, and that solution's correlations with
            all columns.
        trend: the same for the two furthest strengths of the last batch, if there was one.
        lookahead: how many strengths the next round takes.
        damping: the share of the loss's damping that Newton steps get.
        n_sweeps, spent: as in `Outlook`.
        unfinished_sweeps: the sweeps of coordinate descent so far at a strength that is not yet solved.
    """

    def __init__(self, path: Path, problem: BlockProblem, start: Point) -> None:
        is_coupled = problem.loss.couples_tasks
        self.penalty = penalty = problem.penalty.flattened() if is_coupled else problem.penalty
        start = _first_point(problem, penalty, start)
        if costs.whole_gram_pays(problem.design, len(path) >= _LONG_PATH, penalty.n_columns):
            self.active = WorkingSet(problem.design, penalty)
        else:
            self.active = WorkingSet(problem.design, penalty, penalty.norms(start.w).nonzero()[0])
        W = start.w.reshape(1, -1, penalty.n_tasks)[:, self.active.columns]
        free = problem.loss.free_coordinates(start.residual)[None]
        self.recent = Solutions(*(each.repeat(2, axis=0) for each in (path.pairs[:1], W, free)))
        self.latest = penalty.l1, start.residual.enclosure[0]
        self.trend: list[tuple[float, Array]] = []
        self.lookahead, self.spent, self.damping = _FIRST_LOOKAHEAD, 0.0, 1.0
        self.n_sweeps: float = USUAL_SWEEPS
        self.unfinished_sweeps = 0
        self._expect_slow_descent(path)

    def _expect_slow_descent(self, ahead: Path) -> None:
        """A single strength that needs most of a tall X is far from zero, where a descent is slow.

        Other losses than least squares need several Hessians. On a dense X, the descent is then tried first.
        """
        has_cheap_gram = ahead.first.loss.is_squared or not self.active.design.matrix.is_dense
        if self.active.is_whole and len(ahead) == 1 and has_cheap_gram:
            self.n_sweeps = max(self.n_sweeps, _DENSE_SWEEPS)

    def next_strengths(self, path: Path) -> Path:
        """Return the strengths of the next round. A working set of all blocks suits any number of them."""
        if len(path) == 1 or not allows_batches(path.first):
            return path.leading(1)
        design = self.active.design
        needs_rows = not (self.active.uses_moments and path.first.loss.is_squared)
        most = max(int(_BATCH_ENTRIES / (design.correlation.size + needs_rows * design.y.size)), 4)
        is_jump = _LONG_JUMP * path.pairs[1:, 0] < path.pairs[:-1, 0]
        if is_jump.any() and not self.active.is_whole:
            path = path.leading(int(is_jump.argmax()) + 1)
        if costs.passes_dominate(design) and not self.active.is_whole:
            n_near = int(np.count_nonzero(path.pairs[:, 0] >= _FURTHEST_REACH * path.pairs[0, 0]))
            return path.leading(min(n_near, _LONG_LOOKAHEAD, max(costs.largest_batch(design), 4)))
        has_failed = self.lookahead <= 2  # only answers that did not converge bring it so low
        takes_all = self.active.is_whole and not has_failed
        return path.leading(most if takes_all else min(self.lookahead, most))

    def _predicted_norms(self, norms: Array, last: float) -> Array:
        """Extrapolate the correlations to the strength `last`. A block that is a violator now stays one."""
        (before, c_before), (after, c_after) = self.trend
        steps = (after - last) / (before - after) if before > after else 0.0
        predicted = c_after + min(max(steps, 0.0), _LONGEST_TREND) * (c_after - c_before)
        now = norms - (self.latest[0] - last) * self.penalty.weights
        return np.maximum(self.penalty.dual_norms(predicted), now)

    def screen(self, ahead: Path) -> tuple[bool, float]:
        """Revise the working set. Return whether any block has joined, and the crowding, as `revise` does."""
        active, penalty, (pairs, W, free) = self.active, self.penalty, self.recent
        if active.is_whole:
            return False, 0.0
        is_used, norms = active.penalty.norms(W[1]) > 0, penalty.dual_norms(self.latest[1])
        thresholds = ahead.pairs[-1, 0] * penalty.weights
        if len(ahead) == 1 and needs_all_blocks(active, is_used, norms, thresholds):
            W = np.array([active.spread(w).reshape(-1, penalty.n_tasks) for w in W])
            self.active, self.recent = WorkingSet(active.design, penalty), Solutions(pairs, W, free)
            self._expect_slow_descent(ahead)
            return True, 0.0
        if len(ahead) > 1 and len(self.trend) == 2:
            norms = self._predicted_norms(norms, ahead.pairs[-1, 0])
        keep, added, crowding = revise(active, is_used, norms, thresholds, len(ahead) > 1)
        kept = W[:, active.update(keep, added)]
        W = np.zeros((2, active.columns.size, penalty.n_tasks))
        W[:, : kept.shape[1]], self.recent = kept, Solutions(pairs, W, free)
        return added.size > 0, crowding

    def outlook(self, path: Path, n_ahead: int) -> Outlook:
        """Guess the size of the coming solves. Without a ridge, about n blocks can be in use at most."""
        (pairs, W, _), penalty, l2 = self.recent, self.penalty, path.first.l2
        k, n_used = W.shape[1], int(np.count_nonzero(W[1])) / penalty.n_tasks
        most = k if l2 else self.active.design.y.size * penalty.widest
        n_used = max(n_used, min(n_used + (k - n_used) / 2, most), 1.0)
        is_warm = n_ahead > 1 or bool(pairs[0, 0] > pairs[1, 0])
        n_strengths = min(len(path), 2 * max(n_ahead, _LONG_PATH))
        is_moving = bool(path.pairs[-1, 1] != l2)
        return Outlook(n_used, self.n_sweeps, n_strengths, self.spent, is_warm, is_moving)

    def learn_effort(self, choice: Choice, counts: list[int], n_finished: int) -> None:
        """Record the inner iterations that a kernel's call took at each strength.

        A call may end before a descent has used up its patience, so its sweeps are added up over the calls.
        """
        earlier = 0 if n_finished else self.unfinished_sweeps
        self.unfinished_sweeps = (earlier + sum(counts[n_finished:])) * choice.is_descent
        self.n_sweeps = max(choice.likely_sweeps(self.n_sweeps, counts), 2 * self.unfinished_sweeps)
        spent = self.spent + sum(counts) * choice.iteration
        self.spent = spent if choice.name == ON_COLUMNS else 0.0

    def learn_batch(self, found: Solutions, correlations: Array, n_converged: int) -> None:
        """Go on from the first strength that failed, whose correlations show what the working set lacks."""
        strengths, row = found.pairs[2:, 0], min(n_converged, len(correlations) - 1)
        self.recent, self.latest = found.ending_at(row), (strengths[row], correlations[row].copy())
        # Copies, since a view would keep all the batch's correlations alive.
        self.trend = list(zip(strengths[-2:], correlations[-2:].copy(), strict=True))
        if n_converged == len(correlations):
            self.lookahead = min(max(2 * n_converged, self.lookahead), _MOST_LOOKAHEAD)
        else:
            self.lookahead = (n_converged + self.lookahead) // 2 or 1

"""Working sets for the Lasso, the group Lasso and the ℓ1 ball.

Each iteration makes one pass over X. It certifies the current point and ranks the columns; the best
of them join the working set, on which the problem is then solved.
"""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from tightgap.auto import costs
from tightgap.auto.blocks.correlations import entry_levels, polished, screen
from tightgap.auto.blocks.subproblems import Sparse, Subproblem, block_sizes
from tightgap.kernels.jit import Array
from tightgap.kernels.products import largest
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem

# Blocks that reach this fraction of their threshold may soon pass it, so they come along.
_NEARLY = 0.9
# Iterations in which no block joins: after these the dual point is polished, and then it gives up.
_POLISHED_AFTER, _MOST_IDLE = (3, 8), 40


def _needs_most_columns(inner: Subproblem, norms: Array, thresholds: Array) -> bool:
    """Say whether X is tall, and so much of it is needed that a working set would only delay."""
    design = inner.design
    height = design.n_entries / design.n_all
    if not (height >= 3 * design.p >= 300 and design.is_stored) or inner.columns.size == design.p:
        return False
    n_support = np.count_nonzero(inner.in_support())
    far_over = np.count_nonzero(norms > (1 if n_support else 10) * thresholds)
    is_most = thresholds.any() and n_support + far_over > 0.6 * norms.size
    return bool(is_most and costs.gram_fits(design.p))


def _batch_size(inner: Subproblem, n_support: int, scores: Array) -> int:
    """Larger batches save passes over X, at the price of more work on each set."""
    design = inner.design
    if not design.is_stored:  # a column costs as much as a pass
        return max(n_support // 16, 4)
    is_large = design.n_entries * design.y.size / design.n >= 2e6
    # A Lasso's support rarely passes n, so near there the set grows slowly.
    room = n_support if inner.bounds.size else max(design.n - n_support, n_support // 6)
    batch = max(int((1.7 if is_large else 1.1) * math.sqrt(scores.size)), min(n_support, room), 16)
    if is_large and np.count_nonzero(scores > 0) <= min(2.5 * batch, room / 2):
        return int(2.5 * batch)  # all that remain
    return batch


def _least_positive(levels: Array) -> float:
    return float(levels.min(initial=math.inf, where=levels > 0))


def _needed_accuracy(
    problem: Sparse, inner: Subproblem, point: Point, tol: float, norms: Array, thresholds: Array
) -> float:
    """A violation v of a threshold λ costs about 2v Σ‖w_g‖ + (v / λ)² · value of gap."""
    value = problem.score(point).value
    allowed = max(0.25 * tol * value, 0.1 * problem.floor(value))
    if isinstance(problem, AtomicProblem):
        return allowed / (problem.tau or 1.0)
    if mass := inner.mass():
        least = _least_positive(thresholds[inner.blocks])
        return min(allowed / mass, least * math.sqrt(allowed / (value or 1.0)))
    # From a cold start, Σ‖w_g‖ ≤ value / λ is all that we know, and only a whole set can finish.
    rough = 1e-3 * float((norms - thresholds).max(initial=0.0))
    if inner.blocks.size < norms.size:
        return rough
    return min(rough, 4 * _least_positive(thresholds) * allowed / (value or 1.0))


def working_set(
    problem: Sparse,
    point: Point,
    tol: float,
    improve: Callable[[Subproblem, float, Array], Iterator[None]],
    is_outgrown: Callable[[Subproblem, int], bool],
) -> Generator[Point | None, None, Point | None]:
    """Grow a working set until it holds the solution. Return the last point if it is outgrown."""
    design, inner = problem.design, Subproblem(problem, point)
    accuracy, idle = math.inf, 0
    while idle <= _MOST_IDLE:
        norms = block_sizes(problem, point.residual.enclosure[0])
        thresholds = entry_levels(problem, inner, norms)
        if _needs_most_columns(inner, norms, thresholds):
            inner.include_all(norms.size)
        support, scores = inner.in_support(), norms - _NEARLY * thresholds
        n_support, within = int(np.count_nonzero(support)), scores[inner.blocks]
        scores[inner.blocks] = 0.0
        batch = _batch_size(inner, n_support, scores)
        added = np.sort(largest(scores, batch))
        violations = norms[added] - thresholds[added]
        worst = float(violations.max(initial=0.0))
        keep = np.ones(support.size, dtype=bool)
        if worst <= 0:
            added = added[:0]
        elif support.size - n_support > batch // 2 and design.is_stored:
            within[support] = 0.0
            keep = support.copy()
            keep[largest(within, batch // 2)] = True

        # Be rough while the set is far from complete, or if passes over X cost little beside it.
        needed = _needed_accuracy(problem, inner, point, tol, norms, thresholds)
        crowded = added.size == batch and violations.min() > 0
        cheap = n_support * inner.w.size > 0.02 * design.n_entries
        rough = 0.05 * worst if crowded or (cheap and n_support > 150) else 0.0
        accuracy = max(needed, rough) if added.size else min(needed, 0.1 * accuracy)

        inner.update(keep, added)
        if is_outgrown(inner, n_support):
            return point
        yield from improve(inner, accuracy, point.residual.vector)
        point = problem.point(inner.coefficients(), warm=inner.known)
        if design.sketch is not None:
            screen(problem, inner.blocks, partial(entry_levels, problem, inner), point.residual)
        idle = 0 if added.size else idle + 1
        if (
            idle in _POLISHED_AFTER
            and inner.w.size * design.n < 1e8
            and not getattr(problem, "l2", 0.0)
            and design.is_stored
        ):
            point.theta = polished(problem, inner, point.residual)
        yield point
    return None

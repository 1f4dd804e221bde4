"""The compiled loop of the path engine: proximal Newton steps on a working set, strength by strength.

The loop is generic in three things, each a NamedTuple: the `objective` (`objective.py`), the penalty's
`blocks` (`blocks.py`), and the inner `solver`, which minimises the objective's quadratic model plus the
penalty. For least squares the model is the loss itself. Nothing here is a certificate.
"""

import math
from typing import Any, NamedTuple

from tightgap.kernels.blas import dcopy
from tightgap.kernels.blocks import (
    Blocks,
    block_dual_norm,
    block_norm,
    block_prox,
    entries,
    minimise_model,
)
from tightgap.kernels.jit import Array, helper, in_place, keep_code_small
from tightgap.kernels.objective import differentiate, evaluate, move_free

_MOST_IDLE = 3  # Newton steps in a row without progress, after which only rounding is left
# Each inner solve aims to cut the gap to this share. For least squares, the inner solve may aim lower.
_FORCING = 0.1
_SHORTEST_STEP = 1e-9
# In units of the last move along the path. Going on to every other strength takes a move of two.
_LONGEST_EXTRAPOLATION = 2.5


class Settings(NamedTuple):
    """How far to solve, and how much work to spend.

    Attributes:
        tol, floor: the relative gap to reach, and the gap that is only rounding.
        is_quadratic: whether the model is the loss itself.
        steps_per_hessian: how many Newton steps cost as much as a new Hessian.
        patience, budget: the most iterations of the inner solver, at one strength and in all.
    """

    tol: float
    floor: float
    is_quadratic: bool
    steps_per_hessian: float
    patience: int
    budget: int


@helper
def _penalty(blocks: Blocks, w: Array, l1: float, l2: float) -> float:
    keep_code_small()
    total = 0.0
    for g in range(blocks.weights.size):
        total += l1 * blocks.weights[g] * block_norm(blocks, g, w[entries(blocks, g)])
    for i in range(w.size):
        total += 0.5 * l2 * w[i] * w[i]
    return total


@helper
def _estimate_gap(
    blocks: Blocks, sizes: Array, w: Array, gradient: Array, l1: float, l2: float, loss: float,
    penalty: float, scratch: Array,
) -> float:  # fmt: skip
    """Estimate the gap that the certificate would find, if the working set were all of X.

    Scaling the residual by s adds about (1 - s)² times the loss. A block without a threshold counts by
    its correlation over its size, which is how far the residual must move. With a ridge, a block counts
    by the prox of its correlations.
    """
    keep_code_small()
    ratio, excess, unbounded, along = 1.0, 0.0, 0.0, 0.0
    for g in range(blocks.weights.size):
        place = entries(blocks, g)
        correlations = gradient[place]
        norm, threshold = block_dual_norm(blocks, g, correlations), l1 * blocks.weights[g]
        if norm > threshold:
            if l2 > 0.0:
                shrunk = scratch[place]
                for i in range(shrunk.size):
                    shrunk[i] = correlations[i]
                block_prox(blocks, g, shrunk, threshold)
                for i in range(shrunk.size):
                    excess += shrunk[i] * shrunk[i]
            if threshold > 0.0 or l2 > 0.0:
                ratio = max(ratio, norm / threshold)
            else:
                length = block_norm(blocks, g, w[place])
                unbounded += norm * (math.sqrt(2 * loss) / sizes[g] + 2 * length)
    for i in range(w.size):
        along += w[i] * gradient[i]
    lost = 1 - 1 / ratio
    gap = penalty - along / ratio + lost * lost * loss + unbounded
    if l2 > 0.0:
        gap = min(gap, penalty - along + 0.5 * excess / l2)
    for i in range(w.size, gradient.size):  # what fitting the free directions would gain
        gap += 0.5 * gradient[i] * gradient[i]
    return gap


@in_place
def follow_path(
    objective: Any, solver: Any, blocks: Blocks, sizes: Array, strengths: Array, iterates: Array,
    n_coefficients: int, settings: Settings, work: Array, counts: Array,
) -> int:  # fmt: skip
    """Solve at each (l1, l2) of `strengths[2:]`, into that row of `iterates`. Return how many are solved.

    The first two rows are earlier answers, from which the next start is extrapolated. `counts` gets the
    inner iterations at each strength. If those run out, the next row holds the progress so far. `sizes`
    has the norm of each block's columns, and `work` has three rows like an iterate.
    """
    keep_code_small()
    size, spent = iterates.shape[1], 0
    gradient, goal, old = work[0], work[1], work[2]
    # `staleness` adds up the Newton steps that a fresh Hessian would have spared.
    staleness, is_new, loss = math.inf, True, 0.0
    for row in range(2, len(iterates)):
        x, l1, l2 = iterates[row], strengths[row, 0], strengths[row, 1]
        share = (l1 - strengths[row - 1, 0]) / (strengths[row - 1, 0] - strengths[row - 2, 0])
        share = share if 0.0 < share <= _LONGEST_EXTRAPOLATION else 0.0
        for i in range(size):
            last = iterates[row - 1, i]
            x[i] = last + share * (last - iterates[row - 2, i])
            x[i] = x[i] if x[i] * last > 0.0 or i >= n_coefficients else 0.0
        w, most = x[:n_coefficients], min(settings.patience, settings.budget - spent)
        value = best_value = gap = best_gap = math.inf
        step, idle = 0.0, 0
        # Newton's method crawls from a bad start, so the line search below also checks the extrapolation.
        # With `_SHORTEST_STEP`, a rise in value sends the search straight back to the last answer.
        if share and not settings.is_quadratic:
            dcopy((size, iterates[row - 1], 1, old, 1))
            loss = loss if row > 2 else evaluate(objective, old, gradient)
            value, step = loss + _penalty(blocks, old[:n_coefficients], l1, l2), _SHORTEST_STEP
        while True:
            loss, penalty = evaluate(objective, x, gradient), _penalty(blocks, w, l1, l2)
            allowed = math.inf if settings.is_quadratic else value * (1 + 1e-14)
            if step > 0.0 and not loss + penalty <= allowed:  # backtrack, at last to the old point
                step, staleness = 0.5 * step if step > _SHORTEST_STEP else 0.0, staleness + 1
                for i in range(size):
                    x[i] = old[i] + step * (goal[i] - old[i]) if step else old[i]
                continue
            refresh = staleness >= settings.steps_per_hessian
            differentiate(objective, gradient, refresh)
            staleness, is_new = 0.0 if refresh else staleness, is_new or refresh
            value, before = loss + penalty, gap
            gain, best_value = best_value - value, min(best_value, value)
            gap = _estimate_gap(blocks, sizes, w, gradient, l1, l2, loss, penalty, goal)
            has_gained = gap < 0.9 * best_gap or gain > max(1e-4 * gap, 1e-13 * value)
            idle = 0 if has_gained else idle + 1
            # A start that is within tol still gets a step. Near zero, a small gap says little about w.
            aim = settings.tol if counts[row] else settings.tol * settings.tol
            target, best_gap = max(aim * value, settings.floor), min(best_gap, gap)
            if gap <= target or idle >= _MOST_IDLE:
                break
            if counts[row] >= most:
                return row - 2
            # With a ridge, the gap is of the second order in the violations.
            reduction = settings.tol * value / gap
            reduction = min(0.5 * (math.sqrt(reduction) if l2 > 0.0 else reduction), _FORCING)
            if not settings.is_quadratic:
                reduction = _FORCING
                # The Hessian goes stale when a step gains little, or when the gap is large beside the value,
                # since the steps are then long.
                staleness += min(3 * gap / min(before, value), 1.0) + 0.1
            dcopy((size, x, 1, old, 1))
            dcopy((size, x, 1, goal, 1))
            counts[row] += minimise_model(
                solver, blocks, w, gradient[:n_coefficients], goal[:n_coefficients], l1, l2,
                reduction, min(gap / value, 1.0), is_new, most - counts[row],
            )  # fmt: skip
            move_free(objective, x, gradient, goal)
            dcopy((size, goal, 1, x, 1))
            step, is_new = 1.0, False
        spent += counts[row]
    return len(iterates) - 2

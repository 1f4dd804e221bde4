"""Which blocks belong in the working set. A mistake here costs a round, and never a wrong answer."""

import math

import numpy as np

from tightgap.auto import costs
from tightgap.kernels.jit import Array
from tightgap.kernels.products import largest
from tightgap.problems.working_set import WorkingSet

_NEARLY = 0.9  # of its threshold: a block that gets there may soon pass it, so it comes along
_NEARLY_IF_PASSES_DOMINATE = (
    0.8  # a block that is missed then costs a pass from a disk or a cluster
)
# At least `_CHEAP_ENTRIES / n` columns may join, up to `_MOST_CHEAP`. They cost less than another round.
_CHEAP_ENTRIES, _MOST_CHEAP = 30_000, 250
_FEWEST_ON_A_PATH = 100  # columns
_SHARE_OF_CROWDING = 0.4  # the continuation factor is this many times the crowding
_SLOWEST_FALL = 0.8  # each continuation factor is at most this many times the factor before
# Continuation starts only with a factor above this one. A smaller factor would save less than a round costs.
_LEAST_FIRST_FACTOR = 20.0
_LEAST_FACTOR = 1.5  # continuation ends once the factor has fallen to this one


def _room(active: WorkingSet, n_support: int, scores: Array, is_path: bool) -> int:
    """Return how many blocks may join. More of them save passes over X, and make each solve longer."""
    design, penalty = active.design, active.penalty
    if not design.is_stored:  # a column costs as much as a pass
        return max(n_support // 16, 4)
    is_large = design.n_entries * penalty.n_tasks >= 2e6
    # A Lasso's support rarely passes n, so near there the set grows slowly.
    is_lasso = penalty.widest * penalty.n_tasks == 1 and not penalty.l2
    room = max(design.n * active.width - n_support, n_support // 6) if is_lasso else n_support
    count = max(int((1.7 if is_large else 1.1) * math.sqrt(scores.size)), min(n_support, room), 16)
    fewest = max(min(_CHEAP_ENTRIES // design.n, _MOST_CHEAP), _FEWEST_ON_A_PATH * is_path)
    count = max(count, fewest * scores.size // (design.p * active.width), 3 * n_support * is_path)
    # A Gram matrix costs the square of the count, so the count grows as the square root of a pass's cost.
    count = int(count * math.sqrt(costs.pass_weight(design, is_path)))
    if not is_path and is_large and np.count_nonzero(scores > 0) <= min(2.5 * count, room / 2):
        count = int(2.5 * count)  # all that remain
    # As many unused blocks may stay as may join, and all should fit in memory.
    spare = design.matrix.most_columns() * scores.size / design.p - n_support
    return int(min(count, max(spare / 2, n_support / 8, 4)))


def revise(
    active: WorkingSet, is_used: Array, norms: Array, thresholds: Array, is_path: bool
) -> tuple[Array, Array, float]:
    """Keep the blocks that are in use, and add those whose correlations are furthest over their thresholds.

    `is_used` is for the blocks of the set. `norms` has the dual norm of every block's correlations.
    Return which blocks stay, those that join, and the crowding. If violators fill all the room for new
    blocks, the crowding is the least ratio of a new block's norm to its threshold. Otherwise it is zero.
    """
    nearly = _NEARLY_IF_PASSES_DOMINATE if costs.passes_dominate(active.design) else _NEARLY
    scores = norms - nearly * thresholds
    n_support, within = int(np.count_nonzero(is_used)), scores[active.blocks]
    scores[active.blocks] = 0.0
    count = _room(active, n_support, scores, is_path)
    added, keep = np.sort(largest(scores, count)), np.ones(is_used.size, dtype=bool)
    n_violators = np.count_nonzero(norms[added] > thresholds[added])
    if not (is_path or n_violators):
        return keep, added[:0], 0.0
    if is_used.size - n_support > count // 2 and active.design.is_stored:
        within[is_used], keep = 0.0, is_used.copy()
        keep[largest(within, count if is_path else count // 2)] = True
    if n_violators < count:
        return keep, added, 0.0
    with np.errstate(divide="ignore", over="ignore"):
        return keep, added, float((norms[added] / thresholds[added]).min())


def continuation_factor(strengths: Array, crowding: float, last_factor: float) -> float:
    """Return the factor by which a round should raise the first of its strengths, or 1.

    A crowded set would overfit at a weak strength, with blocks that later rounds must take out again. At a
    larger strength, the set's answer lies near the path to the answer that is wanted.

    `crowding` is that of `revise`, at the last of the strengths. The factors fall from round to round, so
    after a `last_factor` of 1 continuation does not resume. In a first round, `last_factor` is infinite.
    """
    if not 0 < crowding < math.inf:
        return 1.0
    at_first = crowding * float(strengths[-1] / strengths[0])
    factor = min(_SHARE_OF_CROWDING * at_first, _SLOWEST_FALL * last_factor)
    least = _LEAST_FIRST_FACTOR if last_factor == math.inf else _LEAST_FACTOR
    return factor if factor > least else 1.0


def needs_all_blocks(active: WorkingSet, is_used: Array, norms: Array, thresholds: Array) -> bool:
    """Say whether X is tall, and so much of it is needed that a working set would only delay."""
    design = active.design
    if not (design.n_entries / design.n_all >= 3 * design.p >= 300 and design.is_stored):
        return False
    n_support = np.count_nonzero(is_used)
    far_over = np.count_nonzero(norms > (1 if n_support else 10) * thresholds)
    return bool(
        n_support + far_over > 0.6 * norms.size and costs.gram_fits(design.p * active.width)
    )

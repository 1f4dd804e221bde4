"""Dual points for columns that are penalised only lightly beside their size.

Rounding alone can throw such a column's correlation out of bounds. So we go to the θ at which it is
exactly what it should be, as is done for the free columns.
"""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.limits import memory_limit
from tightgap.linear.design import Design
from tightgap.linear.rounding import LEAST_SIZE
from tightgap.linear.summation import Summation
from tightgap.losses.base import Loss
from tightgap.penalties.base import Penalty
from tightgap.points import Point

# The columns whose `lightness` passes each threshold are pinned in turn, since fewer pins lose less where
# columns are dependent. A budget limits the multiplications that a basis for the pinned columns may take.
_EXTREMELY_LIGHT, _VERY_LIGHT, _LIGHT = 1e9, 1e6, 1e3
_LARGE_BUDGET, _SMALL_BUDGET = 2e10, 1e8
_PINNING_ROUNDS = 4


def lightness(design: Design, penalty: Penalty, size: float) -> Array:
    """Return the largest correlation that each column could have with a θ of this norm, over its bound."""
    reach = design.sizes * size
    with np.errstate(divide="ignore"):
        return np.divide(reach, penalty.constraint_scale(size), reach, where=reach > 0)


def _lightnesses_and_budgets(design: Design, work_done: float) -> list[tuple[float, float]]:
    """Return each lightness from which columns are pinned, with its budget.

    Rounding alone can keep the gap open on very light columns, however long a method runs. On the other light
    columns, pinning usually just closes the gap sooner, so no basis may cost more than the `work_done`.
    """
    # An operator's columns are formed only where nothing else could close the gap.
    if not design.is_stored:
        return [(_EXTREMELY_LIGHT, _LARGE_BUDGET)]
    return [
        (_EXTREMELY_LIGHT, _LARGE_BUDGET),
        (_VERY_LIGHT, _LARGE_BUDGET),
        (_LIGHT, min(_SMALL_BUDGET, work_done)),
    ]


def pinned_bound(
    loss: Loss, penalty: Penalty, point: Point, sums: Summation, work_done: float
) -> float:
    """Return the best dual value with some columns pinned, or zero if no column needs a pin.

    `work_done` counts the multiplications of a run so far. It is infinite if no better point will follow.
    """
    design, size = loss.design, float(np.linalg.norm(point.dual_residual.vector))
    bound, n, last = penalty.further_bound(loss, point, sums), design.n, 0
    if not size > 0 or design.y.dtype != np.float64:
        return bound
    # A power of ten, so that nearby points pin the same columns and share a basis.
    ratios = lightness(design, penalty, 10 ** np.ceil(np.log10(size)))
    ratios[design.sizes == LEAST_SIZE] = 0.0  # no basis can hold such a column
    for least, budget in _lightnesses_and_budgets(design, work_done):
        count = int(np.count_nonzero(is_light := ratios > least))
        if count == last:
            continue
        dual, last = loss.near(point.dual_residual, sums), count
        pins = np.zeros(is_light.size, dtype=bool)
        for _ in range(_PINNING_ROUNDS):
            added = is_light & ~pins & penalty.is_binding(dual, point)
            k = int(np.count_nonzero(pins := pins | added)) + design.free.size
            is_affordable = n * k * min(n, k) <= budget and 32 * n * k <= memory_limit()
            # More pins than rows usually force θ to zero, so only very light columns are worth that try.
            are_too_many = k > n and least < _VERY_LIGHT
            if are_too_many or not (added.any() and is_affordable):
                break
            dual = penalty.pinned(loss, dual, point, pins.nonzero()[0])
            bound = max(bound, penalty.dual_value(loss, dual, point))
    return bound

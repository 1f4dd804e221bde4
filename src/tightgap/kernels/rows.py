"""What compiled code asks of a loss that is a sum over rows, and the loops over all its rows.

The loss is Σ weights[i] · ℓ(m_i), where m_i is the margin of row i. Each ℓ has a NamedTuple for its
parameters, and implements the interface below in its own file in `losses/`.
"""

import math
from typing import Any, NamedTuple

from tightgap.kernels.jit import Array, in_place, interface, scalar_helper

RowFunction = Any  # a loss's NamedTuple
LEAST_CURVATURE = 1e-60
# A row's prox ends after so many steps, or once a step is this small beside the terms of its equation.
_MOST_PROX_STEPS, _PROX_ACCURACY = 200, 1e-14
_NEWTON_RUN = 4  # each run of this many steps ends with a bisection


class RowLoss(NamedTuple):
    """A loss of z = √weights · (Xw + b), which is T × n. The margins are `factors` · z + `offsets`.

    `targets` has a number for each row, on which its ℓ may depend. `damping` and `unit` are the
    arguments of `model_curvature`.
    """

    function: RowFunction
    weights: Array
    factors: Array
    offsets: Array
    targets: Array
    damping: float = 0.0
    unit: float = 1.0


@interface(fastmath=False, forceinline=True)
def row_terms(function: RowFunction, margin: float, target: float) -> Any:
    """Return ℓ, the slope -ℓ′ and the curvature ℓ″."""


@interface(fastmath=False, forceinline=True)
def row_conjugate(function: RowFunction, slope: float, target: float) -> Any:
    """Return -ℓ*(-slope), which is a row's term of the dual objective. Only `Conjugates` needs this."""


@scalar_helper
def model_curvature(
    margin: float, slope: float, curvature: float, damping: float, unit: float
) -> float:
    """Return the curvature that Newton's method gives a row.

    A row far on the wrong side has next to no curvature, and would make a step huge. So the model takes at
    least the share `damping` of the slope over the margin, where a margin counts as one `unit` or more.
    """
    return max(curvature, damping * abs(slope) / max(abs(margin), unit) + LEAST_CURVATURE)


@in_place
def evaluate_rows(function: RowFunction, margins: Array, targets: Array, out: Array) -> None:
    """Write the three `row_terms` of each margin. Each point of a batch has a row of `margins`."""
    for k in range(len(margins)):
        m, values, slopes, curvatures = margins[k], out[0, k], out[1, k], out[2, k]
        for i in range(m.size):
            values[i], slopes[i], curvatures[i] = row_terms(function, m[i], targets[i])


@in_place
def prox_rows(
    function: RowFunction,
    step: float,
    targets: Array,
    centres: Array,
    margins: Array,
    slopes: Array,
) -> None:
    """Minimise step · ℓ(m) + ½(m - centre)² for each row, from `margins` and in place. Write the `slopes`.

    The derivative of that function rises with a slope of at least 1, so its value at any m brackets the
    minimiser. Newton's method stays within the brackets. Those may be exponentially wide, so a bisection
    halves them on the scale of asinh.
    """
    for i in range(margins.size):
        m, low, high, slope = margins[i], -math.inf, math.inf, 0.0
        for k in range(1, _MOST_PROX_STEPS):
            _, slope, curvature = row_terms(function, m, targets[i])
            excess = m - centres[i] - step * slope
            move = excess / (1.0 + step * curvature)
            if abs(move) <= _PROX_ACCURACY * (abs(m) + abs(centres[i]) / (1.0 + step * curvature)):
                break
            low, high = max(low, m - max(excess, 0.0)), min(high, m - min(excess, 0.0))
            m -= move
            if not (low <= m <= high and k % _NEWTON_RUN):
                m = math.sinh(0.5 * (math.asinh(low) + math.asinh(high)))
        margins[i], slopes[i] = m, slope


@in_place
def damp_rows(
    margins: Array, slopes: Array, curvatures: Array, damping: float, unit: float
) -> None:
    """Replace each curvature by its `model_curvature`."""
    for i in range(margins.size):
        curvatures[i] = model_curvature(margins[i], slopes[i], curvatures[i], damping, unit)


@in_place
def conjugate_rows(function: RowFunction, slopes: Array, targets: Array) -> None:
    """Replace each slope by its `row_conjugate`. `slopes` is a matrix, as wide as `targets`."""
    for k in range(len(slopes)):
        row = slopes[k]
        for i in range(row.size):
            row[i] = row_conjugate(function, row[i], targets[i])

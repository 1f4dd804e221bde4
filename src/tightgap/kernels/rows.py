"""What compiled code asks of a loss that is a sum over rows, and the loops over all its rows.

The loss is Σ weights[i] · ℓ(m_i), where m_i is the margin of row i. Each ℓ has a NamedTuple for its
parameters, and implements the interface below in its own file in `losses/`.
"""

from typing import Any, NamedTuple

from tightgap.kernels.jit import Array, in_place, interface

RowFunction = Any  # a loss's NamedTuple


class RowLoss(NamedTuple):
    """A loss of z = √weights · (Xw + b), which is T × n. The margins are `factors` · z + `offsets`."""

    function: RowFunction
    weights: Array
    factors: Array
    offsets: Array


@interface(fastmath=False, forceinline=True)
def row_terms(function: RowFunction, margin: float) -> Any:
    """Return ℓ, the slope -ℓ′ and the curvature ℓ″."""


@interface(fastmath=False, forceinline=True)
def row_conjugate(function: RowFunction, slope: float) -> Any:
    """Return -ℓ*(-slope), which is a row's term of the dual objective. Only a `MarginLoss` needs this."""


@in_place
def evaluate_rows(
    function: RowFunction, margins: Array, values: Array, slopes: Array, curvatures: Array
) -> None:
    """Write `row_terms` for each margin."""
    for i in range(margins.size):
        values[i], slopes[i], curvatures[i] = row_terms(function, margins[i])


@in_place
def conjugate_rows(function: RowFunction, slopes: Array) -> None:
    """Replace each slope by its `row_conjugate`."""
    for i in range(slopes.size):
        slopes[i] = row_conjugate(function, slopes[i])

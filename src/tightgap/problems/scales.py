"""How much X's columns differ in size, where that can matter to a problem."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.problems.base import Problem

_SMALL_SHARE = 0.1  # a few small columns do no harm: they count from this share on
# Columns below this lightness, for a θ as large as y, can hardly change the answer: under a
# penalty, and on a ball.
_NEGLIGIBLE, _NEGLIGIBLE_ON_A_BALL = 1.0, 1e-6
# But beyond this one, a column's rounding swamps the multipliers of all its neighbours.
_SWAMPING = 1e6


def sizes_that_matter(problem: Problem) -> Array:
    """Return the sizes of the columns that a method must get right."""
    design = problem.design
    lightness = problem.lightness(design.y_squared**0.5)
    least = _NEGLIGIBLE_ON_A_BALL if problem.kind == "atomic" else _NEGLIGIBLE
    return design.sizes[lightness > (0.0 if (lightness > _SWAMPING).any() else least)]


def unevenness(sizes: Array) -> float:
    """Return how many times the largest size is that of the small ones."""
    if (sizes := sizes[sizes > 0]).size == 0:
        return 1.0
    rank = int(_SMALL_SHARE * sizes.size)
    return float(sizes.max() / np.partition(sizes, rank)[rank])

"""When X's columns differ too much in size for a method with one step size for all of them."""

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.problems.base import Problem
from tightgap.problems.scales import sizes_that_matter, unevenness

UNEVEN = 300  # the ratio of sizes from which one step size is too slow
_CAP = 3  # times the median size: what larger columns are scaled down to


def is_uneven(problem: Problem) -> bool:
    """Say whether the largest column dwarfs others that matter."""
    return unevenness(sizes_that_matter(problem)) > UNEVEN


def evening_factors(problem: Problem) -> Array:
    """Return factors of at most 1 that bring the large columns down to the usual size."""
    cap = _CAP * np.quantile(sizes_that_matter(problem), 0.5, method="lower")
    return cap / np.maximum(problem.design.sizes, cap)

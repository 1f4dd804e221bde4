"""How a certificate adds up its long sums, and what it must allow for their rounding.

Plain sums run at the speed of BLAS, and their worst-case error grows with their length. Where that
error keeps a gap open, the certificate is computed again with compensated sums.
"""

from enum import Enum, auto
from typing import Any

import numpy as np

from tightgap.kernels import compensated, products
from tightgap.kernels.jit import Array
from tightgap.linear import rounding


class Summation(Enum):
    """A way to compute inner products, with a bound on their error.

    OPTIMISTIC sums are plain sums with no allowance. They prove nothing, and only show how much of
    a gap is due to the allowances.

    BATCHED sums are plain sums for several points at once. A vector then has the shape points × tasks
    × n, and each sum gives an array with an entry for each point. This is how one piece of code
    certifies both a point and a batch.
    """

    PLAIN = auto()
    COMPENSATED = auto()
    OPTIMISTIC = auto()
    BATCHED = auto()

    def error(self, n_terms: int) -> float:
        """Bound the error of a sum of so many products, over the sum of their magnitudes."""
        if self is PLAIN or self is BATCHED:
            return rounding.of_sum(n_terms)
        return 0.0 if self is OPTIMISTIC else rounding.of_sum(1) + rounding.of_cancellation(n_terms)

    def inner(self, a: Array, b: Array) -> Any:
        """Return the real inner product of two real or complex arrays. A batch's points may share b."""
        if self is BATCHED:
            rows = a.reshape(len(a), a[0].size)
            return np.vecdot(rows, b.reshape(rows.shape) if b.shape == a.shape else b.ravel())
        if self is not COMPENSATED:
            return products.inner(a, b)
        a, b = (np.ascontiguousarray(v).reshape(-1).view(np.float64) for v in (a, b))
        return float(compensated.dot_rows(a[None], b)[0])

    def norm(self, v: Array) -> Any:
        """Return the Euclidean norm, by plain sums."""
        return (self if self is BATCHED else PLAIN).inner(v, v) ** 0.5

    def total(self, terms: Array) -> float:
        """Return the sum of a real vector."""
        return self.inner(terms, np.ones(terms.size)) if self is COMPENSATED else float(terms.sum())

    def along(self, basis: Array, v: Array) -> Array:
        """Return the products of a real basis's columns with a vector, or with a matrix's columns."""
        if self is BATCHED:
            return np.dot(v.reshape(-1, len(basis)), basis).reshape(*v.shape[:2], -1)
        return compensated.dot_rows(basis.T, v) if self is COMPENSATED else np.dot(basis.T, v)


PLAIN, COMPENSATED, OPTIMISTIC, BATCHED = Summation

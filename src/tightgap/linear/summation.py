"""How a certificate adds up its long sums, and what it must allow for their rounding.

Plain sums run at the speed of BLAS, and their worst-case error grows with their length. Where that
error keeps a gap open, the certificate is computed again with compensated sums.
"""

from enum import Enum, auto

import numpy as np

from tightgap.kernels import compensated, products
from tightgap.kernels.jit import Array
from tightgap.linear import rounding


class Summation(Enum):
    """A way to compute inner products, with a bound on their error.

    OPTIMISTIC sums are plain sums with no allowance. They prove nothing, and only show how much of
    a gap is due to the allowances.
    """

    PLAIN = auto()
    COMPENSATED = auto()
    OPTIMISTIC = auto()

    def error(self, n_terms: int) -> float:
        """Bound the error of a sum of so many products, over the sum of their magnitudes."""
        if self is PLAIN:
            return rounding.of_sum(n_terms)
        return 0.0 if self is OPTIMISTIC else rounding.of_sum(1) + rounding.of_cancellation(n_terms)

    def inner(self, a: Array, b: Array) -> float:
        """Return the real inner product of two real or complex arrays."""
        if self is not COMPENSATED:
            return products.inner(a, b)
        a, b = (np.ascontiguousarray(v).reshape(-1).view(np.float64) for v in (a, b))
        return float(compensated.dot_rows(a[None], b)[0])

    def total(self, terms: Array) -> float:
        """Return the sum of a real vector."""
        return self.inner(terms, np.ones(terms.size)) if self is COMPENSATED else float(terms.sum())

    def along(self, basis: Array, v: Array) -> Array:
        """Return the products of a real basis's columns with a vector, or with a matrix's columns."""
        return compensated.dot_rows(basis.T, v) if self is COMPENSATED else np.dot(basis.T, v)


PLAIN, COMPENSATED, OPTIMISTIC = Summation

"""A sparse matrix whose rows each lie within a few consecutive columns."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse

from tightgap.kernels import banded
from tightgap.kernels.jit import Array

WIDEST = 24  # columns. A rotation's work grows as the square of the width.


class Band(NamedTuple):
    """The non-zero `rows` of a matrix M with `size` columns, as `kernels/banded.py` takes them."""

    rows: Array
    firsts: Array
    entries: Array
    size: int

    @classmethod
    def of(cls, M: scipy.sparse.csr_array) -> Self | None:
        """Return the band of a matrix with sorted indices, or None if some row is too wide."""
        counts = np.diff(M.indptr)
        rows = counts.nonzero()[0]
        firsts = M.indices[M.indptr[rows]].astype(np.int64)
        offsets = M.indices - firsts.repeat(counts[rows])
        if (width := int(offsets.max(initial=0)) + 1) > WIDEST:
            return None
        entries, order = np.zeros((rows.size, width)), np.argsort(firsts, kind="stable")
        entries[np.arange(rows.size).repeat(counts[rows]), offsets] = M.data
        return cls(rows[order], firsts[order], entries[order], M.shape[1])

    def solver(self, weights: Array, shift: Array) -> Callable[[Array], Array]:
        """Return a function that solves with Mᵀ diag(weights) M + diag(shift). `weights` is for `rows`."""
        factor = np.empty((self.size, self.entries.shape[1]))
        banded.factorise(self.firsts, self.entries, weights, shift, factor)

        def solve(b: Array) -> Array:
            banded.substitute(factor, x := b.copy())
            return x

        return solve

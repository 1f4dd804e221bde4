"""The Gram matrix of a changing set of columns."""

import numpy as np

from tightgap.kernels import products
from tightgap.kernels.jit import Array
from tightgap.limits import memory_limit
from tightgap.problems.design import Design

_MOST_COLUMNS = 8000
# Costs are estimated for a typical core; only their ratios matter. A multiplication within BLAS:
PRODUCT_NS = 0.03


class GramCache:
    """Keeps XᵀX + ridge · I for the leading columns of a set, and extends it on demand."""

    def __init__(self, design: Design, ridge: float) -> None:
        self.design, self.ridge = design, ridge
        self.matrix = np.empty((0, 0))
        self.rows: list[Array] = []  # dense copies of the columns, in the batches that they came in

    def keep(self, mask: Array) -> None:
        """Follow the set as it loses the columns where `mask` is false."""
        if self.rows and self.design.n * self.matrix.size < 4e6:  # starting afresh is quicker
            self.matrix, self.rows = np.empty((0, 0)), []
            return
        kept = mask[: len(self.matrix)].nonzero()[0]
        self.matrix = products.submatrix(self.matrix, kept)
        if self.rows:
            rows = self.rows[0] if len(self.rows) == 1 else np.concatenate(self.rows)
            self.rows = [rows.take(kept, axis=0)]

    def fits(self, k: int) -> bool:
        """Say whether a Gram matrix of k columns, and its factor, are worth their memory."""
        return k <= 500 or (k <= _MOST_COLUMNS and 32 * k * k <= memory_limit())

    def cost(self, columns: Array) -> float:
        """Return the time that `extend` would take, in nanoseconds."""
        k, known, n = columns.size, len(self.matrix), self.design.n
        if not self.fits(k):
            return np.inf
        if self.design.is_sparse:  # the dense matrix, and then its factor, may cost the most
            total, new = map(self.design.count_entries, (columns, columns[known:]))
            return total * (4 + new / n) + k * k * (3 + k / 200)
        multiplying = n * (k * k - known * known) * PRODUCT_NS / 2
        multiplying *= 0.6 if multiplying > 1e7 else 1.0  # in threads
        copying = n * (2 * (k - known) + 0.5 * known) * (known < k < self.design.p)
        return multiplying + copying + k * k * 1.5

    def extend(self, columns: Array) -> Array:
        """Return the matrix for `columns`, which start with the ones known."""
        known, k = len(self.matrix), columns.size
        if known == k:
            return self.matrix
        if self.design.is_sparse:
            matrix = self.design.column_gram(columns, self.matrix)
        elif known == 0 and k == self.design.p:  # no copy of X, unless columns leave and come back
            matrix = self.design.column_gram(columns)
        elif known == 0:
            self.rows = [self.design.take(columns)]
            matrix = products.gram(self.rows[0])
        else:
            if not self.rows:
                self.rows = [self.design.take(columns[:known])]
            new = self.design.take(columns[known:])
            matrix = np.empty((k, k))
            matrix[:known, :known], matrix[known:, known:] = self.matrix, products.gram(new)
            first = 0
            for rows in self.rows:
                part, cross = slice(first, first + len(rows)), products.matmul(rows, new.T)
                matrix[part, known:], matrix[known:, part] = cross, cross.T
                first = part.stop
            self.rows.append(new)
        if self.ridge:
            matrix.flat[known * (k + 1) :: k + 1] += self.ridge
        self.matrix = matrix
        return matrix

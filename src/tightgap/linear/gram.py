"""The Gram matrix of a changing set of columns."""

import numpy as np

from tightgap.kernels import products
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import Matrix, Work
from tightgap.linear.span import Span

_SMALL_PRODUCT = 4e6  # multiplications, below which starting afresh beats picking out rows


class GramCache:
    """Keeps XᵀX for the leading columns of a set, and extends it on demand."""

    def __init__(self, X: Matrix, span: Span | None, kept: Array | None) -> None:
        self.X, self.span, self.kept = X, span, kept
        self.width = X.shape[1] if kept is None else kept.size
        self.matrix = np.empty((0, 0))
        self.rows: list[Array] = []  # dense copies of the columns, in the batches that they came in

    def _original(self, columns: Array) -> Array:
        return columns if self.kept is None else self.kept[columns]

    def keep(self, mask: Array) -> None:
        """Follow the set as it loses the columns where `mask` is false."""
        if self.rows and self.X.shape[0] * self.matrix.size < _SMALL_PRODUCT:
            self.matrix, self.rows = np.empty((0, 0)), []
            return
        kept = mask[: len(self.matrix)].nonzero()[0]
        self.matrix = self.matrix.take(kept, axis=0).take(kept, axis=1)
        if self.rows:
            rows = self.rows[0] if len(self.rows) == 1 else np.concatenate(self.rows)
            self.rows = [rows.take(kept, axis=0)]

    def work(self, columns: Array) -> Work:
        """Count the work of `extend`."""
        return self.X.gram_work(self._original(columns), len(self.matrix))

    def extend(self, columns: Array) -> Array:
        """Return the matrix for `columns`, which start with the ones known."""
        if len(self.matrix) < columns.size:
            self.matrix = self._extended(self._original(columns))
        return self.matrix

    def _extended(self, index: Array) -> Array:
        known, k = len(self.matrix), index.size
        if self.X.extends_gram or (known == 0 and k == self.width):  # these need no copy of X
            return self.X.gram(index, self.span, self.matrix)
        new = self.X.projected(index[known:], self.span)
        if known == 0:
            self.rows = [new]
            return products.gram(new)
        self.rows = self.rows or [self.X.projected(index[:known], self.span)]
        matrix, first = np.empty((k, k)), 0
        matrix[:known, :known], matrix[known:, known:] = self.matrix, products.gram(new)
        for rows in self.rows:
            part, cross = slice(first, first + len(rows)), products.matmul(rows, new.T)
            matrix[part, known:], matrix[known:, part] = cross, cross.T
            first = part.stop
        self.rows.append(new)
        return matrix

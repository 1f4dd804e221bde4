"""The Gram matrix of a changing set of columns."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tightgap.kernels import products
from tightgap.kernels.jit import Array
from tightgap.linear.span import Span

if TYPE_CHECKING:
    from tightgap.linear.matrix import Matrix

_SMALL_PRODUCT = 4e6  # multiplications, below which starting afresh beats picking out rows


class Work(NamedTuple):
    """What an operation takes, in counts that a cost model can price whatever the kind of X."""

    streamed: float = 0  # entries read in order
    scattered: float = 0  # entries read through an index
    updated: float = 0  # entries changed through an index
    copied: float = 0  # entries of X copied
    filled: float = 0  # entries of a result written
    multiplied: float = 0  # multiplications in a product of matrices
    factorised: float = 0  # multiplications in a factorisation


class GramCache:
    """Keeps XᵀX + ridge · I for the leading columns of a set, and extends it on demand."""

    def __init__(self, X: "Matrix", span: Span | None, kept: Array | None, ridge: float) -> None:
        self.X, self.span, self.kept, self.ridge = X, span, kept, ridge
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
        self.matrix = products.submatrix(self.matrix, kept)
        if self.rows:
            rows = self.rows[0] if len(self.rows) == 1 else np.concatenate(self.rows)
            self.rows = [rows.take(kept, axis=0)]

    def work(self, columns: Array) -> Work:
        """Count the work of `extend`."""
        k, known, n = columns.size, len(self.matrix), self.X.shape[0]
        copied = n * (k - 0.75 * known) * (known < k < self.width)
        return Work(copied=copied, filled=k * k, multiplied=n * (k * k - known * known) / 2)

    def extend(self, columns: Array) -> Array:
        """Return the matrix for `columns`, which start with the ones known."""
        known, k = len(self.matrix), columns.size
        if known < k:
            self.matrix = self._extended(self._original(columns))
            if self.ridge:
                self.matrix.flat[known * (k + 1) :: k + 1] += self.ridge
        return self.matrix

    def _extended(self, index: Array) -> Array:
        known, k = len(self.matrix), index.size
        if known == 0 and k == self.width:  # no copy of X, unless columns leave and come back
            return self.X.gram(index, self.span)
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

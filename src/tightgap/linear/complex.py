"""X, dense or sparse, real or complex, acting on complex vectors."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels import compensated
from tightgap.kernels.jit import Array, frozen
from tightgap.linear.matrix import Matrix, Survey, slabs
from tightgap.linear.paired import as_complex, as_pairs
from tightgap.linear.summation import COMPENSATED


class ComplexMatrix(Matrix):
    """Its products are those of numpy and scipy."""

    def __init__(self, X: Any) -> None:
        self.X = X.astype(np.complex128, copy=False)
        self.shape, self.n_entries = X.shape, X.size
        self.transpose = self.X.T

    def matvec(self, w: Array) -> Array:
        return self.X @ w

    def rmatvec(self, r: Array) -> Array:
        return (self.transpose @ r.conj()).conj()

    @property
    def height(self) -> int:
        """Each part of a complex sum has 2n real terms, and the modulus has √2 times their error."""
        return 3 * self.shape[0]

    def row_terms(self, n_columns: int) -> int:
        return 3 * n_columns

    def accurate_rmatvec(self, r: Array) -> tuple[Array, float]:
        (n, p), parts = self.shape, np.column_stack([as_pairs(r), as_pairs(-1j * r)])
        slab_rows = (as_pairs(self.take(index)) for index in slabs(np.arange(p), n))
        product = np.concatenate([compensated.dot_rows(rows, parts) for rows in slab_rows])
        return as_complex(product)[:, 0], COMPENSATED.error(2 * n) * float(np.linalg.norm(r))

    def take(self, index: Array) -> Array:
        rows = self.X[:, index].T
        return rows.toarray() if scipy.sparse.issparse(rows) else rows

    def survey(self, r: Array, sketched: bool) -> Survey:
        if scipy.sparse.issparse(self.X):
            squares = (abs(self.X) ** 2).sum(axis=0)
        else:
            squares = sum(np.einsum("ij,ij->j", part, part) for part in (self.X.real, self.X.imag))
        return Survey(self.rmatvec(r), np.sqrt(squares))

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        raise NotImplementedError("only a Lasso weights complex rows, through a PairedMatrix")

    def _add_accurately(self, w: Array, high: Array, low: Array) -> None:
        sums = high.view(np.float64), low.view(np.float64)
        for index in slabs(w.nonzero()[0], self.shape[0]):
            rows = np.ascontiguousarray(self.take(index))
            for turned, weights in ((rows, w.real), (1j * rows, w.imag)):
                compensated.add_rows(frozen(turned.view(np.float64)), weights[index], *sums)

    def require_finite(self) -> None:
        if not scipy.sparse.issparse(self.X):
            validate.require_finite("X", self.X)

"""X, dense or sparse, real or complex, acting on complex vectors."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import Matrix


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

    def take(self, index: Array) -> Array:
        rows = self.X[:, index].T
        return rows.toarray() if scipy.sparse.issparse(rows) else rows

    def require_finite(self) -> None:
        if not scipy.sparse.issparse(self.X):
            validate.require_finite("X", self.X)

"""X = None, or a sparse identity."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import Survey, largest_partial_norm
from tightgap.linear.sparse import SparseMatrix
from tightgap.linear.summation import COMPENSATED


def is_identity(X: Any) -> bool:
    """Say whether X is None, or a sparse matrix that stores only a diagonal of ones."""
    if not scipy.sparse.issparse(X):
        return X is None
    return X.shape == (X.nnz, X.nnz) and bool((X.diagonal() == 1).all())


class IdentityMatrix(SparseMatrix):
    """The identity, on real or complex vectors. Its entries are stored only if a method asks."""

    is_identity, height, width = True, 1, 1

    def __init__(self, n: int) -> None:
        self.shape, self.n_entries = (n, n), n

    @cached_property
    def X(self) -> scipy.sparse.csc_array:  # type: ignore[override]
        return scipy.sparse.eye_array(self.n_entries, format="csc")

    def matvec(self, w: Array) -> Array:
        return w.copy()

    def rmatvec(self, r: Array) -> Array:
        return r.copy()

    def row_terms(self, n_columns: int) -> int:
        return 1

    def accurate_rmatvec(self, r: Array) -> tuple[Array, float]:
        return r.copy(), COMPENSATED.error(1) * largest_partial_norm(r, 1)

    def survey(self, r: Array, sketched: bool) -> Survey:
        return Survey(r, np.broadcast_to(1.0, len(r)))

    def residual(self, y: Array, w: Array, intercept: float = 0.0) -> Array:
        return super().residual(y, w, intercept) if intercept else y - w

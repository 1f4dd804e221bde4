"""X = None."""

import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.linear.sparse import SparseMatrix


class IdentityMatrix(SparseMatrix):
    """The identity, on real or complex vectors."""

    def __init__(self, n: int) -> None:
        super().__init__(scipy.sparse.eye_array(n, format="csc"))

    def matvec(self, w: Array) -> Array:
        return w.copy()

    def rmatvec(self, r: Array) -> Array:
        return r.copy()

    def residual(self, y: Array, w: Array, intercept: float = 0.0) -> Array:
        return super().residual(y, w, intercept) if intercept else y - w

"""Weighted sums of X's columns as the directions of a span, with bounds on their rounding."""

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.matrix import Matrix
from tightgap.linear.rounding import LEAST_SIZE, of_cancellation
from tightgap.linear.span import row_norms
from tightgap.linear.sparse import SparseMatrix


class SummedColumns:
    """The columns of X · sums, without sample weights.

    Attributes:
        rows: each sum, as a row.
        accuracy: a bound on the error of an entry of `combine`, divided by that entry of
            |X| |sums| |c| + |intercept|. For an operator, this is an estimate.
    """

    def __init__(self, X: Matrix, sums: scipy.sparse.csc_array) -> None:
        self._X, self._sums, self.accuracy = X, sums, X.accuracy(sums.nnz + 1)
        # A product with `sums` is exact if it only copies entries.
        self._is_exact = (sums.data == 1).all() and np.bincount(sums.indices).max(initial=0) <= 1
        if not self._is_exact:
            # Finding the error of sums · c loses up to 2γ², with γ = `gamma(nnz + 1)`. That error is itself
            # below γ, so its plain product with X loses up to γ².
            self.accuracy += of_cancellation(2 * sums.nnz)
        is_single = (np.diff(sums.indptr) == 1) & (sums.sum(axis=0) == 1)
        singles = X.take(sums.indices[sums.indptr[:-1][is_single]].astype(np.int64))
        if singles[row_norms(singles) < LEAST_SIZE].any():
            raise ValueError(
                "An unpenalised column of X is so small that its squares underflow. Rescale X"
            )
        self.rows, self._summed = np.empty((is_single.size, X.shape[0])), (~is_single).nonzero()[0]
        self.rows[is_single] = singles
        for k in self._summed:
            self.rows[k] = self._product(self._unit(k), 0.0)

    def _unit(self, k: int) -> Array:
        return np.eye(1, len(self.rows), k)[0]

    def _product(self, c: Array, intercept: float) -> Array:
        """Return X · sums · c + intercept. If sums · c is rounded, subtract X times its rounding error."""
        coef, correction = self._sums @ c, np.zeros(self._X.shape[0])
        if not self._is_exact:
            correction -= self._X.matvec(SparseMatrix(self._sums).residual(coef, c))
        return self._X.residual(correction, -coef, -intercept)

    def combine(self, c: Array, intercept: float) -> Array:
        """Return X · sums · c + intercept, in twice the precision.

        An operator's own product is too rough to tell a near dependence from an exact one. So its sums are
        formed once, and the formed `rows` are combined.
        """
        if self._X.is_stored:
            return self._product(c, intercept)
        return DenseMatrix(self.rows.T).residual(np.zeros(self._X.shape[0]), -c, -intercept)

    def magnitudes(self) -> Array | None:
        """Return |X| |sums| in the layout of `rows`, or None if each sum is a single column."""
        if self._summed.size == 0:
            return None
        magnitudes = np.abs(self.rows)
        for k in self._summed:
            terms = self._X.absolute_matvec(self._sums @ self._unit(k))
            np.maximum(magnitudes[k], terms, out=magnitudes[k])
        return magnitudes

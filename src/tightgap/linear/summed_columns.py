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
        accuracy: a bound on the error of an entry of `combine`, divided by that entry of
            |X| |sums| |c| + |intercept|. For an operator, this is an estimate.
    """

    def __init__(self, X: Matrix, sums: scipy.sparse.csc_array) -> None:
        self._is_single = (np.diff(sums.indptr) == 1) & (sums.sum(axis=0) == 1)
        self._singles = X.take(sums.indices[sums.indptr[:-1][self._is_single]].astype(np.int64))
        if self._singles[row_norms(self._singles) < LEAST_SIZE].any():
            raise ValueError(
                "An unpenalised column of X is so small that its squares underflow. Rescale X"
            )
        self.accuracy = X.accuracy(sums.nnz + 1)
        if self._is_single.all() and not X.is_stored:
            # An operator's own product is too rough to show that some columns are exactly dependent.
            X = DenseMatrix(self._singles.T)
            sums = scipy.sparse.eye_array(sums.shape[1], format="csc")
        self._X, self._sums = X, sums
        # A product with `sums` is exact if it only copies entries.
        self._is_exact = (sums.data == 1).all() and np.bincount(sums.indices).max(initial=0) <= 1
        if not self._is_exact:  # for the correction in `combine`, and its plain product with X
            self.accuracy += of_cancellation(2 * sums.nnz)

    def combine(self, c: Array, intercept: float = 0.0) -> Array:
        """Return X · sums · c + intercept, as accurately as `Matrix.residual` can.

        The product sums · c may be rounded, and the image of its error is then taken off again.
        """
        coef, correction = self._sums @ c, np.zeros(self._X.shape[0])
        if not self._is_exact:
            correction -= self._X.matvec(SparseMatrix(self._sums).residual(coef, c))
        return self._X.residual(correction, -coef, -intercept)

    def _unit(self, k: int) -> Array:
        return np.eye(1, self._is_single.size, k)[0]

    def write(self, rows: Array) -> None:
        """Write each sum into a row."""
        rows[self._is_single] = self._singles
        for k in (~self._is_single).nonzero()[0]:
            rows[k] = self.combine(self._unit(k))

    @property
    def has_magnitudes(self) -> bool:
        """Whether some sum may cancel, and X shows its terms."""
        return self._X.is_stored and not self._is_single.all()

    def write_magnitudes(self, rows: Array) -> None:
        """As `write`, for |X| |sums|."""
        rows[self._is_single] = np.abs(self._singles)
        for k in (~self._is_single).nonzero()[0]:
            rows[k] = self._X.absolute_matvec(self._sums @ self._unit(k))

"""The span of many sparse directions, for which a dense basis would be far larger than X."""

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.span import Span
from tightgap.linear.sparse import SparseMatrix
from tightgap.linear.spectrum import largest_eigenvalue
from tightgap.linear.summation import PLAIN, Summation

# Projecting through the normal equations squares the gain, so two rounds suffice only up to here.
_LARGEST_GAIN = 1e3


class SparseSpan:
    """The span of a sparse matrix's columns, together with that of `others`.

    The columns have norms of about 1, and `accuracy` bounds the spectral norm of their rounding.
    LinAlgError says that they are too nearly dependent for this class.
    """

    def __init__(
        self, columns: scipy.sparse.csc_array, accuracy: float, others: Span | None
    ) -> None:
        from scipy.sparse.linalg import splu

        self.columns, (n, k) = columns, columns.shape
        self._rows = columns.T
        self._transpose = SparseMatrix(self._rows.tocsc())
        try:
            self._solve = splu((self._rows @ columns).tocsc()).solve
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from None
        with np.errstate(all="ignore"):
            is_modest = np.abs(self._solve(np.cos(np.arange(k)))).max() < _LARGEST_GAIN**2
        self.gain = largest_eigenvalue(self._solve, k) ** 0.5 if is_modest else np.inf
        if not 0 < self.gain <= _LARGEST_GAIN:
            raise np.linalg.LinAlgError("the directions are nearly dependent")
        self.rest, self.error = np.empty((n, 0)), accuracy * self.gain
        if others is not None:
            rest = self._remove(self._remove(others.whole))
            _, values, right = np.linalg.svd(rest, full_matrices=False)
            removal = rounding.of_sum(self._transpose.height) * self._transpose.height**0.5
            noise = others.error + 2 * (accuracy + removal) * self.gain * rest.shape[1] ** 0.5
            if (kept := values > 8 * noise).any():
                self.rest = rest @ (right[kept].T / values[kept])
                self.error += (noise + rounding.of_sum(kept.size) * kept.size) / values[kept].min()

    def _remove(self, v: Array) -> Array:
        return v - self.columns @ self._solve(self._rows @ v)

    def nearest(self, v: Array, sums: Summation = PLAIN) -> tuple[Array, float]:
        """As `Span.nearest`."""
        for _ in range(1 + (self.gain > 2 or self.rest.size > 0)):
            v = self._remove(v - np.dot(self.rest, np.dot(self.rest.T, v)))
        left = self.gain * np.linalg.norm(self._transpose.accurate_matvec(v))
        left += np.linalg.norm(sums.along(self.rest, v))
        error = self.error + sums.error(len(v)) * self.rest.shape[1] ** 0.5
        return v, 1.01 * float(left + error * np.linalg.norm(v))

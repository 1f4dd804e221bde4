"""The span of many sparse directions, for which a dense basis would be far larger than X."""

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import EPS, Array
from tightgap.linear import rounding
from tightgap.linear.span import Span
from tightgap.linear.sparse import SparseMatrix
from tightgap.linear.spectrum import largest_eigenvalue

# Projecting through the normal equations squares the gain, so two rounds suffice only up to here.
_LARGEST_GAIN = 1e3


class SparseSpan:
    """The span of a sparse matrix's columns, together with that of `others`.

    The columns are scaled so that their rounding is relative to 1. LinAlgError says that they are
    too nearly dependent for this class.
    """

    def __init__(self, columns: scipy.sparse.csc_array, others: Span | None) -> None:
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
        self.rest, self.error = np.empty((n, 0)), 2 * EPS * self.gain
        if others is not None:
            rest = self._remove(self._remove(others.whole))
            vectors, values, _ = np.linalg.svd(rest, full_matrices=False)
            noise = others.error + rounding.unit(n) * self.gain
            if (kept := values > 8 * noise).any():
                self.rest, self.error = vectors[:, kept], noise / values[kept].min()

    def _remove(self, v: Array) -> Array:
        return v - self.columns @ self._solve(self._rows @ v)

    def _products(self, v: Array) -> Array:
        return -self._transpose.residual(np.zeros(self.columns.shape[1]), v)

    def nearest(self, v: Array) -> tuple[Array, float]:
        """As `Span.nearest`."""
        for _ in range(1 + (self.gain > 2 or self.rest.size > 0)):
            v = self._remove(v - np.dot(self.rest, np.dot(self.rest.T, v)))
        left = self.gain * np.linalg.norm(self._products(v)) + np.linalg.norm(self.rest.T @ v)
        return v, float(left + self.error * np.linalg.norm(v))

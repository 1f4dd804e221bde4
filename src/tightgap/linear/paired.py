"""A dense complex X, or an operator, as a real matrix of twice the size, on vectors whose parts alternate."""

import numpy as np

from tightgap.kernels import compensated
from tightgap.kernels.jit import Array, frozen
from tightgap.linear.dense import dense_copy
from tightgap.linear.matrix import Matrix, Survey, scale_rows


def as_complex(v: Array) -> Array:
    """Read alternating real and imaginary parts."""
    return np.ascontiguousarray(v).view(np.complex128)


def as_pairs(v: Array) -> Array:
    """Undo `as_complex`. A real array stays as it is."""
    return np.ascontiguousarray(v).view(np.float64)


class PairedMatrix(Matrix):
    """diag(scale) X. Column 2j is x_j, and the next is i·x_j.

    `with_constant` appends a column of ones to X, since a complex intercept is two directions.
    """

    def __init__(self, X: Matrix, with_constant: bool, scale: Array | None = None) -> None:
        self.X, self.with_constant, self.scale = X, with_constant, scale
        self.shape = 2 * X.shape[0], 2 * (X.shape[1] + with_constant)
        self.n_entries = 4 * X.n_entries

    def matvec(self, w: Array) -> Array:
        p, w = self.X.shape[1], as_complex(w)
        return scale_rows(self.scale, as_pairs(self.X.matvec(w[:p]) + w[p:].sum()))

    def rmatvec(self, r: Array) -> Array:
        if r.ndim == 2:
            return np.column_stack([self.rmatvec(column) for column in r.T])
        r = as_complex(scale_rows(self.scale, r))
        return self._completed(self.X.rmatvec(r), r)

    def _completed(self, product: Array, r: Array) -> Array:
        return as_pairs(np.append(product, r.sum()) if self.with_constant else product)

    def widened_sizes(self, sizes: Array) -> Array:
        """Turn bounds on the norms of X's columns into bounds on ours."""
        sizes = np.append(sizes, [self.X.shape[0] ** 0.5] * self.with_constant).repeat(2)
        return sizes if self.scale is None else sizes * self.scale.max()

    def take(self, index: Array) -> Array:
        rows, is_own = np.ones((index.size, self.X.shape[0]), complex), index < 2 * self.X.shape[1]
        rows[is_own] = self.X.take(index[is_own] // 2)
        rows[index % 2 == 1] *= 1j
        return as_pairs(rows) if self.scale is None else as_pairs(rows) * self.scale

    def survey(self, r: Array, sketched: bool) -> Survey:
        r = as_complex(scale_rows(self.scale, r))
        found = self.X.survey(r, False)
        return Survey(self._completed(found.product, r), self.widened_sizes(found.sizes))

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        if scale is None or shifts is not None or factors is not None:
            return dense_copy(self).transformed(scale, shifts, factors)
        return PairedMatrix(self.X, self.with_constant, scale_rows(self.scale, scale))

    def maybe_constant(self, rows: Array) -> Array:
        return rows[:0]

    def _add_accurately(self, w: Array, high: Array, low: Array) -> None:
        p = self.X.shape[1]
        self.X._add_accurately(as_complex(w)[:p], as_complex(high), as_complex(low))
        constant = np.arange(2 * p, self.shape[1])
        compensated.add_rows(frozen(self.take(constant)), w[constant], high, low)

    def require_finite(self) -> None:
        self.X.require_finite()

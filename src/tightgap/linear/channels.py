"""One X for several channels, as a matrix that acts on the flattened p × T coefficients."""

import numpy as np

from tightgap.kernels import compensated
from tightgap.kernels.jit import Array, frozen
from tightgap.linear.dense import dense_copy
from tightgap.linear.matrix import Matrix, Survey, scale_rows
from tightgap.linear.paired import as_pairs


class ChannelMatrix(Matrix):
    """diag(scale) (X ⊗ I). Column j · count + t is x_j in channel t.

    `with_constant` appends a column of ones to X, since each channel has its own intercept.
    """

    def __init__(
        self, X: Matrix, count: int, with_constant: bool, scale: Array | None = None
    ) -> None:
        self.X, self.count, self.with_constant, self.scale = X, count, with_constant, scale
        self.shape = count * X.shape[0], count * (X.shape[1] + with_constant)
        self.n_entries = count * X.n_entries

    def _channels(self, v: Array) -> Array:
        return np.ascontiguousarray(v).reshape(-1, self.count)

    def matvec(self, w: Array) -> Array:
        p, w = self.X.shape[1], self._channels(w)
        return scale_rows(self.scale, (self.X.matvec(w[:p]) + w[p:].sum(axis=0)).ravel())

    def rmatvec(self, r: Array) -> Array:
        if r.ndim == 2:
            return np.column_stack([self.rmatvec(column) for column in r.T])
        r = self._channels(scale_rows(self.scale, r))
        return np.append(self.X.rmatvec(r), r.sum(axis=0)[: self.count * self.with_constant])

    @property
    def height(self) -> int:
        return self.shape[0] if self.with_constant else self.X.height

    def row_terms(self, n_columns: int) -> int:
        return self.X.row_terms(n_columns) + 1

    def widened_sizes(self, sizes: Array) -> Array:
        """Turn bounds on the norms of X's columns into bounds on ours."""
        sizes = np.append(sizes, [self.X.shape[0] ** 0.5] * self.with_constant).repeat(self.count)
        return sizes if self.scale is None else sizes * self.scale.max()

    def take(self, index: Array) -> Array:
        (columns, channels), (n, p) = np.divmod(index, self.count), self.X.shape
        own = self.X.take(columns[is_own := columns < p])
        rows = np.zeros((index.size, n, self.count), own.dtype)
        rows[is_own, :, channels[is_own]], rows[~is_own, :, channels[~is_own]] = own, 1.0
        flat = rows.reshape(index.size, n * self.count)
        return flat if self.scale is None else flat * self.scale

    def survey(self, r: Array, sketched: bool) -> Survey:
        sizes = self.X.survey(self._channels(r)[:, 0].copy(), False).sizes
        return Survey(self.rmatvec(r), self.widened_sizes(sizes))

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        if scale is None or shifts is not None or factors is not None:
            return dense_copy(self).transformed(scale, shifts, factors)
        return ChannelMatrix(self.X, self.count, self.with_constant, scale_rows(self.scale, scale))

    def _add_accurately(self, w: Array, high: Array, low: Array) -> None:
        p, sums = self.X.shape[1], (self._channels(high), self._channels(low))
        for t, channel in enumerate(self._channels(w).T):
            own = [part[:, t].copy() for part in sums]
            self.X._add_accurately(channel[:p].copy(), *own)
            if self.with_constant:
                constant = frozen(as_pairs(np.full((1, self.X.shape[0]), channel[p])))
                compensated.add_rows(constant, np.ones(1), *map(as_pairs, own))
            sums[0][:, t], sums[1][:, t] = own

    def maybe_constant(self, rows: Array) -> Array:
        return rows[:0]

    def require_finite(self) -> None:
        self.X.require_finite()

"""One dense X or operator for several channels, as a matrix that acts on the flattened p × T coefficients."""

import numpy as np

from tightgap.kernels import compensated
from tightgap.kernels.jit import Array, frozen
from tightgap.linear.dense import DenseMatrix, dense_copy
from tightgap.linear.matrix import Matrix, Part, Survey, scale_rows
from tightgap.linear.paired import as_pairs
from tightgap.linear.span import Span


class ChannelMatrix(Matrix):
    """diag(scale) (X ⊗ I). Column j · count + t is x_j in channel t.

    `with_constant` appends a column of ones to X, since each channel has its own intercept.
    """

    def __init__(
        self, X: Matrix, count: int, with_constant: bool, scale: Array | None = None
    ) -> None:
        self.X, self.n_channels, self.with_constant, self.scale = X, count, with_constant, scale
        self.shape = count * X.shape[0], count * (X.shape[1] + with_constant)
        self.n_entries = count * X.n_entries

    def _channels(self, v: Array) -> Array:
        return np.ascontiguousarray(v).reshape(-1, self.n_channels)

    def matvec(self, w: Array) -> Array:
        p, w = self.X.shape[1], self._channels(w)
        return scale_rows(self.scale, (self.X.matvec(w[:p]) + w[p:].sum(axis=0)).ravel())

    def rmatvec(self, r: Array) -> Array:
        if r.ndim == 2:
            return np.column_stack([self.rmatvec(column) for column in r.T])
        r = self._channels(scale_rows(self.scale, r))
        return np.append(self.X.rmatvec(r), r.sum(axis=0)[: self.n_channels * self.with_constant])

    @property
    def height(self) -> int:
        return self.shape[0] if self.with_constant else self.X.height

    def row_terms(self, n_columns: int) -> int:
        return self.X.row_terms(n_columns) + 1

    def widened_sizes(self, sizes: Array) -> Array:
        """Turn bounds on the norms of X's columns into bounds on ours."""
        sizes = np.append(sizes, [self.X.shape[0] ** 0.5] * self.with_constant)
        sizes = sizes.repeat(self.n_channels)
        return sizes if self.scale is None else sizes * self.scale.max()

    def _take_one_channel(self, columns: Array) -> Array:
        """As `X.take`, where the column after X's last is the constant."""
        own = self.X.take(columns[is_own := columns < self.X.shape[1]])
        rows = np.ones((columns.size, self.X.shape[0]), own.dtype)
        rows[is_own] = own
        return rows

    def take(self, index: Array) -> Array:
        columns, channels = np.divmod(index, self.n_channels)
        own = self._take_one_channel(columns)
        rows = np.zeros((*own.shape, self.n_channels), own.dtype)
        rows[np.arange(index.size), :, channels] = own
        flat = rows.reshape(index.size, self.shape[0])
        return flat if self.scale is None else flat * self.scale

    def _with_columns(self, rows: Array) -> "ChannelMatrix":
        return ChannelMatrix(DenseMatrix(rows.T), self.n_channels, False, self.scale)

    def restrict(self, index: Array, span: Span | None) -> Part | None:
        """The channels stay apart only if each column comes with all of its channels."""
        count, columns = self.n_channels, index[:: self.n_channels] // self.n_channels
        if not np.array_equal(index, (count * columns[:, None] + np.arange(count)).ravel()):
            return None
        return Part(self._with_columns(self._take_one_channel(columns)), span)

    def survey(self, r: Array, sketched: bool) -> Survey:
        sizes = self.X.survey(self._channels(r)[:, 0].copy(), False).sizes
        return Survey(self.rmatvec(r), self.widened_sizes(sizes))

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        """`scale` and `factors` must be the same in every channel."""
        if shifts is not None:
            return dense_copy(self).transformed(scale, shifts, factors)
        other = self
        if factors is not None:
            rows = self._take_one_channel(np.arange(self.shape[1] // self.n_channels))
            other = self._with_columns(scale_rows(factors[:: self.n_channels], rows))
        scale = self.scale if scale is None else scale_rows(self.scale, scale)
        return ChannelMatrix(other.X, self.n_channels, other.with_constant, scale)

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

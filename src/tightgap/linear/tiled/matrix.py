"""The `Matrix` of an X that is read in pieces. Each product becomes a task for the store."""

import copy
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels import compensated
from tightgap.kernels.columns import Columns, DenseColumns
from tightgap.kernels.jit import Array, frozen
from tightgap.linear import rounding
from tightgap.linear.centring import nearly_constant
from tightgap.linear.lockstep import team_size
from tightgap.linear.matrix import LEAST_LEFT, Matrix, Survey, Work, nonzero_rows, scale_rows
from tightgap.linear.scaled import ScaledMatrix
from tightgap.linear.span import Span
from tightgap.linear.summation import COMPENSATED
from tightgap.linear.tiled import tasks
from tightgap.linear.tiled.edits import SHIFT, copy_of, edited, edits_at
from tightgap.linear.tiled.store import Store
from tightgap.linear.tiled.tasks import SMALL_INTEGERS, Task

_FEW_ROWS = 64  # of a Gram matrix, which are updated at a time to spare a second such matrix


class TiledMatrix(Matrix):
    """diag(scale) X[rows], for the X of a store with some `edits`.

    `rows` may repeat a row, and None stands for all rows. A product with some of the rows is a product with
    all of them, and with vectors that are zero on the others. So all views of X can share a pass.
    """

    extends_gram = True
    scale: Array | None = None

    def __init__(self, store: Store, rows: Array | None = None, edits: Array | None = None) -> None:
        self.store, self.rows, self.edits = store, rows, edits
        self._n_stored, p = store.source.shape
        self.shape = self._n_stored if rows is None else rows.size, p
        self.n_entries, self.fetched_bytes = self._n_stored * p, store.source.fetched_bytes
        self.entry_bytes = store.source.dtype.itemsize

    def most_columns(self, is_scaled: bool = False) -> float:
        """Folds in lockstep share the cache. Their sets overlap, so each gets 1 / √folds of the cache.

        Scaled integers become floats for the kernels, which may take twice the cache's memory.
        """
        share = min(self.entry_bytes / 4, 1.0) if is_scaled or self.scale is not None else 1.0
        return share * self.store.most_columns / team_size() ** 0.5

    def _scaled(self, vectors: Array) -> Array:
        return vectors if self.scale is None else vectors * self.scale

    def _to_stored_rows(self, vectors: Array) -> Array:
        """Scale each row of `vectors`, and add its entries onto the rows of the stored X.

        The stored X then has the same products with the result as this matrix has with `vectors`.
        """
        vectors = self._scaled(vectors)
        if self.rows is None:
            return vectors
        return np.array([np.bincount(self.rows, v, self._n_stored) for v in vectors])

    def _weights(self) -> Array:
        """Return the weight of each stored row, as one vector."""
        return self._to_stored_rows(self._scaled(np.ones((1, self.shape[0]))))

    def _on_tiles(self, function: Any, vectors: Array) -> Array:
        """Run a function that gives a row for each vector, with an entry for each column."""
        return self.store.run(Task(function, vectors, len(vectors), self.edits))

    def _summed_over_stripes(
        self, function: Any, index: Array, n_results: int, vectors: Array
    ) -> Array:
        """Run a function that gives an entry for each of some columns. The index must be rising."""
        return self.store.run(
            Task(function, vectors, n_results, edits_at(self.edits, index), index)
        )

    def _joined_over_stripes(self, function: Any, index: Array, n_results: int) -> Array:
        """As `_summed_over_stripes`, for a function that gives an entry for each row of X."""
        # Such a function uses no vector, but a dask graph needs one.
        placeholder = np.zeros((1, self._n_stored), dtype=bool)
        task = Task(
            function, placeholder, n_results, edits_at(self.edits, index), index, is_summed=False
        )
        found = self.store.run(task)
        return found if self.rows is None else found.take(self.rows, axis=1)

    def batch_matvec(self, index: Array, rows: Array) -> Array:
        used = np.flatnonzero(rows.any(axis=0))
        if used.size == 0:
            return np.zeros((len(rows), self.shape[0]))
        used = used[np.argsort(index[used])]
        function = partial(tasks.images, rows[:, used])
        return self._scaled(self._joined_over_stripes(function, index[used], len(rows)))

    def batch_rmatvec(self, rows: Array) -> Array:
        return self._on_tiles(tasks.correlations, self._to_stored_rows(rows))

    def matvec(self, w: Array) -> Array:
        support = nonzero_rows(w)
        images = self.batch_matvec(support, np.atleast_2d(w[support].T))
        return _as_columns(images, w)

    def rmatvec(self, r: Array) -> Array:
        return _as_columns(self.batch_rmatvec(np.atleast_2d(r.T)), r)

    def survey(self, r: Array, sketched: bool) -> Survey:
        vectors = np.vstack([self._weights(), self._to_stored_rows(np.atleast_2d(r.T))])
        found = self.store.run(Task(tasks.survey, vectors, len(vectors) + 1, self.edits))
        self.store.is_finite |= bool(np.isfinite(found[1]).all())
        return Survey(_as_columns(found[2:], r), np.sqrt(found[1]), sums=found[0])

    def _add_accurately(self, w: Array, high: Array, low: Array) -> None:
        if self.scale is not None:
            super()._add_accurately(w, high, low)
        elif (support := w.nonzero()[0]).size:
            parts = self._joined_over_stripes(partial(tasks.accurate_image, w[support]), support, 2)
            compensated.add_rows(frozen(parts), np.ones(2), high, low)

    def accurate_rmatvec(self, r: Array) -> tuple[Array, float]:
        """The tiles' sums are added up plainly, and so are a repeated row's entries of r."""
        vectors = self._to_stored_rows(np.atleast_2d(r.T))
        n_repeats = 1 if self.rows is None else int(np.bincount(self.rows).max())
        error = COMPENSATED.error(self.shape[0])
        error += rounding.gamma(self.store.source.n_row_runs + n_repeats)
        product = _as_columns(self._on_tiles(tasks.accurate_correlations, vectors), r)
        return product, error * float(np.linalg.norm(r))

    def take(self, index: Array, dtype: Any = np.float64) -> Array:
        n, edits = self.shape[0], edits_at(self.edits, index)
        self.store.require_room(index.size, n * np.dtype(dtype).itemsize)
        out = np.empty((index.size, n), dtype)
        for k, column in enumerate(each for _, group in self.store.groups(index) for each in group):
            column = column if self.rows is None else column[self.rows]
            out[k] = self._scaled(column if edits is None else edited(column, edits[:, k]))
        return out

    def slabs(self, index: Array) -> Iterator[Array]:
        """Read as many columns at a time as the cache holds, since each read may be a pass."""
        for part, _ in self.store.groups(index):
            yield from super().slabs(part)

    def _columns(self, index: Array, is_rough: bool) -> Columns:
        """Return some columns in the narrowest type that holds them, and in place if X allows that."""
        source, overlap = self.store.source, np.empty((index.size, 0))
        is_as_stored = self.scale is None and edits_at(self.edits, index) is None
        dtype: Any = np.float32 if is_rough else np.float64
        if is_as_stored and source.dtype in SMALL_INTEGERS:
            dtype = source.dtype
        needs_no_copy = is_as_stored and self.rows is None and source.dtype == dtype
        if needs_no_copy and source.stored_columns is not None:
            return DenseColumns(frozen(np.asarray(source.stored_columns)), index, overlap)
        return DenseColumns(frozen(self.take(index, dtype)), np.arange(index.size), overlap)

    def columns(self, index: Array, span: Span | None) -> Columns:
        return self._columns(index, False) if span is None else super().columns(index, span)

    def rough_columns(self, index: Array) -> Columns:
        return self._columns(index, True)

    def sweep_work(self, index: Array, span: Span | None) -> Work:
        """Columns that the store does not keep count as if each sweep had to fetch them."""
        work = super().sweep_work(index, span)
        is_kept = self.store.keeps(index.size)
        return work if is_kept else work._replace(fetched=self.fetched_bytes)

    def _correlations(self, index: Array, vectors: Array) -> Array:
        """Return the products of some columns with each row of `vectors`."""
        order, spread = np.argsort(index), self._to_stored_rows(vectors)
        found = self._summed_over_stripes(
            tasks.slab_correlations, index[order], len(vectors), spread
        )
        return found[:, np.argsort(order)]

    def gram(self, index: Array, span: Span | None, known: Array | None = None) -> Array:
        """Sum the new rows over stripes of the stored columns, and then take the span's part off them."""
        k, done = index.size, 0 if known is None else len(known)
        if k == done:
            return np.empty((0, 0)) if known is None else known
        order = np.argsort(index)
        function = partial(tasks.gram_rows, np.argsort(order), done)
        new = self._summed_over_stripes(function, index[order], k - done, np.sqrt(self._weights()))
        if span is not None:
            self._project_rows(new, index, span)
        if known is None or not done:
            return new
        gram = np.empty((k, k))
        gram[:done, :done], gram[done:], gram[:done, done:] = known, new, new[:, :done].T
        return gram

    def _project_rows(self, new: Array, index: Array, span: Span) -> None:
        """Project the last rows of a Gram matrix in place. Rows that would lose their digits are redone."""
        done, overlap = index.size - len(new), self.known_overlap(span)
        overlap = self._correlations(index, span.basis.T).T if overlap is None else overlap[index]
        raw = new[:, done:].diagonal().copy()
        for first in range(0, len(new), _FEW_ROWS):
            new[first : first + _FEW_ROWS] -= overlap[done + first :][:_FEW_ROWS] @ overlap.T
        if (lost := np.flatnonzero(new[:, done:].diagonal() < LEAST_LEFT * raw)).size:
            columns = self.projected(index[done + lost], span)
            new[lost] = self._correlations(index, columns)
            new[:, done + lost] = new[lost, done:].T
            new[np.ix_(lost, done + lost)] = columns @ columns.T

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        """Nothing is copied. A column that an edit has zeroed has no mean, and so no shift."""
        other = copy.copy(self)
        other._overlap = None
        other.scale = self.scale if scale is None else scale_rows(self.scale, scale)
        if shifts is not None:
            other.edits = copy_of(self.edits, self.shape[1])
            other.edits[SHIFT] += shifts
        return other if factors is None else ScaledMatrix(other, factors)

    def maybe_constant(self, rows: Array) -> Array:
        scale = np.zeros(self.shape[0])
        scale[rows] = 1.0
        sums, sizes, *_ = self.transformed(scale).survey(scale, False)
        return nearly_constant(sums, sizes, scale)

    def require_finite(self) -> None:
        """A pass finds the first column whose squares have no finite sum, and that column is then read."""
        if self.store.is_finite:
            return
        whole = TiledMatrix(self.store)
        sizes = whole.survey(np.zeros(self._n_stored), False).sizes
        for index in whole.slabs(np.flatnonzero(~np.isfinite(sizes))):
            columns = whole.take(index)
            for k, i in np.argwhere(~np.isfinite(columns))[:1].tolist():
                raise validate.not_finite("X", columns[k, i], [i, int(index[k])])


def _as_columns(rows: Array, like: Array) -> Array:
    """Return one result for each row, as a vector or as columns, in the manner of `like`."""
    return rows[0] if like.ndim == 1 else np.ascontiguousarray(rows.T)

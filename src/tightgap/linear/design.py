"""The least-squares term that every method sees: weighted, with all free directions projected out.

An intercept, an unpenalised column and a zero weight each add an equality to the dual. Minimising
over them leaves ½‖P S (y - Xw)‖² in the penalised columns, where S scales rows by √sample_weight
and P projects off the free columns. Any vector in the range of P meets all those equalities.
"""

import copy
import hashlib
from typing import Self

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels import products
from tightgap.kernels.columns import Columns
from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.data import Data, column_sums
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.gram import GramCache
from tightgap.linear.matrix import LEAST_LEFT, Matrix, Part, Work
from tightgap.linear.moments import Moments
from tightgap.linear.operator import OperatorMatrix
from tightgap.linear.paired import as_pairs
from tightgap.linear.prepared import Prepared
from tightgap.linear.span import Span
from tightgap.linear.sparse_span import SparseSpan
from tightgap.linear.spectrum import largest_eigenvalue
from tightgap.linear.summation import COMPENSATED

_KEPT_SPANS = 4


def _restricted(matrix: Matrix, index: Array, span: Span | None) -> Part:
    return matrix.restrict(index, span) or Part(DenseMatrix(matrix.projected(index, span).T), None)


class Design(Prepared):
    """The operator P S X[:, kept] and the target P S y."""

    # The latest from `span_with`. It is replaced, never changed, so copies and threads can share it.
    _spans: dict[tuple[tuple[bytes, ...], bool], Span] = {}

    def matvec(self, w: Array) -> Array:
        """Apply the operator."""
        return self.project(self.matrix.matvec(self.scatter(w)))

    def rmatvec(self, r: Array) -> Array:
        """Apply the adjoint to a vector that is already in the range of P."""
        return self.gather(self.matrix.rmatvec(r))

    def rmatvec_at(self, r: Array, index: Array) -> Array:
        """Return some entries of `rmatvec`, for a design with a sketch."""
        assert self.sketch is not None
        return self.sketch.exactly(r, self._original(index))

    def batch_images(self, columns: Array, W: Array) -> Array:
        """Return S X w, unprojected, as points × tasks × n. W is points × `columns` × tasks."""
        rows = W.transpose(0, 2, 1).reshape(len(W) * W.shape[2], columns.size)
        return self.matrix.batch_matvec(self._original(columns), rows).reshape(len(W), -1, self.n)

    def batch_rmatvec(self, vectors: Array) -> Array:
        """Return `rmatvec` for each point of a batch."""
        rows = self.matrix.batch_rmatvec(vectors.reshape(-1, self.n))
        rows = (rows if self.kept is None else rows[:, self.kept]).reshape(*vectors.shape[:2], -1)
        return np.ascontiguousarray(rows.transpose(0, 2, 1)).reshape(-1, *self.correlation.shape)

    def take(self, index: Array) -> Array:
        """Return a dense copy of some columns of the operator, one per row."""
        return self.matrix.projected(self._original(index), self.span)

    def summed(self, index: Array, sizes: Array) -> Array:
        """Return the sum of each run of some columns of the operator, one per row."""
        sums = self.matrix.summed(self._original(index), sizes)
        if self.span is not None:
            self.span.remove_from_rows(sums)
        return sums

    def unprojected_sums(self, sums: scipy.sparse.csc_array) -> Array:
        """Return some sums of columns, one per row, with their parts along the free directions."""
        return self.matrix.summed(
            self._original(sums.indices.astype(np.int64)), np.diff(sums.indptr)
        )

    def restrict(self, index: Array, is_projected: bool = True) -> "Design":
        """Return the design of some columns, from a copy of them.

        Unless it `is_projected`, the copy keeps its parts along the free directions.
        """
        matrix, span = _restricted(
            self.matrix, self._original(index), self.span if is_projected else None
        )
        return Design(Data(matrix, self.y), span=span)

    def rescaled(self, factors: Array) -> "Design":
        """Return the design with each column times its factor, from a copy of X."""
        matrix = self.matrix.transformed(factors=self.scatter(factors))
        part = (
            (matrix, self.span) if self.kept is None else _restricted(matrix, self.kept, self.span)
        )
        return Design(Data(part[0], self.y), span=part[1])

    def freed(self, span: Span) -> Self:
        """Return the design with more free directions, which `complete` leaves out."""
        other = copy.copy(self)
        for name in ("norm_squared", "curvature"):
            vars(other).pop(name, None)
        other.span, other.y = span, span.remove(span.remove(self.y))
        other.y_squared, other.correlation = products.inner(other.y, other.y), self.rmatvec(other.y)
        return other

    def _on_all_columns(self, sums: scipy.sparse.csc_array) -> scipy.sparse.csc_array:
        parts = sums.data, self._original(sums.indices), sums.indptr
        return scipy.sparse.csc_array(parts, (self.n_all, sums.shape[1]))

    def span_with(self, sums: scipy.sparse.csc_array, strict: bool = True) -> Span:
        """Return the span of the free directions, and after them of some weighted sums of columns."""
        # The key holds digests of the arrays, since a copy of each can be as large as w.
        parts = sums.data, sums.indices, sums.indptr
        key = tuple(hashlib.sha256(part.tobytes()).digest() for part in parts), strict
        if (span := self._spans.get(key)) is None:
            directions = sums
            if self.kept is not None:
                blocks = [column_sums(self.free, self.n_all), self._on_all_columns(sums)]
                directions = scipy.sparse.hstack(blocks, format="csc")
            sizes = np.sqrt(sums.power(2).T @ self.sizes**2) * (np.diff(sums.indptr) > 1)
            least = np.append(np.zeros(self.free.size), sizes)
            span = self.data.span(directions, least, strict)
            self._spans = dict([*self._spans.items(), (key, span)][-_KEPT_SPANS:])
        return span

    def sparse_span_with(self, sums: scipy.sparse.csc_array) -> SparseSpan | None:
        """As `span_with`, if those sums are sparse vectors and far from dependent."""
        sizes = np.sqrt(sums.T @ self.sizes**2)
        scaled = self._on_all_columns(sums)[:, sizes > 0] / sizes[sizes > 0]
        images = self.matrix.sparse_product(scaled.tocsc())
        if images is None or not images.nnz:
            return None
        width = self.matrix.width
        try:
            return SparseSpan(images, rounding.gamma(width + 2) * width, self.span)
        except np.linalg.LinAlgError:
            return None

    def columns(self, index: Array) -> Columns:
        """Return some columns of the operator for the kernels, copying only if needed."""
        return self.matrix.columns(self._original(index), self.span)

    def unprojected_columns(self, index: Array, is_rough: bool) -> Columns:
        """As `columns`, with their parts along the free directions. They may be float32 if `is_rough`."""
        original = self._original(index)
        return (
            self.matrix.rough_columns(original) if is_rough else self.matrix.columns(original, None)
        )

    def sweep_work(self, index: Array) -> Work:
        """Count the work of getting those `columns`, as copied, and of one sweep over them."""
        return self.matrix.sweep_work(self._original(index), self.span)

    def padded(self, v: Array, columns: Columns) -> Array:
        """Return a copy of y or a residual as operations on `columns` expect it, a row per task."""
        tasks = v.reshape(self.n, -1).T
        out = np.zeros((len(tasks), self.n + columns.overlap.shape[1]))
        out[:, : self.n] = tasks
        return out

    def column_gram(self, index: Array) -> Array:
        """Return the Gram matrix of some columns."""
        return self.matrix.gram(self._original(index), self.span)

    def _means(self) -> tuple[Array, Array] | None:
        """Return the weighted means of X and y, if an intercept is the only free direction."""
        if (span := self.span) is None:
            return None
        y_mean = self._first_fit + span.coordinates(self.unprojected_y)
        return self.gather(span.coordinates_of(self.matrix.overlap(span).T)[0]), y_mean.ravel()

    @property
    def has_moments(self) -> bool:
        """Whether `moments` has been paid for."""
        return "moments" in vars(self)

    @cached_property
    def moments(self) -> Moments:
        """The design, summed over its rows. No column may be free."""
        gram, weight = self.column_gram(np.arange(self.p)), products.inner(self._ones, self._ones)
        unit = rounding.of_moments(self.y.size, self.correlation.size)
        unit += 2 * self.target_error / (self.y_squared**0.5 or 1.0)
        sums = gram, self.correlation.reshape(self.p, -1), self.y_squared
        return Moments(*sums, self.sizes, self.y_squared**0.5, unit, self.n, weight, self._means())

    def fine_moments(self) -> Moments:
        """As `moments`, by blocked sums on a very tall X, at the price of a fifth more work.

        A fold is certified from moments alone, so the allowance for plain sums could keep its gap open.
        """
        if not self.has_moments and (blocked := self._blocked_moments()) is not None:
            self.moments = blocked
        return self.moments

    def _blocked_moments(self) -> Moments | None:
        y, ones = self.unprojected_y.reshape(self.n, -1), self._ones
        if (
            self.kept is not None
            or self.target_error
            or not (found := self.matrix.blocked_products(np.vstack([y.T, ones])))
        ):
            return None
        (gram, rows, n_terms), means = found, None
        correlation, sums = rows[:-1].T.copy(), rows[-1]
        y_squared, weight = COMPENSATED.inner(y, y), COMPENSATED.inner(ones, ones)
        if self.span is not None:
            y_mean, squares = COMPENSATED.along(y, ones) / weight, gram.diagonal().copy()
            means = sums / weight, self._first_fit.ravel() + y_mean
            gram = gram - np.outer(sums, sums) / weight
            correlation -= np.outer(sums, y_mean)
            y_squared = max(y_squared - weight * float(y_mean @ y_mean), 0.0)
            if (gram.diagonal() < LEAST_LEFT * squares).any():
                return None
        y_size, unit = products.inner(y, y) ** 0.5, rounding.of_moments(n_terms, correlation.size)
        return Moments(
            gram, correlation, y_squared, self.sizes, y_size, unit, self.n, weight, means
        )

    def gram_work(self, index: Array) -> Work:
        """Count the work of `column_gram`."""
        return self.matrix.gram_work(self._original(index), 0)

    def gram_cache(self) -> GramCache:
        """Return an empty cache for the Gram matrix of a changing set of columns."""
        return GramCache(self.matrix, self.span, self.kept)

    @property
    def smaller_side(self) -> int:
        """The side of `smaller_gram`."""
        return min(self.n, self.p) // self.matrix.n_channels

    def smaller_gram(self) -> Array:
        """Return XXᵀ of the design, or XᵀX if that is smaller. Channels share one channel's matrix."""
        index = np.arange(0, self.p, self.matrix.n_channels)
        if self.n > self.p:
            return self.column_gram(index)
        return self.matrix.row_gram(self._original(index), self.span)

    @cached_property
    def norm_squared(self) -> float:
        """The squared spectral norm: the Lipschitz constant of the loss's gradient."""
        dtype = self.y.dtype  # a complex vector goes as pairs of reals
        is_whole = self.span is None and self.kept is None and dtype == np.float64
        if is_whole and isinstance(self.matrix, OperatorMatrix):
            return self.matrix.spectral_norm**2  # certificates may need that estimate too
        size = self.p * dtype.itemsize // 8
        return largest_eigenvalue(
            lambda w: as_pairs(self.rmatvec(self.matvec(w.view(dtype)))), size
        )

    @cached_property
    def curvature(self) -> float:
        """‖Xᵀy‖² / ‖y‖²: a lower bound on `norm_squared` that costs no product."""
        return products.inner(self.correlation, self.correlation) / (self.y_squared or 1.0)

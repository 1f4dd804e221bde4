"""The interface that every kind of X provides.

A kind must implement the abstract methods. All else has a default that works on dense copies of
columns, and that a kind overrides where its storage allows better.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from tightgap.kernels import compensated, products
from tightgap.kernels.columns import Columns, DenseColumns
from tightgap.kernels.jit import Array, frozen
from tightgap.linear import rounding
from tightgap.linear.sketch import Sketch
from tightgap.linear.span import Span
from tightgap.linear.summation import COMPENSATED

# A Gram matrix is projected directly only if each column keeps this share of its squared norm.
LEAST_LEFT = 1e-4
NEARLY_EQUAL = 0.02  # two entries of a column that may be constant differ by less than this share


def nonzero_rows(w: Array) -> Array:
    """Return the indices of the non-zero entries of a vector, or rows of a matrix."""
    entries = (w != 0).ravel().nonzero()[0]
    if w.ndim == 1 or entries.size == 0:
        return entries
    rows = entries // w.shape[1]
    return rows[np.append(True, rows[1:] != rows[:-1])]


def scale_rows(scale: Array | None, v: Array) -> Array:
    """Multiply the rows of a vector or matrix by `scale`, if there is one."""
    return v if scale is None else (v.T * scale).T


def largest_partial_norm(r: Array, height: int) -> float:
    """Bound the norm of any `height` rows of r: a column with so many entries meets no more."""
    norm = products.inner(r, r) ** 0.5
    if height < len(r):
        norm = min(norm, (height * (r.size // len(r))) ** 0.5 * float(np.abs(r).max()))
    return norm


def slabs(index: Array, n: int) -> Iterator[Array]:
    """Cut a list of columns of height n into stretches whose copies fit a processor's cache."""
    width = max(2**17 // n, 1)
    return (index[first : first + width] for first in range(0, index.size, width))


class Work(NamedTuple):
    """What an operation takes, in counts that a cost model can price whatever the kind of X."""

    streamed: float = 0  # entries read in order
    scattered: float = 0  # entries read through an index
    updated: float = 0  # entries changed through an index
    copied: float = 0  # entries of X copied
    filled: float = 0  # entries of a result written
    multiplied: float = 0  # multiplications in a product of matrices
    factorised: float = 0  # multiplications in a factorisation
    fetched: float = 0  # bytes read from a disk or on a cluster


class Survey(NamedTuple):
    """What the first pass over X finds: Xᴴr, bounds on the columns' norms, and perhaps a sketch.

    A kind that gets them for nothing adds the `sums` of the columns, under the sample weights.
    Its `sizes` are then the norms themselves.
    """

    product: Array
    sizes: Array
    sketch: Sketch | None = None
    sums: Array | None = None


class Part(NamedTuple):
    """Some columns as a matrix of their own, and what is still to be projected off them."""

    matrix: "Matrix"
    span: Span | None


class Matrix(ABC):
    """A kind of X. Where a method takes a `span`, columns lose their part along it."""

    shape: tuple[int, int]
    n_entries: int  # that it stores
    is_identity = False
    n_channels = (
        1  # if above 1, this is one channel's matrix ⊗ I, which is all that needs factorising
    )
    is_stored = True  # or else each column costs a product
    is_dense = True  # whether every entry is stored, zeros included
    # Whether `gram` reuses its `known` corner. Otherwise `GramCache` extends that from dense copies.
    extends_gram = False
    entry_bytes = 8  # what a pass reads for each entry, for the cost model
    fetched_bytes: float = 0  # what a pass reads from a disk or on a cluster
    # An operator's own errors, beyond float64's rounding: that of an entry of Xᴴr, over its column's
    # size and ‖r‖, and that of Xw, over its norm.
    error = forward_error = 0.0
    _overlap: tuple[Span, Array] | None = None

    @abstractmethod
    def matvec(self, w: Array) -> Array:
        """Return Xw."""

    @abstractmethod
    def rmatvec(self, r: Array) -> Array:
        """Return Xᴴr."""

    @abstractmethod
    def take(self, index: Array) -> Array:
        """Return a dense copy of some columns, one per row, in double precision."""

    @abstractmethod
    def survey(self, r: Array, sketched: bool) -> Survey:
        """Make the first pass. With `sketched`, leave a sketch if one would pay."""

    @abstractmethod
    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> "Matrix":
        """Return diag(scale) (X - shifts) diag(factors). Scaling the rows alone copies no dense X."""

    @property
    def height(self) -> int:
        """The most terms in the sum for one entry of Xᴴr."""
        return self.shape[0]

    @property
    def width(self) -> int:
        """The most entries in a row."""
        return self.shape[1]

    def most_columns(self, is_scaled: bool = False) -> float:
        """Return the most columns that a working set should have, for the sake of memory.

        `is_scaled` says that the caller scales the columns, and so holds them as floats.
        """
        return math.inf

    def row_terms(self, n_columns: int) -> int:
        """Bound the number of terms in the sum for one entry of Xw, if w uses so many columns."""
        return n_columns

    def sum_error(self, sizes: Array, margin: float, distance: float) -> float:
        """Bound the error of any signed sum of some entries of Xᴴθ, whose columns have these sizes.

        Each entry is off by `margin` times its size, and θ itself by `distance`.
        """
        longest_sum = min(float(sizes.sum()), (self.width * (sizes @ sizes)) ** 0.5)
        return margin * float(sizes.sum()) + distance * longest_sum

    def norm_error(self, sizes: Array, margin: float, distance: float) -> float:
        """As `sum_error`, for the Euclidean norm of those entries' errors."""
        whole, largest = float(np.linalg.norm(sizes)), float(sizes.max(initial=0.0))
        return margin * whole + distance * min(whole, self.width**0.5 * largest)

    def slabs(self, index: Array) -> Iterator[Array]:
        """Cut a list of columns into stretches, for a caller that will `take` each in turn."""
        return slabs(index, self.shape[0])

    def require_finite(self) -> None:  # noqa: B027
        """Name the first entry that is not finite, unless that was checked on the way in."""

    def maybe_constant(self, rows: Array) -> Array:
        """Return the columns that a quick look cannot tell from constant, on some rows."""
        return np.arange(self.shape[1])

    def sparse_product(self, other: scipy.sparse.csc_array) -> scipy.sparse.csc_array | None:
        """Return X times a sparse matrix, if that is sparse."""
        return None

    def residual(self, y: Array, w: Array, intercept: float = 0.0) -> Array:
        """Return y - Xw - intercept for vectors, summed in twice the precision."""
        high, low = np.array(y), np.zeros(y.shape, y.dtype)
        self._add_accurately(-w, high, low)
        if intercept:
            ones = frozen(np.ones((1, len(y))))
            compensated.add_rows(ones, np.array([-intercept]), high, low)
        return high + low

    def accurate_matvec(self, w: Array) -> Array:
        """Return Xw for a vector, summed in twice the precision."""
        return -self.residual(np.zeros(self.shape[0]), w)

    def _add_accurately(self, w: Array, high: Array, low: Array) -> None:
        for index in self.slabs(w.nonzero()[0]):
            compensated.add_rows(frozen(self.take(index)), w[index], high, low)

    def absolute_matvec(self, w: Array) -> Array:
        """Return |X| |w|: the sum of the magnitudes of the terms in each entry of Xw."""
        total = np.zeros(self.shape[0])
        for index in self.slabs(w.nonzero()[0]):
            total += np.abs(w[index]) @ np.abs(self.take(index))
        return total

    def accuracy(self, n_columns: int) -> float:
        """Bound the error of `residual` on so many columns, divided by the sum of its terms' norms.

        For a stored X, the same factor bounds each entry's error beside the magnitudes of its own terms.
        """
        return rounding.of_cancellation(2 * self.row_terms(n_columns))

    def residual_error(self, w: Array, terms: float) -> float:
        """Bound the error of `residual`, apart from its last rounding.

        `terms` is the sum of the norms of y, of the intercept's column and of each x_j w_j.
        """
        return self.accuracy(int(np.count_nonzero(w))) * terms

    def accurate_rmatvec(self, r: Array) -> tuple[Array, float]:
        """Return Xᴴr by compensated sums, and a bound on an entry's error over its column's size."""
        n, p = self.shape
        parts = [compensated.dot_rows(self.take(index), r) for index in self.slabs(np.arange(p))]
        return np.concatenate(parts), COMPENSATED.error(n) * float(np.linalg.norm(r))

    def batch_matvec(self, index: Array, rows: Array) -> Array:
        """Return X w for each row of coefficients of some columns, as a row. X must be real."""
        full, out = np.zeros(self.shape[1]), np.empty((len(rows), self.shape[0]))
        for row, image in zip(rows, out, strict=True):
            full[index] = row
            image[:] = self.matvec(full)
        return out

    def batch_rmatvec(self, rows: Array) -> Array:
        """Return Xᵀr for each row r, as a row. X must be real."""
        return np.array([self.rmatvec(row) for row in rows])

    def overlap(self, span: Span) -> Array:
        """Return Xᵀ times the span's basis. The latest is kept."""
        if (known := self.known_overlap(span)) is not None:
            return known
        basis = span.basis
        found = self.rmatvec(basis[:, 0])[:, None] if basis.shape[1] == 1 else self.rmatvec(basis)
        self.keep_overlap(span, found)
        return found

    def keep_overlap(self, span: Span, overlap: Array) -> None:
        """Keep an `overlap`, however it was found."""
        self._overlap = span, overlap

    def known_overlap(self, span: Span) -> Array | None:
        """Return `overlap`, if that takes no work."""
        kept = self._overlap
        return kept[1] if kept is not None and kept[0] is span else None

    def projected(self, index: Array, span: Span | None) -> Array:
        """As `take`, less the part along the span."""
        rows = self.take(index)
        if span is not None:
            span.remove_from_rows(rows)
        return rows

    def summed(self, index: Array, sizes: Array) -> Array:
        """Return the sum of each run of some columns, one per row. Runs have the given sizes."""
        sums, runs = np.zeros((sizes.size, self.shape[0])), np.arange(sizes.size).repeat(sizes)
        for part in slabs(np.arange(index.size), self.shape[0]):
            products.add_to_rows(self.take(index[part]), runs[part], sums)
        return sums

    def restrict(self, index: Array, span: Span | None) -> Part | None:
        """Return some columns as a matrix of the same kind, or None if a dense copy is as good."""
        return None

    def columns(self, index: Array, span: Span | None) -> Columns:
        """Return some columns for the kernels."""
        rows = frozen(self.projected(index, span))
        return DenseColumns(rows, np.arange(index.size), np.empty((index.size, 0)))

    def rough_columns(self, index: Array) -> Columns:
        """As `columns` with no span, for a caller that can bear their rounding to float32."""
        return self.columns(index, None)

    def sweep_work(self, index: Array, span: Span | None) -> Work:
        """Count the work of getting those `columns`, as copied, and of one sweep over them."""
        entries = self.shape[0] * index.size
        return Work(streamed=entries, copied=entries)

    def gram(self, index: Array, span: Span | None, known: Array | None = None) -> Array:
        """Return the Gram matrix of some columns. A kind may reuse its `known` leading corner."""
        return products.gram(self.projected(index, span))

    def gram_work(self, index: Array, n_known: int) -> Work:
        """Count the work of extending the Gram matrix of the leading columns to all of `index`."""
        k, n = index.size, self.shape[0]
        copied = n * (k - 0.75 * n_known) * (n_known < k < self.shape[1])
        return Work(copied=copied, filled=k * k, multiplied=n * (k * k - n_known**2) / 2)

    def blocked_products(self, vectors: Array) -> tuple[Array, Array, int] | None:
        """Return XᵀX and `vectors` times X, summed over blocks of rows, or None if that is not offered.

        Such sums round like plain sums of far fewer terms. That count is returned too.
        """
        return None

    def row_gram(self, index: Array, span: Span | None) -> Array:
        """Return the product of some columns with their adjoint, on the rows of the first channel."""
        n = self.shape[0] // self.n_channels
        gram, width = np.zeros((n, n)), max(2**17 // self.shape[0], n // 2, 1)
        for first in range(0, index.size, width):
            slab = self.projected(index[first : first + width], span)
            gram += products.gram(np.ascontiguousarray(slab[:, :: self.n_channels]).T)
        return gram

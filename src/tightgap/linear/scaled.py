"""An X whose columns are scaled, without a copy."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from tightgap.kernels import compensated
from tightgap.kernels.columns import Columns
from tightgap.kernels.jit import EPS, Array
from tightgap.linear.matrix import Matrix, Part, Survey, Work, scale_rows
from tightgap.linear.span import Span


class ScaledMatrix(Matrix):
    """X diag(factors), for a real stored X and positive factors. Only working sets are copied.

    A product has one rounding more than X's own, which `rounding.of_sum` has room for.
    """

    def __init__(self, X: Matrix, factors: Array) -> None:
        self.X, self.factors = X, factors
        self.shape, self.n_entries, self.is_dense = X.shape, X.n_entries, X.is_dense
        self.extends_gram = X.extends_gram
        self.entry_bytes, self.fetched_bytes = X.entry_bytes, X.fetched_bytes

    def matvec(self, w: Array) -> Array:
        return self.X.matvec(scale_rows(self.factors, w))

    def rmatvec(self, r: Array) -> Array:
        return scale_rows(self.factors, self.X.rmatvec(r))

    def batch_matvec(self, index: Array, rows: Array) -> Array:
        return self.X.batch_matvec(index, rows * self.factors[index])

    def batch_rmatvec(self, rows: Array) -> Array:
        return self.X.batch_rmatvec(rows) * self.factors

    def take(self, index: Array) -> Array:
        rows = self.X.take(index)
        rows *= self.factors[index, None]
        return rows

    def survey(self, r: Array, sketched: bool) -> Survey:
        product, sizes, _, sums = self.X.survey(r, False)
        sums = None if sums is None else self.factors * sums
        return Survey(scale_rows(self.factors, product), self.factors * sizes, None, sums)

    def transformed(
        self, scale: Array | None = None, shifts: Array | None = None, factors: Array | None = None
    ) -> Matrix:
        """A shift is rounded, which moves its column by a constant that the intercept takes up."""
        X = self.X.transformed(scale, None if shifts is None else shifts / self.factors)
        return ScaledMatrix(X, self.factors if factors is None else self.factors * factors)

    @property
    def height(self) -> int:
        return self.X.height

    @property
    def width(self) -> int:
        return self.X.width

    def most_columns(self, is_scaled: bool = False) -> float:
        return self.X.most_columns(is_scaled=True)

    def row_terms(self, n_columns: int) -> int:
        return self.X.row_terms(n_columns)

    def slabs(self, index: Array) -> Iterator[Array]:
        return self.X.slabs(index)

    def require_finite(self) -> None:
        self.X.require_finite()

    def maybe_constant(self, rows: Array) -> Array:
        return self.X.maybe_constant(rows)

    def sparse_product(self, other: scipy.sparse.csc_array) -> scipy.sparse.csc_array | None:
        return self.X.sparse_product(other.multiply(self.factors[:, None]).tocsc())

    def _add_accurately(self, w: Array, high: Array, low: Array) -> None:
        parts = np.empty((2, w.size))
        compensated.multiply(self.factors, np.array(w, order="C"), *parts)
        for part in parts:
            self.X._add_accurately(part, high, low)

    def absolute_matvec(self, w: Array) -> Array:
        return self.X.absolute_matvec(self.factors * w)

    def accuracy(self, n_columns: int) -> float:
        """Each column has two terms."""
        return 4 * self.X.accuracy(n_columns)

    def accurate_rmatvec(self, r: Array) -> tuple[Array, float]:
        product, error = self.X.accurate_rmatvec(r)
        return scale_rows(self.factors, product), error + EPS * float(np.linalg.norm(r))

    def restrict(self, index: Array, span: Span | None) -> Part | None:
        if (part := self.X.restrict(index, span)) is None:
            return None
        return Part(part.matrix.transformed(factors=self.factors[index]), part.span)

    def columns(self, index: Array, span: Span | None) -> Columns:
        if (part := self.restrict(index, span)) is None:
            return super().columns(index, span)
        return part.matrix.columns(np.arange(index.size), part.span)

    def sweep_work(self, index: Array, span: Span | None) -> Work:
        work = self.X.sweep_work(index, span)
        return work._replace(copied=work.streamed + work.scattered)

    def gram(self, index: Array, span: Span | None, known: Array | None = None) -> Array:
        factors = np.outer(self.factors[index], self.factors[index])
        if known is not None:
            known = known / factors[: len(known), : len(known)]
        return self.X.gram(index, span, known) * factors

    def gram_work(self, index: Array, n_known: int) -> Work:
        return self.X.gram_work(index, n_known)

    def row_gram(self, index: Array, span: Span | None) -> Array:
        if (part := self.restrict(index, span)) is None:
            return super().row_gram(index, span)
        return part.matrix.row_gram(np.arange(index.size), part.span)

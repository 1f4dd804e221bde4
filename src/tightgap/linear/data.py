"""X, y and the sample weights as the user gave them. Values and spans are measured against these."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.limits import require_memory
from tightgap.linear.matrix import Matrix, scale_rows
from tightgap.linear.span import Directions, Span, row_norms
from tightgap.linear.summed_columns import SummedColumns


def column_sums(members: Sequence[Array] | Array, p: int) -> scipy.sparse.csc_array:
    """Return the p × k matrix of zeros and ones that adds up each set of columns, or picks each."""
    if isinstance(members, np.ndarray):
        indices, bounds = members, np.arange(members.size + 1)
    else:
        indices, bounds = np.concatenate(members), np.cumsum([0, *map(len, members)])
    return scipy.sparse.csc_array((np.ones(indices.size), indices, bounds), (p, len(members)))


class Data(NamedTuple):
    """`scale` is √sample_weight, or None. `y_error` bounds the weighted y's error, if y was computed."""

    X: Matrix
    y: Array
    scale: Array | None = None
    fit_intercept: bool = False
    offset: Array | None = None
    y_error: float = 0.0
    is_paired: bool = False  # whether each two rows are the parts of a complex one

    def real_vector(self, noun: str, loss: str) -> Array:
        """Return y, for a loss that needs one real number in each row."""
        if self.y.ndim != 1 or np.iscomplexobj(self.y) or self.is_paired:
            raise ValueError(f"y must be one real {noun} per row, with loss={loss!r}")
        return self.y

    def checked_offset(self, shape: tuple[int, ...]) -> Array | None:
        """Return the offset, which must have the shape of Xw."""
        if self.offset is not None and self.offset.shape != shape:
            raise ValueError(f"offset must have shape {shape}, like Xw, got {self.offset.shape}")
        return self.offset

    def less_offset(self) -> "Data":
        """Take the offset off y. Knuth's TwoSum finds what that loses."""
        if (offset := self.checked_offset(self.y.shape)) is None:
            return self
        y = self.y - offset
        taken = self.y - y
        lost = scale_rows(self.scale, (self.y - (y + taken)) + (taken - offset))
        return self._replace(y=y, offset=None, y_error=1.01 * float(np.linalg.norm(lost)))

    @property
    def ones(self) -> Array:
        """The intercept's weighted column."""
        return np.ones(len(self.y)) if self.scale is None else self.scale

    def residual(self, coef: Array, intercept: Any = 0.0) -> Array:
        """Return the weighted y - X coef - intercept, accurately however much of it cancels."""
        if self.y.ndim == 1:
            return scale_rows(self.scale, self.X.residual(self.y, coef, intercept))
        tasks = zip(self.y.T, coef.T, np.broadcast_to(intercept, self.y.shape[1]), strict=True)
        return scale_rows(self.scale, np.column_stack([self.X.residual(*task) for task in tasks]))

    def span(
        self, sums: scipy.sparse.csc_array | None, least_sizes: Any = 0.0, strict: bool = True
    ) -> Span:
        """Return the span of the intercept's column, if there is one, and then of X times `sums`.

        A sum that cancels is no longer than its terms' rounding allows: `least_sizes` says so.
        """
        directions = self._directions(sums)
        if not np.isfinite(directions.sizes).all():
            self.fail()
        sizes = directions.sizes[int(self.fit_intercept) :]
        np.maximum(sizes, least_sizes, out=sizes)
        span = Span(directions, self.fit_intercept, strict)
        span.sums = sums
        return span

    def _directions(self, sums: scipy.sparse.csc_array | None) -> Directions:
        """Return the weighted directions of `span`, with their norms as their sizes."""
        if sums is None:
            rows = self.ones[None]
            return Directions(rows, row_norms(rows), lambda c: c @ rows, 0)
        n, skip, count = len(self.y), int(self.fit_intercept), sums.shape[1]
        require_memory(32 * n * count, f"A basis for {count} unpenalised directions")
        summed = SummedColumns(self.X, sums)

        def weighted_rows(rows: Array) -> Array:
            """Put the intercept's column first, and apply the sample weights."""
            rows = np.vstack([np.ones((skip, n)), rows])
            return rows if self.scale is None else np.multiply(rows, self.scale, out=rows)

        def combine(c: Array) -> Array:
            return scale_rows(self.scale, summed.combine(c[skip:], c[:skip].sum()))

        rows = weighted_rows(summed.rows)
        if (magnitudes := summed.magnitudes()) is not None:
            magnitudes = weighted_rows(magnitudes)
        return Directions(rows, row_norms(rows), combine, n * sums.nnz, summed.accuracy, magnitudes)

    def reweighted_span(self, span: Span, factors: Array) -> Span:
        """Return one of this data's spans again, with the rows of its directions scaled."""
        return self._replace(scale=self.ones * factors).span(span.sums, strict=span.is_strict)

    def fail(self) -> None:
        """Raise the error behind a product that is not finite."""
        self.X.require_finite()
        raise ValueError("X and y are too large: their products overflow float64")

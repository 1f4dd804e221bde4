"""X, y and the sample weights as the user gave them. Values and spans are measured against these."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tightgap.kernels.jit import Array
from tightgap.limits import require_memory
from tightgap.linear.dense import DenseMatrix
from tightgap.linear.matrix import Matrix, scale_rows
from tightgap.linear.rounding import LEAST_SIZE, of_cancellation
from tightgap.linear.span import Directions, Span, row_norms
from tightgap.linear.sparse import SparseMatrix


def column_sums(members: Sequence[Array] | Array, p: int) -> scipy.sparse.csc_array:
    """Return the p × k matrix of zeros and ones that adds up each set of columns, or picks each."""
    if isinstance(members, np.ndarray):
        indices, bounds = members, np.arange(members.size + 1)
    else:
        indices, bounds = np.concatenate(members), np.cumsum([0, *map(len, members)])
    return scipy.sparse.csc_array((np.ones(indices.size), indices, bounds), (p, len(members)))


def _only_picks(sums: scipy.sparse.csc_array) -> bool:
    """Say whether a product with `sums` only copies entries, so that nothing is rounded."""
    return bool((sums.data == 1).all() and np.bincount(sums.indices).max(initial=0) <= 1)


def _image(X: Matrix, sums: scipy.sparse.csc_array, c: Array, intercept: float) -> Array:
    """Return X · sums · c + intercept, as accurately as `X.residual` can.

    The product sums · c is rounded, so the image of its rounding error is taken off again.
    """
    coef, correction = sums @ c, np.zeros(X.shape[0])
    if not _only_picks(sums):
        correction -= X.matvec(SparseMatrix(sums).residual(coef, c))
    return X.residual(correction, -coef, -intercept)


def _accuracy_of_image(X: Matrix, sums: scipy.sparse.csc_array, n_intercepts: int) -> float:
    """Bound the error of an entry of `_image`, divided by that entry of |X| |sums| |c| + |intercept|.

    The second term is for the correction: its compensated sums, and its plain product with X.
    """
    accuracy = X.accuracy(sums.nnz + n_intercepts)
    return accuracy if _only_picks(sums) else accuracy + of_cancellation(2 * sums.nnz)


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
        n, skip = len(self.y), int(self.fit_intercept)
        count = 0 if sums is None else sums.shape[1]
        require_memory(32 * n * count, f"A basis for {count} unpenalised directions")
        rows = np.empty((skip + count, n))
        rows[:skip], magnitudes = self.ones, None

        def combine(coefficients: Array) -> Array:
            intercept = coefficients[:skip].sum()
            return scale_rows(self.scale, _image(*factors, coefficients[skip:], intercept))

        if sums is not None:
            is_single = (np.diff(sums.indptr) == 1) & (sums.sum(axis=0) == 1)
            singles = self.X.take(sums.indices[sums.indptr[:-1][is_single]].astype(np.int64))
            if singles[row_norms(singles) < LEAST_SIZE].any():
                raise ValueError(
                    "An unpenalised column of X is so small that its squares underflow. Rescale X"
                )
            rows[skip:][is_single] = singles if self.scale is None else singles * self.scale
            factors: tuple[Matrix, scipy.sparse.csc_array] = self.X, sums
            if is_single.all() and not self.X.is_stored:
                # An operator's own product is too rough to show that some columns are exactly dependent.
                factors = DenseMatrix(singles.T), column_sums(np.arange(count), count)
            for k in (summed := skip + (~is_single).nonzero()[0]):
                rows[k] = combine(np.eye(1, len(rows), k)[0])
            if summed.size and self.X.is_stored:
                magnitudes = np.abs(rows)
                for k in summed:
                    weights = sums @ np.eye(1, count, k - skip)[0]
                    magnitudes[k] = scale_rows(self.scale, self.X.absolute_matvec(weights))
        sizes = row_norms(rows)
        if not np.isfinite(sizes).all():
            self.fail()
        sizes[skip:] = np.maximum(sizes[skip:], least_sizes)
        n_terms = 0 if sums is None else n * sums.nnz
        accuracy = 0.0 if sums is None else _accuracy_of_image(self.X, sums, skip)
        directions = Directions(rows, sizes, combine, n_terms, accuracy, magnitudes)
        span = Span(directions, self.fit_intercept, strict)
        span.sums = sums
        return span

    def reweighted_span(self, span: Span, factors: Array) -> Span:
        """Return one of this data's spans again, with the rows of its directions scaled."""
        return self._replace(scale=self.ones * factors).span(span.sums, strict=span.is_strict)

    def fail(self) -> None:
        """Raise the error behind a product that is not finite."""
        self.X.require_finite()
        raise ValueError("X and y are too large: their products overflow float64")

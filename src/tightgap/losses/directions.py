"""The directions that a `MarginLoss` keeps its dual point orthogonal to, and the proof that it does.

docs/certificates.md derives the proof. It needs a basis that is accurate row by row, and in which the
loss's Hessian is well conditioned. One huge entry or vanishing sample weights spoil an orthonormal
basis in both ways, so the basis is made orthonormal in the Hessian's own metric where need be.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.span import Span, TargetProducts, row_norms
from tightgap.linear.summation import PLAIN, Summation
from tightgap.losses.free_fit import UNDERFLOW, fitted
from tightgap.losses.margins import Margins, Rows, swapped

_ILL_CONDITIONED = 1e6  # a Hessian's condition number, beyond which the basis is changed
_MOST_REBASINGS = 5


class Correction(NamedTuple):
    """Bounds on the move that takes θ to an exactly feasible point.

    The move changes each slope by at most the share `shrinkage` of its `Rows.room`.
    """

    shrinkage: Any
    distance: Any


NO_CORRECTION, UNPROVED = Correction(0.0, 0.0), Correction(np.inf, 0.0)


class CheckedBasis(NamedTuple):
    """A basis, the norms of its rows, and bounds on their distances from an exact basis's rows.

    The `span` turns coordinates along the basis into coefficients of the directions.
    """

    span: Span
    basis: Array
    lengths: Array
    row_errors: Array

    @classmethod
    def of(cls, span: Span, factors: Array | None = None) -> Self:
        """Take a span's basis. If the span's rows were scaled by `factors`, undo that."""
        if factors is None:
            return cls(span, span.whole, row_norms(span.whole), span.row_errors)
        lengths = row_norms(basis := span.whole / factors[:, None])
        return cls(span, basis, lengths, span.row_errors / factors + rounding.gamma(2) * lengths)

    def eigenvalues(self, rows: Rows, room: Array) -> Array:
        """Return the eigenvalues of the Hessian along the basis, in rising order."""
        hessian = rows.hessian(self.basis, room)
        return hessian[..., 0] if hessian.shape[-1] == 1 else np.linalg.eigvalsh(hessian)

    def correction(
        self, rows: Rows, q: Array, sums: Summation = PLAIN, products: TargetProducts | None = None
    ) -> Correction:
        """Bound the move that gives the θ of the slopes q its products with the directions.

        The move is D B β, where D has the slopes' `room` as its curvatures, and B is the exact basis.
        """
        if self.basis.size == 0:
            return NO_CORRECTION
        n, theta, room = len(self.basis), rows.signed_roots * q, rows.room(q)
        (targets, defect), reach = self.span.targets(products), self.lengths + self.row_errors
        left = sums.along(self.basis, swapped(theta)) - targets
        magnitudes, variances = rows.per_row(np.abs(theta)), rows.traces(room)
        defect += sums.norm(left) + sums.inner(
            magnitudes, self.row_errors + sums.error(n) * self.lengths
        )
        eigenvalues = self.eigenvalues(rows, room)
        error = rounding.of_sum(n + 2 * eigenvalues.shape[-1])
        least = eigenvalues[..., 0] - error * eigenvalues.sum(axis=-1)
        least -= 2 * sums.inner(variances, reach * self.row_errors)
        is_proved, least = least > UNDERFLOW, np.fmax(least, UNDERFLOW)
        defect = 1.01 * defect * is_proved
        largest = variances.reshape(*np.shape(least), -1).max(axis=-1)
        shrinkage = (reach * np.abs(rows.inverse) * (variances > 0)).T * (
            rows.leverage * defect / least
        )
        shrinkage += np.where(is_proved, 0.0, UNPROVED.shrinkage)
        return Correction(shrinkage.T, defect * (largest / least) ** 0.5)


def fit_along(
    data: Data, span: Span, rows: Rows, m: Array, products: TargetProducts | None = None
) -> tuple[CheckedBasis, Margins]:
    """Move the margins along a span of the data until θ has the given products with its directions, or zero.

    Return a basis in which the Hessian is well conditioned there, if one was found, and the margins.
    """
    directions = CheckedBasis.of(span)
    for changes in range(_MOST_REBASINGS + 1):
        margins = fitted(
            rows, m, directions.basis, np.transpose(directions.span.targets(products)[0])
        )
        if directions.basis.shape[1] < 2 or changes == _MOST_REBASINGS:
            break
        eigenvalues = directions.eigenvalues(rows, room := rows.room(rows.feasible(margins.slopes)))
        if eigenvalues[0] * _ILL_CONDITIONED > eigenvalues[-1]:
            break
        factors = np.sqrt(rows.traces(room) + UNDERFLOW)
        other = data.reweighted_span(span, factors)
        if (other.basis.shape, other.doubtful.shape) != (span.basis.shape, span.doubtful.shape):
            break
        directions, m = CheckedBasis.of(other, factors), margins.m
    return directions, margins

"""The directions that a logistic dual point must be orthogonal to, and the proof of that orthogonality.

docs/certificates.md derives the proof. It needs a basis that is accurate row by row, and in which the
loss's Hessian is well conditioned. One huge entry or vanishing sample weights spoil an orthonormal
basis in both ways, so the basis is made orthonormal in the Hessian's own metric where need be.
"""

from typing import NamedTuple, Self

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.linear import rounding
from tightgap.linear.data import Data
from tightgap.linear.span import Span, TargetProducts, row_norms
from tightgap.linear.summation import PLAIN, Summation
from tightgap.problems.losses.margins import LEAST_CURVATURE, Margins, Rows

_ILL_CONDITIONED = 1e6  # a Hessian's condition number, beyond which the basis is changed
_MOST_REBASINGS = 5


class Correction(NamedTuple):
    """Bounds on the move that takes θ to an exactly feasible point.

    The move changes each probability q, and each 1 - q, by at most the share `shrinkage` of it.
    """

    shrinkage: Array | float
    distance: float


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

    def curvatures(self, variances: Array) -> Array:
        """Return the eigenvalues of the loss's Hessian, in rising order."""
        hessian = (self.basis.T * variances) @ self.basis
        return hessian[0] if len(hessian) == 1 else np.linalg.eigvalsh(hessian)

    def correction(
        self, rows: Rows, q: Array, sums: Summation = PLAIN, products: TargetProducts | None = None
    ) -> Correction:
        """Bound the move that gives the θ of the probabilities q its products with the directions.

        The move is D B β, where D = q(1 - q) and B is the exact basis.
        """
        if self.basis.size == 0:
            return NO_CORRECTION
        (n, k), theta, variances = self.basis.shape, rows.signed_roots * q, q * (1 - q)
        (targets, defect), reach = self.span.targets(products), self.lengths + self.row_errors
        left, magnitudes = sums.along(self.basis, theta) - targets, np.abs(theta)
        defect += inner(left, left) ** 0.5 + inner(self.row_errors, magnitudes)
        defect += sums.error(n) * inner(self.lengths, magnitudes)
        curvatures = self.curvatures(variances)
        least = curvatures[0] - rounding.of_sum(n + k) * curvatures.sum()
        least -= 2 * inner(variances * reach, self.row_errors)
        if not least > LEAST_CURVATURE:
            return UNPROVED
        shrinkage = reach * np.abs(rows.inverse) * (variances > 0) * (1.01 * defect / least)
        return Correction(shrinkage, 1.01 * defect * float(variances.max() / least) ** 0.5)


def fit_along(
    data: Data, span: Span, rows: Rows, m: Array, products: TargetProducts | None = None
) -> tuple[CheckedBasis, Margins]:
    """Move the margins along a span of the data until θ has the given products with its directions, or zero.

    Return a basis in which the Hessian is well conditioned there, if one was found, and the margins.
    """
    directions = CheckedBasis.of(span)
    for changes in range(_MOST_REBASINGS + 1):
        margins = rows.fitted(m, directions.basis, directions.span.targets(products)[0])
        if directions.basis.shape[1] < 2 or changes == _MOST_REBASINGS:
            break
        curvatures = directions.curvatures(margins.variances)
        if curvatures[0] * _ILL_CONDITIONED > curvatures[-1]:
            break
        factors = np.sqrt(margins.variances + LEAST_CURVATURE)
        other = data.reweighted_span(span, factors)
        if (other.basis.shape, other.doubtful.shape) != (span.basis.shape, span.doubtful.shape):
            break
        directions, m = CheckedBasis.of(other, factors), margins.m
    return directions, margins

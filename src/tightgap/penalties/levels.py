"""The levels of a structure: the directions that it does not penalise, as X sees them.

For total variation, a level is a constant that is added to one connected piece. For trend filtering, the
levels are polynomials.
"""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.sparse_span import SparseSpan
from tightgap.linear.summation import PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.structures.base import StructureOperator
from tightgap.structures.null_space import ProductErrors
from tightgap.structures.numerical import PROBE_MARGIN, PROBES

_SMALL_BASIS = 1e6  # entries
_FEW_LEVELS = 20  # up to so many, each level is worth a lift of its own
_MARGIN = 2.0  # over a lift that has been measured


class Levels:
    """With TV alone the levels are free directions, so Xᵀθ must be orthogonal to each.

    Sums of columns that cancel to within their own rounding count as zero, or as dependent.

    Attributes:
        basis, count: the directions, as the columns of a sparse matrix, and their number.
        are_pieces: whether each direction is the indicator of some columns.
    """

    def __init__(self, design: Design, A: StructureOperator) -> None:
        self.design, self.basis = design, A.null_space.basis
        self.count, self.are_pieces = self.basis.shape[1], bool((self.basis.data == 1).all())
        self.A, self._is_noisy = A, design.matrix.error > 0

    def __getstate__(self) -> dict[str, Any]:
        """A sparse factorisation cannot be pickled."""
        return {key: value for key, value in vars(self).items() if key != "sparse_span"}

    @property
    def pieces(self) -> list[Array]:
        """The columns of each direction."""
        return np.split(self.basis.indices, self.basis.indptr[:-1])[1:]

    @cached_property
    def anchors(self) -> Array:
        """The largest column of each piece of a graph. Other structures have none, nor has a noisy X."""
        pieces = [] if self.A.null_space.labels is None or self._is_noisy else self.pieces
        return np.array([part[self.design.sizes[part].argmax()] for part in pieces], int)

    def fit_a_basis(self) -> bool:
        """Say whether a dense basis for the levels' images is of the order of X."""
        return self.design.n * self.count <= max(4 * self.design.n_entries, _SMALL_BASIS)

    @cached_property
    def span(self) -> Span:
        """The span of the design's free directions and of the levels' images."""
        design = self.design
        strict = design.span is not None and design.span.doubtful.size > 0
        return design.span_with(self.basis, strict)

    @cached_property
    def sparse_span(self) -> SparseSpan | None:
        """The same, without a dense basis, where that is possible."""
        return self.design.sparse_span_with(self.basis) if self.are_pieces else None

    def cancellation(self) -> float:
        """Return by how much X's columns cancel, at most, in a combination of the levels."""
        if not self.count or self.sparse_span is not None or not self.fit_a_basis():
            return 0.0
        return float(self.span.gains[-self.count :].max())

    def moved(
        self, loss: Loss, theta: Array, sums: Summation, v: Array, error: float = 0.0
    ) -> DualPoint:
        """Move θ until Xᵀθ has the same products with the levels as v, to within `error`."""
        products = np.zeros(self.span.gains.size)
        products[-self.count :] = self.basis.T @ v
        return loss.moved(theta, self.span, sums, TargetProducts(products, error))

    def under(self, v: Array, ceiling: Array) -> tuple[Array, bool]:
        """Cut v down to a ceiling, and raise its other entries so as to keep its products with the levels.

        Also say whether those entries had enough room for that.
        """
        kept = np.minimum(v, ceiling)
        if not (lost := self.basis.T @ (v - kept)).any():
            return kept, True
        room = ceiling - kept
        shares = self.basis @ self._solve_weighted(room, lost)
        has_room = bool(np.abs(shares).max() <= 1)
        return np.minimum(kept + shares.clip(-1.0, 1.0) * room, ceiling), has_room

    def _solve_weighted(self, weights: Array, b: Array) -> Array:
        """Solve (basisᵀ diag(weights) basis) x = b, with a ridge that keeps x finite.

        A larger ridge would leave a part of b unmatched, which would then pass the ceiling of `under`.
        """
        from scipy.sparse.linalg import spsolve

        ridge = 1e-15 * np.abs(b) + 1e-300
        if self.are_pieces:  # they do not overlap, so the matrix is diagonal
            return b / (self.basis.T @ weights + ridge)
        system = self.basis.T @ (self.basis * weights[:, None]).tocsc()
        system += scipy.sparse.diags_array(ridge + 1e-15 * system.diagonal())
        return np.atleast_1d(spsolve(system.tocsc(), b))

    def balanced(self, loss: Loss, dual: DualPoint) -> DualPoint:
        """Move a dual point until its correlations are orthogonal to the levels."""
        if not loss.is_squared or self.sparse_span is None:
            return self.anchored(loss.moved(dual.vector, self.span, dual.sums))
        nearest = self.sparse_span.nearest(dual.vector, sums=dual.sums)  # this needs no dense basis
        return self.anchored(DualPoint.at(loss.design, *nearest, dual.sums))

    def anchored(self, dual: DualPoint) -> DualPoint:
        """Once the correlations sum to zero on each piece, an anchor's follows from the others'.

        The flow through an edge is then a sum over the side without the anchor, so the anchor's
        error counts as zero.
        """
        if self.anchors.size:
            dual = dual.knowing(self.anchors, np.zeros(self.anchors.size))
            dual.correlation[self.anchors] = -(self.basis.T @ dual.correlation)
        return dual._replace(is_balanced=True)

    @cached_property
    def gain_through_X(self) -> float:
        """Bound the largest group of the least-norm lift of Xᵀu, for any unit vector u.

        Random vectors bound each row of the linear map from u to that lift, as they do for the lift alone in
        `structures/numerical.py`. If X has independent columns, this bound is about √p times smaller than the
        lift's own gain times the Frobenius norm of X. The random vectors keep their parts along the free
        directions, since the error of θ has such parts too.
        """
        A, null_space, design = self.A, self.A.null_space, self.design
        rng, largest = np.random.default_rng(2), np.zeros(A.n_rows)
        for _ in range(PROBES):
            probe = DualPoint.at(design, rng.standard_normal(design.n), 0.0, PLAIN)
            alpha = null_space.lift(v := probe.correlation - null_space.project(probe.correlation))
            missed = np.abs(v - A.adjoint(alpha)) + A.largest(alpha) * A.adjoint_errors
            errors = ProductErrors(design.matrix, probe.sizes, probe.margin, 0.0)
            largest = np.maximum(largest, np.abs(alpha) + null_space.lift_bound(missed, errors))
        return PROBE_MARGIN * A.largest(largest)

    @cached_property
    def _noise_gains(self) -> tuple[float, float]:
        """The largest multiplier for independent errors of 1 in Xᵀθ, and for a unit move along the span."""
        null_space, design = self.A.null_space, self.design

        def gain(v: Array) -> float:
            v = v - null_space.project(v)
            left = v - self.A.adjoint(alpha := null_space.lift(v, is_thorough=True))
            left = np.abs(left - null_space.project(left))
            return self.A.largest(alpha) + null_space.lift_bound(left)

        signs = np.random.default_rng(0).choice([-1.0, 1.0], design.p)
        moves = [gain(design.rmatvec(direction)) for direction in self.span.whole.T]
        return _MARGIN * gain(signs), _MARGIN * float(np.linalg.norm(moves))

    def lifted_noise(self, loss: Loss, dual: DualPoint) -> float | None:
        """Bound the multipliers that make up for an inexact operator's errors, at a balanced dual point.

        The errors of Xᵀθ are taken as independent, so their lift is far smaller than their sum. The exact θ
        differs from the computed one along the span. None says that this reasoning does not apply.
        """
        is_graph = self.A.null_space.labels is not None  # where no single mode dominates a lift
        if not (self._is_noisy and is_graph and loss.is_squared and 0 < self.count <= _FEW_LEVELS):
            return None
        noise = (dual.margin - dual.distance) * float(dual.sizes.max())
        return noise * self._noise_gains[0] + dual.distance * self._noise_gains[1]

    def fitted(self, w: Array) -> Array:
        """Return w with the best levels."""
        design = self.design
        for _ in range(2):
            fit = self.span.coordinates(design.data.residual(*design.complete(w)))
            w = w + self.basis @ fit[-self.count :]
        return w

"""The levels of a structure's pieces. Total variation does not see a constant added to a piece."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from tightgap.duality import DualPoint
from tightgap.kernels.jit import Array
from tightgap.linear.data import column_sums
from tightgap.linear.design import Design
from tightgap.linear.span import Span, TargetProducts
from tightgap.linear.sparse_span import SparseSpan
from tightgap.losses.base import Loss
from tightgap.structures.differences import Differences

_SMALL_BASIS = 1e6  # entries


class Levels:
    """With TV alone they are free directions, so Xᵀθ must sum to zero on each piece.

    Sums of columns that cancel to within their own rounding count as zero, or as dependent.

    Attributes:
        pieces: the columns of each piece.
        anchors: the largest column of each.
    """

    def __init__(self, design: Design, A: Differences) -> None:
        self.design, self.labels = design, A.forest.labels
        order = np.argsort(self.labels, kind="stable")
        order = order[self.labels[order] >= 0]
        starts = np.flatnonzero(np.diff(self.labels[order], prepend=-1))
        self.pieces = np.split(order, starts)[1:]
        self.anchors = np.array([part[design.sizes[part].argmax()] for part in self.pieces], int)

    def __getstate__(self) -> dict[str, Any]:
        """A sparse factorisation cannot be pickled."""
        return {key: value for key, value in vars(self).items() if key != "sparse_span"}

    def fit_a_basis(self) -> bool:
        """Say whether a dense basis for them is of the order of X."""
        return self.design.n * len(self.pieces) <= max(4 * self.design.n_entries, _SMALL_BASIS)

    @property
    def sums(self) -> scipy.sparse.csc_array:
        """The matrix that adds up each piece's columns."""
        return column_sums(self.pieces, self.design.p)

    @cached_property
    def span(self) -> Span:
        """The span of the design's free directions and of the pieces' summed columns."""
        design = self.design
        strict = design.span is not None and design.span.doubtful.size > 0
        return design.span_with(self.sums, strict)

    @cached_property
    def sparse_span(self) -> SparseSpan | None:
        """The same, without a dense basis, where that is possible."""
        return self.design.sparse_span_with(self.sums)

    def gain(self) -> float:
        """Return by how much the pieces' columns cancel, at most, when they are combined."""
        if not self.pieces or self.sparse_span is not None or not self.fit_a_basis():
            return 0.0
        return float(self.span.gains[-len(self.pieces) :].max())

    def totals(self, v: Array) -> Array:
        """Sum over the columns that are tied to the ground, and then over each piece."""
        return np.bincount(self.labels + 1, v)

    def lowered(self, loss: Loss, dual: DualPoint, room: Array) -> Array | None:
        """Return a θ whose correlations sum to at most minus the `room` on each piece.

        That is all that w ≥ 0 asks. None says that the dual point does so already. Nothing is proved.
        """
        sums, ceiling = self.totals(dual.correlation)[1:], -self.totals(room)[1:]
        if (sums <= ceiling).all() or not self.fit_a_basis():
            return None
        products = np.zeros(self.span.gains.size)
        products[-sums.size :] = np.minimum(ceiling, sums)
        return loss.moved(dual.vector, self.span, dual.sums, TargetProducts(products)).vector

    def under(self, v: Array, ceiling: Array) -> Array:
        """Cut v down to a ceiling. What a piece loses goes to its entries that have room, if it fits."""
        kept = np.minimum(v, ceiling)
        lost, room = self.totals(v - kept), self.totals(ceiling - kept)
        shares = np.divide(lost, room, np.ones(room.size), where=room > lost)
        shares[0] = 0.0
        return np.minimum(kept + shares[self.labels + 1] * (ceiling - kept), ceiling)

    def balanced(self, loss: Loss, dual: DualPoint) -> DualPoint:
        """Move a dual point until its correlations sum to zero on each piece."""
        if not loss.is_squared or self.sparse_span is None:
            return self.anchored(loss.moved(dual.vector, self.span, dual.sums))
        nearest = self.sparse_span.nearest(dual.vector, sums=dual.sums)  # this needs no dense basis
        return self.anchored(DualPoint.at(loss.design, *nearest, dual.sums))

    def anchored(self, dual: DualPoint) -> DualPoint:
        """Once the correlations sum to zero on each piece, an anchor's follows from the others'.

        The flow through an edge is then a sum over the side without the anchor, so the anchor's
        error counts as zero.
        """
        dual = dual.knowing(self.anchors, np.zeros(self.anchors.size))
        dual.correlation[self.anchors] = -self.totals(dual.correlation)[1:]
        return dual._replace(is_balanced=True)

    def fitted(self, w: Array) -> Array:
        """Return w with the best level for each piece."""
        design = self.design
        for _ in range(2):
            fit = self.span.coordinates(design.data.residual(*design.complete(w)))
            w = w + np.append(0.0, fit[-len(self.pieces) :])[self.labels + 1]
        return w

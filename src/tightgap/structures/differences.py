"""A structure whose rows are differences of two columns, or single columns: a graph."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels import regions, variation
from tightgap.kernels.jit import Array
from tightgap.kernels.variation import Rows, Stencil
from tightgap.linear import rounding
from tightgap.linear.summation import PLAIN, Summation
from tightgap.structures.base import NO_BOUNDS, StructureOperator, group_bounds
from tightgap.structures.forest import Forest

UNSCALED = np.empty(0)


def components(
    plus: Array, minus: Array, is_joined: Array, p: int, is_ground: Array | None = None
) -> tuple[Array, int]:
    """Number the components of p nodes over the joined edges, and count them.

    A further node p is the ground. It, and all that is joined to it, get the count for a number.
    """
    roots = np.arange(p + 1)
    regions.join(plus, minus, is_joined, roots)
    is_own = roots == np.arange(p + 1)
    is_own[roots[p]] = False
    if is_ground is not None:
        is_own[:p] &= ~is_ground
    numbers = is_own.cumsum()
    return np.where(is_own, numbers - 1, numbers[-1])[roots], int(numbers[-1])


def averaged(w: Array, plus: Array, minus: Array, is_joined: Array) -> Array:
    """Average w over the components of the joined edges. The ground's component becomes zero."""
    labels, count = components(plus, minus, is_joined, w.size)
    means = np.bincount(labels[:-1], w, count + 1) / np.bincount(labels)
    means[count] = 0.0
    return means[labels[:-1]]


def as_rows(
    plus: Array,
    minus: Array,
    weight: float = 1.0,
    bounds: Array = NO_BOUNDS,
    scales: Array = UNSCALED,
) -> Rows:
    """Return `Rows` with the types that the kernels are compiled for."""
    plus, minus = (np.ascontiguousarray(ends, dtype=np.uint32) for ends in (plus, minus))
    return Rows(plus, minus, weight, bounds, scales)


def graph(edges: Array, scales: Array, p: int, bounds: Array = NO_BOUNDS) -> "Differences":
    """Return the differences along some edges, each times its scale unless those are `UNSCALED`."""
    degrees = np.bincount(edges.ravel(), scales.repeat(2) ** 2 if scales.size else None, p)
    bound = degrees[edges].sum(axis=1).max(initial=0)  # Anderson and Morley's
    return Differences(as_rows(edges[:, 0], edges[:, 1], 1.0, bounds, scales), p, bound)


class Differences(StructureOperator):
    """The operator of a grid, of a graph or of overlapping groups, on p columns."""

    op: Stencil | Rows

    def __init__(self, op: Stencil | Rows, p: int, norm_squared: float) -> None:
        n_rows = op.after.size if isinstance(op, Stencil) else op.plus.size
        super().__init__(op, (n_rows, p), norm_squared)
        self.ignores_constants = isinstance(op, Stencil) or op.weight == 1.0
        self.is_graph = isinstance(op, Rows) and self.ignores_constants and op.bounds.size == 0
        self.is_weighted = bool((op.scales != op.scales[:1]).any())

    def total(self, w: Array, sums: Summation = PLAIN) -> float:
        if self.group_size == 1 and sums is PLAIN:
            return variation.edge_total(self.op, w)
        return super().total(w, sums)

    @property
    def ends(self) -> tuple[Array, Array]:
        """For each row, the columns with +1 and with -1; p stands for none."""
        if isinstance(self.op, Stencil):
            return self.op.after.ravel(), np.tile(
                np.arange(self.p, dtype=np.uint32), self.group_size
            )
        plus, minus = self.op.plus, self.op.minus
        return plus, minus if self.op.weight else np.full(plus.size, self.p, dtype=np.uint32)

    @property
    def scales(self) -> Array:
        """Each row's factor."""
        if not self.is_weighted:
            return np.broadcast_to(self.op.scales[0] if self.op.scales.size else 1.0, self.n_rows)
        return self.op.scales.repeat(self.p) if isinstance(self.op, Stencil) else self.op.scales

    @cached_property
    def arcs(self) -> tuple[Array, Array, Array]:
        """Where each column's arcs start, the arcs, and their heads, as `regions.route` takes them."""
        return regions.arcs_by_tail(*self.ends, self.p + 1)

    @cached_property
    def null_space(self) -> Forest:  # type: ignore[override]
        return Forest(self._twin())

    @cached_property
    def adjoint_errors(self) -> Any:  # type: ignore[override]
        if isinstance(self.op, Stencil):
            return 2 * float(self.op.scales.sum()) * rounding.gamma(8)
        if self.op.scales.size == 0:  # a column is in at most ‖A‖² rows
            return self.norm_squared * rounding.gamma(self.norm_squared)
        ends, size = np.concatenate(self.ends), self.p + 1
        degrees, weights = (
            np.bincount(ends, each, size) for each in (None, np.tile(self.scales, 2))
        )
        return (weights * rounding.gamma(degrees + 1))[:-1]

    def zero_idle_rows(self, alpha: Array) -> Array:
        alpha[np.equal(*self.ends)] = 0.0
        return alpha

    def to_sparse(self) -> scipy.sparse.csr_array:
        rows, shape = np.tile(np.arange(self.n_rows), 2), (self.n_rows, self.p + 1)
        data, columns = np.append(self.scales, -self.scales), np.concatenate(self.ends)
        matrix = scipy.sparse.csr_array((data, (rows, columns.astype(np.int64))), shape)[:, :-1]
        matrix.eliminate_zeros()
        return matrix

    def with_channels(self, count: int) -> "Differences":
        rows, groups = np.not_equal(*self.ends).nonzero()[0], self.groups
        rows = rows[np.argsort(groups[rows], kind="stable")]
        bounds = group_bounds(groups[rows].repeat(count))
        plus, minus = ((count * ends[rows, None] + np.arange(count)).ravel() for ends in self.ends)
        scales = self.scales[rows].repeat(count) if (self.op.scales != 1).any() else UNSCALED
        if self.ignores_constants:
            return Differences(
                as_rows(plus, minus, 1.0, bounds, scales), count * self.p, self.norm_squared
            )
        return Differences(as_rows(plus, plus, 0.0, bounds), count * self.p, self.norm_squared)

    def without_edges(self, is_dropped: Array) -> "Differences":
        """Return a weighted graph without some edges. The copy keeps the whole graph's `adjoint_errors`."""
        assert isinstance(self.op, Rows)
        plus, minus, weight, bounds, scales = self.op
        kept = ~is_dropped
        op = Rows(plus[kept], minus[kept], weight, bounds, scales[kept])
        part = Differences(op, self.p, self.norm_squared)
        part.adjoint_errors = self.adjoint_errors
        return part

    def flattened(self, w: Array, alpha: Array) -> Array:
        return averaged(w, *self.ends, self._rows_inside(alpha))

    def diagonal_bound(self, weights: Array) -> Array:
        plus, minus = self.ends
        entries_per_row = 2 if self.ignores_constants else 1
        loads = entries_per_row * self.scales**2 * weights * (plus != minus)
        return (np.bincount(plus, loads, self.p + 1) + np.bincount(minus, loads, self.p + 1))[:-1]

    def rows_near(self, inside: Array) -> Array:
        if isinstance(self.op, Stencil):
            return np.tile(inside.take(self.op.after).any(axis=0) | inside, self.group_size)
        return self._whole_groups(inside.take(self.op.plus) | inside.take(self.op.minus))

    def dilate(self, inside: Array) -> Array:
        is_near, wider = self.rows_near(inside), np.append(inside, False)
        for ends in self.ends:
            wider[ends[is_near]] = True
        return wider[:-1]

    def restrict(self, inside: Array) -> tuple["Differences", Array]:
        cells, is_kept = inside.nonzero()[0], ~self.rows_near(~inside)
        place = np.zeros(self.p, dtype=np.uint32)
        place[cells] = numbers = np.arange(cells.size, dtype=np.uint32)
        op: Stencil | Rows
        if isinstance(self.op, Stencil):
            # The last cell has no next one inside, so its rows are zero.
            after, before = (table.take(cells, axis=1) for table in self.op[:2])
            after = np.where(is_kept[cells], place.take(after), numbers)
            before = np.where(is_kept.take(before), place.take(before), numbers[-1])
            op = Stencil(after, before, self.op.scales)
            rows = (cells + self.p * np.arange(self.group_size)[:, None]).ravel()
        else:
            rows = is_kept.nonzero()[0]
            ends = place[self.op.plus[rows]], place[self.op.minus[rows]]
            scales = self.op.scales[rows] if self.op.scales.size else UNSCALED
            op = Rows(*ends, self.op.weight, group_bounds(self.groups[rows]), scales)
        return Differences(op, cells.size, self.norm_squared), rows

"""A structure bound to its columns: the operator A of the penalty Σ_G ‖A_G w‖."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tightgap.kernels import regions, variation
from tightgap.kernels.jit import Array
from tightgap.kernels.variation import Operator, Rows, Stencil
from tightgap.linear import rounding
from tightgap.linear.summation import PLAIN, Summation

_INSIDE = 1 - 1e-9  # the norm below which a multiplier is not on its ball's edge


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


class Forest(NamedTuple):
    """A spanning forest of A's graph, as the edges from each column to its parent, roots first.

    Node p is the ground, to which rows with one entry lead. `labels` numbers the pieces, and is -1
    where a column is tied to the ground. The indicators of the pieces span A's null space.
    """

    order: Array
    parents: Array
    rows: Array
    factors: Array  # from the flow on an edge to its multiplier
    labels: Array


class Lines(NamedTuple):
    """The chains along one axis of a grid, and the `rows` that link them.

    `cells` lists them end to end, and `places` undoes that.
    """

    cells: Array | slice
    places: Array | slice
    pieces: Array
    rows: slice


class Differences:
    """The operator A on p columns.

    `norm_squared` bounds ‖A‖². `pieces` gives the bounds of the chains, if A consists of chains.
    `lines` gives those along each axis, if it is an anisotropic grid.
    """

    lines: Sequence[Lines] = ()

    def __init__(
        self, op: Operator, p: int, n_groups: int, norm_squared: float, pieces: Array | None = None
    ) -> None:
        self.op, self.p, self.n_groups = op, p, n_groups
        self.norm_squared, self.pieces = float(norm_squared) or 1.0, pieces
        self.n_rows = op.after.size if isinstance(op, Stencil) else op.plus.size

    def apply(self, w: Array) -> Array:
        """Return Aw."""
        out = np.empty(self.n_rows)
        variation.apply(self.op, w, out)
        return out

    def adjoint(self, alpha: Array) -> Array:
        """Return Aᵀalpha."""
        out = np.empty(self.p)
        variation.adjoint(self.op, alpha, out)
        return out

    def project(self, alpha: Array) -> Array:
        """Project each group on its unit ball in place, and return alpha."""
        variation.project(self.op, alpha)
        return alpha

    def norms(self, rows: Array) -> Array:
        """Return the norm of each group of rows."""
        return variation.group_norms(self.op, rows)

    def total(self, w: Array, sums: Summation = PLAIN) -> float:
        """Return Σ_G ‖A_G w‖."""
        if self._is_edges and sums is PLAIN:
            return variation.edge_total(self.op, w)
        return sums.total(self.norms(self.apply(w)))

    @property
    def _is_edges(self) -> bool:
        return isinstance(self.op, Rows) and self.op.bounds.size == 0

    @property
    def is_graph(self) -> bool:
        """Whether each group is one difference."""
        return isinstance(self.op, Rows) and self._is_edges and self.op.weight == 1.0

    @property
    def is_weighted_graph(self) -> bool:
        """Whether each group is one difference, with a weight of its own."""
        return isinstance(self.op, Rows) and self.is_graph and self.op.scales.size > 0

    def largest(self, rows: Array) -> float:
        """Return the largest norm of a group of rows."""
        if self._is_edges:
            return float(max(rows.max(initial=0.0), -rows.min(initial=0.0)))
        return float(self.norms(rows).max(initial=0.0))

    @property
    def scales(self) -> Array:
        """Each row's factor."""
        is_scaled = isinstance(self.op, Rows) and self.op.scales.size > 0
        return self.op[-1] if is_scaled else np.broadcast_to(1.0, self.n_rows)

    @cached_property
    def group_size(self) -> int:
        """The most rows in a group."""
        return 3 if isinstance(self.op, Stencil) else int(np.diff(self.op.bounds).max(initial=1))

    @property
    def has_ground(self) -> bool:
        """Whether rows have one entry, so that A sees a constant that is added to all columns."""
        return isinstance(self.op, Rows) and self.op.weight == 0

    @cached_property
    def adjoint_errors(self) -> Any:
        """A bound on the rounding of each entry of Aᵀα, for multipliers in their unit balls."""
        if isinstance(self.op, Stencil):
            return 6 * rounding.gamma(6)
        if self.op.scales.size == 0:  # a column is in at most ‖A‖² rows
            return self.norm_squared * rounding.gamma(self.norm_squared)
        ends, size = np.concatenate(self.ends), self.p + 1
        degrees, weights = (
            np.bincount(ends, each, size) for each in (None, np.tile(self.scales, 2))
        )
        return (weights * rounding.gamma(degrees + 1))[:-1]

    def without_edges(self, is_dropped: Array) -> "Differences":
        """Return a weighted graph without some edges. The copy keeps the whole graph's `adjoint_errors`."""
        assert isinstance(self.op, Rows)
        plus, minus, weight, bounds, scales = self.op
        kept = ~is_dropped
        op = Rows(plus[kept], minus[kept], weight, bounds, scales[kept])
        part = Differences(op, self.p, op.plus.size, self.norm_squared)
        part.adjoint_errors = self.adjoint_errors
        return part

    def flattened(self, w: Array, alpha: Array) -> Array:
        """Average w over the regions that are joined by multipliers inside their balls."""
        is_inside = self.norms(alpha) < _INSIDE
        is_joined = is_inside if self._is_edges else is_inside[self.groups]
        labels, count = components(*self.ends, is_joined, self.p)
        means = np.bincount(labels[:-1], w, count + 1) / np.bincount(labels)
        means[count] = 0.0
        return means[labels[:-1]]

    def solve(self, shift: float, b: Array, x: Array, n_steps: int, reduction: float) -> Array:
        """Improve x in place towards (AᵀA + shift) x = b, and return it."""
        variation.conjugate_gradient(self.op, self.n_rows, shift, b, x, n_steps, reduction)
        return x

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """For each row, the columns with +1 and with -1; p stands for none."""
        if isinstance(self.op, Stencil):
            return self.op.after.ravel().astype(np.int64), np.tile(np.arange(self.p), 3)
        plus, minus = self.op.plus.astype(np.int64), self.op.minus.astype(np.int64)
        return plus, minus if self.op.weight else np.full(plus.size, self.p)

    @cached_property
    def groups(self) -> Array:
        """Each row's group."""
        if isinstance(self.op, Stencil):
            return np.tile(np.arange(self.p), 3)
        assert isinstance(self.op, Rows)
        if self.op.bounds.size == 0:
            return np.arange(self.n_rows)
        return np.repeat(np.arange(self.n_groups), np.diff(self.op.bounds))

    def _touched(self, inside: Array) -> Array:
        """Say which rows belong to a group that involves a column where `inside` is true."""
        (plus, minus), groups, inside = self.ends, self.groups, np.append(inside, False)
        touched = np.zeros(self.n_groups, dtype=bool)
        touched[groups[inside[plus] | inside[minus]]] = True
        return touched[groups]

    def dilate(self, inside: Array) -> Array:
        """Add the columns that share a row with one where `inside` is true."""
        (plus, minus), before = self.ends, np.append(inside, False)
        after = before.copy()
        after[plus[before[minus]]] = after[minus[before[plus]]] = True
        return after[:-1]

    def restrict(self, inside: Array) -> tuple["Differences", Array]:
        """Return A for vectors that vanish outside, and which of our rows each of its rows is.

        Its first columns are the ones inside. The others, which end in one that stands for all the
        rest, must be held at zero.
        """
        cells, touched = inside.nonzero()[0], self._touched(inside)
        op: Operator
        if isinstance(self.op, Stencil):  # our last cell's rows are all zero: it can be the ghost
            cells = np.concatenate([cells, (touched[: self.p] & ~inside).nonzero()[0]])
        place = np.full(self.p, cells.size, dtype=np.uint32)
        place[cells] = np.arange(cells.size)
        if isinstance(self.op, Stencil):
            ghost = np.full((3, 1), cells.size, dtype=np.uint32)
            op = Stencil(
                *(np.hstack([place[table.take(cells, axis=1)], ghost]) for table in self.op)
            )
            rows = (np.append(cells, self.p - 1) + self.p * np.arange(3)[:, None]).ravel()
            n_groups = cells.size + 1
        else:
            rows = touched.nonzero()[0]
            sizes = np.unique(self.groups[rows], return_counts=True)[1]
            bounds = np.append(0, sizes.cumsum()) if self.op.bounds.size else self.op.bounds
            ends = place[self.op.plus[rows]], place[self.op.minus[rows]]
            scales = self.op.scales[rows] if self.op.scales.size else self.op.scales
            op = Rows(*ends, self.op.weight, bounds, scales)
            n_groups = sizes.size
        return Differences(op, cells.size + 1, n_groups, self.norm_squared), rows

    def to_sparse(self) -> scipy.sparse.csr_array:
        """Return A as a matrix."""
        rows, shape = np.tile(np.arange(self.n_rows), 2), (self.n_rows, self.p + 1)
        data = np.append(self.scales, -self.scales)
        matrix = scipy.sparse.csr_array((data, (rows, np.concatenate(self.ends))), shape)[:, :-1]
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def forest(self) -> Forest:
        """A breadth-first spanning forest. On a weighted graph, it takes the heaviest edges."""
        from scipy.sparse import csgraph

        p, (plus, minus) = self.p, self.ends
        size, source = p + 2, p + 1  # the source leads to one root in each piece

        def graph(a: Array, b: Array) -> scipy.sparse.csr_array:
            return scipy.sparse.csr_array((np.ones(a.size), (a, b)), (size, size))

        def keys(a: Array, b: Array) -> Array:
            return np.minimum(a, b) * size + np.maximum(a, b)

        usable = np.arange(self.n_rows)
        if isinstance(self.op, Rows) and self.op.scales.size:
            by_weight = np.argsort(-self.scales, kind="stable")
            _, ranks = np.unique(keys(plus, minus)[by_weight], return_index=True)  # one per pair
            ends = plus[by_weight[ranks]], minus[by_weight[ranks]]
            tree = csgraph.minimum_spanning_tree(
                scipy.sparse.csr_matrix((ranks + 1.0, ends), (size, size))
            )
            usable = by_weight[tree.data.astype(np.int64) - 1]
            plus, minus = plus[usable], minus[usable]
        labels = csgraph.connected_components(graph(plus, minus), directed=False)[1][:source]
        roots = p - np.unique(labels[::-1], return_index=True)[1]  # the ground is its own root
        rooted = graph(np.append(plus, roots), np.append(minus, np.full(roots.size, source)))
        order, parent = csgraph.breadth_first_order(rooted, source, directed=False)
        order = order[1 + roots.size :].astype(np.int64)
        parents = parent[order].astype(np.int64)
        known, first = np.unique(keys(plus, minus), return_index=True)
        chosen = first[np.searchsorted(known, keys(order, parents))]
        rows = usable[chosen]
        grounded = labels[:p] == labels[p]
        pieces = np.full(p, -1)
        pieces[~grounded] = np.unique(labels[:p][~grounded], return_inverse=True)[1]
        factors = np.where(plus[chosen] == order, 1.0, -1.0) / self.scales[rows]
        return Forest(order, parents, rows, factors, pieces)

    def null_part(self, v: Array) -> Array:
        """Project v on A's null space: its mean over each piece."""
        labels = self.forest.labels + 1
        means = np.bincount(labels, v) / np.maximum(np.bincount(labels), 1)
        means[0] = 0.0
        return means[labels]

    def lift(self, v: Array) -> Array:
        """Return a small alpha with Aᵀalpha = v, for v orthogonal to A's null space.

        A few conjugate-gradient steps spread most of v evenly. The forest carries the rest exactly.
        """
        forest, alpha = self.forest, np.zeros(self.n_rows)
        if self.pieces is None:
            alpha = self.apply(self.solve(0.0, v, np.zeros(self.p), 20, 1e-3))
        demand = np.append(v - self.adjoint(alpha), 0.0)
        variation.route_on_forest(forest.order, forest.parents, demand)
        alpha[forest.rows] += forest.factors * demand[forest.order]
        return alpha

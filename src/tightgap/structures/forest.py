"""The null space of a graph's differences, which are zero where w is constant on each piece."""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels import regions, variation
from tightgap.kernels.jit import Array
from tightgap.structures.null_space import NullSpace, ProductErrors

if TYPE_CHECKING:
    from tightgap.structures.differences import Differences

# The conjugate-gradient steps of a lift, and the reduction at which they stop: usually, and if thorough.
_QUICK, _THOROUGH = (20, 1e-3), (300, 1e-4)


class Forest(NullSpace):
    """A breadth-first spanning forest, along which Aᵀα = v is solved exactly.

    On a weighted graph, the forest takes the heaviest edges. Node p is the ground, to which rows with one
    entry lead. Columns that are tied to the ground are in no piece.

    Attributes:
        order, parents: the columns that are no roots, from the roots outwards, and the parent of each.
        rows: the row of A that joins each of those columns to its parent.
        factors: from the flow on such an edge to its multiplier.
    """

    labels: Array

    def __init__(self, A: "Differences") -> None:
        self.A, p, (plus, minus) = A, A.p, A.ends
        usable = _heaviest_forest(A) if A.is_weighted else np.arange(A.n_rows, dtype=np.uint32)
        order, parents, edges, pieces = regions.breadth_first(plus[usable], minus[usable], p)
        self.order, self.parents, self.rows, self.labels = order, parents, usable[edges], pieces
        self.can_be_thorough = not A.is_chain
        self.factors = np.where(plus[self.rows] == order, 1.0, -1.0) / A.scales[self.rows]

    @cached_property
    def basis(self) -> scipy.sparse.csc_array:  # type: ignore[override]
        columns = np.argsort(self.labels, kind="stable")[np.count_nonzero(self.labels < 0) :]
        bounds = np.append(0, self._sizes[1:].cumsum())
        parts = np.ones(columns.size), columns, bounds
        return scipy.sparse.csc_array(parts, (self.A.p, bounds.size - 1))

    @cached_property
    def _sizes(self) -> Array:
        return np.bincount(self.labels + 1, minlength=1)

    def project(self, v: Array) -> Array:
        means = np.bincount(self.labels + 1, v, 1) / np.maximum(self._sizes, 1)
        return np.append(means[1:], 0.0)[self.labels]

    def project_errors(self, errors: Array) -> Array:
        return self.project(errors)

    def lift(self, v: Array, is_thorough: bool = False) -> Array:
        """Conjugate gradients spread most of v evenly. The forest carries the rest."""
        A, effort = self.A, _THOROUGH if is_thorough else _QUICK
        potential = np.zeros(A.p)
        alpha = A.apply(potential if A.is_chain else A.solve(0.0, v, potential, *effort))
        demand = np.append(v - A.adjoint(alpha), 0.0)
        variation.route_on_forest(self.order, self.parents, demand)
        alpha[self.rows] += self.factors * demand[self.order]
        return alpha

    def lift_bound(self, errors: Array, more: ProductErrors | None = None) -> float:
        """At worst, all of v flows through the forest's lightest edge, and through each row of one group."""
        total = float(errors.sum()) + (more.X.sum_error(*more[1:]) if more else 0.0)
        return total * self.A.group_size**0.5 * float(np.abs(self.factors).max(initial=0.0))


def _heaviest_forest(A: "Differences") -> Array:
    """Return the rows of a spanning forest of the greatest weight."""
    from scipy.sparse import csgraph

    by_weight, size = np.argsort(-A.scales, kind="stable"), A.p + 1
    plus, minus = (ends[by_weight].astype(np.int64) for ends in A.ends)
    keys = np.minimum(plus, minus) * size + np.maximum(plus, minus)
    _, ranks = np.unique(keys, return_index=True)  # one edge for each pair of columns
    graph = scipy.sparse.csr_matrix((ranks + 1.0, (plus[ranks], minus[ranks])), (size, size))
    return by_weight[csgraph.minimum_spanning_tree(graph).data.astype(np.int64) - 1]

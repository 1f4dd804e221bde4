"""The operator of a structure that is no graph: any sparse matrix, or anything with products."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.variation import Compressed, Implicit
from tightgap.linear import rounding
from tightgap.linear.checked import MARGIN, discrepancy
from tightgap.linear.operator import Products
from tightgap.linear.spectrum import largest_eigenvalue
from tightgap.structures.base import StructureOperator, group_bounds
from tightgap.structures.differences import averaged
from tightgap.structures.numerical import NumericalNullSpace

# The cost model prices an implicit product as this many entries for each row and each column.
_ENTRIES = 10


class SparseOperator(StructureOperator):
    """A sparse matrix whose rows are sorted by group. `null_basis` is given if it is known."""

    op: Compressed

    def __init__(
        self,
        matrix: scipy.sparse.csr_array,
        bounds: Array,
        null_basis: scipy.sparse.csc_array | None = None,
        norm_squared: float | None = None,
    ) -> None:
        self.matrix, self.null_basis = matrix, null_basis
        indices, indptr = matrix.indices.astype(np.uint32), matrix.indptr.astype(np.uint64)
        if norm_squared is None:  # Schur's test
            norm_squared = (abs(matrix).T @ abs(matrix).sum(axis=1)).max(initial=0.0)
        super().__init__(
            Compressed(matrix.data, indices, indptr, bounds), matrix.shape, norm_squared
        )
        self.n_entries = matrix.nnz

    @cached_property
    def null_space(self) -> NumericalNullSpace:  # type: ignore[override]
        return NumericalNullSpace(self._twin(), self.null_basis)

    @cached_property
    def adjoint_errors(self) -> Array:  # type: ignore[override]
        counts = np.bincount(self.matrix.indices, minlength=self.p)
        return abs(self.matrix).sum(axis=0) * rounding.gamma(counts + 1)

    @cached_property
    def _entry_errors(self) -> scipy.sparse.csr_array:
        """The matrix whose product with |w| bounds the rounding of Aw."""
        errors, counts = abs(self.matrix), np.diff(self.matrix.indptr)
        errors.data *= rounding.gamma(counts).repeat(counts)
        return errors

    def apply_errors(self, w: Array) -> tuple[float, float]:
        errors = self._entry_errors @ np.abs(w)
        return float(errors.sum()), inner(errors, errors) ** 0.5

    def to_sparse(self) -> scipy.sparse.csr_array:
        return self.matrix

    def with_channels(self, count: int) -> "SparseOperator":
        spread = partial(scipy.sparse.kron, B=scipy.sparse.eye_array(count))
        basis = None if self.null_basis is None else spread(self.null_basis, format="csc")
        bounds = group_bounds(self.groups.repeat(count))
        return SparseOperator(spread(self.matrix, format="csr"), bounds, basis, self.norm_squared)

    def flattened(self, w: Array, alpha: Array) -> Array:
        """A row whose multiplier is inside its ball joins all the columns that the row reads.

        On a mesh, those columns are the corners of a flat triangle. For an A whose rows vanish on other
        vectors than constants, such as a trend's, the result may be worse than w.
        """
        columns, counts = self.op.indices, np.diff(self.matrix.indptr)
        firsts = columns[self.matrix.indptr[:-1].repeat(counts)]
        return averaged(w, firsts, columns, self._rows_inside(alpha).repeat(counts))

    def diagonal_bound(self, weights: Array) -> Array:
        sizes = abs(self.matrix)
        return (weights * sizes.sum(axis=1)) @ sizes

    def dilate(self, inside: Array) -> Array:
        return inside | (self._entry_errors.T @ self.rows_near(inside) > 0)

    def rows_near(self, inside: Array) -> Array:
        return self._whole_groups(self._entry_errors @ inside > 0)

    def restrict(self, inside: Array) -> tuple["SparseOperator", Array]:
        rows = (~self.rows_near(~inside)).nonzero()[0]
        part = self.matrix[rows][:, inside.nonzero()[0]]
        return SparseOperator(part, group_bounds(self.groups[rows]), None, self.norm_squared), rows


class _Reordered:
    """An operator applied to each of several channels, with its rows in another order."""

    def __init__(self, A: Products, order: Array, count: int) -> None:
        self.A, self.order, self.places, self.count = A, order, np.argsort(order), count
        self.shape = A.shape[0] * count, A.shape[1] * count

    def matvec(self, w: Array) -> Array:
        if self.count == 1:
            return self.A.matvec(w)[self.order]
        rows = [self.A.matvec(channel)[self.order] for channel in w.reshape(-1, self.count).T]
        return np.column_stack(rows).ravel()

    def rmatvec(self, r: Array) -> Array:
        if self.count == 1:
            return self.A.rmatvec(r[self.places])
        channels = r.reshape(-1, self.count)[self.places].T
        return np.column_stack([self.A.rmatvec(channel) for channel in channels]).ravel()


class ImplicitOperator(StructureOperator):
    """An operator with the given group for each row, on `count` channels.

    Its rounding is measured on random vectors. `mismatch` bounds any further error in an entry of Aᵀv, over
    the norm of v.
    """

    is_stored = False

    def __init__(self, A: Products, labels: Array, mismatch: float, count: int = 1) -> None:
        self._arguments, order = (A, labels, mismatch), np.argsort(labels, kind="stable")
        products = _Reordered(A, order, count)
        op = Implicit(products.matvec, products.rmatvec, group_bounds(labels[order].repeat(count)))
        norm_squared = largest_eigenvalue(lambda w: A.rmatvec(A.matvec(w)), A.shape[1])
        super().__init__(op, products.shape, 1.02 * norm_squared)
        self.n_entries, rng = _ENTRIES * (self.n_rows + self.p), np.random.default_rng(0)
        flows, errors = discrepancy(self.adjoint, rng.choice([-1.0, 1.0], self.n_rows))
        self._adjoint_error = (
            MARGIN * np.abs(errors).max() + rounding.typical(0) * np.abs(flows).max()
        )
        self._adjoint_error += mismatch * self.n_groups**0.5
        errors = discrepancy(self.apply, rng.standard_normal(self.p))[1]
        self._apply_error = MARGIN * (inner(errors, errors) / self.p) ** 0.5
        self._apply_error += rounding.typical(0) * self.norm_squared**0.5

    @cached_property
    def null_space(self) -> NumericalNullSpace:  # type: ignore[override]
        return NumericalNullSpace(self._twin(), None)

    @property
    def adjoint_errors(self) -> Any:
        return self._adjoint_error

    def apply_errors(self, w: Array) -> tuple[float, float]:
        error = self._apply_error * inner(w, w) ** 0.5
        return error * self.n_groups**0.5, error

    def to_sparse(self) -> scipy.sparse.csr_array:
        return self._matrix

    @cached_property
    def _matrix(self) -> scipy.sparse.csr_array:
        columns = (self.apply(np.eye(1, self.p, j)[0]) for j in range(self.p))
        found = [(rows := column.nonzero()[0], column[rows]) for column in columns]
        rows, data = (np.concatenate(parts) for parts in zip(*found, strict=True))
        bounds = np.cumsum([0, *(len(each) for each, _ in found)])
        return scipy.sparse.csc_array((data, rows, bounds), (self.n_rows, self.p)).tocsr()

    def with_channels(self, count: int) -> "ImplicitOperator":
        return ImplicitOperator(*self._arguments, count)

"""The span of a few columns: the directions that a problem leaves free."""

import numpy as np

from tightgap.kernels.jit import EPS, Array


class Span:
    """The span of the rows of an array, up to rounding.

    Directions shorter than the rounding of `sizes` (default: the rows' own norms) are left out. With
    `first_is_exact`, the first row is treated as an intercept: it takes whatever it can explain.
    """

    def __init__(self, rows: Array, sizes: Array | None = None, first_is_exact: bool = False):
        if sizes is None:
            sizes = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        sizes = np.where(sizes > 0, sizes, 1.0)
        unit, skip = rows / sizes[:, None], int(first_is_exact)
        head, rest = unit[:skip], unit[skip:]
        basis, self._inverse = head.T, np.diag(1 / sizes[:skip])
        if len(rest):
            shared = rest @ head.T
            rest = rest - shared @ head
            rest -= (rest @ head.T) @ head
            left, values, right = np.linalg.svd(rest.T, full_matrices=False)
            rank = int((values > EPS * max(values[0], 1) * 8 * np.sqrt(max(rest.shape))).sum())
            inverse = right[:rank].T / values[:rank]
            basis = np.hstack([head.T, left[:, :rank]])
            blocks = [[np.eye(skip), -shared.T @ inverse], [np.zeros((len(rest), skip)), inverse]]
            self._inverse = np.block(blocks) / sizes[:, None]
        self.basis = np.ascontiguousarray(basis)

    def remove(self, v: Array) -> Array:
        """Return the part of v, or of each of its columns, that is orthogonal to the span."""
        n, rank = self.basis.shape
        if rank == n:
            return np.zeros(v.shape)
        return np.subtract(v, np.dot(self.basis, np.dot(self.basis.T, v)), order="C")

    def remove_from_rows(self, rows: Array) -> None:
        """Project each row off the span, in place. Rows that lie within it become exactly zero."""
        slab = max(2**15 // rows.shape[1], 1)
        for first in range(0, len(rows), slab):
            part = rows[first : first + slab]
            along = part @ self.basis
            part -= np.dot(along, self.basis.T)
            left = np.einsum("ij,ij->i", part, part)
            part[left <= (64 * EPS) ** 2 * np.einsum("ij,ij->i", along, along)] = 0.0

    def coordinates(self, v: Array) -> Array:
        """Return the combination of the rows that is closest to v."""
        return self._inverse @ (self.basis.T @ v)

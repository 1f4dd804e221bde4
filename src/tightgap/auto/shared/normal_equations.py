"""Systems (XᵀX + S) x = b, for a changing sparse S whose pattern stays the same."""

import copy
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse
from scipy.linalg import lapack

from tightgap.auto import costs
from tightgap.caching import cached_property
from tightgap.kernels import products
from tightgap.kernels.jit import Array
from tightgap.kernels.programs import cholesky, cholesky_solve
from tightgap.linear.design import Design

Solve = Callable[[Array], Array]
_FEWEST_FOR_A_BAND = 200  # columns. Below, the whole matrix is as cheap, and more accurate.


def conjugate_steps(
    apply: Solve, roughly: Solve, b: Array, n_steps: int, reduction: float
) -> Iterator[Array]:
    """Yield x on the way to apply(x) = b. The error is measured through the preconditioner."""
    x, residual, direction = np.zeros_like(b), b, roughly(b)
    size = first = products.inner(residual, direction)
    for _ in range(n_steps):
        image = apply(direction)
        if not (size > 0 and (curvature := products.inner(direction, image)) > 0):
            return
        step = size / curvature
        x, residual = x + step * direction, residual - step * image
        yield x
        last, size = size, products.inner(residual, guess := roughly(residual))
        if size <= reduction**2 * first:
            return
        direction = guess + size / last * direction


def conjugate_gradient(
    apply: Solve, roughly: Solve, b: Array, n_steps: int, reduction: float
) -> Array:
    """Return the last of `conjugate_steps`."""
    last = deque(conjugate_steps(apply, roughly, b, n_steps, reduction), maxlen=1)
    return last[0] if last else np.zeros(b.size)


class NormalEquations:
    """Factorises the whole matrix, or a band. XᵀX is an update of rank n to the band, unless it is diagonal.

    Each row of `cliques` lists columns that S couples. `cost` is a factorisation's, in nanoseconds. If the
    design `is_reweighted` for each factorisation, that cost includes forming its columns again.
    """

    def __init__(
        self, design: Design, cliques: scipy.sparse.csr_array, is_reweighted: bool
    ) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        self.design, n, p = design, design.n, design.p
        self.width, self.cost, self.is_banded = p, np.inf, False
        if (np.diff(cliques.indptr) ** 2.0).sum() > 1e7:
            return
        pattern = (cliques.T @ cliques).tocsr()
        rows, columns = pattern.tocoo().coords
        for order in (np.arange(p), reverse_cuthill_mckee(pattern, symmetric_mode=True)):
            place = np.argsort(order)
            if (width := int((place[rows] - place[columns]).max(initial=0))) < self.width:
                self.order, self.place, self.width = order, place, width
        self.is_diagonal = design.is_stored and design.matrix.width == 1
        rank = 0 if self.is_diagonal else n
        whole, banded = costs.dense_equations(p), costs.banded_equations(rank, p, self.width)
        self.is_banded = p > _FEWEST_FOR_A_BAND and banded < whole
        self.cost = (banded if self.is_banded else whole) + costs.sparse_assembly(pattern.nnz)
        if not design.is_stored:  # each column costs products
            n_uses = 1 if is_reweighted else costs.USUAL_INTERIOR_STEPS
            self.cost += p * costs.first_order_step(design) / n_uses
        elif is_reweighted and not self.is_banded:
            self.cost += costs.price(design.gram_work(np.arange(p)))

    def on(self, design: Design) -> "NormalEquations":
        """Return the equations of a reweighted design. These equations must not have been factorised."""
        other = copy.copy(self)
        other.design = design
        return other

    @cached_property
    def _gram(self) -> Array:
        return self.design.column_gram(np.arange(self.design.p))

    @cached_property
    def _rows(self) -> Array:
        return np.asfortranarray(self.design.take(self.order))

    def factorise(self, S: scipy.sparse.csr_array) -> Solve:
        """Return a function that solves the system, but for a hint of a ridge."""
        if not self.is_banded:
            matrix = self._gram + S.toarray()
            matrix.flat[:: len(matrix) + 1] += matrix.diagonal() == 0
            factor = cholesky(matrix, 1e-15)
            return lambda b: cholesky_solve(factor, b)
        if self.is_diagonal:  # conjugate gradients make up for the free directions
            lower = self._band_factor(S, self.design.sizes[self.order] ** 2)
            return lambda b: lapack.dpbtrs(lower, b[self.order], lower=True)[0][self.place]
        # Where S is far smaller than XᵀX, the update would cancel all its digits.
        lower = self._band_factor(S, 1e-12 * np.einsum("ij,ij->i", self._rows, self._rows))
        half = lapack.dtbtrs(lower, self._rows, uplo="L")[0]
        small = cholesky(products.gram(half.T) + np.eye(self.design.n), 0.0)

        def solve(b: Array) -> Array:
            x = lapack.dtbtrs(lower, b[self.order, None], uplo="L")[0]
            x -= half @ cholesky_solve(small, half.T @ x)
            return lapack.dtbtrs(lower, x, uplo="L", trans="T")[0][self.place, 0]

        return solve

    def _band_factor(self, S: scipy.sparse.csr_array, diagonal: Array) -> Array:
        entries = S.tocoo()
        rows, columns = (self.place[index] for index in entries.coords)
        below = rows >= columns
        band = np.zeros((self.width + 1, self.design.p), order="F")
        band[(rows - columns)[below], columns[below]] = entries.data[below]
        band[0] += diagonal
        band[0] += band[0] == 0
        for ridge in 10.0 ** np.arange(-15, 3):
            band[0] *= 1 + ridge
            lower, info = lapack.dpbtrf(band, lower=True)
            if info == 0:
                return lower
        raise np.linalg.LinAlgError("the matrix is not positive semi-definite")

"""Block coordinate descent with extrapolation, on the residual or on a Gram matrix."""

from collections.abc import Callable, Generator

import numpy as np

from tightgap.kernels import descent
from tightgap.kernels.columns import Columns, DenseColumns, GramColumns
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner, matmul
from tightgap.kernels.threads import split
from tightgap.methods.auto.shared.patience import is_too_slow
from tightgap.methods.auto.sparse.anderson import MEMORY, extrapolate
from tightgap.problems.separable import SeparableProblem


class Spectra:
    """The eigenvalues, and eigenvectors as rows, of the Gram matrix of each leading block of a set."""

    def __init__(self) -> None:
        self.values, self.vectors = np.empty(0), np.empty((0, 1))

    def keep(self, mask: Array) -> None:
        """Follow the set as it loses the columns where `mask` is false."""
        kept = mask[: self.values.size]
        self.values, self.vectors = self.values[kept], self.vectors[kept]

    def extend(
        self, columns: Columns | GramColumns, bounds: Array, size: int, ridge: float
    ) -> None:
        """Add the blocks that are missing, with a ridge. `columns` act on vectors of this `size`."""
        known, k = self.values.size, bounds[-1]
        if known == k:
            return
        bounds = bounds[np.searchsorted(bounds, known) :]
        counts = bounds[1:] - bounds[:-1]
        vectors = np.zeros((k, max(counts.max(), self.vectors.shape[1])))
        vectors[:known, : self.vectors.shape[1]] = self.vectors

        def work(start: int, stop: int) -> None:
            descent.block_grams(columns, bounds[start : stop + 1], np.zeros(size), vectors)

        split(work, counts.size, (k - known) * size * isinstance(columns, DenseColumns), align=1)
        values = np.concatenate([self.values, vectors[known:, 0]])
        vectors[bounds[:-1][counts == 1], 0] = 1.0
        for count in set(counts[counts > 1].tolist()):
            rows = bounds[:-1][counts == count, None] + np.arange(count)
            found, directions = np.linalg.eigh(vectors[rows, :count])
            values[rows] = np.maximum(found, 1e-14 * found[:, -1:])
            vectors[rows, :count] = directions.transpose(0, 2, 1)
        values[known:] += ridge
        self.values, self.vectors = values, vectors


class Sweeps:
    """Works on `w`, the coefficients of `blocks`, in place.

    Give either w's `residual` or, for groups, their `gram` matrix.
    """

    def __init__(
        self,
        problem: SeparableProblem,
        blocks: Array,
        w: Array,
        residual: Array | None = None,
        gram: Array | None = None,
    ) -> None:
        design, self.problem, self.gram = problem.design, problem, gram
        index, self.bounds = problem.members(blocks)
        self.w, self.thresholds = w.reshape(index.size, -1), problem.thresholds[blocks]
        if residual is not None:
            self.columns = design.columns(index)
            self.target = design.padded(design.y, self.columns)
            self.residual = design.padded(residual, self.columns)
        else:
            self.target = design.correlation[index].reshape(self.w.shape).T.copy()
            self.residual = self._residual_of(self.w)
        self.errors: list[float] = []  # each sweep's largest violation of optimality

    def _residual_of(self, w: Array) -> Array:
        if self.gram is not None:
            return np.ascontiguousarray(self.target - matmul(self.gram, w).T)
        residual = self.target.copy()
        descent.subtract_product(self.columns, w, residual)
        return residual

    def _value(self, w: Array, residual: Array) -> float:
        """Return the objective, up to a constant."""
        problem = self.problem
        if self.gram is None:
            free = residual[:, problem.design.n :]
            squares = inner(residual, residual) - 2 * inner(free, free) + problem.l2 * inner(w, w)
        else:
            squares = -inner(w.T, self.target + residual)
        return 0.5 * squares + inner(self.thresholds, problem.norms(w, self.bounds))

    def _kernel(self, spectra: Spectra) -> Callable[[Array, Array, float, float], int]:
        """Return the kernel that sweeps, as a function of its last four arguments."""
        problem, w, size = self.problem, self.w, self.target.shape[1]
        columns = self.columns if self.gram is None else GramColumns(self.gram)
        if self.bounds.size == 0:
            spectra.extend(columns, np.arange(w.size + 1), size, 0.0)
            penalty = self.thresholds, problem.l2, problem.positive
            return lambda *rest: descent.coordinate_epochs(
                columns, w.reshape(-1), self.residual[0], spectra.values, *penalty, *rest
            )
        ridge = problem.l2 if self.gram is None else 0.0  # a Gram matrix includes it
        spectra.extend(columns, self.bounds, size, ridge)
        blocks = spectra.values, spectra.vectors, self.bounds, self.thresholds, ridge
        work = np.empty((4, spectra.vectors.shape[1] * w.shape[1]))
        return lambda *rest: descent.block_epochs(columns, w, self.residual, *blocks, work, *rest)

    def run(
        self, spectra: Spectra, accuracy: float, patience: float
    ) -> Generator[None, None, bool]:
        """Say whether optimality came within `accuracy`, without outlasting `patience` sweeps."""
        w, kernel = self.w, self._kernel(spectra)
        history, violations = np.empty((MEMORY, w.size)), np.empty(MEMORY)
        length = MEMORY if patience > 3 * MEMORY else 3  # an early look, if time is short
        while True:
            count = kernel(history[:length], violations, accuracy, self.problem.design.noise)
            self.errors += violations[:count].tolist()
            # Only the first sweep of a call looks at zeros.
            if self.errors[-1] <= accuracy and (count == 1 or w.all()):
                return True
            if is_too_slow(self.errors, accuracy, patience):
                return False
            if (
                count == MEMORY
                and (guess := extrapolate(history, not self.bounds.size)) is not None
            ):
                other = self._residual_of(guess := guess.reshape(w.shape))
                if self._value(guess, other) < self._value(w, self.residual):
                    w[:], self.residual = guess, other
            length = MEMORY
            yield None

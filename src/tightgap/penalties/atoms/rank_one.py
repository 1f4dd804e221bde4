"""Matrices of rank one and unit norm."""

from typing import Any

import numpy as np
import scipy.linalg

from tightgap import validate
from tightgap.kernels.jit import EPS, Array
from tightgap.linear import rounding
from tightgap.penalties.atoms.base import Atom, BuiltInSet, Decomposition


class RankOneAtom(Atom):
    """The matrix `left` `right`ᵀ, flattened in C order. Only the two factors are stored."""

    __slots__ = ("left", "right")

    def __init__(self, left: Array, right: Array) -> None:
        self.left, self.right = left, right
        self.index, self.size = slice(None), left.size * right.size

    @property
    def values(self) -> Array:  # type: ignore[override]
        return np.outer(self.left, self.right).ravel()

    @property
    def key(self) -> Any:
        return self.left.tobytes(), self.right.tobytes()

    def __reduce__(self) -> Any:
        return RankOneAtom, (self.left, self.right)


class RankOne(BuiltInSet):
    """The matrices uvᵀ with ‖u‖ = ‖v‖ = 1, whose atomic norm is the nuclear norm.

    The coefficients are a real matrix, flattened in C order. Each atom of a result has the
    factors u and v as `left` and `right`, and the flattened matrix as `vector`.

    Parameters
    ----------
    shape : tuple of (int, int)
        The numbers of rows and columns of the matrix. Their product must equal the number of
        columns of X.

    Examples
    --------
    A projection onto the nuclear norm ball shrinks the singular values, here 4 and 2 to 1 and 0.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> matrix = np.array([[3.0, 1.0], [1.0, 3.0]])
    >>> problem = tg.AtomicProblem(None, matrix.ravel(), tau=1.0, atoms=tg.atoms.RankOne((2, 2)))
    >>> tg.solve(problem).coef.reshape(2, 2).round(2)
    array([[0.5, 0.5],
           [0.5, 0.5]])
    """

    def __init__(self, shape: Any) -> None:
        if not isinstance(shape, tuple | list | np.ndarray) or len(shape) != 2:
            raise ValueError(f"shape must be a pair (rows, columns), got {shape!r}")
        self.shape = tuple(validate.integer("shape", size, 1) for size in shape)

    def check_size(self, p: int) -> None:
        if self.shape[0] * self.shape[1] != p:
            raise ValueError(f"atoms has shape {self.shape}, but X has {p} columns")

    def oracle(self, direction: Array) -> Atom:
        matrix = direction.reshape(self.shape)
        if not (size := np.abs(direction).max()) > 0:
            return RankOneAtom(*(np.eye(1, count)[0] for count in self.shape))
        wide = self.shape[0] <= self.shape[1]
        matrix = (matrix if wide else matrix.T) / size
        top = [len(matrix) - 1] * 2
        short = scipy.linalg.eigh(matrix @ matrix.T, subset_by_index=top, driver="evx")[1]
        if short.size == 0:  # LAPACK's bisection can miss among equal eigenvalues
            short = np.linalg.eigh(matrix @ matrix.T)[1]
        long = short[:, -1] @ matrix
        factors = short[:, -1].copy(), long / np.linalg.norm(long)
        return RankOneAtom(*(factors if wide else factors[::-1]))

    def support(self, direction: Array) -> float:
        """Bound the top singular value, allowing for the rounding of the Gram matrix.

        The eigensolver is direct: an iterative one could stop below the maximum, and spoil the bound.
        """
        if not (size := np.abs(direction).max()) > 0:
            return 0.0
        matrix = direction.reshape(self.shape) / size
        gram = matrix @ matrix.T if self.shape[0] <= self.shape[1] else matrix.T @ matrix
        error = rounding.of_sum(sum(self.shape)) * np.trace(gram)
        return float(size * (np.linalg.eigvalsh(gram)[-1] + error) ** 0.5)

    def norm(self, w: Array) -> float:
        return float(np.linalg.svd(w.reshape(self.shape), compute_uv=False).sum())

    def decompose(self, w: Array, hint: Array) -> tuple[Decomposition, float]:
        left, values, right = np.linalg.svd(w.reshape(self.shape), full_matrices=False)
        rank = int((values > EPS * max(self.shape) * values[0]).sum())
        atoms = [RankOneAtom(left[:, k].copy(), right[k].copy()) for k in range(rank)]
        return Decomposition(values[:rank], atoms), float(values.sum())

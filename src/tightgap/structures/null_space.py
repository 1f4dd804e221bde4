"""A's null space, and the solution of Aᵀα = v. With TV alone, a dual point needs both."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.linear.matrix import Matrix


class ProductErrors(NamedTuple):
    """The error of Xᵀθ: each entry is off by `margin` times its size, and θ itself by `distance`."""

    X: Matrix
    sizes: Array
    margin: float
    distance: float


class NullSpace(ABC):
    """The null space of A, whose `basis` is a sparse matrix with orthogonal columns.

    If the columns are the indicators of a graph's pieces, `labels` gives each coefficient's piece, or -1
    for one that is in none. `can_be_thorough` says whether a thorough lift differs from the usual one.
    """

    basis: scipy.sparse.csc_array
    labels: Array | None = None
    can_be_thorough = False

    @cached_property
    def _coordinates(self) -> scipy.sparse.csr_array:
        """The basis's pseudo-inverse."""
        return (self.basis.T / self.basis.power(2).sum(axis=0)[:, None]).tocsr()

    def project(self, v: Array) -> Array:
        """Return the part of v in the null space."""
        return self.basis @ (self._coordinates @ v)

    def project_errors(self, errors: Array) -> Array:
        """Bound each entry of the projection of any vector whose entries are within ± `errors`."""
        return 1.01 * (abs(self.basis) @ (abs(self._coordinates) @ errors))

    @abstractmethod
    def lift(self, v: Array, is_thorough: bool = False) -> Array:
        """Return a small α with Aᵀα ≈ v, for a v that is orthogonal to the null space.

        If the lift `is_thorough`, more work goes into making α small.
        """

    @abstractmethod
    def lift_bound(self, errors: Array, more: ProductErrors | None = None) -> float:
        """Bound the largest group of some α with Aᵀα = v exactly, where v is only known to be small.

        v is the part outside the null space of a vector whose entries are within ± `errors`, plus the error
        of a product Xᵀθ if `more` describes one.
        """

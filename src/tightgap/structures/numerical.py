"""The null space of any A, and the solution of Aᵀα = v, by solving with AᵀA.

A direction counts as null if A maps it to within its own rounding of zero. Random vectors find those
directions, and measure how large a solution α can be. docs/certificates.md says what that assumes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels.jit import Array
from tightgap.limits import memory_limit
from tightgap.structures.band import Band
from tightgap.structures.base import StructureOperator
from tightgap.structures.null_space import NullSpace, ProductErrors

# The shift of AᵀA that makes it definite, over ‖A‖². Rotations need far less than elimination does.
_BANDED_SHIFT, _SPARSE_SHIFT = 1e-28, 1e-13
_LARGEST_PATTERN = 2e7  # entries of AᵀA, for a factorisation
_MOST_STEPS, _REDUCTION = 5000, 1e-8  # of conjugate gradients, where there is no factorisation
_ROUNDS = 3  # of refinement, or of inverse iteration
_MOST_PRODUCTS = 2e10  # multiplications, in the search for a basis
_NULL = 8  # times the rounding of Aw: below this, Aw counts as zero
# Each of the probes falls short of a row's norm by this factor with a probability of 8 %.
PROBES, PROBE_MARGIN = 8, 10.0
# A lift may leave at most this norm of a probe, whose part along any one direction is about 1.
_SOLVED = 0.01


class NumericalNullSpace(NullSpace):
    """The null space of a sparse matrix or of an operator. A `basis` that is known is only checked."""

    def __init__(self, A: StructureOperator, basis: scipy.sparse.csc_array | None) -> None:
        self.A = A
        is_known = basis is not None and self._is_null(basis @ np.cos(np.arange(basis.shape[1])))
        self.basis = basis if is_known else self._search()

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot be pickled."""
        return {key: value for key, value in vars(self).items() if key != "_factorised"}

    @cached_property
    def _factorised(self) -> Callable[[Array], Array] | None:
        """A function that solves with AᵀA plus a slight shift, if that matrix can be factorised."""
        from scipy.sparse.linalg import splu

        if not self.A.can_be_formed:
            return None
        matrix, squared_norms = self.A.to_sparse(), np.full(self.A.p, self.A.norm_squared)
        if (band := Band.of(matrix)) is not None:
            return band.solver(np.ones(band.rows.size), _BANDED_SHIFT * squared_norms)
        if min((np.diff(matrix.indptr) ** 2.0).sum(), self.A.p**2) > _LARGEST_PATTERN:
            return None
        shifted = matrix.T @ matrix + scipy.sparse.diags_array(_SPARSE_SHIFT * squared_norms)
        symmetric: Any = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        return splu(shifted.tocsc(), "MMD_AT_PLUS_A", **symmetric).solve

    def _solve(self, v: Array) -> Array:
        """Return a u with AᵀAu ≈ v."""
        if self._factorised is not None:
            return self._factorised(v)
        return self.A.solve(0.0, v, np.zeros(v.size), _MOST_STEPS, _REDUCTION)

    def _towards_null(self, v: Array) -> Array:
        """Remove most of the part of v that A sees."""
        for _ in range(_ROUNDS):
            v = v - self._solve(self.A.adjoint(self.A.apply(v)))
        return v

    def _is_null(self, v: Array) -> bool:
        rounding = self.A.apply_errors(np.maximum(np.abs(v), np.abs(v).mean()))[1]
        return bool(np.linalg.norm(self.A.apply(v)) <= _NULL * rounding)

    def _search(self) -> scipy.sparse.csc_array:
        """Add the null part of one random vector after another, until a vector has none.

        Columns that A never reads need no search. If the search is cut short, `_gain` finds that out.
        """
        A, rng = self.A, np.random.default_rng(0)
        is_read = A.adjoint(rng.standard_normal(A.n_rows)) != 0
        most = min((_MOST_PRODUCTS / A.p) ** 0.5, memory_limit() / (64 * A.p), A.p)
        found, count = np.empty((int(min(most, 16)) + 1, A.p)), 0
        while count < most:
            v = is_read * rng.standard_normal(A.p)
            for _ in range(2):
                v = self._towards_null(v - (found[:count] @ v) @ found[:count])
                v -= (found[:count] @ v) @ found[:count]
                size = float(np.linalg.norm(v))
                v /= size or 1.0
            if size < 0.5 or not self._is_null(v):
                break
            found = found if count < len(found) else np.vstack([found, found])
            found[count], count = v, count + 1
        unread = scipy.sparse.eye_array(A.p, format="csc")[:, ~is_read]
        return scipy.sparse.hstack([unread, scipy.sparse.csc_array(found[:count].T)], format="csc")

    def lift(self, v: Array, is_thorough: bool = False) -> Array:
        """Return the α of least norm."""
        alpha = np.zeros(self.A.n_rows)
        for _ in range(1 if self._factorised is None else _ROUNDS):
            left = v - self.A.adjoint(alpha)
            alpha += self.A.apply(self._solve(left - self.project(left)))
        return alpha

    @cached_property
    def _gain(self) -> float:
        """A bound on the largest group of the lift of any unit vector, or infinity if some lift fails."""
        A, rng, squares = self.A, np.random.default_rng(1), np.zeros(self.A.n_rows)
        for _ in range(PROBES):
            v = rng.standard_normal(A.p)
            alpha = self.lift(v := v - self.project(v))
            if not np.linalg.norm(v - A.adjoint(alpha)) <= _SOLVED:
                return np.inf
            squares = np.maximum(squares, alpha**2)
        return PROBE_MARGIN * A.largest(np.sqrt(squares))

    def lift_bound(self, errors: Array, more: ProductErrors | None = None) -> float:
        norm = float(np.linalg.norm(errors)) + (more.X.norm_error(*more[1:]) if more else 0.0)
        return self._gain * norm if norm else 0.0

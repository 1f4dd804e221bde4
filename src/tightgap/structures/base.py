"""A structure bound to its columns: the operator A of the penalty Σ_G ‖A_G w‖."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from tightgap.caching import cached_property
from tightgap.kernels import variation
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import WORK_PER_CALL
from tightgap.kernels.variation import Operator, Stencil
from tightgap.linear.summation import PLAIN, Summation
from tightgap.structures.band import Band
from tightgap.structures.null_space import NullSpace

_LARGEST_FORMED = 2e7  # rows times columns, of an operator whose columns each cost a product
_INSIDE = 1 - 1e-9  # the norm below which a multiplier is not on its ball's edge
NO_BOUNDS = np.empty(0, dtype=np.int64)  # each row is a group of its own


class Lines(NamedTuple):
    """The chains along one axis of a grid, the `rows` that link them, and those rows' `scale`.

    `cells` lists the chains end to end, and `places` undoes that. Chain g is `pieces[g]:pieces[g + 1]`.
    """

    cells: Array | slice
    places: Array | slice
    pieces: Array
    rows: slice
    scale: float


def group_bounds(labels: Array) -> Array:
    """Return the bounds of the runs of equal labels, or `NO_BOUNDS` if each run has one row."""
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    return NO_BOUNDS if starts.size == labels.size else np.append(starts, labels.size)


class StructureOperator(ABC):
    """What methods and certificates need of A: its products, its groups of rows, and its null space.

    The attributes below, and the methods from `diagonal_bound` on, describe extras that only some structures
    have. Engines use the extras to go faster.

    Attributes:
        op: A as the kernels take it.
        norm_squared: a bound on ‖A‖², for step sizes.
        n_entries: the work of a product, in stored entries.
        is_stored: whether A's entries are at hand, so that `diagonal_bound`, `rows_near`, `dilate` and
            `restrict` exist.
        is_graph: whether each group is one difference, so that minimum cuts apply.
        ignores_constants: whether A maps a constant w to exactly zero.
        lines: the chains along each axis, if A is an anisotropic grid. A chain has one axis.
    """

    is_stored, is_graph, ignores_constants = True, False, False
    lines: Sequence[Lines] = ()

    def __init__(self, op: Operator, shape: tuple[int, int], norm_squared: float) -> None:
        self.op, (self.n_rows, self.p), self.norm_squared = op, shape, float(norm_squared) or 1.0
        self.n_entries = 2 * self.n_rows
        if isinstance(op, Stencil):
            self.n_groups = self.p
        else:
            self.n_groups = op.bounds.size - 1 if op.bounds.size else self.n_rows

    def apply(self, w: Array) -> Array:
        """Return Aw."""
        variation.apply(self.op, w, out := np.empty(self.n_rows))
        return out

    def adjoint(self, alpha: Array) -> Array:
        """Return Aᵀalpha."""
        variation.adjoint(self.op, alpha, out := np.empty(self.p))
        return out

    def project(self, alpha: Array, radial: float = 1.0, linear: float = 0.0) -> Array:
        """Project each group on its unit ball in place, and return alpha. See `variation.project`."""
        variation.project(self.op, alpha, radial, linear)
        return alpha

    def norms(self, rows: Array) -> Array:
        """Return the norm of each group of rows."""
        variation.group_norms(self.op, rows, out := np.empty(self.n_groups))
        return out

    def total(self, w: Array, sums: Summation = PLAIN) -> float:
        """Return Σ_G ‖A_G w‖."""
        return sums.total(self.norms(self.apply(w)))

    def largest(self, rows: Array) -> float:
        """Return the largest norm of a group of rows."""
        if self.group_size == 1:
            return float(max(rows.max(initial=0.0), -rows.min(initial=0.0)))
        return float(self.norms(rows).max(initial=0.0))

    @cached_property
    def group_size(self) -> int:
        """The most rows in a group."""
        if isinstance(self.op, Stencil):
            return self.op.scales.size
        return int(np.diff(self.op.bounds).max(initial=1))

    @property
    def groups(self) -> Array:
        """Each row's group."""
        if isinstance(self.op, Stencil):
            return np.tile(np.arange(self.p), self.group_size)
        return np.arange(self.n_groups).repeat(
            np.diff(self.op.bounds) if self.op.bounds.size else 1
        )

    @property
    def is_stencil(self) -> bool:
        """Whether A is an isotropic grid, whose steps are the quickest."""
        return isinstance(self.op, Stencil)

    @property
    def is_chain(self) -> bool:
        """Whether A links each column at most to the next, all with one weight."""
        return len(self.lines) == 1

    @property
    def can_be_formed(self) -> bool:
        """Whether `to_sparse` is affordable."""
        return self.is_stored or self.n_rows * self.p <= _LARGEST_FORMED

    @cached_property
    def is_banded(self) -> bool:
        """Whether each row of a stored A lies within a few consecutive columns."""
        return Band.of(self.to_sparse()) is not None

    def steps_per_call(self) -> int:
        """Return how many pairs of products a kernel may take, so that Ctrl-C is answered promptly."""
        return 1 + int(WORK_PER_CALL / (5 * self.n_entries + 10 * self.p))

    def solve(self, shift: float, b: Array, x: Array, n_steps: int, reduction: float) -> Array:
        """Improve x in place towards (AᵀA + shift) x = b by conjugate gradients, and return x."""
        residual = b - self.adjoint(rows := self.apply(x)) - shift * x
        state = self.norm_squared, shift, x, residual, residual.copy()
        goal, image = reduction**2 * inner(residual, residual), np.empty(self.p)
        for done in range(0, n_steps, count := self.steps_per_call()):
            count = min(count, n_steps - done)
            if variation.conjugate_gradient(self.op, *state, count, goal, image, rows):
                break
        return x

    def _twin(self) -> Self:
        """Return a copy for the null space to hold, since a reference cycle would keep both in memory."""
        return copy.copy(self)

    @property
    @abstractmethod
    def null_space(self) -> NullSpace:
        """The w for which Aw = 0."""

    @property
    @abstractmethod
    def adjoint_errors(self) -> Any:
        """A bound on the rounding of each entry of Aᵀα, for multipliers in their unit balls."""

    def apply_errors(self, w: Array) -> tuple[float, float]:
        """Bound the sum of the groups' norms, and the whole norm, of what cancellation loses in Aw.

        A difference of two numbers has only a relative error, which the penalty counts.
        """
        return 0.0, 0.0

    def zero_idle_rows(self, alpha: Array) -> Array:
        """Zero the multipliers of A's all-zero rows in place, if the kernels need that. Return alpha."""
        return alpha

    @abstractmethod
    def to_sparse(self) -> scipy.sparse.csr_array:
        """Return A as a matrix."""

    @abstractmethod
    def with_channels(self, count: int) -> "StructureOperator":
        """Return the operator on a flattened p × count array. Each group spans all the channels."""

    def diagonal_bound(self, weights: Array) -> Array:
        """Return a diagonal that is at least Aᵀ diag(weights) A, for a weight on each row.

        That is |A|ᵀ (weights · |A| 1), as in Pock and Chambolle's preconditioner (2011).
        """
        raise NotImplementedError

    def rows_near(self, inside: Array) -> Array:
        """Say which rows are in a group that reads a column where `inside` is true."""
        raise NotImplementedError

    def dilate(self, inside: Array) -> Array:
        """Add the columns that share a group with one where `inside` is true."""
        raise NotImplementedError

    def restrict(self, inside: Array) -> tuple["StructureOperator", Array]:
        """Return the groups that read only the columns inside, as an operator on those columns.

        Also return which of our rows each of its rows is. It may have rows of zeros in place of others.
        """
        raise NotImplementedError

    def _whole_groups(self, is_used: Array) -> Array:
        """Say which rows are in a group with a row that is used."""
        if self.group_size == 1:
            return is_used
        groups, touched = self.groups, np.zeros(self.n_groups, dtype=bool)
        touched[groups[is_used]] = True
        return touched[groups]

    def _rows_inside(self, alpha: Array) -> Array:
        """Say which rows have their group's multiplier inside its ball. Aw is zero on those at a minimum."""
        is_inside = self.norms(alpha) < _INSIDE
        return is_inside if self.group_size == 1 else is_inside[self.groups]

    def flattened(self, w: Array, alpha: Array) -> Array | None:
        """Average w over the regions that are joined by multipliers inside their balls, if A has regions."""
        return None

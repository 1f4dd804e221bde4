"""What all penalties of the form l1 Σ weights[g] ‖w_g‖ + ½ l2 ‖w‖² share, whatever their norm."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from tightgap.caching import cached_property
from tightgap.duality import DualPoint, DualRay
from tightgap.kernels import blocks
from tightgap.kernels.jit import Array
from tightgap.kernels.proximal import block_norms
from tightgap.linear import rounding
from tightgap.linear.matrix import scale_rows
from tightgap.linear.summation import PLAIN, Summation
from tightgap.losses.base import Loss
from tightgap.penalties.base import Penalty
from tightgap.points import Point


class BlockPenalty(Penalty):
    """A sum over disjoint blocks. Block g is the rows `bounds[g]:bounds[g + 1]` of w, over all tasks.

    A subclass defines `compiled`, and implements the interface of `kernels/blocks.py` for the NamedTuple
    that it returns. The norm must be at least the Euclidean one, and its prox must honour `positive`.
    To certify a batch, `l1` and `l2` are arrays with an entry for each point.
    """

    # A subclass of `quadratic.Exact` with a `name`, if the penalty has such a solver.
    exact_solver: ClassVar[Any] = None
    # Whether each block's norm is the Euclidean one, which has shortcuts.
    is_euclidean: ClassVar[bool] = False
    # The relative error of a block's norm, dual norm or prox is at most half so many roundings per entry.
    roundings_per_entry: ClassVar[int] = 1

    def __init__(
        self, weights: Array, bounds: Array, n_tasks: int, l1: Any, l2: Any, positive: bool
    ) -> None:
        self.l1, self.l2, self.positive = l1, l2, positive
        self._n_points: tuple[int, ...] = ()  # the leading shape of a batch
        self._set_blocks(weights, bounds, n_tasks)

    def _set_blocks(self, weights: Array, bounds: Array, n_tasks: int) -> None:
        self.weights, self.bounds, self.n_tasks = weights, bounds, n_tasks
        self.n_columns = int(bounds[-1])
        self.has_single_columns = self.n_columns == weights.size
        self.widest = 1 if self.has_single_columns else int(np.diff(bounds).max())

    def _on_blocks(self, weights: Array, bounds: Array, n_tasks: int) -> Self:
        other = self.at(self.l1)
        vars(other).pop("_compiled", None)
        other._set_blocks(weights, bounds, n_tasks)
        return other

    @abstractmethod
    def compiled(self) -> blocks.Blocks:
        """Return the penalty's NamedTuple."""

    @cached_property
    def _compiled(self) -> blocks.Blocks:
        return self.compiled()

    @property
    def strength(self) -> float:
        return self.l1

    def at(self, strength: Any, l2: Any = None) -> Self:
        """Return the penalty with another l1, and perhaps another l2."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), l1=strength, l2=self.l2 if l2 is None else l2)
        vars(other).pop("thresholds", None)
        other._n_points = getattr(strength, "shape", ())
        return other

    @cached_property
    def thresholds(self) -> Array:
        """The dual norm of the correlations at which each block leaves zero."""
        return self.l1 * self.weights

    def restricted(self, chosen: Array) -> tuple[Self, Array]:
        """Return the penalty on some blocks alone, and their columns end to end."""
        bounds, columns = self.bounds[: chosen.size + 1], chosen
        if not self.has_single_columns:
            starts = self.bounds[chosen]
            sizes = self.bounds[chosen + 1] - starts
            bounds = np.concatenate([[0], np.cumsum(sizes)])
            columns = np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], sizes)
        return self._on_blocks(self.weights[chosen], bounds, self.n_tasks), columns

    def flattened(self) -> "BlockPenalty":
        """Return the same penalty for the flattened w, as a single task."""
        return self._on_blocks(self.weights, self.bounds * self.n_tasks, 1)

    @property
    def has_tied_tasks(self) -> bool:
        """Whether all tasks share one support. Under `positive` each has its own."""
        return self.n_tasks == 1 or not self.positive

    def untied(self, gram: Array) -> tuple[Array, "BlockPenalty"]:
        """Return the Gram matrix and the penalty that an exact solver takes.

        Tasks that do not share one support become a single task on kron(X, I), for the flattened w.
        """
        if self.has_tied_tasks:
            return gram, self
        return np.kron(gram, np.eye(self.n_tasks)), self.flattened()

    def per_column(self, values: Array) -> Array:
        """Repeat each block's value for its columns."""
        return values if self.has_single_columns else values.repeat(np.diff(self.bounds))

    def per_block(self, sizes: Array) -> Array:
        """Return the Euclidean norm over each block, of a non-negative number for each column."""
        return sizes if self.has_single_columns else block_norms(sizes, self.bounds)

    def _norms(self, v: Array, is_dual: bool) -> Array:
        out = np.empty((math.prod(self._n_points), self.weights.size))
        rows = np.ascontiguousarray(v).reshape(len(out), self.n_columns * self.n_tasks)
        blocks.norms(self._compiled, rows, is_dual, out)
        return out if self._n_points else out[0]

    def norms(self, w: Array) -> Array:
        """Return the norm of each block of coefficients."""
        return self._norms(w, False)

    def euclidean_norms(self, v: Array) -> Array:
        """Return the Euclidean norm of each block of one point."""
        return block_norms(v.ravel(), self.bounds * self.n_tasks)

    def dual_norms(self, correlation: Array) -> Array:
        """Return the dual norm of each block of correlations. Under `positive` it may be negative."""
        return self._norms(correlation, True)

    def prox(self, v: Array, step: float) -> Array:
        """Apply the prox of step · penalty to v, which may be overwritten, and return the result."""
        flat = v.ravel()
        blocks.prox(self._compiled, flat, step * self.l1, step * self.l2)
        return flat if v.ndim == 1 else flat.reshape(v.shape)

    def value(self, w: Array, sums: Summation = PLAIN) -> Any:
        has_ridge = (self.l2[0] if self._n_points else self.l2) > 0
        ridge = 0.5 * self.l2 * sums.inner(w, w) if has_ridge else 0.0
        return self.l1 * sums.inner(self.norms(w), self.weights) + ridge

    def rounding_counts(self) -> tuple[int, int]:
        size = self.widest * self.n_tasks
        return self.roundings_per_entry * size // 2, self.n_columns * self.n_tasks

    def max_strength(self, correlation: Array) -> float:
        """Return the least l1 at which all blocks of non-zero weight are zero."""
        is_weighted = self.weights > 0
        norms = self.dual_norms(correlation)[is_weighted]
        return float((norms / self.weights[is_weighted]).max(initial=0.0))

    def dual_value(self, loss: Loss, dual: DualPoint, point: Point) -> Any:
        return self.bound_along(loss.ray(dual), dual)

    def bound_along(self, ray: DualRay, dual: DualPoint) -> Any:
        """Return the dual objective at a feasible point of the ray."""
        # Under `positive`, a negative correlation has room for its own error.
        correlation, margin = (
            (dual.highest(), 0.0) if self.positive else (dual.correlation, dual.margin)
        )
        norms = self.dual_norms(correlation)
        if not self.is_euclidean and np.any(self.l2):
            norms = self._raised_to_distances(norms, correlation)
        if dual.doubts is not None and not self.positive:
            norms = norms + self.per_block(dual.doubts)
        if (size := self.roundings_per_entry * self.widest * self.n_tasks) > 1:
            # A block with no threshold needs its exact zero.
            has_threshold = np.multiply.outer(self.l1, self.weights) > 0
            norms = np.where(has_threshold, rounding.highest_norm(norms, size), norms)
        sizes = self.per_block(dual.sizes)
        return ray.elastic_net(norms, sizes, margin, self.weights, self.l1, self.l2)

    def _raised_to_distances(self, norms: Array, correlation: Array) -> Array:
        """Return the dual norms, but for a violator its threshold plus its distance from the dual ball.

        The ridge's conjugate needs that distance, which is the length of the prox (Moreau's identity).
        """
        strengths, rows = np.atleast_1d(self.l1), np.atleast_2d(norms).copy()
        points = np.array(correlation, order="C").reshape(strengths.size, -1)
        for l1, row, shrunk in zip(strengths.tolist(), rows, points, strict=True):
            blocks.prox(self._compiled, shrunk, l1, 0.0)
            distances = self.euclidean_norms(shrunk)
            np.maximum(row, l1 * self.weights + distances, out=row, where=distances > 0)
        return rows.reshape(norms.shape)

    def constraint_scale(self, size: float) -> Array:
        return self.per_column(self.thresholds) + self.l2**0.5 * size

    def is_binding(self, dual: DualPoint, point: Point) -> Any:
        """Under `positive`, a correlation may lie far below its threshold."""
        if not self.positive:
            return True
        ceiling = self.thresholds if self.widest * self.n_tasks == 1 else np.zeros(1)
        is_binding = (point.w > 0) | (ceiling < dual.highest().T).T
        return is_binding.reshape(len(is_binding), -1).any(axis=1)

    def subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        """A block in use gets the multiple of w whose dual norm is the threshold.

        A zero block keeps its correlation, as far as its threshold allows.
        """
        lengths, reaches = self.dual_norms(point.w), self.dual_norms(dual.correlation)
        thresholds = self.thresholds
        along_w = np.divide(thresholds, lengths, np.zeros(lengths.size), where=lengths > 0)
        kept = np.divide(thresholds, reaches, np.ones(lengths.size), where=reaches > thresholds)
        wanted = scale_rows(self.per_column(along_w) + self.l2, point.w)
        wanted += scale_rows(self.per_column(kept * (lengths == 0)), dual.correlation)
        if self.positive:
            return np.where((point.w == 0) & (dual.correlation < 0), dual.correlation, wanted)
        return wanted

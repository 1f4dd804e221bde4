"""The sparse-group Lasso's penalty: a mix of the Euclidean and the ℓ1 norm on each group.

Simon, Friedman, Hastie and Tibshirani, "A sparse-group Lasso" (2013). With the share τ for the ℓ1 norm, a
group's norm is (1 - τ) ‖w‖₂ + τ ‖w‖₁. At τ = 1 this is the Lasso of several tasks or classes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tightgap.duality import DualPoint
from tightgap.kernels.arrays import vector
from tightgap.kernels.blocks import (
    block_dual_norm,
    block_norm,
    block_prox,
    block_shape,
    minimise_model,
)
from tightgap.kernels.jit import EPS, Array, scalar_helper
from tightgap.kernels.proximal import length, soft
from tightgap.kernels.quadratic import Exact
from tightgap.linear.matrix import scale_rows
from tightgap.penalties.blocks import BlockPenalty
from tightgap.penalties.group import Groups, group_shape, shorten, solve_by_newton
from tightgap.penalties.l1 import L1Norm
from tightgap.points import Point

_MOST_NEWTON_STEPS = 30


class SparseGroups(NamedTuple):
    """As `Groups`. Group g gives min(within, weights[g]) to the ℓ1 norm, and the rest to the Euclidean."""

    weights: Array
    bounds: Array
    n_tasks: int
    positive: bool
    within: float


block_shape.register(SparseGroups)(group_shape)


@scalar_helper
def _share(blocks: SparseGroups, g: int) -> float:
    return blocks.within / blocks.weights[g] if blocks.within < blocks.weights[g] else 1.0


@block_norm.register(SparseGroups)
def _norm(blocks: SparseGroups, g: int, v: Array) -> float:
    share, total = _share(blocks, g), 0.0
    for i in range(v.size):
        total += abs(v[i])
    return (1.0 - share) * length(v) + share * total


@block_dual_norm.register(SparseGroups)
def _dual_norm(blocks: SparseGroups, g: int, v: Array) -> float:
    """Find the root t of ‖soft(v, τt)‖ - (1 - τ) t, from below, by Newton's method.

    Up to the root, that function falls with a slope of at least 1. So t plus it is never below the root.
    """
    share, t, excess = _share(blocks, g), 0.0, 0.0
    for i in range(v.size):
        t = max(t, v[i] if blocks.positive else abs(v[i]))
    for _ in range(_MOST_NEWTON_STEPS if share < 1.0 else 0):
        total = squares = 0.0
        for i in range(v.size):
            over = max((v[i] if blocks.positive else abs(v[i])) - share * t, 0.0)
            total, squares = total + over, squares + over * over
        excess = max(math.sqrt(squares) - (1.0 - share) * t, 0.0)
        if not excess > 4 * EPS * t:
            break
        t += excess / (share * total / math.sqrt(squares) + 1.0 - share)
    return t + excess


@block_prox.register(SparseGroups)
def _prox(blocks: SparseGroups, g: int, v: Array, threshold: float) -> None:
    share = _share(blocks, g)
    for i in range(v.size):
        v[i] = soft(v[i], share * threshold, blocks.positive)
    shorten(v, (1.0 - share) * threshold)


class SparseGroupNewton(Exact):
    """The sparse-group Lasso's exact solver, which is the group Lasso's with an ℓ1 term."""

    name = "group-newton"


@minimise_model.register(SparseGroupNewton)
def _by_newton(
    solver: SparseGroupNewton, blocks: SparseGroups, w: Array, gradient: Array, goal: Array, l1: float,
    l2: float, reduction: float, gap: float, is_new: bool, most_steps: int,
) -> int:  # fmt: skip
    weights, within = vector(blocks.weights.size), vector(w.size)
    for g in range(weights.size):
        weights[g] = max(blocks.weights[g] - blocks.within, 0.0)
        for j in range(blocks.bounds[g], blocks.bounds[g + 1]):
            within[j] = l1 * min(blocks.within, blocks.weights[g])
    groups = Groups(weights, blocks.bounds, blocks.n_tasks, blocks.positive)
    limits = reduction * gap, most_steps
    return solve_by_newton(Exact(*solver), groups, within, w, gradient, goal, l1, l2, *limits)


class SparseGroupNorm(BlockPenalty):
    """The penalty l1 Σ ((weights[g] - within) ‖w_g‖₂ + within ‖w_g‖₁) + ½ l2 ‖w‖².

    Where `within` is above a group's weight, the weight takes its place.
    """

    exact_solver, roundings_per_entry = SparseGroupNewton, 16

    def __init__(self, *arguments: Any, within: float) -> None:
        super().__init__(*arguments)
        self.within = within

    def compiled(self) -> SparseGroups:
        return SparseGroups(self.weights, self.bounds, self.n_tasks, self.positive, self.within)

    @property
    def has_tied_tasks(self) -> bool:
        return self.n_tasks == 1

    def flattened(self) -> BlockPenalty:
        """Without a Euclidean part, each coefficient can be a block of its own."""
        if (self.weights > self.within).any():
            return super().flattened()
        weights = self.per_column(self.weights).repeat(self.n_tasks)
        return L1Norm(weights, np.arange(weights.size + 1), 1, self.l1, self.l2, self.positive)

    def subgradient(self, dual: DualPoint, point: Point, pins: Array) -> Array:
        """In a group that is in use, a zero entry keeps its correlation, as far as the ℓ1 part allows."""
        w, lengths = point.w, self.euclidean_norms(point.w)
        within = self.l1 * np.minimum(self.weights, self.within)
        along_w = np.divide(
            self.thresholds - within, lengths, np.zeros(lengths.size), where=lengths > 0
        )
        limits = scale_rows(self.per_column(within), np.ones(w.shape))
        kept = dual.correlation.clip(-np.inf if self.positive else -limits, limits)
        wanted = scale_rows(self.per_column(along_w) + self.l2, w)
        wanted += np.where(w == 0, kept, limits * np.sign(w))
        return np.where(
            self.per_column(lengths > 0), wanted.T, super().subgradient(dual, point, pins).T
        ).T

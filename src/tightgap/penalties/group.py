"""The group Lasso's penalty: the Euclidean norm of each group of columns, over all tasks."""

import math
from typing import NamedTuple

import numpy as np

from tightgap.kernels.arrays import vector, zeros
from tightgap.kernels.blas import dcopy
from tightgap.kernels.blocks import (
    block_dual_norm,
    block_norm,
    block_prox,
    block_shape,
    entries,
    minimise_model,
)
from tightgap.kernels.factor import add_product
from tightgap.kernels.group_newton import GroupProblem, group_newton
from tightgap.kernels.jit import Array, allocating_helper, keep_code_small, scalar_helper
from tightgap.kernels.proximal import length
from tightgap.kernels.quadratic import Exact
from tightgap.penalties.blocks import BlockPenalty

_MOST_NEWTON_STEPS = 60


class Groups(NamedTuple):
    """The Euclidean norm of groups, for kernels."""

    weights: Array
    bounds: Array
    n_tasks: int
    positive: bool


@block_shape.register(Groups)
def group_shape(blocks: Groups, g: int) -> tuple[int, int, int]:
    """Read a block's shape from the bounds."""
    return blocks.bounds[g], blocks.bounds[g + 1] - blocks.bounds[g], blocks.n_tasks


block_norm.register(Groups)(lambda blocks, g, v: length(v))


@block_dual_norm.register(Groups)
def _dual_norm(blocks: Groups, g: int, v: Array) -> float:
    total, least = 0.0, 0.0 if blocks.positive else -math.inf
    for i in range(v.size):
        total += max(v[i], least) ** 2
    return math.sqrt(total)


@block_prox.register(Groups)
def _shrink(blocks: Groups, g: int, v: Array, threshold: float) -> None:
    for i in range(v.size if blocks.positive else 0):
        v[i] = max(v[i], 0.0)
    shorten(v, threshold)


@scalar_helper
def shorten(v: Array, threshold: float) -> None:
    """Take `threshold` off the Euclidean length of v, or set v to zero."""
    norm = length(v)
    factor = 1.0 - threshold / norm if norm > threshold else 0.0
    for i in range(v.size):
        v[i] *= factor


class GroupNewton(Exact):
    """The group Lasso's exact solver."""

    name = "group-newton"


@allocating_helper
def solve_by_newton(
    solver: Exact, blocks: Groups, within: Array, w: Array, gradient: Array, goal: Array, l1: float,
    l2: float, accuracy: float, most_steps: int,
) -> int:  # fmt: skip
    """As `minimise_model`, with the ℓ1 thresholds `within` of a `GroupProblem`."""
    keep_code_small()
    shape, count = (len(solver.gram), blocks.n_tasks), blocks.weights.size
    linear, thresholds, variances = zeros(*shape), vector(count), vector(count)
    dcopy((w.size, gradient, 1, linear, 1))
    add_product(solver.gram, 1.0, w, linear.reshape(w.size))
    for g in range(count):
        thresholds[g] = l1 * blocks.weights[g]
        variances[g] = length(w[entries(blocks, g)]) / thresholds[g] if thresholds[g] else math.inf
    groups = np.arange(shape[0]), blocks.bounds, thresholds
    problem = GroupProblem(solver, l2, linear, *groups, within, blocks.positive)
    W, most_steps = goal.reshape(shape), min(most_steps, _MOST_NEWTON_STEPS)
    return group_newton(problem, variances, W, zeros(*shape), accuracy, most_steps)


@minimise_model.register(GroupNewton)
def _by_newton(
    solver: GroupNewton, blocks: Groups, w: Array, gradient: Array, goal: Array, l1: float, l2: float,
    reduction: float, gap: float, is_new: bool, most_steps: int,
) -> int:  # fmt: skip
    state, limits = Exact(*solver), (reduction * gap, most_steps)
    return solve_by_newton(state, blocks, vector(np.int64(0)), w, gradient, goal, l1, l2, *limits)


class GroupNorm(BlockPenalty):
    """The penalty l1 Σ weights[g] ‖w_g‖₂ + ½ l2 ‖w‖²."""

    exact_solver, is_euclidean = GroupNewton, True

    def compiled(self) -> Groups:
        return Groups(self.weights, self.bounds, self.n_tasks, self.positive)

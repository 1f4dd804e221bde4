"""Block coordinate descent on a quadratic model plus a block penalty, with Anderson extrapolation.

`hessians.py` has the forms that the model's Hessian can take, and the state that goes with each.
"""

import math
from typing import NamedTuple

import numpy as np

from tightgap.kernels.arrays import clear, indices, vector, zeros
from tightgap.kernels.blas import LOWER, TRANSPOSED, daxpy, dcopy, dpotrf, dpotrs, dsyrk
from tightgap.kernels.blocks import (
    Blocks,
    block_dual_norm,
    block_norm,
    block_prox,
    block_shape,
    entries,
    minimise_model,
)
from tightgap.kernels.hessians import (
    Hessian,
    hessian_entry,
    model_change,
    move_state,
    read_gradient,
    set_state,
)
from tightgap.kernels.jit import Array, allocating_helper, helper, keep_code_small

MEMORY = 4  # sweeps between extrapolations
_STEPS_IN_A_BLOCK = 20
# One call shrinks the steps by this factor at most. The caller then looks at the blocks left out.
_MOST_REDUCTION = 0.01


class Descent(NamedTuple):
    """The state of coordinate descent.

    Block g's own Hessian starts at `block_hessians[starts[g]]`, and `lipschitz[g]` bounds its norm.
    Both are computed when the block first moves. `states` has room for two states.
    """

    hessian: Hessian
    block_hessians: Array
    starts: Array
    lipschitz: Array
    states: Array


@helper
def _prepare_block(solver: Descent, g: int, first: int, count: int) -> None:
    """Store a block's Hessian, and bound its norm by Frobenius's norm or by Gershgorin's discs."""
    keep_code_small()
    H, squares, widest = solver.block_hessians[solver.starts[g] :], 0.0, 0.0
    for a in range(count):
        for b in range(a + 1):
            H[a * count + b] = H[b * count + a] = hessian_entry(
                solver.hessian, first + a, first + b
            )
    for a in range(count):
        radius = 0.0
        for b in range(count):
            radius, squares = radius + abs(H[a * count + b]), squares + H[a * count + b] ** 2
        widest = max(widest, radius)
    solver.lipschitz[g] = max(min(widest, math.sqrt(squares)) if squares else widest, 1e-300)


@helper
def _minimise_block(
    blocks: Blocks, g: int, H: Array, w: Array, count: int, lipschitz: float, threshold: float,
    l2: float, work: Array,
) -> None:  # fmt: skip
    """Minimise over a block of several columns, by accelerated proximal steps on its own Hessian H.

    `work[0]` holds the block's negative gradient at w, and `work[1]` gets the answer.
    """
    gradient, new, ahead, last = work[0], work[1, : w.size], work[2], work[3]
    n_tasks, first_change = w.size // count, 0.0
    for i in range(w.size):
        ahead[i], last[i] = 0.0, w[i]  # `ahead` is the extrapolated point less w
    for step in range(_STEPS_IN_A_BLOCK):
        for t in range(n_tasks):
            for a in range(count):
                i, total = a * n_tasks + t, 0.0
                row, stride = np.uint64(a * count), np.uint64(n_tasks)
                for b in range(np.uint64(count if step else 0)):
                    total += H[row + b] * ahead[b * stride + np.uint64(t)]
                new[i] = (lipschitz * (w[i] + ahead[i]) + gradient[i] - total) / (lipschitz + l2)
        block_prox(blocks, g, new, threshold / (lipschitz + l2))
        change, momentum = 0.0, step / (step + 3.0)
        for i in range(w.size):
            change += (new[i] - w[i] - ahead[i]) ** 2
            ahead[i], last[i] = new[i] + momentum * (new[i] - last[i]) - w[i], new[i]
        first_change = first_change if step else change
        if change <= 0.003 * first_change:
            break


@helper
def _sweep(
    solver: Descent, blocks: Blocks, order: Array, w: Array, l1: float, l2: float,
    visits_zeros: bool, work: Array,
) -> float:  # fmt: skip
    """Minimise over each block of `order` in turn. Return Σ curvature · step², which shows the progress."""
    hessian, state, energy = solver.hessian, solver.states[0], 0.0
    for g in order:
        (first, count, n_tasks), block = block_shape(blocks, g), w[entries(blocks, g)]
        is_zero, threshold = block_norm(blocks, g, block) == 0.0, l1 * blocks.weights[g]
        if is_zero and not visits_zeros:
            continue
        gradient, new = work[0, : count * n_tasks], work[1, : count * n_tasks]
        for t in range(n_tasks):
            read_gradient(hessian, first, count, state[t], gradient[t:], n_tasks)
        if is_zero and block_dual_norm(blocks, g, gradient) <= threshold:
            continue
        if solver.lipschitz[g] == 0.0:
            _prepare_block(solver, g, first, count)
        lipschitz = solver.lipschitz[g]
        if count == 1:
            for t in range(n_tasks):
                new[t] = (lipschitz * block[t] + gradient[t]) / (lipschitz + l2)
            block_prox(blocks, g, new, threshold / (lipschitz + l2))
        else:
            H = solver.block_hessians[solver.starts[g] :]
            _minimise_block(blocks, g, H, block, count, lipschitz, threshold, l2, work)
        steps = gradient
        for i in range(block.size):
            steps[i], block[i] = new[i] - block[i], new[i]
            energy += (lipschitz + l2) * steps[i] ** 2
        for t in range(n_tasks):
            move_state(hessian, first, count, steps[t:], n_tasks, state[t])
    return energy


@allocating_helper
def _extrapolate(
    solver: Descent, blocks: Blocks, order: Array, w: Array, history: Array, l1: float, l2: float
) -> None:
    """Move w to Anderson's guess of the limit of the rows of `history`, if the model is lower there.

    Bertrand and Massias (2021) apply this extrapolation to coordinate descent. Blocks that would turn
    round are set to zero.
    """
    keep_code_small()
    m, size = len(history) - 1, w.size
    products, mix, move = zeros(m, m), vector(m), vector(size)
    for a in range(m):  # each row but the last becomes minus the move that followed it
        daxpy((size, -1.0, history[a + 1], 1, history[a], 1))
        mix[a] = 1.0
    dsyrk((LOWER, TRANSPOSED, m, size, 1.0, history, size, 0.0, products, m))
    if dpotrf((LOWER, m, products, m, 0)) != 0:
        return
    dpotrs((LOWER, m, 1, products, m, mix, m, 0))
    for a in range(1, m):
        mix[a] += mix[a - 1]
    for a in range(1, m):
        daxpy((size, mix[a - 1] / mix[m - 1], history[a], 1, move, 1))
    state, change, guess, increase = solver.states[0], solver.states[1], history[m], 0.0
    clear(change)
    for g in order:
        (first, count, n_tasks), old = block_shape(blocks, g), w[entries(blocks, g)]
        new, step, along = guess[entries(blocks, g)], move[entries(blocks, g)], 0.0
        for i in range(old.size):
            new[i] = old[i] + step[i] if old[i] != 0.0 else 0.0
            along += new[i] * old[i]
        for i in range(old.size):
            new[i] = new[i] if along > 0.0 else 0.0
        block_prox(blocks, g, new, 0.0)  # this restores any constraint
        for i in range(old.size):
            step[i] = new[i] - old[i]
            increase += 0.5 * l2 * step[i] * (new[i] + old[i])
        for t in range(n_tasks):
            move_state(solver.hessian, first, count, step[t:], n_tasks, change[t])
        increase += (
            l1 * blocks.weights[g] * (block_norm(blocks, g, new) - block_norm(blocks, g, old))
        )
    if increase + model_change(solver.hessian, move, state, change) < 0.0:
        dcopy((size, guess, 1, w, 1))
        daxpy((state.size, 1.0, change, 1, state, 1))


@minimise_model.register(Descent)
def _descend(
    solver: Descent, blocks: Blocks, w: Array, gradient: Array, goal: Array, l1: float, l2: float,
    reduction: float, gap: float, is_new: bool, most_steps: int,
) -> int:  # fmt: skip
    """Sweep over the blocks that are not zero or that violate optimality, until their steps have shrunk."""
    keep_code_small()
    order, count, largest = indices(blocks.weights.size), 0, 0
    for g in range(blocks.weights.size):
        block = w[entries(blocks, g)]
        violates = block_dual_norm(blocks, g, gradient[entries(blocks, g)]) > l1 * blocks.weights[g]
        if violates or block_norm(blocks, g, block) > 0.0:
            order[count], count, largest = g, count + 1, max(largest, block.size)
    order, work, history = order[:count], np.empty((4, largest)), np.empty((MEMORY, w.size))
    set_state(solver.hessian, gradient, solver.states[0])
    first_energy, seed, reduction = 0.0, 1, max(reduction, _MOST_REDUCTION)
    if is_new:
        clear(solver.lipschitz)
    for sweep in range(most_steps):
        turn = sweep % MEMORY
        # Shuffle now and then. numba's generator would share its state with the user's code.
        for a in range(1, count if turn == 0 else 0):
            seed = seed * 48271 % 2147483647
            b = (seed * (a + 1)) >> 31
            order[a], order[b] = order[b], order[a]
        energy = _sweep(solver, blocks, order, goal, l1, l2, turn == 0, work)
        first_energy = first_energy if sweep else energy
        if not energy > reduction**2 * first_energy:
            return sweep + 1
        dcopy((w.size, goal, 1, history[turn], 1))
        if turn == MEMORY - 1:
            _extrapolate(solver, blocks, order, goal, history, l1, l2)
    return most_steps

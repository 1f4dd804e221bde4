"""What compiled code asks of a penalty that is a sum over blocks, and the loops over all its blocks.

The penalty is l1 Σ weights[g] ‖w_g‖ + ½ l2 ‖w‖², for some norm. Each kind has a NamedTuple with a
field `weights`, and implements the interface below in its own file in `penalties/`. Coefficients are
flat arrays, with the tasks of each column side by side.
"""

from typing import Any

from tightgap.kernels.jit import Array, in_place, interface, kernel, scalar_helper

Blocks = Any  # a penalty's NamedTuple


@interface(forceinline=True)
def block_shape(blocks: Blocks, g: int) -> Any:
    """Return the first column of block g, its number of columns, and the number of tasks."""


@interface(forceinline=True)
def block_norm(blocks: Blocks, g: int, v: Array) -> Any:
    """Return the norm of the coefficients v of block g."""


@interface(forceinline=True)
def block_dual_norm(blocks: Blocks, g: int, v: Array) -> Any:
    """Return the dual norm of block g's correlations: the least threshold that holds the block at zero."""


@interface(forceinline=True)
def block_prox(blocks: Blocks, g: int, v: Array, threshold: float) -> None:
    """Replace the coefficients of block g by their prox under `threshold` times the norm."""


@interface(allocates=True)
def minimise_model(
    solver: Any, blocks: Blocks, w: Array, gradient: Array, goal: Array, l1: float, l2: float,
    reduction: float, gap: float, is_new: bool, most_steps: int,
) -> Any:  # fmt: skip
    """Minimise a quadratic model plus the penalty. Each inner solver implements this, for its NamedTuple.

    The model has the negative `gradient` at w, where the relative gap is `gap`. `goal` starts as w, and
    must end with about `reduction` times that gap. `is_new` says that the Hessian has changed since the
    last call. Return the number of iterations, which should not pass `most_steps`.
    """


@scalar_helper
def entries(blocks: Blocks, g: int) -> slice:
    """Return the place of block g in a flat array."""
    first, count, n_tasks = block_shape(blocks, g)
    return slice(first * n_tasks, (first + count) * n_tasks)


@in_place
def norms(blocks: Blocks, rows: Array, is_dual: bool, out: Array) -> None:
    """Write the norm, or the dual norm, of each block of each row."""
    for k in range(len(rows)):
        for g in range(blocks.weights.size):
            block = rows[k][entries(blocks, g)]
            out[k, g] = (
                block_dual_norm(blocks, g, block) if is_dual else block_norm(blocks, g, block)
            )


@in_place
def prox(blocks: Blocks, v: Array, l1: float, l2: float) -> None:
    """Replace v by its prox under the penalty with these strengths."""
    for g in range(blocks.weights.size):
        block_prox(blocks, g, v[entries(blocks, g)], l1 * blocks.weights[g])
    for i in range(v.size if l2 else 0):
        v[i] /= 1.0 + l2


@kernel
def solve_on_gram(
    solver: Any, blocks: Blocks, w: Array, gradient: Array, goal: Array, l1: float, l2: float,
    accuracy: float, most_steps: int,
) -> int:  # fmt: skip
    """Call an exact solver's `minimise_model` from the interpreter."""
    return minimise_model(
        solver, blocks, w, gradient, goal, l1, l2, accuracy, 1.0, False, most_steps
    )

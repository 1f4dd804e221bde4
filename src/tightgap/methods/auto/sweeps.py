"""Block coordinate descent on the residual, with Anderson extrapolation (Bertrand and Massias, 2021)."""

from collections.abc import Generator

import numpy as np
from scipy.linalg import lapack

from tightgap.kernels import descent
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.problems.separable import SeparableProblem

_MEMORY = 6  # sweeps between extrapolations


def sweep(
    problem: SeparableProblem, blocks: Array, w: Array, accuracy: float, budget: float
) -> Generator[None, None, tuple[bool, int]]:
    """Improve w, the coefficients of `blocks`, in place, for about `budget` sweeps.

    Returns whether optimality holds within `accuracy`, and the sweeps spent.
    """
    design, thresholds = problem.design, problem.thresholds[blocks]
    index, bounds = problem.members(blocks)
    columns, scalar = design.columns(index), bounds.size == 0
    target, tasks = design.padded_target(columns), w.reshape(index.size, -1)
    grams, curvatures = descent.block_grams(
        columns, np.arange(index.size + 1) if scalar else bounds, target.shape[1]
    )

    def residual_of(v: Array) -> Array:
        residual = target.copy()
        descent.subtract_product(columns, v.reshape(tasks.shape), residual)
        return residual

    def value(v: Array, residual: Array) -> float:
        free = residual[:, design.n :]
        squares = inner(residual, residual) - 2 * inner(free, free) + problem.l2 * inner(v, v)
        return 0.5 * squares + inner(thresholds, problem.norms(v, bounds))

    residual, history, spent = residual_of(w), np.empty((_MEMORY, w.size)), 0
    last = np.inf
    while spent < budget:
        if scalar:
            penalty = thresholds, problem.l2, problem.positive
            worst = descent.coordinate_epochs(
                columns, w, residual[0], curvatures, *penalty, history, accuracy
            )
        else:
            worst = descent.block_epochs(
                columns, tasks, residual, grams, curvatures, bounds, thresholds, history, accuracy
            )
        if worst <= accuracy:
            return True, spent + 1
        spent += _MEMORY
        current = value(w, residual)
        if current >= last and spent % (20 * _MEMORY) == 0:  # only rounding is left
            return True, spent
        last = current
        moves = history[1:] - history[:-1]
        _, mix, singular = lapack.dposv(moves @ moves.T, np.ones(len(moves)))
        if not singular and np.isfinite(total := mix.sum()) and total > 0:
            guess = (mix / total) @ history[1:]
            guess[guess * history[-1] <= 0 if scalar else history[-1] == 0] = 0.0
            other = residual_of(guess)
            if value(guess, other) < current:
                w.reshape(-1)[:], residual = guess, other
        yield None
    return False, spent

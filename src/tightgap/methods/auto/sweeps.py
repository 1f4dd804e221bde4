"""Block coordinate descent on the residual, with extrapolation."""

from collections.abc import Generator

import numpy as np

from tightgap.kernels import descent
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.methods.auto.anderson import MEMORY, extrapolate, is_too_slow
from tightgap.problems.separable import SeparableProblem


def sweep(
    problem: SeparableProblem, blocks: Array, w: Array, accuracy: float, patience: float
) -> Generator[None, None, tuple[bool, int]]:
    """Improve w, the coefficients of `blocks`, in place, giving up if it outlasts `patience` sweeps.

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

    residual, history = residual_of(w), np.empty((MEMORY, w.size))
    past: list[float] = []
    work = np.empty((3, grams.shape[1], tasks.shape[1]))
    while True:
        if scalar:
            penalty = thresholds, problem.l2, problem.positive
            worst = descent.coordinate_epochs(
                columns, w, residual[0], curvatures, *penalty, history, accuracy
            )
        else:
            worst = descent.block_epochs(
                columns,
                tasks,
                residual,
                grams,
                curvatures,
                bounds,
                thresholds,
                work,
                history,
                accuracy,
            )
        if worst <= accuracy:
            return True, MEMORY * len(past) + 1
        past.append(worst)
        if is_too_slow(past, accuracy, patience):
            return False, MEMORY * len(past)
        if (guess := extrapolate(history, keep_signs=scalar)) is not None:
            other = residual_of(guess)
            if value(guess, other) < value(w, residual):
                w.reshape(-1)[:], residual = guess, other
        yield None

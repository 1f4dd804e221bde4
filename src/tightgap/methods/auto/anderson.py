"""Where coordinate descent is heading, and how long it will take to get there."""

import math

import numpy as np
from scipy.linalg import lapack

from tightgap.kernels.jit import Array

MEMORY = 6  # sweeps between extrapolations


def extrapolate(history: Array, keep_signs: bool) -> Array | None:
    """Guess the limit of the rows of `history`, within the support of the last.

    This is Anderson extrapolation, as Bertrand and Massias (2021) apply it to coordinate descent.
    """
    moves = history[1:] - history[:-1]
    _, mix, singular = lapack.dposv(moves @ moves.T, np.ones(len(moves)))
    if singular or not 0 < (total := mix.sum()) < np.inf:
        return None
    guess = (mix / total) @ history[1:]
    guess[guess * history[-1] <= 0 if keep_signs else history[-1] == 0] = 0.0
    return guess


def is_too_slow(violations: list[float], accuracy: float, patience: float) -> bool:
    """Say whether to give up, from the worst violation in each round of sweeps so far.

    That is when, at their recent rate, more than `patience` sweeps lie ahead, or when twice as many
    lie behind.
    """
    spent, back, worst = MEMORY * len(violations), len(violations) // 2, violations[-1]
    if back == 0 or spent <= patience / 6:
        return spent > 2 * patience
    rate = math.log(violations[-1 - back] / worst) / (back * MEMORY)
    return spent > 2 * patience or math.log(worst / (accuracy or 1e-16 * worst)) > rate * patience

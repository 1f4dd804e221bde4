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


def is_too_slow(errors: list[float], accuracy: float, patience: float) -> bool:
    """Say whether to give up, from the error after each step so far.

    That is when, at their recent rate, more than `patience` steps lie ahead, or when twice as many
    lie behind.
    """
    spent, back, error = len(errors), len(errors) // 2, errors[-1]
    if back == 0 or spent <= patience / 6 or error <= accuracy:
        return spent > 2 * patience
    back -= back % MEMORY if back > MEMORY else 0  # compare like with like
    rate = math.log((errors[-1 - back] or error) / error) / back
    return spent > 2 * patience or math.log(error / (accuracy or 1e-16 * error)) > rate * patience

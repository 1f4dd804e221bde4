"""Where coordinate descent is heading."""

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

"""Small dense linear systems and quadratic programmes."""

import math
from typing import Any

import numpy as np
from scipy.linalg import lapack

from tightgap.kernels.jit import Array
from tightgap.kernels.products import submatrix, weighted_magnitude
from tightgap.kernels.quadratic import RIDGE, active_set_runs, active_set_steps

# The most multiplications in one call of a kernel, so that Ctrl-C is answered promptly.
WORK_PER_CALL = 4e8
_SMALL_SUPPORT = 48
_USUAL_STEPS = 50  # from one strength of a path to the next, at most
_WILD = 1e10  # times the data: terms this large cancel beyond what a Gram matrix can show


def cholesky(matrix: Array, ridge: float = RIDGE) -> Array:
    """Return the C-ordered upper factor of a semi-definite matrix plus a hint of its diagonal."""
    while True:
        shifted = matrix.copy()
        shifted.flat[:: len(matrix) + 1] *= 1.0 + ridge
        factor, info = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)
        if info == 0:
            return factor.T
        ridge = max(ridge * 100, RIDGE)
        if ridge > 1e3:
            raise np.linalg.LinAlgError("the matrix is not positive semi-definite")


def cholesky_solve(factor: Array, b: Array) -> Array:
    """Solve with a factor from `cholesky`."""
    return lapack.dpotrs(factor.T, b, lower=True)[0]


class ActiveSet:
    """The programme of `kernels.quadratic`, solved on w in place. Its factor is kept between runs."""

    def __init__(
        self, G: Array, b: Array, w: Array, positive: bool = False, radius: float = math.inf
    ) -> None:
        self.G, self.b, self.w, self.positive, self.radius = G, b, w, positive, radius
        k, self.work = w.size, np.zeros((8, w.size))
        self.sizes = np.sqrt(np.maximum(G.diagonal()[:k], 0.0), out=self.work[6])
        self.reach = _WILD * (np.abs(b) @ (1 / np.where(self.sizes > 0, self.sizes, np.inf)))
        self.R, self.support = np.empty((k, k)), np.empty(k, dtype=np.int64)
        w[self.sizes == 0] = 0.0
        if radius < math.inf and (norm := np.abs(w).sum()) > radius:
            w *= radius / norm
        self._factorise()

    def _factorise(self) -> None:
        nonzero = self.w.nonzero()[0]
        self.s, self.n_factored = nonzero.size, 0
        if (s := self.s) > _SMALL_SUPPORT:
            # Small coefficients go last, where they are cheapest to remove.
            nonzero = nonzero[np.argsort(-np.abs(self.w[nonzero]))]
            self.R[:s, :s], self.n_factored = cholesky(submatrix(self.G, nonzero)), s
        self.support[:s] = nonzero

    @property
    def _state(self) -> tuple[Any, ...]:
        return self.positive, self.radius, self.R, self.support, self.work, self.n_factored, self.s

    def _is_reset(self, start: Array) -> bool:
        """Go back to `start` if rounding has made G too indefinite for the ridge."""
        if weighted_magnitude(self.sizes, self.w) <= self.reach:
            return False
        self.w[:] = start
        self._factorise()
        return True

    def run(self, thresholds: Array, accuracy: float, max_steps: float = math.inf) -> bool:
        """Return whether it finished."""
        k, start = self.w.size, self.w.copy()
        max_steps = min(max_steps, 100 + 50 * k)  # the method can cycle on rounding errors
        while max_steps > 0:
            n_steps = int(min(max_steps, 4 + WORK_PER_CALL / (k * k + 1)))
            done, self.s = active_set_steps(
                self.G, self.b, self.w, thresholds, *self._state, n_steps, accuracy
            )
            self.n_factored = self.s
            if self._is_reset(start):
                return False
            if done:
                return True
            max_steps -= n_steps
        return False

    def along(self, weights: Array, strengths: Array, accuracy: float) -> Array:
        """Return a row for each strength, which scales `weights` and `accuracy`."""
        k, start = self.w.size, self.w.copy()
        W, done = np.empty((strengths.size, k)), 0
        at_once = 1 + int(WORK_PER_CALL / (_USUAL_STEPS * k * k + 1))
        while (part := strengths[done : done + at_once]).size:
            count = 0
            if strengths.size > 1:  # a single solve is spared the time to compile that loop
                programme, limits = (
                    (self.G, self.b, self.w, weights, part),
                    (_USUAL_STEPS, accuracy, self.reach),
                )
                count, self.s = active_set_runs(*programme, *self._state, *limits, W[done:])
                self.n_factored, done = self.s, done + count
            if count < part.size:
                self._is_reset(W[done - 1] if done else start)
                self.run(part[count] * weights, part[count] * accuracy)
                W[done], done = self.w, done + 1
        return W


def minimise_quadratic(
    G: Array,
    b: Array,
    w: Array,
    thresholds: Array | None = None,
    *,
    positive: bool = False,
    radius: float = math.inf,
    accuracy: float = 0.0,
    max_steps: float = math.inf,
) -> bool:
    """Solve the programme from w, in place, by the active-set method; return whether it finished."""
    thresholds = np.zeros(w.size) if thresholds is None else thresholds
    return ActiveSet(G, b, w, positive, radius).run(thresholds, accuracy, max_steps)

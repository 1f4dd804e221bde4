"""Small dense linear systems and quadratic programmes."""

import math

import numpy as np
from scipy.linalg import lapack

from tightgap.kernels.jit import Array
from tightgap.kernels.products import submatrix, weighted_magnitude
from tightgap.kernels.quadratic import RIDGE, active_set_steps

# The most multiplications in one call of a kernel, so that Ctrl-C is answered promptly.
WORK_PER_CALL = 4e8
_SMALL_SUPPORT = 48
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
        k, self.sizes = w.size, np.sqrt(np.maximum(G.diagonal()[: w.size], 0.0))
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

    def run(self, thresholds: Array, accuracy: float, max_steps: float = math.inf) -> bool:
        """Return whether it finished."""
        w, k, start = self.w, self.w.size, self.w.copy()
        programme = self.G, self.b, w, thresholds, self.positive, self.radius
        max_steps = min(max_steps, 100 + 50 * k)  # the method can cycle on rounding errors
        while max_steps > 0:
            n_steps = int(min(max_steps, 4 + WORK_PER_CALL / (k * k + 1)))
            state = self.R, self.support, np.zeros((7, k)), self.n_factored, self.s
            done, s = active_set_steps(*programme, *state, n_steps, accuracy)
            if not weighted_magnitude(self.sizes, w) <= self.reach:
                w[:] = start  # rounding has made G too indefinite for the ridge
                self._factorise()
                return False
            while s and w[self.support[s - 1]] == 0.0:  # just added: their signs are not in w
                s -= 1
            self.s = self.n_factored = s
            if done:
                return True
            max_steps -= n_steps
        return False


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

"""The prox of l1 ‖·‖₁ + tv Σ ‖A_G ·‖ and perhaps of w ≥ 0, computed on its dual from warm multipliers.

The penalty is homogeneous, so its prox with step t at u is t times this prox at u / t. Callers pass
u / t, and the multipliers stay in the unit balls whatever the step.
"""

import numpy as np

from tightgap.kernels import chain, variation
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import WORK_PER_CALL
from tightgap.structures.differences import Differences

_EVEN = np.empty(0)


class StructuredProx:
    """Keeps the multipliers `alpha`, and FISTA's momentum on them, from one call to the next."""

    def __init__(
        self, A: Differences, l1: float, tv: float, alpha: Array | None, positive: bool
    ) -> None:
        self.A, self.l1, self.tv, self.positive = A, l1, tv, positive
        self.alpha = np.zeros(A.n_rows) if alpha is None else alpha.copy()
        self._work = np.empty(max(A.n_rows, 768))
        self.restart()

    def restart(self) -> None:
        """Drop the momentum."""
        self.ahead: Array | None = None
        self.t = 1.0

    def steps(self, v: Array, n_steps: int, factors: Array = _EVEN) -> Array:
        """Take dual steps for the prox at v; return the primal point of the new multipliers.

        Columns of A beyond v's length are held at zero. `factors` shortens each entry's step.
        """
        A, w = self.A, np.empty(self.A.p)
        if self.ahead is None:
            self.ahead = self.alpha.copy()
        step = 1 / (self.tv * A.norm_squared) if self.tv else 0.0
        per_call = 1 + int(WORK_PER_CALL / (10 * (A.n_rows + A.p)))
        for done in range(0, max(n_steps, 1), per_call):
            count = min(per_call, n_steps - done) if self.tv else 0
            self.t = variation.dual_steps(
                A.op,
                v,
                self.l1,
                self.tv,
                self.positive,
                step,
                self.alpha,
                self.ahead,
                self.t,
                count,
                factors,
                w,
                self._work,
            )
        return w[: v.size]

    def exact(self, v: Array) -> Array:
        """Return the prox at v, on chains only."""
        assert self.A.pieces is not None
        w = chain.prox(v, self.A.pieces, self.l1, self.tv, self.alpha)
        return np.maximum(w, 0.0, out=w) if self.positive else w

    def gap(self, w: Array) -> float:
        """Return the prox problem's duality gap at the primal point of the current multipliers."""
        rows = self.A.apply(w if w.size == self.A.p else np.append(w, np.zeros(self.A.p - w.size)))
        return self.tv * (float(self.A.norms(rows).sum()) - inner(self.alpha, rows))

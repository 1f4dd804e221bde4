"""The terms of a structured penalty, and their prox, which is computed on its dual from warm multipliers.

The prox at v minimises ½ Σ curvature · w² - ⟨v, w⟩ plus the ℓ1 and structured terms. A step of length t at
u thus has v = u / t, and the multipliers do not depend on the step.
"""

from typing import Any, NamedTuple

import numpy as np

from tightgap.kernels import chain
from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.structured_prox import POSITIVE, dual_steps
from tightgap.kernels.variation import CHUNK
from tightgap.structures.base import StructureOperator

EVEN = np.empty(0)  # in place of a factor for each entry


class Terms(NamedTuple):
    """l1 ‖w‖₁ + tv Σ_G ‖A_G w‖ + ½ smoothness ‖Aw‖², on a `domain` of `kernels/structured_prox.py`."""

    l1: float
    tv: float
    smoothness: float
    domain: int

    @property
    def scale(self) -> float:
        """The unit of the multipliers α: the structured terms have the subgradient scale · Aᵀα.

        Without smoothness, each group of α lies in its unit ball.
        """
        return self.tv or self.smoothness

    def projection(self, step: float) -> tuple[float, float]:
        """Return the factors `radial` and `linear` of `A.project`, after α has moved by step · Aw.

        That is the prox of the structured terms' conjugate. Smoothness lets α keep a share of its excess.
        """
        kept = self.smoothness / (self.smoothness + step * self.scale or 1.0)
        return (1 - kept if self.tv else 0.0), kept

    def value(self, norms: Array) -> float:
        """Return the structured terms, from the norms of Aw's groups."""
        return self.tv * float(norms.sum()) + 0.5 * self.smoothness * inner(norms, norms)

    def conjugate(self, norms: Array) -> float:
        """Return the structured terms' conjugate, from the norms of feasible multipliers' groups."""
        if not self.smoothness:
            return 0.0
        excess = np.maximum(self.scale * norms - self.tv, 0.0)
        return 0.5 * inner(excess, excess) / self.smoothness

    def feasible(self, A: StructureOperator, alpha: Array) -> Array:
        """Project multipliers in place on their balls, unless smoothness makes them all feasible."""
        return alpha if self.smoothness else A.project(alpha)

    def mismatch(self, A: StructureOperator, w: Array, alpha: Array) -> float:
        """Return the part of a gap that is there because α is no subgradient at Aw."""
        rows = A.apply(w)
        price = self.conjugate(A.norms(alpha)) if self.smoothness else 0.0
        return self.value(A.norms(rows)) + price - self.scale * inner(alpha, rows)

    def has_exact_prox(self, A: StructureOperator) -> bool:
        """Say whether `StructuredProx.exact` applies."""
        return A.is_chain and not self.smoothness


def gain_and_factors(curvature: Any) -> tuple[float, Array]:
    """Write the inverse of one curvature, or of one for each entry, as a gain times factors up to 1."""
    if np.ndim(curvature) == 0:
        return 1 / curvature, EVEN
    least = float(curvature.min())
    return 1 / least, least / curvature


def workspace(A: StructureOperator) -> Array:
    """Return the scratch space of a step on the multipliers."""
    return np.empty(3 * CHUNK if A.is_stencil else A.n_rows)


class StructuredProx:
    """Keeps the multipliers `alpha`, and FISTA's momentum on them, from one call to the next."""

    def __init__(self, A: StructureOperator, terms: Terms, alpha: Array | None) -> None:
        self.A, self.terms = A, terms
        self.alpha = np.zeros(A.n_rows) if alpha is None else alpha.copy()
        self.restart()

    def restart(self) -> None:
        """Drop the momentum."""
        self.ahead: Array | None = None
        self.t = 1.0

    def steps(self, v: Array, n_steps: int, curvature: Any = 1.0) -> Array:
        """Take dual steps for the prox at v, and return the primal point of the new multipliers."""
        A, terms, w, work = self.A, self.terms, np.empty(self.A.p), workspace(self.A)
        if self.ahead is None:
            self.ahead = self.alpha.copy()
        gain, factors = gain_and_factors(curvature)
        step = 1 / (terms.scale * A.norm_squared * gain) if terms.scale else 0.0
        primal = v, terms.l1, terms.domain, terms.scale, gain, factors
        dual = step, *terms.projection(step), self.alpha, self.ahead
        for done in range(0, max(n_steps, 1), count := A.steps_per_call()):
            count = min(count, n_steps - done) if terms.scale else 0
            self.t = dual_steps(A.op, *primal, *dual, self.t, count, w, work)
        return w

    def exact(self, v: Array) -> Array:
        """Return the prox at v on a chain, with a curvature of 1."""
        (line,), terms = self.A.lines, self.terms
        w = chain.prox(v, line.pieces, terms.l1, terms.tv * line.scale, self.alpha)
        return np.maximum(w, 0.0, out=w) if terms.domain == POSITIVE else w

    def gap(self, w: Array) -> float:
        """Return the prox problem's duality gap at the primal point of the current multipliers."""
        return self.terms.mismatch(self.A, w, self.alpha)

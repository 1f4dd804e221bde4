"""The iteration of the primal-dual engine, for any X and any structure.

A step has two halves. With v = Xᵀθ + ρz, the first takes m relaxed Chambolle-Pock steps (2011) on

    the least of ½ρ‖w‖² - ⟨v, w⟩ + penalty(w),

from their own last state (u, α), and w is the mean of their primal points. The second half moves θ
(`metrics.py`), at 2w - z. Then z and θ are reflected through w and θ⁺. With an exact prox and M = XXᵀ, that
is Peaceman-Rachford splitting.

Each inner step is non-expansive as a map from (z, u, α) to its own reflection of z and the next (u, α).
Norms are convex, so the same holds for the mean of m such steps: the whole step is non-expansive for *any*
m. No accuracy is asked of the prox, and m only balances the work on X against the work on A.

Halpern's iteration then pulls the state towards its anchor, by 1 / (k + 2) after step k. With restarts, that
gives an accelerated rate (Lu and Yang, 2024).
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from tightgap.auto import costs
from tightgap.auto.structured.metrics import Metric
from tightgap.kernels.jit import Array
from tightgap.kernels.structured_prox import primal_dual_steps, pull_to_anchor
from tightgap.linear.matrix import scale_rows
from tightgap.points import Residual
from tightgap.structures.base import StructureOperator
from tightgap.structures.prox import EVEN, StructuredProx, Terms, gain_and_factors, workspace


class Weights(NamedTuple):
    """The inverse primal steps: `rho` against θ, and `eta` against the multipliers."""

    rho: float
    eta: float


class Iterate(NamedTuple):
    """The variables z, θ and c = Xᵀθ of a metric's design, and the multipliers."""

    z: Array
    theta: Array
    c: Array
    alpha: Array


class Halpern:
    """The steps from one anchor.

    The metric's design may have its columns scaled by `factors`. The coefficients are then factors · z, so
    that large columns take short steps. Any columns of A beyond the design's are held at zero.
    """

    def __init__(
        self,
        metric: Metric,
        A: StructureOperator,
        terms: Terms,
        l2: float,
        factors: Array | None,
        anchor: Iterate,
        weights: Weights,
    ) -> None:
        self.metric, self.A, self.terms, self.l2, self.factors = metric, A, terms, l2, factors
        self.anchor, self.weights, self.k = anchor, weights, 0
        self.state = Iterate(*(part.copy() for part in anchor))
        self.u_anchor = scale_rows(factors, anchor.z)
        self.u = self.u_anchor.copy()
        self.is_exact = terms.has_exact_prox(A) and factors is None
        self.n_inner = costs.inner_steps(metric.design, A, weights.eta / weights.rho)
        rho, eta = weights
        curvature = eta + l2 + (rho if factors is None else rho / factors**2)
        step = eta / (terms.scale * A.norm_squared) if terms.scale else 0.0
        primal = terms.l1, terms.domain, terms.scale, *gain_and_factors(curvature)
        self._settings = *primal, step, *terms.projection(step), eta

    @property
    def step_cost(self) -> float:
        """The estimated time of a step."""
        inner = (3 if self.is_exact else self.n_inner) * costs.structure_step(self.A)
        return costs.first_order_step(self.metric.design) + inner

    def _prox(self, v: Array, mean_alpha: Array) -> Array:
        """Return the mean primal point of the inner steps, and fill `mean_alpha` unless it is empty."""
        A, alpha = self.A, self.state.alpha
        if self.is_exact:
            prox = StructuredProx(A, self.terms, None)
            w = prox.exact(v) / (self.weights.rho + self.l2)
            mean_alpha[:] = prox.alpha[: mean_alpha.size]
            return w
        v = v if self.factors is None else v / self.factors
        mean, pushed = np.zeros(v.size), v + self.weights.eta * self.u
        results = mean, mean_alpha, pushed, np.empty(A.p), workspace(A)
        primal_dual_steps(A.op, v, *self._settings, self.u, alpha, self.n_inner, *results)
        return mean if self.factors is None else mean / self.factors

    def advance(self, n_steps: int) -> Generator[None, None, tuple[Iterate, Residual]]:
        """Take steps. Return the last one's point before its reflection, and the θ to offer."""
        (z, theta, c, alpha), rho = self.state, self.weights.rho
        pairs = (*zip(self.state, self.anchor, strict=True), (self.u, self.u_anchor))
        for left in range(n_steps, 0, -1):
            mean_alpha = EVEN if left > 1 else np.zeros(alpha.size)
            w = self._prox(c + rho * z, mean_alpha)
            np.subtract(2 * w, z, out=z)
            new_theta, new_c, offer = self.metric.step(theta, c, z, rho)
            np.subtract(2 * new_theta, theta, out=theta)
            np.subtract(2 * new_c, c, out=c)
            self.k += 1
            for part, anchor in pairs:
                pull_to_anchor(part, anchor, 1 / (self.k + 1))
            yield None
        return Iterate(w, new_theta, new_c, self.terms.feasible(self.A, mean_alpha)), offer

    def balanced_weights(self, now: Iterate) -> Weights:
        """Return the weights under which the primal and dual moves from the anchor are equally long."""
        move = Iterate(*(a - b for a, b in zip(now, self.anchor, strict=True)))
        if not (in_z := float(np.linalg.norm(move.z))):
            return Weights(4 * self.weights.rho, 4 * self.weights.eta)
        in_alpha = self.terms.scale * self.A.norm_squared**0.5 * float(np.linalg.norm(move.alpha))
        in_w = float(np.linalg.norm(scale_rows(self.factors, move.z)))
        return Weights(self.metric.length(move.theta, move.c) / in_z, in_alpha / in_w)

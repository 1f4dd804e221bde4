"""The step of the primal-dual engine, for any X and any structure.

z is the centre of a proximal step, and tends to the coefficients. A step has two halves.
With v = Xᵀθ + ρz, the first takes m relaxed Chambolle-Pock steps (2011) towards

    the minimiser of ½ρ‖w‖² - ⟨v, w⟩ + penalty(w).

These inner steps go on from their own last state (u, α), with step sizes from `local_steps.py`, and w is the
mean of their primal points. The second half moves θ, at 2w - z (`metrics.py`, `row_losses.py`). Then z and θ
are over-relaxed towards w and θ⁺. With an exact prox and an exact metric, that is Douglas-Rachford splitting.

No accuracy is asked of the prox. An inner step is non-expansive, as a map from (z, u, α) to its own 2w - z
and the next (u, α). Squared norms are convex, so the same holds for the mean of m such steps. With fixed
weights the iteration therefore converges for any m, and m only balances the work on X against that on A.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from tightgap.auto import costs
from tightgap.auto.primal_dual.local_steps import StepSizes
from tightgap.auto.primal_dual.metrics import OUTER_RELAXATION
from tightgap.auto.primal_dual.model import PenaltyModel
from tightgap.auto.primal_dual.prediction import Iterate
from tightgap.auto.primal_dual.working_set import Part
from tightgap.kernels.jit import Array
from tightgap.kernels.structured_prox import primal_dual_steps, relax
from tightgap.linear.matrix import scale_rows
from tightgap.points import Residual
from tightgap.structures.prox import workspace

_EXACT_PROX = 3  # an exact prox counts as this many inner steps
_NO_MEAN = np.empty(0)


class Weights(NamedTuple):
    """The primal weights, which are inverse steps on w: `rho` against θ, and `eta` against α.

    Under local steps, `eta` is only the reference from which each column's own weight follows.
    """

    rho: float
    eta: float


class Splitting:
    """Steps from a `start`, with fixed weights. `inflow` is the part of Xᵀθ that fixed multipliers take."""

    def __init__(
        self,
        part: Part,
        model: PenaltyModel,
        start: Iterate,
        inflow: Array | None,
        weights: Weights,
    ) -> None:
        self.part, self.inflow, self.exact_prox = part, inflow, model.exact_prox
        self.terms, self.l2 = model.terms, model.l2
        self.start, self.weights, self.rule = start, weights, model.rule
        self.state = Iterate(*(each.copy() for each in start))
        self.u = scale_rows(part.factors, start.z).copy()
        (rho, eta), design, A = weights, part.metric.design, part.A
        self.n_inner = _EXACT_PROX if self.exact_prox else costs.inner_steps(design, A, eta / rho)
        self.step_cost = costs.first_order_step(design) + self.n_inner * costs.structure_step(A)

    def _step_sizes(self) -> StepSizes:
        """Return the inner step sizes. Keeping them would add several copies of w to the peak memory."""
        w = scale_rows(self.part.factors, self.start.z)
        return self.rule.steps(self.part.A, w, self.weights.eta)

    def _prox(self) -> Callable[[Array, Array], Array]:
        """Return the first half of a step, as a function of v that returns w.

        That function writes the multipliers into its second argument, unless that array is empty.
        """
        (rho, eta), A, factors, terms = self.weights, self.part.A, self.part.factors, self.terms
        if (exact_prox := self.exact_prox) is not None:

            def exactly(v: Array, mean_alpha: Array) -> Array:
                w, alpha = exact_prox(v, rho)
                mean_alpha[:] = alpha[: mean_alpha.size]
                return w

            return exactly
        dual_steps, etas = self._step_sizes()
        gains = 1 / (etas + self.l2 + (rho if factors is None else rho / factors**2))
        primal = terms.l1, terms.domain, terms.scale, etas, gains
        dual = dual_steps, *terms.projection(self.rule.uniform_step(eta))

        def by_inner_steps(v: Array, mean_alpha: Array) -> Array:
            v = v if factors is None else v / factors
            v = v if self.inflow is None else v - self.inflow
            mean, scratch = np.zeros(A.p), (np.empty(A.p), workspace(A))
            state = self.u, self.state.alpha, self.n_inner
            primal_dual_steps(A.op, v, *primal, *dual, *state, mean, mean_alpha, *scratch)
            return mean if factors is None else mean / factors

        return by_inner_steps

    def _step(
        self, prox: Callable[[Array, Array], Array], mean_alpha: Array
    ) -> tuple[Iterate, Residual]:
        """Take one step of `advance`. Its multipliers go into `mean_alpha`, unless that array is empty.

        As a method of its own, a step frees its arrays before the next step allocates any.
        """
        (z, theta, c, _), rho = self.state, self.weights.rho
        w = prox(c + rho * z, mean_alpha)
        new_theta, new_c, offer = self.part.metric.step(theta, c, 2 * w - z, rho)
        for old, new in (z, w), (theta, new_theta), (c, new_c):
            relax(old.ravel(), new.ravel(), OUTER_RELAXATION)
        return Iterate(w, new_theta, new_c, mean_alpha), offer

    def advance(self, n_steps: int) -> Generator[None, None, tuple[Iterate, Residual]]:
        """Take steps. Return the last step's point before it was over-relaxed, and the θ to offer."""
        prox, A = self._prox(), self.part.A
        for _ in range(n_steps - 1):
            self._step(prox, _NO_MEAN)
            yield None
        last, offer = self._step(prox, np.zeros(A.n_rows))
        yield None
        return last._replace(alpha=self.terms.feasible(A, last.alpha)), offer

    def matched_weights(self, now: Iterate) -> Weights:
        """Return the weights under which the primal and dual moves are equally long.

        Only the metric's `counted_share` of θ's move counts. For η, the move of w is weighted by each
        column's local η. The move of α is left unweighted, which converges a little sooner. If w has moved
        only on columns that A does not read, the matched η is zero, which `Balance` takes as no change.
        """
        start, part = self.start, self.part
        if not (in_z := float(np.linalg.norm(move := now.z - start.z))):
            return Weights(np.inf, np.inf)
        shares = self._step_sizes().etas / self.weights.eta
        in_w = float(np.linalg.norm(scale_rows(shares**0.5, scale_rows(part.factors, move))))
        in_theta = part.metric.length(now.theta - start.theta, now.c - start.c)
        in_alpha = self.terms.scale * float(np.linalg.norm(now.alpha - start.alpha))
        rho = part.metric.counted_share * in_theta / in_z
        return Weights(rho, self.rule.norm_squared**0.5 * in_alpha / in_w if in_w else 0.0)

    def mismatch(self, now: Iterate) -> float:
        """Return the part of the gap that is there because α is no subgradient at Aw."""
        if not self.terms.scale:
            return 0.0
        return self.terms.mismatch(self.part.A, scale_rows(self.part.factors, now.z), now.alpha)

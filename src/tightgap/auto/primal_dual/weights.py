"""The step sizes of the primal-dual engine. They are rebalanced as in PDLP (Applegate and others, 2021)."""

import numpy as np

from tightgap.auto.primal_dual.metrics import Metric
from tightgap.auto.primal_dual.model import PenaltyModel
from tightgap.auto.primal_dual.prediction import Iterate
from tightgap.auto.primal_dual.step import Weights
from tightgap.kernels.jit import Array
from tightgap.linear.design import Design
from tightgap.linear.matrix import scale_rows
from tightgap.points import Certificate

_FIRST_SHARE = 0.6  # a warm start's ρ, over the ratio of the norms of Xᵀθ and z
# A start counts as cold if ‖Xᵀθ‖ / ‖z‖ exceeds this multiple of X's curvature.
_MOST_WARM_RATIO = 10.0
_MOST_COLD_ETA = 300.0  # a cold start's η for the tv term, over its ρ
# The least ρ has halved after the first count of steps, and falls quickly after the second.
_HALVED_AFTER, _DAMPED_STEPS = 2, 50
_HEAD_START = 12  # the steps that a warm start is worth, on that schedule
_MOST_CHANGE = 10.0  # of a weight, at one restart
_MOST_PUSH = 4.0  # likewise, up or down, on account of the mismatch
# η is lowered if the mismatch is below the first share of the gap, and raised if it is above the second.
_SMALL_SHARE, _LARGE_SHARE = 0.3, 0.5
_HARMLESS_ETA = 2.0  # an η below this times mρ adds little to the gap, if a step has m inner steps
_BACKING_OFF = 2.0  # the rise of both weights, after the value has risen by more than its gap
# The range of the weights, over the first ρ. A smaller weight would magnify rounding into a drift of w.
_LEAST, _MOST = 1e-6, 1e14
_ETA_PER_STEP = 0.2  # η grows only up to this times ρ, for each inner step so far


def _first_weights(
    model: PenaltyModel, design: Design, now: Iterate, factors: Array | None
) -> Weights:
    """Set each weight from the ratio of a dual variable's size to w's.

    A start at zero or close to zero says nothing about the size of the answer, and its ratios would freeze w.
    For such a start, the sizes are estimated from y.
    """
    norm, terms = model.rule.norm_squared**0.5, model.terms
    curvature, correlation = design.curvature or 1.0, design.correlation
    c_norm, z_norm = float(np.linalg.norm(now.c)), float(np.linalg.norm(now.z))
    if 0 < c_norm < _MOST_WARM_RATIO * curvature * z_norm:
        flows = terms.scale * norm * float(np.linalg.norm(now.alpha))
        w_norm = float(np.linalg.norm(scale_rows(factors, now.z)))
        return Weights(_FIRST_SHARE * c_norm / z_norm, flows / w_norm)
    # The first θ is about ρy / curvature: let its correlations pass the penalty's reach.
    reach = 2 * (terms.l1 + terms.tv) / (float(np.abs(correlation).max()) or 1.0)
    rho = float(np.clip(reach, 1e-4, 1.0)) * curvature
    typical = (float(np.linalg.norm(correlation)) or 1.0) / curvature / design.p**0.5
    # Under a very strong tv, the multipliers stay far inside their balls, so tv would overstate their size.
    from_tv = min(norm * terms.tv / typical, _MOST_COLD_ETA * rho)
    return Weights(rho, from_tv + norm * (terms.smoothness * rho) ** 0.5)


class Balance:
    """The weights of a run, with its counts of steps and of inner steps."""

    def __init__(
        self,
        model: PenaltyModel,
        design: Design,
        now: Iterate,
        factors: Array | None,
        found: Certificate,
    ) -> None:
        self._weights, self._best = _first_weights(model, design, now, factors), found
        self._first_rho, self._head_start = self._weights.rho, _HEAD_START if now.z.any() else 0
        self.n_steps = self.n_inner = 0

    @property
    def rho(self) -> float:
        """The latest ρ."""
        return self._weights.rho

    def record(self, n_steps: int, n_inner: int) -> None:
        """Count some steps, each of which took so many inner steps."""
        self.n_steps, self.n_inner = self.n_steps + n_steps, self.n_inner + n_steps * n_inner

    def weights_for(self, metric: Metric) -> Weights:
        """Return the weights for the next steps.

        In a metric that is not exact, ρ is what damps the error along X's large singular values. That error
        dominates at first. So ρ starts high, and for a while falls no faster than 1 / n_steps.
        """
        rho, eta = np.clip(
            self._weights, self._first_rho * _LEAST, self._first_rho * _MOST
        ).tolist()
        age = self.n_steps + self._head_start
        share = 1 / (1 + age / _HALVED_AFTER) / (1 + (age / _DAMPED_STEPS) ** 2)
        rho = max(rho, share * float(np.mean(metric.diagonal)))
        self._weights = Weights(rho, eta if self.n_steps else max(eta, rho))
        return self._weights

    def rebalance(
        self, matched: Weights, mismatch: float, n_inner: int, found: Certificate
    ) -> None:
        """Move each weight half of the way to its `matched` value, on a logarithmic scale.

        Multipliers may wander without changing Aᵀα, so their move alone would raise η without end. Two parts
        of the gap therefore correct η. `mismatch` is the part that is due to α being no subgradient at Aw,
        and a larger η reduces that part. The rest is due to an infeasible dual point. Each step had m =
        `n_inner` inner steps, so the infeasibility is about (ρ + η / m) times the move of w. So η is lowered
        while the mismatch is a small share of the gap, down to a small multiple of mρ. Lastly, η / ρ may
        grow only in proportion to the count of all inner steps so far, or else w would freeze.
        """
        old, share = self._weights, mismatch / (found.gap or 1.0)
        goals = np.array([matched.rho or old.rho, matched.eta or old.eta])
        rho, eta = (np.sqrt(goals / old).clip(1 / _MOST_CHANGE, _MOST_CHANGE) * old).tolist()
        if share > _LARGE_SHARE:
            eta = max(eta, old.eta * min((share / max(1 - share, 1e-3)) ** 0.5, _MOST_PUSH))
        elif share < _SMALL_SHARE:
            lowered = old.eta * max(share / _SMALL_SHARE, _MOST_PUSH**-2) ** 0.5
            eta = min(eta, max(lowered, _HARMLESS_ETA * n_inner * rho))
        eta = min(eta, max(old.eta, _ETA_PER_STEP * self.n_inner * rho))
        if found.value > self._best.value + self._best.gap:  # the steps are too long
            rho, eta = max(rho, _BACKING_OFF * old.rho), max(eta, _BACKING_OFF * old.eta)
        self._weights = Weights(rho, eta)
        self._best = min(self._best, found, key=lambda each: each.value)

"""The vector updates of the named first-order methods on a structure, each fused into one call.

On a small problem, separate numpy operations would take longer than the products with X. Each kernel
writes into arrays that its caller has made, since returning a new array takes microseconds too.
"""

from tightgap.kernels.jit import Array, helper, in_place
from tightgap.kernels.proximal import soft
from tightgap.kernels.variation import Operator, adjoint, apply, project


@helper
def _smoothed_multipliers(op: Operator, w: Array, mu: float, alpha: Array) -> None:
    apply(op, w, alpha)
    inverse = 1.0 / mu
    for k in range(alpha.size):
        alpha[k] *= inverse
    project(op, alpha)


@in_place
def smoothed_step(
    op: Operator, w: Array, w_old: Array, c: Array, c_old: Array, momentum: float, step: float,
    mu: float, l1: float, l2: float, tv: float, positive: bool, new: Array, alpha: Array, work: Array,
) -> None:  # fmt: skip
    """Take a FISTA step with the structure smoothed by mu. Write the `new` point and its multipliers.

    c and c_old are the loss's negative gradients at w and w_old. `work` has room for a point.
    """
    for i in range(w.size):
        new[i] = w[i] + momentum * (w[i] - w_old[i])
    _smoothed_multipliers(op, new, mu, alpha)
    adjoint(op, alpha, work)
    for i in range(w.size):
        descent = c[i] + momentum * (c[i] - c_old[i]) - l2 * new[i] - tv * work[i]
        new[i] = soft(new[i] + step * descent, step * l1, positive)
    _smoothed_multipliers(op, new, mu, alpha)


@in_place
def ascend_rows(op: Operator, alpha: Array, w: Array, step: float, out: Array) -> None:
    """Write the projection of alpha + step · Aw on the unit balls."""
    apply(op, w, out)
    for k in range(out.size):
        out[k] = alpha[k] + step * out[k]
    project(op, out)


@in_place
def ascend_all(op: Operator, u: Array, w: Array, l1: float, tv: float, out: Array) -> None:
    """As `ascend_rows`, for the operator [l1 I; tv A]. The first multipliers lie between -1 and 1."""
    for i in range(w.size):
        out[i] = min(max(u[i] + l1 * w[i], -1.0), 1.0)
    ascend_rows(op, u[w.size :], w, tv, out[w.size :])


@in_place
def descend(
    op: Operator, w: Array, c: Array, alpha: Array, step: float, l1: float, l2: float, tv: float,
    positive: bool, out: Array,
) -> None:  # fmt: skip
    """Write the prox of the ℓ1 and ℓ2 terms at w + step · (c - tv Aᵀalpha)."""
    adjoint(op, alpha, out)
    for i in range(w.size):
        out[i] = soft(w[i] + step * (c[i] - tv * out[i]), step * l1, positive) / (1.0 + step * l2)

"""The vector updates of the named first-order methods on a structure, each fused into one call.

On a small problem, separate numpy operations would take longer than the products with X. Each kernel
writes into arrays that its caller has made, since returning a new array takes microseconds too.
`structured_prox.py` explains `domain` and `scale`, and `variation.project` explains `radial` and `linear`.
"""

from tightgap.kernels.jit import Array, in_place
from tightgap.kernels.structured_prox import shrink
from tightgap.kernels.variation import (
    Operator,
    adjoint_rows,
    apply_rows,
    for_any_operator,
    project_rows,
    scale_and_add,
)


@in_place
def _extrapolate(w: Array, w_old: Array, momentum: float, out: Array) -> None:
    for i in range(w.size):
        out[i] = w[i] + momentum * (w[i] - w_old[i])


@in_place
def _divide(v: Array, divisor: float) -> None:
    inverse = 1.0 / divisor
    for i in range(v.size):
        v[i] *= inverse


@in_place
def _gradient_step(
    w: Array,
    w_old: Array,
    c: Array,
    c_old: Array,
    momentum: float,
    step: float,
    l2: float,
    out: Array,
) -> None:
    for i in range(w.size):
        ahead = w[i] + momentum * (w[i] - w_old[i])
        out[i] = ahead + step * (c[i] + momentum * (c[i] - c_old[i]) - l2 * ahead)


@for_any_operator
def smoothed_step(
    op: Operator, w: Array, w_old: Array, c: Array, c_old: Array, momentum: float, step: float,
    mu: float, l1: float, l2: float, domain: int, scale: float, radial: float, linear: float,
    new: Array, alpha: Array, work: Array,
) -> None:  # fmt: skip
    """Take a FISTA step with the structure smoothed by mu. Write the `new` point and its multipliers.

    c and c_old are the loss's negative gradients at w and w_old. `work` has room for a point.
    """
    _extrapolate(w, w_old, momentum, work)
    apply_rows(op, work, alpha)
    _divide(alpha, mu)
    project_rows(op, alpha, radial, linear)
    adjoint_rows(op, alpha, new)
    _gradient_step(w, w_old, c, c_old, momentum, step, l2, work)
    shrink(new, work, -step * scale, step * l1, domain, 1.0)
    apply_rows(op, new, alpha)
    _divide(alpha, mu)
    project_rows(op, alpha, radial, linear)


@for_any_operator
def ascend_rows(
    op: Operator, alpha: Array, w: Array, step: float, radial: float, linear: float, out: Array
) -> None:
    """Write the projection of alpha + step · Aw."""
    apply_rows(op, w, out)
    scale_and_add(out, step, alpha)
    project_rows(op, out, radial, linear)


@for_any_operator
def descend(
    op: Operator, w: Array, c: Array, alpha: Array, step: float, l1: float, l2: float, domain: int,
    scale: float, out: Array,
) -> None:  # fmt: skip
    """Write the prox of the ℓ1 and ℓ2 terms at w + step · (c - scale · Aᵀalpha)."""
    adjoint_rows(op, alpha, out)
    scale_and_add(out, -scale, c)
    shrink(out, w, step, step * l1, domain, 1.0 / (1.0 + step * l2))

"""Loops for the prox of a structured penalty, and for the minimum of a denoising problem.

`domain` says what the coefficients are: `REAL`, `POSITIVE`, or `COMPLEX` as pairs of reals. The
multipliers α are in units of `scale`, so that scale · Aᵀα is a subgradient of the structured terms.
"""

import math

from tightgap.kernels.jit import Array, in_place, kernel, strict_helper
from tightgap.kernels.proximal import next_momentum, soft
from tightgap.kernels.variation import (
    Operator,
    add_multiple,
    adjoint_rows,
    ascend,
    for_any_operator,
    multiply,
)

REAL, POSITIVE, COMPLEX = range(3)
# The over-relaxation of a primal-dual step. At 2 the step would be a reflection, which damps nothing.
_RELAXATION = 1.9


@in_place
def shrink(w: Array, v: Array, factor: float, l1: float, domain: int, gain: float) -> None:
    """Replace w by gain times the prox of l1 ‖·‖₁ at v + factor · w."""
    if domain == COMPLEX and l1 > 0.0:
        for k in range(v.size // 2):
            a, b = v[2 * k] + factor * w[2 * k], v[2 * k + 1] + factor * w[2 * k + 1]
            kept = gain * (1.0 - l1 / max(math.sqrt(a * a + b * b), l1))
            w[2 * k], w[2 * k + 1] = kept * a, kept * b
    else:
        for i in range(v.size):
            w[i] = gain * soft(v[i] + factor * w[i], l1, domain == POSITIVE)


@for_any_operator
def dual_steps(
    op: Operator, v: Array, l1: float, domain: int, scale: float, gain: float, factors: Array,
    step: float, radial: float, linear: float, alpha: Array, ahead: Array, t: float, n_steps: int,
    w: Array, work: Array,
) -> float:  # fmt: skip
    """Run FISTA on the dual of the prox at v, and return FISTA's t.

    The multipliers alpha and their extrapolation `ahead` advance in place, and w gets the primal point of
    alpha. Each entry's curvature is 1 / gain, or 1 / (gain · factors[i]) if there are `factors`.
    """
    for k in range(n_steps + 1):
        adjoint_rows(op, ahead if k < n_steps else alpha, w)
        shrink(w, v, -scale, l1, domain, gain)
        multiply(w, factors)
        if k < n_steps:
            t, momentum = next_momentum(t)
            ascend(op, w, step, None, radial, linear, momentum, alpha, ahead, work)
    return t


@in_place
def _primal_step(
    w: Array, v: Array, u: Array, etas: Array, scale: float, l1: float, domain: int, gains: Array,
    share: float, mean: Array,
) -> None:  # fmt: skip
    """From w = Aᵀα, find the primal point x. Add a share of x to the mean, write 2x - u in w, and relax u."""
    for i in range(w.size):
        w[i] = etas[i] * u[i] - scale * w[i]
    shrink(w, v, 1.0, l1, domain, 1.0)
    for i in range(w.size):
        new, old = gains[i] * w[i], u[i]
        mean[i] += share * new
        w[i], u[i] = 2.0 * new - old, old + _RELAXATION * (new - old)


@for_any_operator
def primal_dual_steps(
    op: Operator, v: Array, l1: float, domain: int, scale: float, etas: Array, gains: Array,
    steps: Array, radial: float, linear: float, u: Array, alpha: Array, n_steps: int, mean: Array,
    mean_alpha: Array, w: Array, work: Array,
) -> None:  # fmt: skip
    """Take relaxed Chambolle-Pock steps on the prox at v, from u and alpha and in place.

    Entry i has the primal step 1 / etas[i], and its curvature 1 / gains[i] includes etas[i]. Each row of A
    has its own dual step in `steps`. The means of the steps' primal points and multipliers are added to
    `mean`, and to `mean_alpha` unless it is empty.
    """
    share = 1.0 / n_steps
    for k in range(n_steps):
        # A step's multipliers lie between the relaxed ones before it and after it.
        add_multiple(mean_alpha, share if k else share * (1.0 - 1.0 / _RELAXATION), alpha)
        adjoint_rows(op, alpha, w)
        _primal_step(w, v, u, etas, scale, l1, domain, gains, share, mean)
        ascend(op, w, 1.0, steps, radial, linear, _RELAXATION - 1.0, alpha[:0], alpha, work)
    add_multiple(mean_alpha, share / _RELAXATION, alpha)


@in_place
def relax(old: Array, new: Array, share: float) -> None:
    """Move `old` by a share of the way to `new`."""
    for i in range(old.size):
        old[i] += share * (new[i] - old[i])


@strict_helper
def _denoising_term(
    y: float, weight: float, flow: float, l1: float, l2: float, positive: bool, level: float
) -> tuple[float, float, float, float]:
    """Return one entry's term of the minimum, its magnitude, the entry's distance from the level, and the
    square of what the entry is rounded relative to.

    Fast-math could multiply out the differences, which cancel where y is far from zero. So this
    helper is strict, and spells out `soft`.
    """
    free, inverse = weight * y - flow, 1.0 / (weight + l2)
    u = (max(free - l1, 0.0) + (0.0 if positive else min(free + l1, 0.0))) * inverse
    rest, linear = 0.5 * weight * (y - u) ** 2 + l1 * abs(u) + 0.5 * l2 * u * u, flow * (u - level)
    size = abs(weight * y) + abs(flow)
    return rest + linear, rest + abs(linear), abs(u - level), size * size * inverse


@kernel
def lowest_denoising(
    y: Array, weights: Array, flows: Array, scale: float, l1s: Array, l2: float, positive: bool,
    level: float, each: Array,
) -> tuple[float, float, float, float]:  # fmt: skip
    """Minimise Σ ½ weights (y - u)² + l1s |u| + ½ l2 u² + scale · flows (u - level), entry by entry.

    `weights` and `l1s` hold one number for all entries, or one for each. Return the sums of the four
    numbers of `_denoising_term`. Unless `each` is empty, it gets each entry's term of the minimum.
    """
    least = terms = mass = squares = 0.0
    weight, l1 = weights[0], l1s[0]
    for i in range(y.size):
        weight, l1 = weights[i] if weights.size > 1 else weight, l1s[i] if l1s.size > 1 else l1
        found = _denoising_term(y[i], weight, scale * flows[i], l1, l2, positive, level)
        least, terms, mass = least + found[0], terms + found[1], mass + found[2]
        squares += found[3]
        if each.size:
            each[i] = found[0]
    return least, terms, mass, squares
